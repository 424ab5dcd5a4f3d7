//! The counts and requests that some submissions touch, read and written in one transaction.

use foldhash::{HashMap, HashSet};
use jiff::Timestamp;

use super::{
    approvals::{AskedRequests, Requests},
    counts::{AskedCounts, Counts},
    intent::{Intent, Standing},
    scope::{Counted, Scope},
    unanswered::{AskedUnanswered, Unanswered, UnansweredPayments},
};
use crate::{
    policy::{Approval, Measure, Usage},
    store::{Id, Result, Session},
    transaction::{Amount, Outcome, Spending, TransactionHash},
};

/// All that the controls hold about a batch of submissions.
pub(crate) struct Commitments<'a> {
    pub(crate) counts: Counts,
    pub(crate) requests: Requests,
    pub(crate) unanswered: UnansweredPayments,
    scope: &'a Scope,
    now: Timestamp,
}

/// The questions for `Commitments`, which share a round trip with the caller's own.
pub(crate) struct AskedCommitments<'a> {
    counts: AskedCounts,
    requests: AskedRequests,
    unanswered: AskedUnanswered<'a>,
    scope: &'a Scope,
    now: Timestamp,
}

/// Whether a verdict may be acted on.
pub(crate) enum Recheck {
    Stands,
    /// It must be made again, on these facts.
    Outdated(Standing),
    /// The log has not been counted for one of its limits yet.
    Uncounted,
}

impl<'a> AskedCommitments<'a> {
    pub(crate) async fn answer(self, session: &mut Session) -> Result<Commitments<'a>> {
        Ok(Commitments {
            counts: self.counts.answer(session).await?,
            requests: self.requests.answer(session).await?,
            unanswered: self.unanswered.answer(session).await?,
            scope: self.scope,
            now: self.now,
        })
    }
}

impl<'a> Commitments<'a> {
    /// `others` may be freed.
    pub(crate) fn ask(
        session: &mut Session,
        intents: impl Iterator<Item = &'a Intent> + Clone,
        others: impl Iterator<Item = &'a Spending>,
        scope: &'a Scope,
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

    pub(crate) fn recheck(&self, intent: &Intent) -> Recheck {
        if !intent.measures.iter().all(|measure| self.is_counted(measure)) {
            return Recheck::Uncounted;
        }
        let used = self.counts.used(&intent.spending, &intent.measures, self.now);
        let approval = self.requests.granted(intent);
        let assumed = intent.payment.as_ref().and_then(|payment| payment.approval.as_deref());
        let figures = || intent.measures.iter().zip(used.iter().copied());
        let repeats = self.repeated_by(intent);
        let is_outdated = approval != assumed
            || repeats.is_some() != intent.repeats.is_some()
            || figures().any(|(measure, used)| measure.is_outdated_by(used));
        if !is_outdated {
            return Recheck::Stands;
        }
        let approval = approval.map(Into::into);
        Recheck::Outdated(Standing { used: usage(figures()), approval, repeats })
    }

    /// One that was found stays so, or a busy payment could be judged again for ever.
    fn repeated_by(&self, intent: &Intent) -> Option<Unanswered> {
        let found = || self.unanswered.repeated_by(&intent.spending);
        intent.repeats.or_else(|| intent.must_not_repeat.then(found)?)
    }

    /// Those whose outcomes `learn` wants.
    pub(crate) fn transactions(&self) -> HashSet<TransactionHash> {
        self.requests.transactions().union(self.unanswered.transactions()).copied().collect()
    }

    /// Counts a forward, and closes the requests for its payment. Gives the one that let it pass.
    pub(crate) fn forward(&mut self, intent: &Intent, id: Id) -> Option<Approval> {
        self.counts.add(&intent.spending, &intent.lifted, self.scope, id, self.now);
        self.requests.forward(intent)
    }

    /// Takes the outcomes of the counts' `attempts` and of the `transactions`.
    pub(crate) fn learn(
        &mut self,
        attempts: &HashMap<Id, Outcome>,
        transactions: HashMap<TransactionHash, Outcome>,
    ) {
        self.counts.learn(attempts);
        self.unanswered.learn(&transactions);
        self.requests.learn(transactions);
    }

    pub(crate) fn write(self, session: &mut Session) -> Result<()> {
        self.counts.write(session)?;
        self.unanswered.write(session);
        self.requests.write(session)
    }

    fn is_counted(&self, Measure { limit, counter, .. }: &Measure) -> bool {
        let (account, window) = (Some(counter.account), limit.window.unwrap_or_default());
        self.scope.is_complete_for(Counted { account, is_per_payee: limit.is_per_payee, window })
    }
}

/// A limit that was found exceeded stays so, or a busy account could be judged again for ever.
fn usage<'a>(figures: impl Iterator<Item = (&'a Measure, Amount)>) -> Usage {
    let figure = |(measure, used): (&Measure, Amount)| {
        let mut known = [used].into_iter().chain(measure.used);
        let exceeding = known.find(|used| !measure.fits_beside(*used));
        (measure.key(), exceeding.unwrap_or(used))
    };
    figures.map(figure).collect()
}
