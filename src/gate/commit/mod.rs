//! The commit that authorizes payments: lock, count, judge, record.
//!
//! It takes a batch of submissions and outcomes in one transaction. The log's lock puts the commits
//! of all replicas in one order, so each verdict rests on all that was decided before it.

mod completed;
mod handle;
mod queue;
mod status;
mod writer;

#[cfg(test)]
mod model_tests;
#[cfg(test)]
mod thief_tests;

use std::sync::Arc;

use foldhash::HashSet;
use jiff::Timestamp;

pub(super) use self::completed::{Completed, Mandate};
pub(crate) use self::handle::{LogMode, LogWriter};
use super::{
    attempt::{Attempt, Basis, Settlement, Stage},
    outcome::{Stopped, Unrecorded, Unscreened},
    submission::{Judged, Submission},
};
use crate::{
    controls::{Commitments, ControlState, Controls, Release, Unanswered, ask_revision},
    decision_log::{NewOutcome, PriorSubmissions, Rejections},
    policy::{Approval, PriorSubmission},
    store::{
        Id, Result, Session,
        decisions::{Numbered, index},
    },
};

/// The verdict that is on record, or why there is none.
pub(super) type Decided = std::result::Result<Completed, Stopped>;

/// What one commit is to write.
struct Batch<'a> {
    pending: &'a [&'a Pending],
    /// Each with the id of its record.
    settlements: &'a [(Id, &'a Settlement)],
    now: Timestamp,
}

/// One verdict that waits for its commit.
struct Pending {
    first: Arc<Judged>,
    /// `None` if the verdict has been acted on already, as with the buffered log.
    submission: Option<Arc<Submission>>,
    /// As for `Submission::judge_given`.
    may_wait: bool,
    attempt: Arc<Attempt>,
}

/// A verdict that is being recorded.
struct Entry<'a> {
    id: Id,
    pending: &'a Pending,
    judged: Arc<Judged>,
    prior: PriorSubmission,
    approval: Option<Approval>,
}

/// Gives what has become of each of the batch's submissions, in their order.
async fn commit(controls: &Controls, batch: &Batch<'_>) -> Result<Vec<Decided>> {
    loop {
        let state = controls.state();
        if let Some(decided) = commit_under(&state, controls, batch).await? {
            return Ok(decided);
        }
        controls.refresh().await?;
    }
}

/// `None` if `state` is no longer that of the store.
async fn commit_under(
    state: &ControlState,
    controls: &Controls,
    batch: &Batch<'_>,
) -> Result<Option<Vec<Decided>>> {
    let Batch { pending, settlements, now } = *batch;

    // Lock.
    let mut transaction = controls.store().write_log().await?;
    let session = &mut transaction;
    let ids = session.ask_ids(settlements.len() + pending.len(), now);

    // Count. The outcomes go first, since they change what is used and what may have been sent.
    let news =
        settlements.iter().filter_map(|(id, one)| Some((&*one.attempt.spending, *id, one.news()?)));
    Unanswered::note(session, news, now);
    let revision = ask_revision(session);
    let began = pending.iter().filter_map(|one| Some(one.submission.as_ref()?.began)).min();
    let rejections = Rejections::ask(session, began);
    let releases = Vec::from_iter(settlements.iter().filter_map(|(id, one)| {
        Some((&*one.attempt.spending, Release::of(*id, &one.recorded())?))
    }));
    let landed = settlements.iter().filter(|(_, one)| one.has_landed_signed());
    let landed = landed.map(|(_, one)| &*one.attempt.spending);
    let intents = pending.iter().map(|one| &*one.first.intent);
    let ended = releases.iter().map(|(spending, _)| *spending).chain(landed.clone());
    let commitments = Commitments::ask(session, intents, ended, &state.scope, now);
    if session.answer_number(revision).await? != state.revision {
        transaction.commit().await?;
        return Ok(None);
    }
    let mut ids = ids.answer(session).await?;
    record_outcomes(session, settlements, &mut ids);
    let rejections = Rejections::answer(session, rejections).await?;
    let mut commitments = commitments.answer(session).await?;
    for (spending, release) in releases {
        commitments.counts.release(spending, release);
    }
    landed.for_each(|spending| commitments.counts.land(spending, now));

    // Judge. Each forward is counted before the next verdict is made.
    let is_on_time = controls.store().confirms(now);
    let mut results = Vec::with_capacity(pending.len());
    for (id, pending) in ids.zip(pending) {
        let judged = pending.judge(state, &commitments, &rejections, is_on_time);
        results.push(judged.map(|judged| Entry::count(id, pending, judged, &mut commitments, now)));
    }
    let mut entries = Vec::from_iter(results.iter_mut().flatten());
    complete_rejections(session, &mut entries, &mut commitments).await?;

    // Record.
    commitments.write(session)?;
    let numbered = Vec::from_iter(entries.iter().map(|entry| entry.numbered(now)));
    let index_entries = Numbered::insert(&numbered, session);
    index::add_run(session, index_entries);
    entries.iter().for_each(|one| one.pending.attempt.advance(Stage::InDoubt(one.id, now)));
    transaction.commit().await?;
    Ok(Some(results.into_iter().map(|result| result.map(Entry::complete)).collect()))
}

