//! The checks, one in each file. docs/architecture.md says how to add one.

mod blocked_domain;
mod burn;
mod control_change;
mod counterfeit_asset;
mod fake_login;
mod hidden_transfer;
mod high_fee;
mod limit;
mod listed;
mod listed_signature;
mod lockout;
mod lookalike;
mod low_trust;
mod memo_missing;
mod no_price_limit;
mod open_allowance;
mod operation_not_allowed;
mod payee_not_allowed;
mod prelude;
mod repeated_payment;
mod risky_deposit;
mod stranded_funds;
mod sweep;

use super::check::Definition;

/// One party's findings are shown in this order.
pub(super) const ALL: &[Definition] = &[
    listed::DEFINITION,
    memo_missing::DEFINITION,
    listed_signature::DEFINITION,
    lookalike::DEFINITION,
    counterfeit_asset::DEFINITION,
    blocked_domain::DEFINITION,
    risky_deposit::DEFINITION,
    low_trust::DEFINITION,
    fake_login::DEFINITION,
    lockout::DEFINITION,
    control_change::DEFINITION,
    sweep::DEFINITION,
    hidden_transfer::DEFINITION,
    open_allowance::DEFINITION,
    no_price_limit::DEFINITION,
    high_fee::DEFINITION,
    stranded_funds::DEFINITION,
    burn::DEFINITION,
    repeated_payment::DEFINITION,
    operation_not_allowed::DEFINITION,
    payee_not_allowed::DEFINITION,
    limit::DEFINITION,
];

pub(super) const LISTED: &str = listed::DEFINITION.name;
pub(super) const LISTED_SIGNATURE: &str = listed_signature::DEFINITION.name;
pub(super) const LOOKALIKE: &str = lookalike::DEFINITION.name;
pub(super) const BLOCKED_DOMAIN: &str = blocked_domain::DEFINITION.name;
pub(super) const LOW_TRUST: &str = low_trust::DEFINITION.name;
pub(super) const PAYEE_NOT_ALLOWED: &str = payee_not_allowed::DEFINITION.name;
pub(super) const REPEATED_PAYMENT: &str = repeated_payment::DEFINITION.name;
pub(super) const COUNTERFEIT_ASSET: &str = counterfeit_asset::DEFINITION.name;

/// Which of the checks a rule has.
#[derive(Debug, Clone, Copy)]
pub(super) struct CheckId {
    /// In `ALL`.
    pub(super) position: usize,
    pub(super) name: &'static str,
}

pub(super) fn find(name: &str) -> Option<(CheckId, &'static Definition)> {
    let (position, definition) = ALL.iter().enumerate().find(|(_, check)| check.name == name)?;
    Some((CheckId { position, name: definition.name }, definition))
}
