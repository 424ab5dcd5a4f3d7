//! What the log knows of a transaction's prior submissions. It keeps a client from paying twice.

use foldhash::{HashMap, HashSet};

use super::{attempts::outcomes_of_transactions, new_record::NewRecord};
use crate::{
    policy::PriorSubmission,
    store::{Asked, Id, Result, Row, Session, Sql},
    transaction::{Outcome, TransactionHash},
};

/// For each inner hash, the last recent rejection that told its client of no forward.
pub(super) struct Rejected(HashMap<TransactionHash, Id>);

/// The question for `Rejected`.
pub(super) struct AskedRejected(Option<Asked>);

/// Which of some rejected transactions may have been sent.
pub(super) struct PriorSubmissions {
    forwarded: HashSet<TransactionHash>,
    has_gaps: bool,
}

/// Asks for the rejections that came while any of the forwards among `records` was screened.
pub(super) fn ask_rejected(session: &mut Session, records: &[&NewRecord]) -> AskedRejected {
    let forwards = records.iter().filter(|record| !record.is_rejection());
    AskedRejected(forwards.map(|record| record.began).min().map(|since| {
        let tables =
            ["SELECT id, inner_hash FROM records", "SELECT id, unhex(inner_hash) FROM decisions"];
        let select = Sql::default().join("UNION ALL", tables, |sql, table| {
            sql.push(table)
                .push("WHERE decision = 'reject' AND id > ? AND previously_forwarded = 0")
                .bind(since)
        });
        session.ask(select.push("ORDER BY id"))
    }))
}

impl AskedRejected {
    pub(super) async fn answer(self, session: &mut Session) -> Result<Rejected> {
        let rows = match self.0 {
            Some(asked) => session.answer(asked).await?,
            None => Vec::new(),
        };
        let read = |row: &Row| Ok((row.get("inner_hash")?, row.get("id")?));
        rows.iter().map(read).collect::<Result<_>>().map(Rejected)
    }
}

impl Rejected {
    pub(super) fn has_overtaken(&self, record: &NewRecord) -> bool {
        self.0.get(&record.intent.inner_hash).is_some_and(|at| *at > record.began)
    }
}

impl PriorSubmissions {
    /// `leaving` are the forwards that are not in the log yet.
    pub(super) async fn find(
        session: &mut Session,
        rejections: &[&NewRecord],
        leaving: HashSet<TransactionHash>,
    ) -> Result<Self> {
        let mut priors = Self { forwarded: leaving, has_gaps: false };
        if !rejections.is_empty() {
            let hashes = rejections.iter().map(|record| record.intent.inner_hash).collect();
            let found = outcomes_of_transactions(session, &hashes, Outcome::Failed).await?;
            let sent = found.into_iter().filter(|(_, all)| all.outcome >= Outcome::Failed);
            priors.forwarded.extend(sent.map(|(hash, _)| hash));
            // After the search, since retention notes the gap before it deletes.
            priors.has_gaps =
                session.number(Sql::new("SELECT has_gaps FROM log_state")).await? != 0;
        }
        Ok(priors)
    }

    pub(super) fn of(&self, rejection: &NewRecord) -> PriorSubmission {
        match self.forwarded.contains(&rejection.intent.inner_hash) {
            true => PriorSubmission::Forwarded,
            false if self.has_gaps => PriorSubmission::Unknown,
            false => PriorSubmission::Never,
        }
    }
}
