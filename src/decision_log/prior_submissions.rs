//! What the log knows of a transaction's prior submissions. It keeps a client from paying twice.

use std::collections::{HashMap, HashSet};

use super::{Outcome, new_record::NewRecord};
use crate::{
    policy::PriorSubmission,
    store::{Id, Result, Session, Sql},
};

/// Whether a transaction may be sent, given its decision and those written before it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Clearance {
    Cleared,
    /// It was cleared, but a later submission of it was rejected meanwhile. That client was told
    /// that nothing had been sent, so nothing may be.
    Overtaken,
    Rejected(PriorSubmission),
}

impl Clearance {
    /// As far as it is known before anything is sent.
    pub(super) fn outcome(self) -> Outcome {
        match self {
            Self::Cleared => Outcome::Unknown,
            Self::Overtaken => Outcome::NotSent,
            Self::Rejected(_) => Outcome::Blocked,
        }
    }
}

pub(super) async fn clearances(
    session: &mut Session,
    records: &[&NewRecord],
    is_durable: bool,
) -> Result<Vec<Clearance>> {
    let (rejections, cleared): (Vec<&NewRecord>, Vec<_>) =
        records.iter().partition(|record| record.is_rejection());
    let mut forwarded = forwarded(session, &rejections).await?;
    let has_gaps = !rejections.is_empty()
        && session.number(Sql::new("SELECT has_gaps FROM state")).await? != 0;
    let rejected = match cleared.iter().map(|record| record.began).min() {
        Some(since) if is_durable => rejected_since(session, since).await?,
        _ => HashMap::new(),
    };
    let is_overtaken = |record: &NewRecord| {
        !rejected.is_empty()
            && rejected.get(&record.inner_hash.to_string()).is_some_and(|at| *at > record.began)
    };
    if !rejections.is_empty() {
        let leaving = cleared.iter().filter(|record| !is_overtaken(record));
        forwarded.extend(leaving.map(|record| record.inner_hash.to_string()));
    }
    let clearance = |record: &&NewRecord| match record.is_rejection() {
        false if is_overtaken(record) => Clearance::Overtaken,
        false => Clearance::Cleared,
        true if forwarded.contains(&record.inner_hash.to_string()) => {
            Clearance::Rejected(PriorSubmission::Forwarded)
        }
        true if has_gaps => Clearance::Rejected(PriorSubmission::Unknown),
        true => Clearance::Rejected(PriorSubmission::Never),
    };
    Ok(records.iter().map(clearance).collect())
}

/// Those of the inner hashes that may have left.
async fn forwarded(session: &mut Session, records: &[&NewRecord]) -> Result<HashSet<String>> {
    if records.is_empty() {
        return Ok(HashSet::new());
    }
    let select = Sql::new("SELECT DISTINCT inner_hash FROM decisions WHERE inner_hash IN (")
        .join(",", records, |sql, record| sql.push("?").bind(record.inner_hash.to_string()))
        .push(") AND outcome <> 'blocked' AND outcome <> 'not_sent'");
    Ok(session.all(select, |row| row.get("inner_hash")).await?.into_iter().collect())
}

/// The last rejection of each inner hash that told its client of no forward.
async fn rejected_since(session: &mut Session, since: Id) -> Result<HashMap<String, Id>> {
    let select = "SELECT inner_hash, id FROM decisions \
            WHERE decision = 'reject' AND id > ? AND previously_forwarded = 0 ORDER BY id";
    let select = Sql::new(select).bind(since);
    let rows = session.all(select, |row| Ok((row.get("inner_hash")?, Id(row.get("id")?)))).await?;
    Ok(rows.into_iter().collect())
}
