//! The ledgers whose deposits may be missing.

use std::{fmt, ops::RangeInclusive};

use jiff::Timestamp;
use serde::Serialize;
use strum::{EnumString, IntoStaticStr, VariantArray};

use crate::{
    ledger::{Batch, LONGEST_LULL},
    store::{Id, Result, Row, Session, Sql},
};

/// The most that are shown. They are the newest.
const MAX_SHOWN: usize = 200;

/// A row of ledgers that the watcher could not read in full.
#[derive(Debug, Clone, Copy, Serialize)]
pub(crate) struct Gap {
    pub(super) cause: Cause,
    first_ledger: u32,
    last_ledger: u32,
    /// When it last grew.
    pub(super) noticed_at: Timestamp,
}

/// Why ledgers were not read in full.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, EnumString, IntoStaticStr, VariantArray)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub(super) enum Cause {
    /// No server had kept them.
    History,
    NoClassicEvents,
}

impl Gap {
    pub(super) fn new(cause: Cause, ledgers: RangeInclusive<u32>, now: Timestamp) -> Self {
        Self { cause, first_ledger: *ledgers.start(), last_ledger: *ledgers.end(), noticed_at: now }
    }

    /// What `batch` lacks. `first` is the ledger that was asked for.
    pub(super) fn in_batch(batch: &Batch, first: u32) -> Vec<Self> {
        let start = *batch.ledgers.start();
        let dropped = (start > first).then(|| (Cause::History, first..=start - 1));
        let partial =
            batch.without_classic.clone().map(|ledgers| (Cause::NoClassicEvents, ledgers));
        let gap = |(cause, ledgers)| Self::new(cause, ledgers, Timestamp::now());
        dropped.into_iter().chain(partial).map(gap).collect()
    }

    pub(crate) fn ledgers(&self) -> RangeInclusive<u32> {
        self.first_ledger..=self.last_ledger
    }

    pub(super) async fn newest(session: &mut Session) -> Result<Vec<Self>> {
        let select = Sql::new("SELECT * FROM deposit_gaps ORDER BY id DESC LIMIT ?");
        session.all(select.bind(MAX_SHOWN), Self::read).await
    }

    /// The parts of the stored gaps that lie within `ledgers`, in order.
    pub(super) async fn within(
        ledgers: &RangeInclusive<u32>,
        session: &mut Session,
    ) -> Result<Vec<Self>> {
        let select =
            Sql::new("SELECT *").append(overlapping(ledgers)).push("ORDER BY first_ledger");
        let gaps = session.all(select, Self::read).await?;
        Ok(gaps.iter().filter_map(|gap| gap.part(ledgers.clone())).collect())
    }

    /// Takes `ledgers` out of every gap. The caller holds the cursor's lock.
    pub(super) async fn close(ledgers: &RangeInclusive<u32>, session: &mut Session) -> Result<()> {
        let gaps =
            session.all(Sql::new("SELECT *").append(overlapping(ledgers)), Self::read).await?;
        session.queue(Sql::new("DELETE").append(overlapping(ledgers)));
        for gap in gaps {
            let before = ledgers.start().checked_sub(1).and_then(|last| gap.part(0..=last));
            let after = ledgers.end().checked_add(1).and_then(|first| gap.part(first..=u32::MAX));
            before.into_iter().chain(after).for_each(|rest| rest.insert(session));
        }
        Ok(())
    }

    pub(super) fn part(&self, ledgers: RangeInclusive<u32>) -> Option<Self> {
        let first_ledger = self.first_ledger.max(*ledgers.start());
        let last_ledger = self.last_ledger.min(*ledgers.end());
        (first_ledger <= last_ledger).then_some(Self { first_ledger, last_ledger, ..*self })
    }

    /// It lengthens a gap of the same cause that ends just before it. Says whether it is a new one.
    pub(super) async fn store(&self, session: &mut Session) -> Result<bool> {
        let Self { first_ledger, last_ledger, noticed_at, .. } = *self;
        let cause = <&str>::from(self.cause);
        let lengthen = Sql::new("UPDATE deposit_gaps SET noticed_at = ?,")
            .push("last_ledger = CASE WHEN last_ledger < ? THEN ? ELSE last_ledger END")
            .push("WHERE cause = ? AND first_ledger <= ? AND last_ledger >= ?")
            .bind(noticed_at)
            .bind(last_ledger)
            .bind(last_ledger)
            .bind(cause)
            .bind(first_ledger)
            .bind(first_ledger.saturating_sub(LONGEST_LULL));
        let is_new = session.run(lengthen).await? == 0;
        if is_new {
            self.insert(session);
        }
        Ok(is_new)
    }

    fn insert(&self, session: &mut Session) {
        let insert = Sql::new(
            "INSERT INTO deposit_gaps (id, cause, first_ledger, last_ledger, noticed_at) \
            VALUES (?, ?, ?, ?, ?)",
        )
        .bind(Id::new())
        .bind(<&str>::from(self.cause))
        .bind(self.first_ledger)
        .bind(self.last_ledger)
        .bind(self.noticed_at);
        session.queue(insert);
    }

    fn read(row: &Row) -> Result<Self> {
        let ledgers = row.get("first_ledger")?..=row.get("last_ledger")?;
        Ok(Self::new(row.parse("cause")?, ledgers, row.get("noticed_at")?))
    }
}

fn overlapping(ledgers: &RangeInclusive<u32>) -> Sql {
    Sql::new("FROM deposit_gaps WHERE first_ledger <= ? AND last_ledger >= ?")
        .bind(*ledgers.end())
        .bind(*ledgers.start())
}

impl fmt::Display for Gap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let why = match self.cause {
            Cause::History => "no server had kept them",
            Cause::NoClassicEvents => "the RPC server seems to have classic events off",
        };
        let Self { first_ledger: first, last_ledger: last, .. } = self;
        write!(f, "deposits in ledgers {first} to {last} may be missing, because {why}")
    }
}
