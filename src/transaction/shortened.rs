//! Hashes and addresses of which a person has typed only a part.

use std::{iter::repeat, str::FromStr};

use super::TransactionHash;

/// Fewer digits would find strangers' hashes for every numeric memo.
const SHORTEST_HASH: usize = 6;

/// Of an address, wallets show this many characters at each end.
const SHORTEST_END: usize = 4;
const ADDRESS: usize = 56;

/// The hashes that start with some digits.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct HashStart {
    pub(crate) first: TransactionHash,
    pub(crate) last: TransactionHash,
}

/// The two ends of a G or C address, as in `GABC…WXYZ`. Many addresses can have the same.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct ShortAddress {
    start: String,
    end: String,
}

/// The text is no short form.
#[derive(Debug)]
pub(crate) struct NotShortened;

impl HashStart {
    pub(crate) fn contains(self, hash: TransactionHash) -> bool {
        (self.first.0..=self.last.0).contains(&hash.0)
    }
}

impl From<TransactionHash> for HashStart {
    fn from(hash: TransactionHash) -> Self {
        Self { first: hash, last: hash }
    }
}

impl FromStr for HashStart {
    type Err = NotShortened;

    fn from_str(text: &str) -> Result<Self, NotShortened> {
        let digits = text.trim_end_matches(['…', '.']).trim_start_matches("0x");
        let length = 2 * size_of::<TransactionHash>();
        if !(SHORTEST_HASH..=length).contains(&digits.len()) {
            return Err(NotShortened);
        }
        let filled_with = |digit| {
            let all = String::from_iter(digits.chars().chain(repeat(digit)).take(length));
            all.parse().map_err(|_| NotShortened)
        };
        Ok(Self { first: filled_with('0')?, last: filled_with('f')? })
    }
}

impl ShortAddress {
    pub(crate) fn matches(&self, address: &impl ToString) -> bool {
        let text = address.to_string();
        text.starts_with(&self.start) && text.ends_with(&self.end)
    }

    /// Whether it has more characters than a thief can find a key for.
    pub(crate) fn is_long_enough(&self) -> bool {
        self.start.len() + self.end.len() >= 4 * SHORTEST_END
    }

    /// The texts between which those of all matches lie.
    pub(crate) fn bounds(&self) -> [String; 2] {
        [self.start.clone(), format!("{:Z<ADDRESS$}", self.start)]
    }

    /// For SQL's `LIKE`.
    pub(crate) fn pattern(&self) -> String {
        format!("{}%{}", self.start, self.end)
    }
}

impl FromStr for ShortAddress {
    type Err = NotShortened;

    fn from_str(text: &str) -> Result<Self, NotShortened> {
        let text = text.replace(char::is_whitespace, "").to_ascii_uppercase();
        let (start, end) = text.split_once('…').or(text.split_once("..")).ok_or(NotShortened)?;
        let end = end.trim_start_matches('.');
        let is_end = |part: &str| {
            (SHORTEST_END..ADDRESS).contains(&part.len())
                && part.bytes().all(|byte| matches!(byte, b'A'..=b'Z' | b'2'..=b'7'))
        };
        let is_short = start.starts_with(['G', 'C']) && is_end(start) && is_end(end);
        is_short.then(|| Self { start: start.into(), end: end.into() }).ok_or(NotShortened)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ADDRESS: &str = "GABAEAQCAIBAEAQCAIBAEAQCAIBAEAQCAIBAEAQCAIBAEAQCAIBAEJXA";

    #[test]
    fn an_address_is_matched_by_both_of_its_ends() {
        for (text, expected) in [
            ("GABAEAQC…AIBAEJXA", Some(true)),
            ("gaba ... ejxa", Some(true)),
            ("GABA..EJXB", Some(false)),
            ("GAB…EJXA", None),
            ("GABA…", None),
            ("GAB%…EJXA", None),
            ("wait...what", None),
        ] {
            let short = text.parse::<ShortAddress>().ok();
            assert_eq!(short.map(|short| short.matches(&ADDRESS)), expected, "{text}");
        }
    }

    #[test]
    fn a_hash_is_matched_by_its_start() {
        let hash = TransactionHash([0xab; 32]);
        for (text, expected) in [
            ("abABab…", Some(true)),
            (&"ab".repeat(32), Some(true)),
            ("abababb", Some(false)),
            ("ababa", None),
            ("abababé", None),
            (&"ab".repeat(33), None),
        ] {
            let start = text.parse::<HashStart>().ok();
            assert_eq!(start.map(|start| start.contains(hash)), expected, "{text}");
        }
    }
}
