//! Turns a verdict into what it asks of limits, approvals and the freeze.

use std::{mem::take, sync::Arc};

use foldhash::HashSet;
use serde_json::{Value, json};

use super::screener::Screened;
use crate::{
    controls::{Intent, Paid, Payment, Review, Standing},
    policy::Finding,
    support::text::once_each,
    transaction::{Envelope, Role, Spending},
};

/// In bytes. A payout of a hundred payments takes half of it, and open requests must stay small.
const MAX_REVIEW: usize = 256 << 10;

/// Of each kind of sentence, a notification has this many.
const SENTENCES: usize = 3;

impl Screened {
    /// Lifts the verdict's hold if `standing` has an approval. `has_requests` says that the store
    /// may have a request for the payment, whatever the policy is now.
    pub(crate) fn intent(
        &mut self,
        envelope: &Envelope,
        standing: &Standing,
        has_requests: bool,
    ) -> Intent {
        let network = self.names.assets.network;
        let inner_hash = envelope.inner_hash(network).unwrap_or(self.verdict.hash);
        let spending = envelope.spending(network, inner_hash, take(&mut self.debits));
        let payment = (has_requests || self.policy.has_approvals()).then(|| {
            let hold = self.verdict.hold();
            let approval = standing.approval.clone().filter(|_| hold.is_some());
            approval.iter().for_each(|approval| self.verdict.lift(approval));
            let is_held = hold.is_some() && approval.is_none();
            let review = is_held.then(|| self.review(envelope, &spending)).flatten();
            let is_transferable = envelope.has_address_credentials();
            Box::new(Payment { id: spending.payment, is_transferable, hold, approval, review })
        });
        let sources = self.parties.iter().filter(|party| party.role == Role::Source);
        let must_not_repeat =
            self.policy.active_needs.unanswered_payments && spending.can_pay_twice();
        Intent {
            inner_hash,
            sources: sources.filter_map(|party| party.address.stellar()).collect(),
            spending: Arc::new(spending),
            lifted: self.verdict.findings.iter().filter_map(Finding::lifted_limit).collect(),
            must_not_repeat,
            repeats: standing.repeats,
            measures: take(&mut self.verdict.measures),
            payment,
        }
    }

    /// `None` if it is too large for anyone to review.
    fn review(&self, envelope: &Envelope, spending: &Spending) -> Option<Review> {
        let (description, findings) = (self.names.describe(envelope), &self.verdict.findings);
        let rejections = findings.iter().filter(|finding| finding.action.stops_transaction());
        let reasons = rejections.map(|Finding { message, .. }| message.as_str());
        let message = [first_of(description.messages()), first_of(reasons)].join(" ");

        let mut seen = HashSet::default();
        let payees = spending.debits().flat_map(|debit| {
            let paid = |payee| Paid { from: debit.account, payee, paid_before: None };
            debit.payees.iter().flatten().cloned().map(paid)
        });
        let payees = payees.filter(|paid| seen.insert(paid.clone())).collect();
        let shown = json!({"findings": findings, "summary": envelope.summary()});
        let Value::Object(rest) = json!(description.beside(shown)) else { return None };
        let review = Review { message, payees, rest };
        (serde_json::to_vec(&review).ok()?.len() <= MAX_REVIEW).then_some(review)
    }
}

fn first_of<'a>(sentences: impl Iterator<Item = &'a str>) -> String {
    let mut all = once_each(sentences);
    if all.len() > SENTENCES {
        let more = all.split_off(SENTENCES).len();
        all.push(format!("({more} more.)"));
    }
    all.join(" ")
}
