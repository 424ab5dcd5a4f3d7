//! Writes a batch of decisions and outcomes in one transaction.

use jiff::Timestamp;

use super::{
    Outcome, UpstreamOutcome, index,
    new_record::NewRecord,
    prior_submissions::{Clearance, clearances},
};
use crate::{
    policy::PriorSubmission,
    store::{Id, Insert, Result, Sql, Store, Value},
};

/// `is_durable` says that the records' transactions are still waiting. Otherwise they have
/// left, and this may be a second attempt to write them.
pub(super) async fn append(
    store: &Store,
    records: &[&NewRecord],
    outcomes: &[(Id, UpstreamOutcome)],
    is_durable: bool,
) -> Result<Vec<Clearance>> {
    let mut session = store.write().await?;
    session.lock(records.iter().map(|record| record.inner_hash.prefix()).collect());
    // Before prior submissions are read, which an outcome of "not sent" changes.
    session.insert(settle(outcomes.iter().map(|(id, outcome)| outcome_row(*id, outcome))));
    let clearances = clearances(&mut session, records, is_durable).await?;

    let decided = || records.iter().zip(&clearances);
    let rows = Insert::new("records", decided().map(|(record, how)| record_row(record, *how)));
    session.insert(if is_durable { rows } else { rows.unless_present() });
    let entries = records.iter().flat_map(|record| &record.entries);
    index::add_run(&mut session, entries.copied().collect());
    let overtaken = decided().filter(|(_, clearance)| **clearance == Clearance::Overtaken);
    let not_sent = Outcome::NotSent.into();
    session.insert(settle(overtaken.map(|(record, _)| outcome_row(record.id, &not_sent))));

    // Success must mean that the store can be written, and the outcomes may be there already.
    if records.is_empty() {
        session.queue(Sql::new("UPDATE state SET probed_at = ?").bind(Timestamp::now()));
    }
    session.commit().await?;
    Ok(clearances)
}

/// The first outcome of a record stands.
fn settle(rows: impl Iterator<Item = [Value; 4]>) -> Insert {
    Insert::new("outcomes", rows).unless_present()
}

fn outcome_row(id: Id, upstream: &UpstreamOutcome) -> [Value; 4] {
    [
        id.into(),
        <&str>::from(upstream.outcome).into(),
        upstream.upstream_status.into(),
        upstream.upstream_result.as_deref().into(),
    ]
}

fn record_row(record: &NewRecord, clearance: Clearance) -> [Value; 7] {
    [
        record.id.into(),
        <&str>::from(record.decision).into(),
        (clearance == Clearance::Rejected(PriorSubmission::Forwarded)).into(),
        record.inner_hash.into(),
        record.outer_hash.into(),
        record.size.into(),
        record.details.clone().into(),
    ]
}
