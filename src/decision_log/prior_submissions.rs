//! What the log knows of a transaction's prior submissions. It keeps a client from paying twice.

use foldhash::{HashMap, HashSet};
use jiff::Timestamp;

use super::attempts::outcomes_of_transactions;
use crate::{
    policy::PriorSubmission,
    store::{Asked, Result, Row, Session, Sql},
    transaction::{Outcome, TransactionHash},
};

/// For each inner hash, the last recent rejection that told its client of no forward.
pub(crate) struct Rejections(HashMap<TransactionHash, Timestamp>);

/// Which of some rejected transactions may have been sent.
pub(crate) struct PriorSubmissions {
    forwarded: HashSet<TransactionHash>,
    has_gaps: bool,
}

impl Rejections {
    /// With no time, there is nothing to ask.
    pub(crate) fn ask(session: &mut Session, since: Option<Timestamp>) -> Asked {
        // The condition is that of `first_rejections`, and `|| ''` rules the other index out.
        let select = Sql::new("SELECT made_at, inner_hash FROM decisions")
            .push("WHERE decision || '' = 'reject' AND previously_forwarded = 0")
            .push("AND made_at > ? ORDER BY made_at");
        since.map_or(Asked::NOTHING, |since| session.ask(select.bind(since)))
    }

    pub(crate) async fn answer(session: &mut Session, asked: Asked) -> Result<Self> {
        let read = |row: &Row| Ok((row.get("inner_hash")?, row.get("made_at")?));
        session.answer(asked).await?.iter().map(read).collect::<Result<_>>().map(Self)
    }

    pub(crate) fn has_one_after(&self, time: Timestamp, hash: TransactionHash) -> bool {
        self.0.get(&hash).is_some_and(|rejected| *rejected > time)
    }
}

impl PriorSubmissions {
    /// By inner hashes. `leaving` are the forwards that are not in the log yet.
    pub(crate) async fn find(
        session: &mut Session,
        rejected: &HashSet<TransactionHash>,
        leaving: HashSet<TransactionHash>,
    ) -> Result<Self> {
        let found = outcomes_of_transactions(session, rejected, Outcome::Failed).await?;
        let sent = found.into_iter().filter(|(_, all)| all.outcome >= Outcome::Failed);
        let forwarded = sent.map(|(hash, _)| hash).chain(leaving).collect();
        // After the search, since retention notes the gap before it deletes.
        let has_gaps = session.number(Sql::new("SELECT has_gaps FROM log_state")).await? != 0;
        Ok(Self { forwarded, has_gaps })
    }

    pub(crate) fn of(&self, rejected: TransactionHash) -> PriorSubmission {
        match self.forwarded.contains(&rejected) {
            true => PriorSubmission::Forwarded,
            false if self.has_gaps => PriorSubmission::Unknown,
            false => PriorSubmission::Never,
        }
    }
}
