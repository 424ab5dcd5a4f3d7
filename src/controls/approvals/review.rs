//! Writes what approvers are shown of a payment.

use serde_json::{Value, json};

use super::{
    history::{EarlierPayments, payees_of},
    message::Message,
    request::{Paid, Review},
};
use crate::{
    policy::{Case, Verdict},
    transaction::Spending,
};

/// In bytes. A payout of a hundred payments takes half of it, and open requests must stay small.
const MAX_REVIEW: usize = 256 << 10;

impl Review {
    /// `None` if it is too large for anyone to review.
    pub(super) fn of(
        case: &Case,
        Verdict { findings, .. }: &Verdict,
        spending: &Spending,
        earlier: &EarlierPayments,
    ) -> Option<Self> {
        let description = case.describe();
        let Message { headline, rest } = Message::new(case, &description, findings, earlier);
        let message = format!("{headline} {rest}");
        let paid = |(from, payee)| Paid { paid_before: earlier.has(from, &payee), from, payee };
        let payees = payees_of(spending).into_iter().map(paid).collect();
        let shown = json!({"findings": findings, "summary": case.envelope.summary()});
        let Value::Object(rest) = json!(description.beside(shown)) else { return None };
        let review = Self { headline: Some(headline), message, payees, rest };
        (serde_json::to_vec(&review).ok()?.len() <= MAX_REVIEW).then_some(review)
    }
}
