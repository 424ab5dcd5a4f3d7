//! The counts and requests that some submissions touch, read and written in one transaction.

use jiff::Timestamp;

use super::{
    approvals::{AskedRequests, Requests},
    counted::{Counted, CountedAccounts},
    counts::{AskedCounts, Counting, Counts},
    intent::Intent,
    unanswered::{AskedUnanswered, UnansweredPayments},
};
use crate::{
    decision_log::{outcomes_of_records, outcomes_of_transactions},
    policy::{Approval, Measure, Standing, Verdict},
    store::{Id, Result, Session, Store},
    transaction::{Outcome, Spending},
};

/// All that the controls hold about a batch of submissions.
pub(crate) struct Commitments<'a> {
    pub(crate) counts: Counts,
    pub(crate) requests: Requests,
    pub(crate) unanswered: UnansweredPayments,
    scope: &'a CountedAccounts,
    now: Timestamp,
}

/// The questions for `Commitments`, which share a round trip with the caller's own.
pub(crate) struct AskedCommitments<'a> {
    counts: AskedCounts,
    requests: AskedRequests,
    unanswered: AskedUnanswered<'a>,
    scope: &'a CountedAccounts,
    now: Timestamp,
}

impl<'a> AskedCommitments<'a> {
    pub(crate) async fn answer(self, session: &mut Session) -> Result<Commitments<'a>> {
        let mut counts = self.counts.answer(session).await?;
        let mut requests = self.requests.answer(session).await?;
        let mut unanswered = self.unanswered.answer(session).await?;

        // Only a retry, or a payment that has a request, makes these two read the log.
        let attempts = outcomes_of_records(session, counts.attempts()).await?;
        let hashes = requests.transactions().union(unanswered.transactions()).copied().collect();
        let transactions = outcomes_of_transactions(session, &hashes, Outcome::Succeeded).await?;
        let transactions =
            transactions.into_iter().map(|(hash, all)| (hash, all.outcome)).collect();

        counts.learn(&attempts.into_iter().map(|(id, upstream)| (id, upstream.outcome)).collect());
        unanswered.learn(&transactions);
        requests.learn(transactions);
        Ok(Commitments { counts, requests, unanswered, scope: self.scope, now: self.now })
    }
}

impl<'a> Commitments<'a> {
    /// `others` may be freed, or may have landed.
    pub(crate) fn ask(
        session: &mut Session,
        intents: impl Iterator<Item = &'a Intent> + Clone,
        others: impl Iterator<Item = &'a Spending>,
        scope: &'a CountedAccounts,
        now: Timestamp,
    ) -> AskedCommitments<'a> {
        let spendings = intents.clone().map(|intent| &*intent.spending).chain(others);
        let measures = intents.clone().flat_map(|intent| &intent.measures);
        let counts = Counts::ask(session, spendings, measures, scope, now);
        let requests = Requests::ask(session, intents.clone(), now);
        let checked = intents.filter(|intent| intent.must_not_repeat);
        let unanswered = AskedUnanswered::new(session, checked.map(|one| &*one.spending), now);
        AskedCommitments { counts, requests, unanswered, scope, now }
    }

    /// For one submission, without a lock.
    pub(crate) async fn read(
        store: &Store,
        intent: &'a Intent,
        scope: &'a CountedAccounts,
    ) -> Result<Self> {
        let session = &mut store.read().await?;
        let asked =
            Self::ask(session, [intent].into_iter(), [].into_iter(), scope, Timestamp::now());
        asked.answer(session).await
    }

    /// `None` if the log has not been counted for one of its limits yet.
    pub(crate) fn standing(&self, intent: &Intent) -> Option<Standing> {
        let Intent { spending, measures, .. } = intent;
        let used = measures.iter().zip(self.counts.used(spending, measures, self.now));
        measures.iter().all(|measure| self.is_counted(measure)).then(|| Standing {
            used: used.filter_map(|(measure, used)| measure.excess(used)).collect(),
            repeats: self.unanswered.repeated_by(intent).map(|earlier| earlier.hash),
            approved: self.requests.approved(intent),
        })
    }

    /// Counts a forward, and closes the requests for its payment. Gives the one that let it pass.
    pub(crate) fn forward(
        &mut self,
        intent: &Intent,
        verdict: &Verdict,
        id: Id,
    ) -> Option<Approval> {
        let counting = Counting {
            attempt: id,
            time: self.now,
            signed_until: intent.signed_until,
            lifted: &verdict.lifted_limits,
            exempt: &verdict.exempt_payees,
            is_recount: false,
        };
        self.counts.add(&intent.spending, &counting, self.scope);
        self.requests.forward(intent, verdict)
    }

    pub(crate) fn write(self, session: &mut Session) -> Result<()> {
        self.counts.write(session)?;
        self.unanswered.write(session);
        self.requests.write(session)
    }

    fn is_counted(&self, Measure { limit, counter, .. }: &Measure) -> bool {
        self.scope.is_complete_for(Counted {
            account: Some(counter.account),
            is_per_payee: limit.is_per_payee,
            window: limit.window.unwrap_or_default(),
        })
    }
}
