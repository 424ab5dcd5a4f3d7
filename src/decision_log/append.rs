//! Writes a batch of decisions and outcomes in one transaction, with all that they count, free,
//! request and use up.

use foldhash::{HashMap, HashSet};
use jiff::Timestamp;

use super::{
    clearance::{Clearance, clear, inform},
    index,
    new_record::NewRecord,
    prior_submissions::ask_rejected,
    settlement::{Settlement, insert_outcomes},
};
use crate::{
    controls::{
        Commitments, Controls, SCOPE_LOCK, Settings, Unanswered, account_locks, ask_revision,
    },
    policy::PriorSubmission,
    store::{Id, Insert, Result, Session, Sql, Value},
    transaction::Outcome,
};

/// What one commit is to write.
pub(super) struct Batch<'a> {
    pub(super) records: &'a [&'a NewRecord],
    pub(super) settlements: &'a [Settlement],
    /// Whether the records' transactions are still waiting. Otherwise they have left, and this may
    /// be a second attempt to write them.
    pub(super) is_durable: bool,
    pub(super) now: Timestamp,
}

/// What came of it. Whatever needs a lock that another replica holds is left for a later batch,
/// so that no account waits for another.
pub(super) struct Written {
    pub(super) clearances: HashMap<Id, Clearance>,
    pub(super) unsettled: HashSet<Id>,
}

pub(super) async fn append(controls: &Controls, batch: Batch<'_>) -> Result<Written> {
    loop {
        let (mut session, settings) = (controls.store().write().await?, controls.settings());
        let written = write(&mut session, &settings, &batch).await?;
        session.commit().await?;
        match written {
            Some(written) => return Ok(written),
            None => controls.refresh().await?,
        }
    }
}

/// Writes nothing if `settings` are no longer those of the store.
async fn write(
    session: &mut Session,
    settings: &Settings,
    batch: &Batch<'_>,
) -> Result<Option<Written>> {
    let (Batch { records, settlements, is_durable, now }, scope) = (batch, &settings.scope);
    let of_record = |record: &NewRecord| {
        Vec::from_iter(record.intent.locks(scope).chain([record.intent.inner_hash.prefix()]))
    };
    let of_settlement = |one: &Settlement| {
        one.release().map(|(spending, _)| account_locks(spending, scope)).unwrap_or_default()
    };
    session.lock_shared(SCOPE_LOCK);
    let locks = records.iter().flat_map(|record| of_record(record));
    let busy = session.try_lock(locks.chain(settlements.iter().flat_map(of_settlement)));
    let revision = ask_revision(session);
    let rejected = ask_rejected(session, if *is_durable { records } else { &[] });
    // Before the questions, which must see it. It needs no lock.
    Unanswered::note(session, settlements.iter().filter_map(Settlement::news));
    let intents = records.iter().map(|record| &record.intent);
    let released = settlements.iter().filter_map(|one| Some(one.release()?.0));
    let commitments = Commitments::ask(session, intents, released, scope, *now);

    if session.answer_number(revision).await? != settings.revision {
        return Ok(None);
    }
    let busy = session.answer(busy).await?;
    let busy = busy.iter().map(|row| row.get("key")).collect::<Result<HashSet<i64>>>()?;
    let is_free = |locks: &dyn Fn() -> Vec<i64>| {
        busy.is_empty() || !locks().iter().any(|lock| busy.contains(lock))
    };
    let records = Vec::from_iter(records.iter().copied().filter(|one| is_free(&|| of_record(one))));
    let (settled, unsettled): (Vec<_>, Vec<_>) =
        settlements.iter().partition(|one| is_free(&|| of_settlement(one)));

    // First, since an outcome changes what is used and what may have been sent.
    insert_outcomes(session, settled.iter().copied());
    let (rejected, mut commitments) =
        (rejected.answer(session).await?, commitments.answer(session).await?);
    inform(&mut commitments, session).await?;
    for (spending, release) in settled.iter().filter_map(|one| one.release()) {
        commitments.counts.release(spending, release);
    }
    let freezes = is_durable.then_some(&settings.freezes);
    let clearances = clear(session, &records, &rejected, freezes, &mut commitments).await?;
    commitments.write(session)?;
    insert_records(session, &records, &clearances, *is_durable);

    // Success must mean that the store can be written, and the outcomes may be there already.
    if batch.records.is_empty() {
        session.queue(Sql::new("UPDATE state SET probed_at = ?").bind(*now));
    }
    Ok(Some(Written { clearances, unsettled: unsettled.iter().map(|one| one.id).collect() }))
}

fn insert_records(
    session: &mut Session,
    records: &[&NewRecord],
    clearances: &HashMap<Id, Clearance>,
    is_durable: bool,
) {
    let cleared = records.iter().filter_map(|record| Some((*record, clearances.get(&record.id)?)));
    let decided = Vec::from_iter(cleared.filter(|(_, clearance)| clearance.is_recorded()));
    let rows = Insert::new(
        "records",
        ["id", "decision", "previously_forwarded", "inner_hash", "outer_hash", "size", "details"],
        decided.iter().map(|(record, how)| row(record, how)),
    );
    session.insert(if is_durable { rows } else { rows.unless_present() });
    let entries = decided.iter().flat_map(|(record, _)| &record.entries);
    index::add_run(session, entries.copied().collect());

    let overtaken = decided.iter().filter(|(_, how)| matches!(how, Clearance::Overtaken));
    let not_sent = overtaken.map(|(record, _)| Settlement::new(record.id, Outcome::NotSent.into()));
    insert_outcomes(session, Vec::from_iter(not_sent).iter());
}

fn row(record: &NewRecord, clearance: &Clearance) -> [Value; 7] {
    [
        record.id.into(),
        <&str>::from(record.decision).into(),
        matches!(clearance, Clearance::Decided(PriorSubmission::Forwarded, _)).into(),
        record.intent.inner_hash.into(),
        record.outer_hash.into(),
        record.size.into(),
        record.details.clone().into(),
    ]
}
