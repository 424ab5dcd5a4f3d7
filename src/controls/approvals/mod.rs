//! People approve a payment, and its client submits it again. No envelope is kept to be sent.

mod request;
mod search;
mod votes;

use foldhash::{HashMap, HashSet};
use jiff::Timestamp;

use self::request::{State, UsedBy, lapse_after};
pub(crate) use self::{
    request::{LAPSE, Paid, Request, Review, Vote},
    votes::VoteError,
};
use super::{
    intent::{Intent, Payment},
    notification::notify,
};
use crate::{
    policy::{Approval, ApprovalStatus, Previous},
    store::{Asked, Id, Insert, Lookup, Result, Session, Sql, random_hex},
    transaction::{Outcome, PaymentId, TransactionHash},
};

/// Anyone who may submit can open one.
const MAX_OPEN: i64 = 1000;

/// The requests for the payments of one batch, and the changes to them.
pub(crate) struct Requests {
    /// Oldest first.
    all: Vec<Request>,
    /// The transactions whose outcomes matter to them.
    transactions: HashSet<TransactionHash>,
    /// Of those that the log has.
    outcomes: HashMap<TransactionHash, Outcome>,
    changed: HashSet<Id>,
    open: i64,
    now: Timestamp,
}

/// The questions for `Requests`.
pub(crate) struct AskedRequests {
    payments: Vec<(PaymentId, TransactionHash)>,
    requests: Asked,
    open: Option<Asked>,
    now: Timestamp,
}

impl AskedRequests {
    pub(crate) async fn answer(self, session: &mut Session) -> Result<Requests> {
        let Self { payments, requests, open, now } = self;
        let rows = session.answer(requests).await?;
        let mut all = rows.iter().map(|row| Request::read(row, now)).collect::<Result<Vec<_>>>()?;
        all.sort_by_key(|request| request.id);
        let has_request = |payment| all.iter().any(|request| request.payment == payment);
        let own = payments.into_iter().filter(|(id, _)| has_request(*id)).map(|(_, hash)| hash);
        let users = all.iter().filter_map(|request| Some(request.state.used_by?.hash));
        let transactions = own.chain(users).collect();
        let open = match open {
            Some(asked) => session.answer_number(asked).await?,
            None => 0,
        };
        let (outcomes, changed) = Default::default();
        Ok(Requests { all, transactions, outcomes, changed, open, now })
    }
}