/// Doing so again changes nothing.
fn record_outcomes(
    session: &mut Session,
    settlements: &[(Id, &Settlement)],
    ids: impl Iterator<Item = Id>,
) {
    let answered = settlements.iter().filter(|(_, one)| one.basis != Basis::Departure);
    let outcomes = answered.zip(ids).map(|(&(decision, one), id)| NewOutcome {
        id,
        decision,
        is_from_ledger: one.basis == Basis::Ledger,
        upstream: one.recorded(),
    });
    NewOutcome::insert(outcomes, session);
}

/// Tells each rejection whether its transaction may have been sent, in this very batch too. Only if
/// it has not can it wait for approvers.
async fn complete_rejections(
    session: &mut Session,
    entries: &mut [&mut Entry<'_>],
    commitments: &mut Commitments<'_>,
) -> Result<()> {
    let hashes = |is_rejection| {
        let some = entries.iter().filter(|one| one.judged.verdict.is_rejection() == is_rejection);
        HashSet::from_iter(some.map(|one| one.judged.intent.spending.hash))
    };
    let rejected = hashes(true);
    if rejected.is_empty() {
        return Ok(());
    }
    let priors = PriorSubmissions::find(session, &rejected, hashes(false)).await?;
    for entry in entries {
        let Judged { intent, verdict, .. } = &*entry.judged;
        if !verdict.is_rejection() {
            continue;
        }
        entry.prior = priors.of(intent.spending.hash);
        if let Some(submission) = &entry.pending.submission
            && entry.prior != PriorSubmission::Forwarded
        {
            let payment = (
                &submission.case,
                &**intent,
                submission.earlier_payments.get_or_init(Default::default),
            );
            entry.approval = commitments.requests.hold(session, payment, verdict, entry.id).await?;
        }
    }
    Ok(())
}

impl Pending {
    /// `is_on_time` says that the ledger confirms the clock.
    fn judge(
        &self,
        state: &ControlState,
        commitments: &Commitments<'_>,
        rejections: &Rejections,
        is_on_time: bool,
    ) -> std::result::Result<Arc<Judged>, Stopped> {
        let Some(submission) = &self.submission else { return Ok(Arc::clone(&self.first)) };
        let hash = submission.case.hash;
        if state.freezes.stop(submission.case.payers_and_payees()) {
            return Err(Stopped::Frozen(Some(hash)));
        }
        let check_the_clock =
            |Judged { verdict, .. }: &Judged| match is_on_time || !verdict.relies_on_the_clock() {
                true => Ok(()),
                false => Err(Unscreened::Clock),
            };
        check_the_clock(&self.first)?;
        let judged = submission.judge_given(&self.first, commitments, self.may_wait)?;
        check_the_clock(&judged)?;
        if submission.awaits_review(&judged.verdict, commitments) {
            return Err(Unscreened::Unreviewed.into());
        }
        let is_overtaken = rejections.has_one_after(submission.began, judged.intent.spending.hash);
        if is_overtaken && !judged.verdict.is_rejection() {
            return Err(Stopped::Unrecorded(hash, Unrecorded::Overtaken));
        }
        Ok(judged)
    }
}

impl<'a> Entry<'a> {
    /// A rejection counts nothing.
    fn count(
        id: Id,
        pending: &'a Pending,
        judged: Arc<Judged>,
        commitments: &mut Commitments<'_>,
        now: Timestamp,
    ) -> Self {
        let Judged { intent, verdict, .. } = &*judged;
        let mut approval = None;
        if !verdict.is_rejection() {
            approval = commitments.forward(intent, verdict, id);
            // One that has left already is noted only if its answer is unclear.
            if pending.submission.is_some() {
                commitments.unanswered.forward(&intent.spending, id, now);
            }
        }
        Self { id, pending, judged, prior: PriorSubmission::Unknown, approval }
    }

    fn numbered(&self, time: Timestamp) -> Numbered<'_> {
        let previously_forwarded = self.prior == PriorSubmission::Forwarded;
        Numbered { id: self.id, time, previously_forwarded, record: &self.judged.record }
    }

    /// Only once its commit has gone through.
    fn complete(self) -> Completed {
        self.pending.attempt.advance(Stage::Recorded(self.id));
        let Self { pending, judged, prior, approval, .. } = self;
        let mandate =
            pending.submission.as_ref().and_then(|one| Mandate::new(one, &judged.verdict));
        Completed { judged, prior, approval, mandate }
    }
}
