//! The checks, one in each file. docs/architecture.md says how to add one.

mod blocked_domain;
mod counterfeit_asset;
mod listed;
mod listed_signature;
mod lookalike;
mod low_trust;
mod memo_missing;
mod risky_deposit;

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
];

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
