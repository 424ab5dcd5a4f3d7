//! Sums by time, which give any window's total from a few dozen rows.
//!
//! An amount is added to the bucket of its second, and to one bucket at each coarser level. A
//! window is then some fine buckets at its start, and ever coarser ones after them. So the sums
//! belong to no rule, and their cost does not depend on how many payments they hold.

use std::{ops::Range, time::Duration};

use bytes::Bytes;
use ethnum::I256;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::{
    store::{Insert, Lookup, Result, Row, Sql, Value},
    transaction::{Address, Asset, Counter, Customer, Share},
};

/// The seconds in a bucket of each level. Stored rows depend on them.
const WIDTHS: [i64; 4] = [1, 1 << 5, 1 << 10, COARSEST];
pub(super) const COARSEST: i64 = 1 << 15;

/// A bucket's number is its level times this, plus its first second.
pub(super) const PER_LEVEL: i64 = 1 << 40;

const PART_BITS: u32 = 32;
const PARTS: [&str; 4] = ["part_0", "part_1", "part_2", "part_3"];

/// The columns that `total` reads.
pub(super) const SUMS: &str = "CAST(SUM(part_0) AS BIGINT) AS part_0, \
    CAST(SUM(part_1) AS BIGINT) AS part_1, CAST(SUM(part_2) AS BIGINT) AS part_2, \
    CAST(SUM(part_3) AS BIGINT) AS part_3";

/// A counter as it is stored: a kind, the account, the contract, and perhaps a payee and a rule.
#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct Key(#[serde(with = "serde_bytes")] pub(super) Vec<u8>);

// The kinds of key.
const WHOLE: u8 = 0;
const PAYEE: u8 = 1;
/// Followed by another key and a rule's name. It sums what approvers have exempted from that rule.
const LIFTED: u8 = 2;

impl Key {
    pub(super) fn of(Counter { account, contract, share }: &Counter) -> Self {
        let mut key = Self::prefix(*share != Share::Whole, Some(*account));
        key.extend(contract.to_bytes());
        if let Share::Payee(Some(Customer { address, memo })) = share {
            key.extend(address.to_bytes());
            key.extend(memo.iter().flat_map(|memo| memo.bytes()));
        }
        Self(key)
    }

    /// What the keys of one account start with, or those of every account.
    pub(super) fn prefix(is_per_payee: bool, account: Option<Address>) -> Vec<u8> {
        let mut prefix = Vec::with_capacity(128);
        prefix.push(if is_per_payee { PAYEE } else { WHOLE });
        prefix.extend(account.into_iter().flat_map(Address::to_bytes));
        prefix
    }

    pub(super) fn lifted_from(&self, rule: &str) -> Self {
        // Neither a memo nor a name has the byte 0xff, since both are UTF-8.
        Self([&[LIFTED], &*self.0, &[0xff], rule.as_bytes()].concat())
    }

    /// `None` for what has been lifted.
    pub(super) fn counter(&self) -> Option<Counter> {
        fn address(bytes: &[u8]) -> Option<(Address, &[u8])> {
            let (own, rest) = bytes.split_first_chunk()?;
            Some((Address::from_bytes(*own)?, rest))
        }
        let (kind, rest) = self.0.split_first()?;
        let (account, rest) = address(rest)?;
        let (contract, rest) = address(rest)?;
        let payee = address(rest).map(|(address, memo)| {
            let memo = (!memo.is_empty()).then(|| String::from_utf8_lossy(memo).into());
            Customer { address, memo }
        });
        let share = match *kind {
            WHOLE => Share::Whole,
            PAYEE => Share::Payee(payee),
            _ => return None,
        };
        Some(Counter { account, contract, share })
    }
}

/// The first second of a window. It is rounded down, so an amount leaves up to a second late.
pub(super) fn start_of(window: Duration, now: Timestamp) -> i64 {
    now.as_second().saturating_sub(window.as_secs().cast_signed()).max(0)
}

/// The buckets that hold `second`.
pub(super) fn buckets_of(second: i64) -> impl Iterator<Item = i64> {
    (0..).zip(WIDTHS).map(move |(level, width)| level * PER_LEVEL + second - second % width)
}

