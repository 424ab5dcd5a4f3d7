//! The sums of some counters: what the store has of them, and what is to be added.

use std::{collections::BTreeMap, ops::Range, time::Duration};

use bytes::Bytes;
use ethnum::I256;
use foldhash::HashMap;
use jiff::Timestamp;

use super::{
    buckets::{self, PER_LEVEL},
    key::CounterKey,
};
use crate::{
    store::{Insert, Lookup, Result, Row, Sql, Value, damaged},
    transaction::Asset,
};

/// Most payees are paid seldom, and a row for each level would be most of what they cost. So a
/// counter's amounts go into single buckets while it has fewer coarse ones than this in `LATELY`.
const FEW: i64 = 16;
const LATELY: Duration = Duration::from_hours(7 * 24);

const PART_BITS: u32 = 32;
const PARTS: [&str; 4] = ["part_0", "part_1", "part_2", "part_3"];

/// By counter.
#[derive(Default)]
pub(super) struct Tallies {
    all: HashMap<CounterKey, Tally>,
    /// The coarsest buckets of `LATELY`.
    recent: Range<i64>,
}

/// One counter's sums.
#[derive(Default)]
struct Tally {
    stored: Vec<Stored>,
    /// By bucket.
    added: BTreeMap<i64, I256>,
    asset: Option<Asset>,
}

/// What the store has in a range of one counter's buckets.
struct Stored {
    buckets: Range<i64>,
    rows: i64,
    sum: I256,
}

impl Tallies {
    /// For the totals of each key from its first second on. `learn` takes the answer.
    pub(super) fn ask(
        windows: impl Iterator<Item = (CounterKey, i64)>,
        now: Timestamp,
    ) -> (Self, Lookup) {
        let [.., recent] = buckets::since(buckets::start_of(LATELY, now));
        let mut all = HashMap::<CounterKey, Tally>::default();
        for (key, start) in windows {
            let stored = &mut all.entry(key).or_default().stored;
            for buckets in buckets::since(start).into_iter().chain([recent.clone()]) {
                if stored.iter().all(|known| known.buckets != buckets) {
                    stored.push(Stored { buckets, rows: 0, sum: I256::ZERO });
                }
            }
        }
        let select = Sql::new(
            "SELECT counter, ?2 AS first, COUNT(*) AS buckets, \
             CAST(SUM(part_0) AS BIGINT) AS part_0, CAST(SUM(part_1) AS BIGINT) AS part_1, \
             CAST(SUM(part_2) AS BIGINT) AS part_2, CAST(SUM(part_3) AS BIGINT) AS part_3 \
             FROM tallies WHERE counter = ?1 AND bucket >= ?2 AND bucket < ?3 GROUP BY counter",
        );
        let ranges = all.iter().flat_map(|(key, tally)| {
            let key = Value::from(key.0.as_slice());
            let ranges = tally.stored.iter().map(|stored| &stored.buckets);
            ranges.map(move |range| [key.clone(), range.start.into(), range.end.into()])
        });
        let lookup = Lookup::new(select, ranges);
        (Self { all, recent }, lookup)
    }

    pub(super) fn learn(&mut self, row: &Row) -> Result<()> {
        let key = CounterKey(row.get::<Bytes>("counter")?.into());
        let first = row.get::<i64>("first")?;
        let mut asked = self.all.get_mut(&key).into_iter().flat_map(|tally| &mut tally.stored);
        let stored =
            asked.find(|one| one.buckets.start == first).ok_or_else(|| damaged("first"))?;
        stored.rows = row.get("buckets")?;
        for part in PARTS.iter().rev() {
            stored.sum = (stored.sum << PART_BITS) + I256::from(row.get::<i64>(part)?);
        }
        Ok(())
    }

    /// All from the second `start` on, with what has been added.
    pub(super) fn total(&self, key: &CounterKey, start: i64) -> I256 {
        let Some(tally) = self.all.get(key) else { return I256::ZERO };
        let sum = |range: Range<i64>| {
            let stored = tally.stored_in(&range).map_or(I256::ZERO, |stored| stored.sum);
            stored + tally.added.range(range).map(|(_, sum)| *sum).sum::<I256>()
        };
        buckets::since(start).into_iter().map(sum).sum()
    }

