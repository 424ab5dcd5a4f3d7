mod closure;
mod controls;
mod decisions;
mod deposits;
mod exit_calls;
mod files;
mod ledger;
pub(super) mod one_rule;
