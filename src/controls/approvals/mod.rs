//! People approve a payment, and its client submits it again. No envelope is kept to be sent.

mod overlap;
mod request;
mod search;
mod voters;
mod votes;

use foldhash::{HashMap, HashSet};
use jiff::Timestamp;

pub(super) use self::overlap::LOCK;
use self::{
    overlap::Transfers,
    request::{State, UsedBy, lapse_after},
    search::WITHOUT_REVIEWS,
};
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

/// The envelopes that may share an approval with the first.
const MAX_REPLACEMENTS: usize = 32;

/// The requests for the payments of one batch, and the changes to them.
pub(crate) struct Requests {
    /// Oldest first.
    all: Vec<Request>,
    /// The transactions whose outcomes matter to them.
    transactions: HashSet<TransactionHash>,
    /// Of those that the log has.
    outcomes: HashMap<TransactionHash, Outcome>,
    /// Read only if the batch may use a request.
    transfers: Transfers,
    changed: HashSet<Id>,
    open: i64,
    now: Timestamp,
}

/// The questions for `Requests`.
pub(crate) struct AskedRequests {
    payments: Vec<(PaymentId, TransactionHash)>,
    requests: Asked,
    open: Option<Asked>,
    /// The payments that are not held, or whose hold an approval has lifted.
    passing: HashSet<PaymentId>,
    now: Timestamp,
}

