//! Accounts with a past, on the mock Horizon.

use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};

use super::{Mock, g, json_response, page_of};

pub(crate) struct Past {
    pub(crate) account: u8,
    pub(crate) funder: u8,
    pub(crate) days: i64,
    pub(crate) transactions: u64,
    pub(crate) payments: Vec<Value>,
}

impl Past {
    /// Neither new nor established, and funded by nobody in particular.
    pub(crate) fn of(account: u8) -> Self {
        Self { account, funder: 99, days: 60, transactions: 5, payments: Vec::new() }
    }
}

pub(crate) fn payment(from: u8, to: u8, lumens: &str) -> Value {
    json!({"type": "payment", "from": g(from), "to": g(to), "amount": lumens, "asset_type": "native"})
}

pub(crate) fn remember(horizon: &Mock, pasts: Vec<Past>) {
    horizon.script(move |seen| {
        let (past, rest) = pasts.iter().find_map(|past| {
            Some((past, seen.uri.path().strip_prefix(&format!("/accounts/{}", g(past.account)))?))
        })?;
        let created_at = Timestamp::now() - SignedDuration::from_hours(24 * past.days);
        let creation = json!({"type": "create_account", "created_at": created_at, "funder": g(past.funder), "account": g(past.account), "starting_balance": "2.0"});
        match (rest, seen.query("order").concat().as_str()) {
            ("", _) => Some(json_response(200, &json!({"sequence": ((77 << 32) + past.transactions).to_string()})).into()),
            ("/payments", "asc") => Some(page_of(vec![creation])),
            ("/payments", _) => Some(page_of(past.payments.iter().cloned().chain([creation]).take(200).collect())),
            _ => None,
        }
    });
}