/// The buckets that together hold all from `start` on. They have no end, so that what a clock
/// that was ahead has counted still counts.
pub(super) fn buckets_from(start: i64) -> [Range<i64>; 4] {
    let rounded_up = |level: usize| {
        WIDTHS.get(level).map_or(PER_LEVEL, |width| (start + width - 1) / width * width)
    };
    std::array::from_fn(|level| {
        let first = PER_LEVEL * level as i64;
        first + rounded_up(level)..first + rounded_up(level + 1)
    })
}

/// Gives one row for each key and start, with its `place` among them, for `total`.
pub(super) fn totals<'a>(sought: impl Iterator<Item = &'a (Key, i64)>) -> Lookup {
    let levels = [
        "SELECT * FROM tallies WHERE counter = ?2 AND bucket >= ?3 AND bucket < ?4",
        "SELECT * FROM tallies WHERE counter = ?2 AND bucket >= ?5 AND bucket < ?6",
        "SELECT * FROM tallies WHERE counter = ?2 AND bucket >= ?7 AND bucket < ?8",
        "SELECT * FROM tallies WHERE counter = ?2 AND bucket >= ?9 AND bucket < ?10",
    ];
    let select = Sql::new("SELECT ?1 AS place,").push(SUMS).push("FROM (");
    let select = select.join("UNION ALL", levels, Sql::push).push(") AS buckets");
    let row = |(place, (key, start)): (usize, &(Key, i64))| {
        let bounds = buckets_from(*start).map(|range| [range.start, range.end].map(Value::from));
        let [[a, b], [c, d], [e, f], [g, h]] = bounds;
        [place.into(), key.0.as_slice().into(), a, b, c, d, e, f, g, h]
    };
    Lookup::new(select, sought.enumerate().map(row))
}

pub(super) fn total(row: &Row) -> Result<I256> {
    PARTS.iter().rev().try_fold(I256::ZERO, |sum, part| {
        Ok((sum << PART_BITS) + I256::from(row.get::<Option<i64>>(part)?.unwrap_or(0)))
    })
}

/// Adds each amount, which may be negative, to its bucket. The database sums the parts, so nothing
/// has to be read first.
pub(super) fn additions(all: impl Iterator<Item = (Bytes, i64, I256, Option<Asset>)>) -> Insert {
    let row = |(key, bucket, amount, asset): (Bytes, i64, I256, Option<Asset>)| {
        let part = |place: u32| Value::from(i64::from((amount >> (PART_BITS * place)).as_u32()));
        let highest = (amount >> (PART_BITS * 3)).as_i64();
        let name = asset.filter(|asset| !matches!(asset, Asset::Token(_)));
        let name = name.map(|asset| asset.to_string());
        [key.into(), bucket.into(), part(0), part(1), part(2), highest.into(), name.into()]
    };
    Insert::new("tallies", all.map(row)).or("ON CONFLICT (counter, bucket) DO UPDATE SET \
         part_0 = tallies.part_0 + excluded.part_0, part_1 = tallies.part_1 + excluded.part_1, \
         part_2 = tallies.part_2 + excluded.part_2, part_3 = tallies.part_3 + excluded.part_3")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_window_holds_each_second_from_its_start_once() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let start =
                50_000 * COARSEST + [0, 1, 31, 1024, random.i64(0..COARSEST)][random.usize(..5)];
            let spread = 1 << random.u32(..18);
            let second = start + random.i64(-spread..spread);
            let holds =
                |bucket: &i64| buckets_from(start).iter().any(|range| range.contains(bucket));
            assert_eq!(buckets_of(second).filter(holds).count(), usize::from(second >= start));
        }
    }

    #[test]
    fn a_key_reads_back_as_its_counter() {
        let (account, contract) = (Address::Account([1; 32]), Address::Contract([2; 32]));
        let payee =
            |memo: Option<&str>| Some(Customer { address: account, memo: memo.map(Into::into) });
        for payee in [None, Some(None), Some(payee(None)), Some(payee(Some("é7")))] {
            let counter =
                Counter { account, contract, share: payee.map_or(Share::Whole, Share::Payee) };
            assert_eq!(Key::of(&counter).lifted_from("daily").counter(), None);
            assert_eq!(Key::of(&counter).counter(), Some(counter));
        }
    }
}