impl AskedRequests {
    pub(crate) async fn answer(self, session: &mut Session) -> Result<Requests> {
        let Self { payments, requests, open, passing, now } = self;
        let rows = session.answer(requests).await?;
        let mut all = Request::from_rows(&rows, session, now).await?;
        let has_request = |payment| all.iter().any(|request| request.payment == payment);
        let own = payments.into_iter().filter(|(id, _)| has_request(*id)).map(|(_, hash)| hash);
        let users = all.iter().flat_map(|request| &request.state.used_by).flat_map(UsedBy::hashes);
        let transactions = own.chain(users).collect();
        let open = match open {
            Some(asked) => session.answer_number(asked).await?,
            None => 0,
        };
        let (transfers, voted) = match passing.iter().copied().any(has_request) {
            true => Transfers::read(session, &passing, now).await?,
            false => Default::default(),
        };
        all.extend(voted);
        all.sort_by_key(|request| request.id);
        all.dedup_by_key(|request| request.id);
        let (outcomes, changed) = Default::default();
        Ok(Requests { all, transactions, outcomes, transfers, changed, open, now })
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
        let may_pass = |one: &&Payment| one.hold.is_none() || one.approval.is_some();
        let passing = payments.clone().map(|(payment, _)| &**payment).filter(may_pass);
        let passing = passing.map(|payment| payment.id).collect();
        let payments = Vec::from_iter(payments.map(|(payment, hash)| (payment.id, hash)));
        let select = Sql::new(WITHOUT_REVIEWS).push(
            "payment = ?1 AND (expires_at > ?2 OR id = \
                 (SELECT MAX(id) FROM approvals WHERE payment = ?1 AND status || '' = 'used'))",
        );
        let distinct = HashSet::from_iter(payments.iter().map(|(id, _)| *id));
        let sought = distinct.into_iter().map(|id| [id.into(), now.into()]);
        let requests = session.look_up(Lookup::new(select, sought));
        let open = is_held.then(|| session.ask(search::count_open(now)));
        AskedRequests { payments, requests, open, passing, now }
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
        let own = approved.clone().find(|request| self.belongs_to(request, intent));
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
        let last_use = self.of(payment).filter_map(|request| request.state.used_by.as_ref()).last();
        let furthest = last_use.and_then(|one| one.hashes().max_by_key(|at| self.outcomes.get(at)));
        let previous = furthest.map(|hash| Previous { hash, outcome: Outcome::Unknown });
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
            has_lapsed_votes: false,
        };
        self.open += 1;
        Ok(Some(self.all.push_mut(request).approval()))
    }

    /// Binds to this transaction every request by which the payment could pass again. Gives the
    /// one that has let it pass.
    pub(super) fn forward(&mut self, intent: &Intent) -> Option<Approval> {
        let (payment, hash) = (intent.payment.as_ref()?, intent.inner_hash);
        let used_by = UsedBy {
            hash,
            is_transferable: payment.is_transferable,
            sequenced: Some(intent.spending.sequenced),
            replacements: Vec::new(),
        };
        let is_granted = |request: &Request| Some(&request.token) == payment.approval.as_ref();
        let kept = self.ids_of(payment, |request| self.belongs_to(request, intent));
        // A retry is no new payment, and must not close the request for one.
        let is_retry =
            !kept.is_empty() || self.outcomes.contains_key(&hash) && !self.is_freed(&used_by);
        let closed =
            self.ids_of(payment, |one| self.is_available(one) && (!is_retry || is_granted(one)));
        for request in &mut self.all {
            if closed.contains(&request.id) {
                request.status = ApprovalStatus::Used;
                request.state.used_by = Some(used_by.clone());
                self.changed.insert(request.id);
            } else if kept.contains(&request.id)
                && let Some(own) = &mut request.state.used_by
                && !own.hashes().any(|known| known == hash)
            {
                own.replacements.push(hash);
                self.changed.insert(request.id);
            }
        }
        let outcome = self.outcomes.entry(hash).or_insert(Outcome::Unknown);
        *outcome = Outcome::Unknown.max(*outcome);

        for used in closed {
            self.clear_overlapping(used, payment.id, hash);
        }
        self.of(payment).find(|request| is_granted(request)).map(Request::approval)
    }

    /// Has people vote again on each other payment that shares a transfer with the request `used`.
    fn clear_overlapping(&mut self, used: Id, payment: PaymentId, hash: TransactionHash) {
        let others = self.all.iter_mut().filter(|request| request.payment != payment);
        for request in others.filter(|request| self.transfers.are_shared(used, request.id)) {
            match request.status {
                ApprovalStatus::Pending | ApprovalStatus::Approved => {
                    request.status = ApprovalStatus::Pending;
                    request.state.votes.clear();
                    request.state.previous = Some(Previous { hash, outcome: Outcome::Unknown });
                }
                // If its transaction has failed, no other may take it up.
                ApprovalStatus::Used => request.expires_at = self.now,
                ApprovalStatus::Declined | ApprovalStatus::Expired => continue,
            }
            self.changed.insert(request.id);
        }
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

    fn ids_of(&self, payment: &Payment, test: impl Fn(&Request) -> bool) -> HashSet<Id> {
        self.of(payment).filter(|request| test(request)).map(|request| request.id).collect()
    }

    /// Whether a transaction that has not used it yet could take it.
    fn is_available(&self, request: &Request) -> bool {
        let is_freed = request.state.used_by.as_ref().is_some_and(|used_by| self.is_freed(used_by));
        request.is_open() || is_freed && request.expires_at > self.now && !request.has_lapsed_votes
    }

    /// Whether its transaction has used it, or one of which only one of the two can land. A
    /// credential could be used beside the other envelope.
    fn belongs_to(&self, request: &Request, intent: &Intent) -> bool {
        let Some(own) = request.state.used_by.as_ref().filter(|own| !self.is_freed(own)) else {
            return false;
        };
        let is_transferable = intent.payment.as_ref().is_some_and(|one| one.is_transferable);
        own.hashes().any(|hash| hash == intent.inner_hash)
            || own.sequenced == Some(intent.spending.sequenced)
                && own.replacements.len() < MAX_REPLACEMENTS
                && !(own.is_transferable || is_transferable)
    }

    /// Not if the log no longer has it.
    fn is_freed(&self, used_by: &UsedBy) -> bool {
        let frees = |outcome: &Outcome| outcome.frees(used_by.is_transferable);
        used_by.hashes().all(|hash| self.outcomes.get(&hash).is_some_and(frees))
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
    Ok(Insert::new(
        "approvals",
        ["id", "token", "payment", "status", "expires_at", "state", "review"],
        [row],
    ))
}
