//! The stored form of a decision, and its index. `decision_log` reads them.

mod details;
pub(crate) mod index;
mod migration;
mod new_record;
mod spending;
pub(crate) mod words;

pub(super) use self::migration::move_old_decisions;
pub(crate) use self::{
    details::Details,
    migration::MIGRATION_PROGRESS,
    new_record::{Context, NewRecord, Numbered},
};