impl Requests {
    /// Asks for those that have not lapsed, and for the last that was used.
    pub(super) fn ask<'a>(
        session: &mut Session,
        intents: impl Iterator<Item = &'a Intent> + Clone,
        now: Timestamp,
    ) -> AskedRequests {
        let payments = intents.filter_map(|one| Some((one.payment.as_ref()?, one.inner_hash)));
        let is_held = payments.clone().any(|(payment, _)| payment.review.is_some());
        let payments = Vec::from_iter(payments.map(|(payment, hash)| (payment.id, hash)));
        let select = Sql::new(
            "SELECT id, token, payment, status, expires_at, state, 'null' AS review FROM approvals \
             WHERE payment = ?1 AND (expires_at > ?2 OR id = \
                 (SELECT MAX(id) FROM approvals WHERE payment = ?1 AND status || '' = 'used'))",
        );
        let distinct = HashSet::from_iter(payments.iter().map(|(id, _)| *id));
        let sought = distinct.into_iter().map(|id| [id.into(), now.into()]);
        let requests = session.look_up(Lookup::new(select, sought));
        let open = is_held.then(|| session.ask(search::count_open(None, now)));
        AskedRequests { payments, requests, open, now }
    }

    /// Those whose outcomes `learn` wants.
    pub(crate) fn transactions(&self) -> &HashSet<TransactionHash> {
        &self.transactions
    }

    pub(super) fn learn(&mut self, outcomes: HashMap<TransactionHash, Outcome>) {
        self.outcomes = outcomes;
    }

    /// The request by which its hold may be lifted. A retry keeps to the one that it has.
    pub(super) fn granted(&self, intent: &Intent) -> Option<&str> {
        let payment = intent.payment.as_ref()?;
        let hold = payment.hold.as_ref()?;
        let mut approved =
            self.of(payment).filter(|one| one.has_its_votes() && one.state.hold.covers(hold));
        let own = approved.clone().find(|request| self.belongs_to(request, intent.inner_hash));
        Some(&own.or_else(|| approved.find(|request| self.is_available(request)))?.token)
    }

    /// The open request that asks for all of its hold.
    pub(crate) fn waiting(&self, intent: &Intent) -> Option<Approval> {
        let payment = intent.payment.as_ref()?;
        let hold = payment.hold.as_ref()?;
        let request = self.of(payment).find(|one| one.is_open() && one.state.hold.covers(hold))?;
        let previous = request.state.previous.map(|previous| self.previous(previous));
        Some(Approval { previous, ..request.approval() })
    }

    /// Gives the request that a rejection waits on, and opens it if need be. `id` is its record's.
    pub(crate) fn hold(&mut self, intent: &Intent, id: Id) -> Result<Option<Approval>> {
        let (waiting, payment) = (self.waiting(intent), intent.payment.as_deref());
        let (None, Some(payment @ Payment { hold: Some(hold), review: Some(review), .. })) =
            (&waiting, payment)
        else {
            return Ok(waiting);
        };
        if self.open >= MAX_OPEN {
            tracing::warn!("a payment gets no request for approval, since {MAX_OPEN} are open");
            return Ok(None);
        }
        let last_use = self.of(payment).filter_map(|request| request.state.used_by).last();
        let previous =
            last_use.map(|UsedBy { hash, .. }| Previous { hash, outcome: Outcome::Unknown });
        let request = Request {
            id,
            token: random_hex::<16>()?,
            payment: payment.id,
            status: ApprovalStatus::Pending,
            expires_at: lapse_after(self.now),
            state: State {
                hold: hold.clone(),
                votes: Vec::new(),
                used_by: None,
                previous: previous.map(|previous| self.previous(previous)),
                was_declined: self.of(payment).any(|one| one.status == ApprovalStatus::Declined),
            },
            review: Some(review.clone()),
        };
        self.open += 1;
        Ok(Some(self.all.push_mut(request).approval()))
    }

    /// Binds to this transaction every request by which the payment could pass again. Gives the
    /// one that has let it pass.
    pub(super) fn forward(&mut self, intent: &Intent) -> Option<Approval> {
        let (payment, hash) = (intent.payment.as_ref()?, intent.inner_hash);
        let used_by = UsedBy { hash, is_transferable: payment.is_transferable };
        let is_granted = |request: &Request| Some(&request.token) == payment.approval.as_ref();
        // A retry is no new payment, and must not close the request for one.
        let is_retry = self.outcomes.contains_key(&hash) && !self.is_freed(used_by);
        let closes = |one: &&Request| self.is_available(one) && (!is_retry || is_granted(one));
        let closed = HashSet::from_iter(self.of(payment).filter(closes).map(|request| request.id));
        for request in self.all.iter_mut().filter(|request| closed.contains(&request.id)) {
            (request.status, request.state.used_by) = (ApprovalStatus::Used, Some(used_by));
        }
        self.changed.extend(closed);
        let outcome = self.outcomes.entry(hash).or_insert(Outcome::Unknown);
        *outcome = Outcome::Unknown.max(*outcome);
        self.of(payment).find(|request| is_granted(request)).map(Request::approval)
    }

    pub(super) fn write(self, session: &mut Session) -> Result<()> {
        for request in &self.all {
            // Only a new one has been read with its review.
            if request.review.is_some() {
                session.insert(insertion(request)?);
                let text = format!("A payment waits for approval. {}", request.message());
                notify(session, "approval.requested", request, &text, self.now)?;
            } else if self.changed.contains(&request.id) {
                session.queue(request.update()?);
            }
        }
        Ok(())
    }

    fn of(&self, payment: &Payment) -> impl Iterator<Item = &Request> + Clone + use<'_> {
        let id = payment.id;
        self.all.iter().filter(move |request| request.payment == id)
    }

    /// Whether a transaction that has not used it yet could take it.
    fn is_available(&self, request: &Request) -> bool {
        let is_freed = request.state.used_by.is_some_and(|used_by| self.is_freed(used_by));
        request.is_open() || is_freed && request.expires_at > self.now
    }

    fn belongs_to(&self, request: &Request, hash: TransactionHash) -> bool {
        request.state.used_by.is_some_and(|own| own.hash == hash && !self.is_freed(own))
    }

    /// Not if the log no longer has it.
    fn is_freed(&self, UsedBy { hash, is_transferable }: UsedBy) -> bool {
        self.outcomes.get(&hash).is_some_and(|outcome| outcome.frees(is_transferable))
    }

    fn previous(&self, known: Previous) -> Previous {
        Previous {
            outcome: self.outcomes.get(&known.hash).copied().unwrap_or(known.outcome),
            ..known
        }
    }
}

fn insertion(request: &Request) -> Result<Insert> {
    let row = [
        request.id.into(),
        request.token.as_str().into(),
        request.payment.into(),
        <&str>::from(request.status).into(),
        request.expires_at.into(),
        serde_json::to_string(&request.state)?.into(),
        serde_json::to_string(&request.review)?.into(),
    ];
    Ok(Insert::new("approvals", [row]))
}
