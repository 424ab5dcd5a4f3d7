//! The ledgers whose deposits may be missing.

use std::{fmt, ops::RangeInclusive};

use jiff::Timestamp;
use serde::Serialize;
use strum::{EnumString, IntoStaticStr, VariantArray};

use crate::{
    ledger::LONGEST_LULL,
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

    pub(super) async fn newest(session: &mut Session) -> Result<Vec<Self>> {
        let read = |row: &Row| {
            let ledgers = row.get("first_ledger")?..=row.get("last_ledger")?;
            Ok(Self::new(row.parse("cause")?, ledgers, row.get("noticed_at")?))
        };
        let select = Sql::new("SELECT * FROM deposit_gaps ORDER BY id DESC LIMIT ?");
        session.all(select.bind(MAX_SHOWN), read).await
    }

    /// It lengthens a gap of the same cause that ends just before it. Says whether it is a new one.
    pub(super) async fn store(&self, session: &mut Session) -> Result<bool> {
        let (Self { first_ledger, last_ledger, noticed_at, .. }, cause) =
            (*self, <&str>::from(self.cause));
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
            let insert =
                Sql::new("INSERT INTO deposit_gaps VALUES (?, ?, ?, ?, ?)").bind(Id::new());
            session.queue(insert.bind(cause).bind(first_ledger).bind(last_ledger).bind(noticed_at));
        }
        Ok(is_new)
    }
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
