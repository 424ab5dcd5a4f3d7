//! People approve a payment, and its client submits it again. No envelope is kept to be sent.

mod history;
mod message;
mod overlap;
mod request;
mod review;
mod search;
mod voters;
mod votes;
mod withdrawal;

use foldhash::HashSet;
use jiff::Timestamp;

pub(crate) use self::{
    history::EarlierPayments,
    request::{ApprovalRequest, LAPSE, Review, Vote},
    search::HeldBy,
    votes::VoteError,
};
use self::{
    overlap::Transfers,
    request::{Outcomes, State, UsedBy, as_stored, lapse_after},
    search::WITHOUT_REVIEWS,
};
use super::{intent::Intent, notification::notify};
use crate::{
    policy::{Approval, ApprovalStatus, Case, Hold, Previous, Verdict},
    store::{Asked, Id, Insert, Lookup, Result, Session, Sql, random_hex},
    transaction::{Outcome, PaymentId, Spending, TransactionHash},
};

/// Anyone who may submit can open one. Those that were withdrawn lately count too.
const MAX_OPEN: i64 = 1000;

/// The envelopes that may share an approval with the first.
const MAX_REPLACEMENTS: usize = 32;

/// The requests for the payments of one batch, and the changes to them.
#[derive(Default)]
pub(crate) struct Requests {
    /// Oldest first.
    all: Vec<ApprovalRequest>,
    /// The transactions whose outcomes matter to them.
    transactions: HashSet<TransactionHash>,
    /// Of those that the log has.
    outcomes: Outcomes,
    /// Read only if the batch may use a request.
    transfers: Transfers,
    changed: HashSet<Id>,
    /// How many are open in all. Counted only if the batch opens one.
    open: Option<i64>,
    now: Timestamp,
}

/// The questions for `Requests`.
pub(crate) struct AskedRequests {
    /// Each with its inner hash, and whether it is held whatever its limits say.
    payments: Vec<(PaymentId, TransactionHash, bool)>,
    requests: Asked,
    now: Timestamp,
}

impl AskedRequests {
    pub(crate) async fn answer(self, session: &mut Session) -> Result<Requests> {
        let Self { payments, requests, now } = self;
        let rows = session.answer(requests).await?;
        let mut all = ApprovalRequest::from_rows(&rows, session, now).await?;
        let mut transactions =
            HashSet::from_iter(all.iter().flat_map(ApprovalRequest::transactions));
        let mut may_pass = HashSet::default();
        for (payment, hash, is_held) in payments {
            for request in all.iter().filter(|request| request.payment == payment) {
                transactions.insert(hash);
                may_pass.extend((!is_held || request.has_its_votes()).then_some(payment));
            }
        }
        let (transfers, voted) = match may_pass.is_empty() {
            true => Default::default(),
            false => Transfers::read(session, &may_pass, now).await?,
        };
        all.extend(voted);
        all.sort_by_key(|request| request.id);
        all.dedup_by_key(|request| request.id);
        Ok(Requests { all, transactions, transfers, now, ..Requests::default() })
    }
}

