//! A screened submission, and its verdict once the store has had its say.

use std::sync::{Arc, OnceLock};

use jiff::Timestamp;

use super::outcome::{Stopped, Unrecorded, Unscreened};
use crate::{
    controls::{Commitments, EarlierPayments, Intent},
    policy::{Case, Verdict, judge},
    store::decisions::{Context, NewRecord},
};

/// All that it takes to judge a transaction again, and to record it.
pub(super) struct Submission {
    pub(super) case: Case,
    pub(super) intent: Arc<Intent>,
    pub(super) context: Context,
    /// When screening began.
    pub(super) began: Timestamp,
    /// Set only for a batch that is about to be held.
    pub(super) earlier_payments: OnceLock<EarlierPayments>,
}

/// A verdict, with the record that it would get.
pub(super) struct Judged {
    pub(super) intent: Arc<Intent>,
    pub(super) verdict: Verdict,
    pub(super) record: NewRecord,
}

impl Judged {
    /// About what it takes in memory, and adds to the store.
    pub(super) fn bytes(&self) -> usize {
        self.record.bytes() + self.intent.bytes()
    }
}

impl Submission {
    pub(super) fn new(case: Case, intent: Arc<Intent>, context: Context, began: Timestamp) -> Self {
        Self { case, intent, context, began, earlier_payments: OnceLock::new() }
    }

    /// Whether it is a batch that would open a request, and its payees have yet to be looked up.
    /// That takes too long to be done under the log's lock.
    pub(super) fn awaits_review(&self, verdict: &Verdict, commitments: &Commitments<'_>) -> bool {
        verdict.is_rejection()
            && self.earlier_payments.get().is_none()
            && self.intent.spending.debits().flat_map(|debit| debit.payees.iter().flatten()).count()
                > 1
            && verdict.hold().is_some()
            && commitments.requests.waiting(&self.intent, verdict).is_none()
    }

    /// The first verdict's record is made before the commit, so that the log's lock is held briefly.
    pub(super) fn with(&self, verdict: Verdict) -> Result<Arc<Judged>, Stopped> {
        let record = NewRecord::new(&self.case, &verdict, &self.intent.spending, &self.context);
        let record =
            record.map_err(|cause| Stopped::Unrecorded(verdict.hash, Unrecorded::Store(cause)))?;
        Ok(Arc::new(Judged { intent: Arc::clone(&self.intent), verdict, record }))
    }

    /// `first` took nothing to be used, unanswered or approved, and mostly that is so. With
    /// `may_wait`, a repeat is handed back instead of rejected, since the earlier attempt may be over.
    pub(super) fn judge_given(
        &self,
        first: &Arc<Judged>,
        commitments: &Commitments<'_>,
        may_wait: bool,
    ) -> Result<Arc<Judged>, Stopped> {
        let Some(verdict) = judge_again(&self.case, &self.intent, commitments)? else {
            return Ok(Arc::clone(first));
        };
        let repeated = verdict.repeat().and(commitments.unanswered.repeated_by(&self.intent));
        match repeated.filter(|earlier| may_wait || earlier.is_awaited) {
            Some(earlier) => Err(Unscreened::Awaited(earlier).into()),
            None => self.with(verdict),
        }
    }
}

/// `None` if the store knows nothing that could change the first verdict.
pub(super) fn judge_again(
    case: &Case,
    intent: &Intent,
    commitments: &Commitments<'_>,
) -> Result<Option<Verdict>, Unscreened> {
    let standing = commitments.standing(intent).ok_or(Unscreened::Uncounted)?;
    let verdict = (!standing.is_empty()).then(|| judge(case, &standing)).transpose();
    verdict.map_err(|cause| Unscreened::Undecided(case.hash, cause))
}
