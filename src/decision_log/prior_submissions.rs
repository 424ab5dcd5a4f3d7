//! What the log knows of a transaction's prior submissions. It keeps a client from paying twice.

use std::collections::{HashMap, HashSet};

use super::{
    index::{self, Key},
    new_record::NewRecord,
};
use crate::{
    policy::PriorSubmission,
    store::{Id, Page, Result, Row, Session, Span, Sql},
    transaction::TransactionHash,
};

/// Records that are checked in one statement.
const CANDIDATES: usize = 200;

/// Whether a transaction may be sent, given its decision and those written before it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Clearance {
    Cleared,
    /// It was cleared, but a later submission of it was rejected meanwhile. That client was told
    /// that nothing had been sent, so nothing may be.
    Overtaken,
    Rejected(PriorSubmission),
}

pub(super) async fn clearances(
    session: &mut Session,
    records: &[&NewRecord],
    is_durable: bool,
) -> Result<Vec<Clearance>> {
    let (rejections, cleared): (Vec<&NewRecord>, Vec<_>) =
        records.iter().partition(|record| record.is_rejection());
    let rejected = match cleared.iter().map(|record| record.began).min() {
        Some(since) if is_durable => rejected_since(session, since).await?,
        _ => HashMap::new(),
    };
    let is_overtaken =
        |record: &NewRecord| rejected.get(&record.inner_hash).is_some_and(|at| *at > record.began);

    let (mut forwarded, mut has_gaps) = (HashSet::new(), false);
    if !rejections.is_empty() {
        let hashes = rejections.iter().map(|record| record.inner_hash).collect();
        forwarded = may_have_left(session, &hashes).await?;
        let leaving = cleared.iter().filter(|record| !is_overtaken(record));
        forwarded.extend(leaving.map(|record| record.inner_hash));
        // After the search, since retention notes the gap before it deletes.
        has_gaps = session.number(Sql::new("SELECT has_gaps FROM log_state")).await? != 0;
    }
    let clearance = |record: &&NewRecord| match record.is_rejection() {
        false if is_overtaken(record) => Clearance::Overtaken,
        false => Clearance::Cleared,
        true if forwarded.contains(&record.inner_hash) => {
            Clearance::Rejected(PriorSubmission::Forwarded)
        }
        true if has_gaps => Clearance::Rejected(PriorSubmission::Unknown),
        true => Clearance::Rejected(PriorSubmission::Never),
    };
    Ok(records.iter().map(clearance).collect())
}

/// Those of the inner hashes, of which there is at least one, that may have been sent.
async fn may_have_left(
    session: &mut Session,
    hashes: &HashSet<TransactionHash>,
) -> Result<HashSet<TransactionHash>> {
    let read = |row: &Row| row.get("inner_hash");
    let old = Sql::new("SELECT DISTINCT unhex(inner_hash) AS inner_hash FROM decisions")
        .push("WHERE outcome <> 'blocked' AND outcome <> 'not_sent' AND decisions.inner_hash")
        .among(hashes.iter().map(TransactionHash::to_string));
    let mut left = HashSet::from_iter(session.all(old, read).await?);

    let mut page = Page { limit: CANDIDATES, ..Page::ALL };
    loop {
        let keys = Vec::from_iter(hashes.difference(&left).map(|hash| Key::of_hash(*hash, false)));
        let ids = index::find(session, &keys, Span::ALL, page).await?;
        page.cursor = ids.last().copied();
        if ids.is_empty() {
            return Ok(left);
        }
        let select = Sql::new("SELECT inner_hash FROM records LEFT JOIN outcomes USING (id)")
            .push("WHERE (outcome IS NULL OR outcome <> 'not_sent') AND id");
        left.extend(session.all(select.among(ids), read).await?);
    }
}

/// The last rejection of each inner hash that told its client of no forward.
async fn rejected_since(session: &mut Session, since: Id) -> Result<HashMap<TransactionHash, Id>> {
    let tables =
        ["SELECT id, inner_hash FROM records", "SELECT id, unhex(inner_hash) FROM decisions"];
    let select = Sql::default().join("UNION ALL", tables, |sql, table| {
        sql.push(table)
            .push("WHERE decision = 'reject' AND id > ? AND previously_forwarded = 0")
            .bind(since)
    });
    let read = |row: &Row| Ok((row.get("inner_hash")?, row.get("id")?));
    Ok(session.all(select.push("ORDER BY id"), read).await?.into_iter().collect())
}
