mod controls;
mod decisions;
mod exit_calls;
mod files;
mod ledger;
pub(super) mod one_rule;
