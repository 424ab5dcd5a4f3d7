//! Writes what approvers are shown of a payment.

use foldhash::HashSet;
use serde_json::{Value, json};

use super::request::{Paid, Review};
use crate::{
    policy::{Case, Finding, Verdict},
    support::text::once_each,
    transaction::Spending,
};

/// In bytes. A payout of a hundred payments takes half of it, and open requests must stay small.
const MAX_REVIEW: usize = 256 << 10;

/// Of each kind of sentence, a notification has this many.
const SENTENCES: usize = 3;

impl Review {
    /// `None` if it is too large for anyone to review.
    pub(super) fn of(
        case: &Case,
        Verdict { findings, .. }: &Verdict,
        spending: &Spending,
    ) -> Option<Self> {
        let description = case.describe();
        let rejections = findings.iter().filter(|finding| finding.action.stops_transaction());
        let reasons = rejections.map(|Finding { message, .. }| message.as_str());
        let message = [first_of(description.messages()), first_of(reasons)].join(" ");

        let mut seen = HashSet::default();
        let payees = spending.debits().flat_map(|debit| {
            let paid = |payee| Paid { from: debit.account, payee, paid_before: None };
            debit.payees.iter().flatten().cloned().map(paid)
        });
        let payees = payees.filter(|paid| seen.insert(paid.clone())).collect();
        let shown = json!({"findings": findings, "summary": case.envelope.summary()});
        let Value::Object(rest) = json!(description.beside(shown)) else { return None };
        let review = Self { message, payees, rest };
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
