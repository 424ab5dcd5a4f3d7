//! What became of the times that a transaction was cleared.

use foldhash::{HashMap, HashSet};
use jiff::Timestamp;

use super::{Records, UpstreamOutcome, upstream_outcome::WITH_OUTCOMES};
use crate::{
    policy::Decision,
    store::{
        Id, Lookup, Page, Result, Session, Span, Sql,
        decisions::index::{self, IndexKey},
    },
    transaction::{Outcome, TransactionHash},
};

/// Records that are checked in one statement.
const CANDIDATES: usize = 200;

/// All the attempts at one transaction, taken together.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Attempts {
    pub(crate) first_at: Timestamp,
    /// The greatest.
    pub(crate) outcome: Outcome,
}

impl Records {
    /// `None` if the log has no forward with this inner hash.
    pub(crate) async fn attempts_at(&self, hash: TransactionHash) -> Result<Option<Attempts>> {
        let session = &mut self.store.read().await?;
        let hashes = HashSet::from_iter([hash]);
        Ok(outcomes_of_transactions(session, &hashes, Outcome::Succeeded).await?.remove(&hash))
    }
}

/// By inner hashes, or those of fee bumps. It reads no further attempts at one once it has found an
/// outcome of `enough` or more.
pub(crate) async fn outcomes_of_transactions(
    session: &mut Session,
    hashes: &HashSet<TransactionHash>,
    enough: Outcome,
) -> Result<HashMap<TransactionHash, Attempts>> {
    let mut found = HashMap::<TransactionHash, Attempts>::default();
    let mut page = Page { limit: CANDIDATES, ..Page::ALL };
    loop {
        let is_open = |hash: &&_| found.get(*hash).is_none_or(|all| all.outcome < enough);
        let keys = Vec::from_iter(
            hashes.iter().filter(is_open).map(|hash| IndexKey::of_hash(*hash, false)),
        );
        let ids = index::find(session, &keys, Span::ALL, page).await?;
        page.cursor = ids.last().copied();
        if ids.is_empty() {
            // A key is only a digest.
            found.retain(|hash, _| hashes.contains(hash));
            return Ok(found);
        }
        let select = Sql::new(
            "SELECT made_at, inner_hash, outer_hash, COALESCE(outcome, 'unknown') AS outcome",
        );
        for row in session.rows(select.push(WITH_OUTCOMES).push("WHERE id").among(ids)).await? {
            let new = Attempts { first_at: row.get("made_at")?, outcome: row.parse("outcome")? };
            let outer_hash: Option<TransactionHash> = row.get("outer_hash")?;
            for hash in outer_hash.into_iter().chain([row.get("inner_hash")?]) {
                let all = found.entry(hash).or_insert(new);
                all.first_at = all.first_at.min(new.first_at);
                all.outcome = all.outcome.max(new.outcome);
            }
        }
    }
}

/// It leaves out those that have none yet.
pub(crate) async fn outcomes_of_records(
    session: &mut Session,
    ids: impl IntoIterator<Item = Id>,
) -> Result<HashMap<Id, UpstreamOutcome>> {
    let select = Sql::new(
        "SELECT * FROM outcomes WHERE decision_id = ?1 ORDER BY is_from_ledger DESC LIMIT 1",
    );
    let asked = session.look_up(Lookup::new(select, ids.into_iter().map(|id| [id.into()])));
    let rows = session.answer(asked).await?;
    rows.iter()
        .map(|row| Ok((row.get("decision_id")?, UpstreamOutcome::read(row, Decision::Forward)?)))
        .collect()
}

/// An id alone would not tell, since that of a failed commit can be given again.
pub(crate) async fn has_decision(
    session: &mut Session,
    id: Id,
    time: Timestamp,
    inner_hash: TransactionHash,
) -> Result<bool> {
    let count =
        Sql::new("SELECT COUNT(*) FROM decisions WHERE id = ? AND made_at = ? AND inner_hash = ?");
    Ok(session.number(count.bind(id).bind(time).bind(inner_hash)).await? > 0)
}
