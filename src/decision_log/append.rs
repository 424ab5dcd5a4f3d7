//! Writes a batch of decisions and outcomes in one transaction.

use std::collections::HashMap;

use jiff::Timestamp;

use super::{
    UpstreamOutcome,
    new_record::NewRecord,
    prior_submissions::{Clearance, clearances},
};
use crate::{
    policy::PriorSubmission,
    store::{Id, Result, Session, Sql, Store},
};

/// Rows in one statement; well within both databases' limits on values.
const CHUNK: usize = 1000;

/// `is_durable` says that the records' transactions are still waiting. Otherwise they have
/// left, and this may be a second attempt to write them.
pub(super) async fn append(
    store: &Store,
    records: &[&NewRecord],
    outcomes: &[(Id, UpstreamOutcome)],
    is_durable: bool,
) -> Result<Vec<Clearance>> {
    let mut session = store.write().await?;
    session.lock(records.iter().map(|record| record.inner_hash.prefix()).collect()).await?;
    // Before prior submissions are read, which an outcome of "not sent" changes.
    let is_new = |(id, _): &&(Id, UpstreamOutcome)| records.iter().any(|record| record.id == *id);
    let (of_new, of_old): (Vec<_>, Vec<_>) = outcomes.iter().partition(is_new);
    settle(&mut session, &of_old).await?;
    let clearances = clearances(&mut session, records, is_durable).await?;
    insert(&mut session, records, &clearances, is_durable).await?;
    settle(&mut session, &of_new).await?;
    // Success must mean that the store can be written, and an outcome may match no row.
    if records.is_empty() {
        let probe = Sql::new("UPDATE state SET probed_at = ?").bind(Timestamp::now());
        session.run(probe).await?;
    }
    session.commit().await?;
    Ok(clearances)
}

async fn insert(
    session: &mut Session,
    records: &[&NewRecord],
    clearances: &[Clearance],
    is_durable: bool,
) -> Result<()> {
    if records.is_empty() {
        return Ok(());
    }
    let on_conflict = if is_durable { "" } else { "ON CONFLICT DO NOTHING" };
    let insert = Sql::new(
        "INSERT INTO decisions \
             (id, inner_hash, outer_hash, decision, previously_forwarded, outcome, details) VALUES",
    );
    let rows = records.iter().zip(clearances);
    let insert = insert.join(",", rows, |sql, (record, clearance)| {
        sql.push("(?, ?, ?, ?, ?, ?, ?)")
            .bind(record.id)
            .bind(record.inner_hash.to_string())
            .bind(record.outer_hash.map(|hash| hash.to_string()))
            .bind(<&str>::from(record.decision))
            .bind(*clearance == Clearance::Rejected(PriorSubmission::Forwarded))
            .bind(<&str>::from(clearance.outcome()))
            .bind(record.details.as_str())
    });
    session.run(insert.push(on_conflict)).await?;

    let mut parties = Vec::new();
    for record in records {
        parties.extend(record.addresses.iter().map(|address| (address, record)));
    }
    for chunk in parties.chunks(CHUNK) {
        let insert =
            Sql::new("INSERT INTO parties VALUES").join(",", chunk, |sql, (address, of)| {
                sql.push("(?, ?, ?)")
                    .bind(address.to_string())
                    .bind(<&str>::from(of.decision))
                    .bind(of.id)
            });
        session.run(insert.push(on_conflict)).await?;
    }
    Ok(())
}

/// Most of a batch shares one outcome, and so one statement.
async fn settle(session: &mut Session, outcomes: &[&(Id, UpstreamOutcome)]) -> Result<()> {
    let mut groups: HashMap<&UpstreamOutcome, Vec<Id>> = HashMap::new();
    for (id, upstream) in outcomes {
        groups.entry(upstream).or_default().push(*id);
    }
    for (upstream, ids) in &groups {
        for ids in ids.chunks(CHUNK) {
            let update = "UPDATE decisions SET outcome = ?, upstream_status = ?, \
                    upstream_result = ? WHERE outcome = 'unknown' AND id IN (";
            let update = (Sql::new(update).bind(<&str>::from(upstream.outcome)))
                .bind(upstream.upstream_status)
                .bind(upstream.upstream_result.as_deref())
                .join(",", ids, |sql, id| sql.push("?").bind(*id));
            session.run(update.push(")")).await?;
        }
    }
    Ok(())
}