    /// `amount` may be negative.
    pub(super) fn add(&mut self, key: &CounterKey, second: i64, amount: I256) {
        let added = &mut self.all.entry(key.clone()).or_default().added;
        buckets::holding(second).for_each(|bucket| *added.entry(bucket).or_default() += amount);
    }

    /// Its new rows will say which asset it counts.
    pub(super) fn name(&mut self, key: &CounterKey, asset: Asset) {
        self.all.entry(key.clone()).or_default().asset = Some(asset);
    }

    /// `cutoff` is a second that `buckets::cutoff` has given.
    pub(super) fn forget_before(&mut self, cutoff: i64) {
        self.all.retain(|_, Tally { added, .. }| {
            added.retain(|bucket, _| bucket % PER_LEVEL >= cutoff);
            !added.is_empty()
        });
    }

    /// The database sums the parts, so a counter that has not been read can be added to.
    pub(super) fn additions(self) -> Insert {
        let mut rows = Vec::new();
        for (CounterKey(key), mut tally) in self.all {
            if tally.stored_in(&self.recent).is_some_and(|recent| recent.rows < FEW) {
                let seconds = tally.added.range(..PER_LEVEL);
                tally.added = seconds.map(|(at, sum)| (buckets::single(*at), *sum)).collect();
            }
            let name = tally.asset.filter(|asset| !matches!(asset, Asset::Token(_)));
            let key = Bytes::from(key);
            let name = name.map(|asset| asset.to_string());
            let changes = tally.added.into_iter().filter(|(_, sum)| *sum != 0);
            rows.extend(changes.map(|(bucket, sum)| row(key.clone(), bucket, sum, name.clone())));
        }
        Insert::new(
            "tallies",
            ["counter", "bucket", "part_0", "part_1", "part_2", "part_3", "asset"],
            rows,
        )
        .or("ON CONFLICT (counter, bucket) DO UPDATE SET \
             part_0 = tallies.part_0 + excluded.part_0, part_1 = tallies.part_1 + excluded.part_1, \
             part_2 = tallies.part_2 + excluded.part_2, part_3 = tallies.part_3 + excluded.part_3")
    }
}

impl Tally {
    fn stored_in(&self, buckets: &Range<i64>) -> Option<&Stored> {
        self.stored.iter().find(|stored| stored.buckets == *buckets)
    }
}

fn row(key: Bytes, bucket: i64, sum: I256, asset: Option<String>) -> [Value; 7] {
    let part = |place: u32| Value::from(i64::from((sum >> (PART_BITS * place)).as_u32()));
    let highest = (sum >> (PART_BITS * 3)).as_i64();
    [key.into(), bucket.into(), part(0), part(1), part(2), highest.into(), asset.into()]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::{Location, Session, Store};

    async fn read(session: &mut Session, key: &CounterKey, start: i64, now: i64) -> Tallies {
        let now = Timestamp::from_second(now).unwrap();
        let (mut tallies, lookup) = Tallies::ask([(key.clone(), start)].into_iter(), now);
        let asked = session.look_up(lookup);
        for row in session.answer(asked).await.unwrap() {
            tallies.learn(&row).unwrap();
        }
        tallies
    }

    #[tokio::test]
    async fn a_counter_that_becomes_busy_keeps_its_totals() {
        let dir = tempfile::tempdir().unwrap();
        let store = Store::open(Location::in_dir(dir.path())).await.unwrap();
        let mut session = store.write().await.unwrap();
        let key = CounterKey(vec![1]);
        let first = 1_800_000_000;
        let last = 1_800_000_199;
        // The last takes back what the first has put into a single bucket.
        for (second, amount) in (first..=last).map(|second| (second, 1)).chain([(first, -1)]) {
            let mut tallies = read(&mut session, &key, first, last).await;
            tallies.add(&key, second, I256::new(amount));
            session.insert(tallies.additions());
        }
        for start in first - 2..last + 2 {
            let total = read(&mut session, &key, start, last).await.total(&key, start);
            assert_eq!(total, I256::from(last + 1 - start.max(first + 1)), "from {start}");
        }
        let coarsest = Sql::new("SELECT COUNT(*) FROM tallies WHERE bucket >= ?");
        assert_eq!(session.number(coarsest.bind(buckets::single(0))).await.unwrap(), FEW + 1);
    }
}
