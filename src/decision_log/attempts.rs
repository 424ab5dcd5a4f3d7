//! What became of the times that a transaction was cleared.

use foldhash::{HashMap, HashSet};

use super::{
    Records, UpstreamOutcome,
    index::{self, Key},
};
use crate::{
    policy::Decision,
    store::{Id, Lookup, Page, Result, Row, Session, Span, Sql},
    transaction::{Outcome, TransactionHash},
};

/// Records that are checked in one statement.
const CANDIDATES: usize = 200;

/// All the attempts at one transaction, taken together.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Attempts {
    pub(crate) first: Id,
    /// The greatest.
    pub(crate) outcome: Outcome,
}

impl Records {
    /// `None` if the log has no forward with this inner hash.
    pub(crate) async fn attempts_at(&self, hash: TransactionHash) -> Result<Option<Attempts>> {
        let (session, hashes) = (&mut self.store.read().await?, [hash].into_iter().collect());
        Ok(outcomes_of_transactions(session, &hashes, Outcome::Succeeded).await?.remove(&hash))
    }
}

/// It reads no further attempts at an inner hash once one has an outcome of `enough` or more.
pub(super) async fn outcomes_of_transactions(
    session: &mut Session,
    hashes: &HashSet<TransactionHash>,
    enough: Outcome,
) -> Result<HashMap<TransactionHash, Attempts>> {
    let mut found = HashMap::<TransactionHash, Attempts>::default();
    if hashes.is_empty() {
        return Ok(found);
    }
    let read = |row: &Row| {
        Ok((
            row.get("inner_hash")?,
            Attempts { first: row.get("id")?, outcome: row.parse("outcome")? },
        ))
    };
    let mut select = Sql::new("SELECT MIN(id) AS id, unhex(inner_hash) AS inner_hash, outcome")
        .push("FROM decisions WHERE outcome <> 'blocked' AND decisions.inner_hash")
        .among(hashes.iter().map(TransactionHash::to_string))
        .push("GROUP BY decisions.inner_hash, outcome");
    let mut page = Page { limit: CANDIDATES, ..Page::ALL };
    loop {
        for (hash, new) in session.all(select, read).await? {
            let all = found.entry(hash).or_insert(new);
            *all =
                Attempts { first: all.first.min(new.first), outcome: all.outcome.max(new.outcome) };
        }
        let is_open = |hash: &&_| found.get(*hash).is_none_or(|all| all.outcome < enough);
        let keys =
            Vec::from_iter(hashes.iter().filter(is_open).map(|hash| Key::of_hash(*hash, false)));
        let ids = index::find(session, &keys, Span::ALL, page).await?;
        page.cursor = ids.last().copied();
        if ids.is_empty() {
            // A key is only a digest.
            found.retain(|hash, _| hashes.contains(hash));
            return Ok(found);
        }
        select = Sql::new("SELECT id, inner_hash, COALESCE(outcome, 'unknown') AS outcome")
            .push("FROM records LEFT JOIN outcomes USING (id) WHERE id")
            .among(ids);
    }
}

/// It leaves out those that have none yet.
pub(super) async fn outcomes_of_records(
    session: &mut Session,
    ids: impl IntoIterator<Item = Id>,
) -> Result<HashMap<Id, UpstreamOutcome>> {
    let select = Sql::new("SELECT * FROM outcomes WHERE id = ?1");
    let asked = session.look_up(Lookup::new(select, ids.into_iter().map(|id| [id.into()])));
    let rows = session.answer(asked).await?;
    rows.iter()
        .map(|row| Ok((row.get("id")?, UpstreamOutcome::read(row, Decision::Forward)?)))
        .collect()
}