impl Requests {
    /// Asks for those that have not lapsed, and for the last that was used.
    pub(super) fn ask<'a>(
        session: &mut Session,
        intents: impl Iterator<Item = &'a Intent>,
        now: Timestamp,
    ) -> AskedRequests {
        let intents = intents.filter(|intent| intent.may_have_request);
        let payments = Vec::from_iter(
            intents.map(|one| (one.spending.payment, one.spending.hash, one.is_held)),
        );
        let select = Sql::new(WITHOUT_REVIEWS).push(
            "payment = ?1 AND (expires_at > ?2 OR id = \
                 (SELECT MAX(id) FROM approvals WHERE payment = ?1 AND status || '' = 'used'))",
        );
        let distinct = HashSet::from_iter(payments.iter().map(|(id, ..)| *id));
        let sought = distinct.into_iter().map(|id| [id.into(), now.into()]);
        AskedRequests { payments, requests: session.look_up(Lookup::new(select, sought)), now }
    }

    /// Those whose outcomes `learn` wants.
    pub(crate) fn transactions(&self) -> &HashSet<TransactionHash> {
        &self.transactions
    }

    pub(super) fn learn(&mut self, outcomes: Outcomes) {
        self.outcomes = outcomes;
    }

    /// The requests by which a hold may be lifted. A retry keeps to the one that it has.
    pub(super) fn approved(&self, intent: &Intent) -> Vec<(String, Hold)> {
        let approved = self.of(intent).filter(|request| request.has_its_votes());
        let own = approved.clone().filter(|request| self.belongs_to(request, intent));
        let all = own.chain(approved.filter(|request| self.is_available(request)));
        all.map(|request| (request.token.clone(), request.state.hold.clone())).collect()
    }

    /// The open request that asks for all of a rejection's hold.
    pub(crate) fn waiting(&self, intent: &Intent, verdict: &Verdict) -> Option<Approval> {
        let hold = verdict.hold()?;
        let request = self.of(intent).find(|one| one.is_open() && one.state.hold.covers(&hold))?;
        let previous = request.state.previous.map(|previous| self.previous(previous));
        Some(Approval { previous, ..request.approval() })
    }

    /// Gives the request that a rejection waits on, and opens it if need be. `id` is its record's.
    pub(crate) async fn hold(
        &mut self,
        session: &mut Session,
        (case, intent, earlier): (&Case, &Intent, &EarlierPayments),
        verdict: &Verdict,
        id: Id,
    ) -> Result<Option<Approval>> {
        let waiting = self.waiting(intent, verdict);
        let (None, Some(hold)) = (&waiting, verdict.hold()) else { return Ok(waiting) };
        let open = match self.open {
            Some(open) => open,
            None => *self.open.insert(session.number(search::count_open(self.now)).await?),
        };
        if open >= MAX_OPEN {
            tracing::warn!("a payment gets no request for approval, since {MAX_OPEN} are open");
            return Ok(None);
        }
        let Some(review) = Review::of(case, verdict, &intent.spending, earlier) else {
            return Ok(None);
        };
        let previous = self.earlier_transaction(intent);
        // They were kept only for that.
        for withdrawn in &mut self.all {
            if withdrawn.payment == intent.spending.payment
                && withdrawn.status == ApprovalStatus::Withdrawn
            {
                withdrawn.expires_at = self.now;
                self.changed.insert(withdrawn.id);
            }
        }
        let request = ApprovalRequest {
            id,
            token: random_hex::<16>()?,
            payment: intent.spending.payment,
            status: ApprovalStatus::Pending,
            opened_at: as_stored(self.now),
            expires_at: lapse_after(self.now),
            state: State {
                hold,
                votes: Vec::new(),
                used_by: None,
                previous,
                was_declined: self.of(intent).any(|one| one.status == ApprovalStatus::Declined),
            },
            review: Some(review),
            has_lapsed_votes: false,
            outcome: None,
            is_reusable: false,
        };
        self.open = Some(open + 1);
        Ok(Some(self.all.push_mut(request).approval()))
    }

    /// Binds to this transaction every request by which the payment could pass again. Gives the
    /// one that has let it pass.
    pub(super) fn forward(&mut self, intent: &Intent, verdict: &Verdict) -> Option<Approval> {
        let Spending { hash, payment, sequenced, .. } = *intent.spending;
        let used_by = UsedBy {
            hash,
            is_transferable: intent.is_transferable,
            lifts_fees: verdict.lifted_limits.iter().any(|limit| limit.is_of_fees),
            sequenced: Some(sequenced),
            replacements: Vec::new(),
        };
        let is_granted =
            |request: &ApprovalRequest| Some(&request.token) == verdict.lifted_by.as_ref();
        let kept = self.ids_of(intent, |request| self.belongs_to(request, intent));
        // A retry is no new payment, and must not close the request for one.
        let is_retry = !kept.is_empty()
            || self.outcomes.contains_key(&hash) && !used_by.is_freed(&self.outcomes);
        let closed =
            self.ids_of(intent, |one| self.is_available(one) && (!is_retry || is_granted(one)));
        for request in &mut self.all {
            if closed.contains(&request.id) {
                request.status = ApprovalStatus::Used;
                request.state.used_by = Some(used_by.clone());
                self.changed.insert(request.id);
            } else if kept.contains(&request.id)
                && let Some(own) = &mut request.state.used_by
            {
                let is_new = !own.hashes().any(|known| known == hash);
                own.replacements.extend(is_new.then_some(hash));
                own.lifts_fees |= used_by.lifts_fees;
                self.changed.insert(request.id);
            }
        }
        if intent.may_have_request {
            let outcome = self.outcomes.entry(hash).or_insert(Outcome::Unknown);
            *outcome = Outcome::Unknown.max(*outcome);
        }

        for used in closed {
            self.clear_overlapping(used, payment, hash);
        }
        self.of(intent).find(|request| is_granted(request)).map(ApprovalRequest::approval)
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
                ApprovalStatus::Declined | ApprovalStatus::Expired | ApprovalStatus::Withdrawn => {
                    continue;
                }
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

    fn of(&self, intent: &Intent) -> impl Iterator<Item = &ApprovalRequest> + Clone + use<'_> {
        let id = intent.spending.payment;
        self.all.iter().filter(move |request| request.payment == id)
    }

    fn ids_of(&self, intent: &Intent, test: impl Fn(&ApprovalRequest) -> bool) -> HashSet<Id> {
        self.of(intent).filter(|request| test(request)).map(|request| request.id).collect()
    }

    /// Whether a transaction that has not used it yet could take it.
    fn is_available(&self, request: &ApprovalRequest) -> bool {
        request.is_open() || request.is_free_again(&self.outcomes, self.now)
    }

    /// Whether its transaction has used it, or one of which only one of the two can land. A
    /// credential could be used beside the other envelope.
    fn belongs_to(&self, request: &ApprovalRequest, intent: &Intent) -> bool {
        let is_bound =
            |own: &&UsedBy| request.status == ApprovalStatus::Used && !own.is_freed(&self.outcomes);
        let Some(own) = request.state.used_by.as_ref().filter(is_bound) else { return false };
        own.hashes().any(|hash| hash == intent.spending.hash)
            || own.sequenced == Some(intent.spending.sequenced)
                && own.replacements.len() < MAX_REPLACEMENTS
                && !(own.is_transferable || intent.is_transferable)
    }

    /// The latest that may have made this payment or a part of it, or else the latest that failed.
    fn earlier_transaction(&self, intent: &Intent) -> Option<Previous> {
        let known = |hash| self.previous(Previous { hash, outcome: Outcome::Unknown });
        let all = self.of(intent).flat_map(|request| {
            let own = request.state.used_by.iter().flat_map(UsedBy::hashes).map(known);
            [
                request.state.previous.map(|one| self.previous(one)),
                own.max_by_key(|one| one.outcome),
            ]
        });
        all.flatten().max_by_key(|one| !one.outcome.frees(false))
    }

    fn previous(&self, known: Previous) -> Previous {
        Previous {
            outcome: self.outcomes.get(&known.hash).copied().unwrap_or(known.outcome),
            ..known
        }
    }
}

fn insertion(request: &ApprovalRequest) -> Result<Insert> {
    let row = [
        request.id.into(),
        request.token.as_str().into(),
        request.payment.into(),
        <&str>::from(request.status).into(),
        request.opened_at.into(),
        request.expires_at.into(),
        serde_json::to_string(&request.state)?.into(),
        serde_json::to_string(&request.review)?.into(),
    ];
    Ok(Insert::new(
        "approvals",
        ["id", "token", "payment", "status", "opened_at", "expires_at", "state", "review"],
        [row],
    ))
}
