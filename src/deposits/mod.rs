//! Money that comes in: the watcher that records and screens it.

mod appending;
mod changes;
mod cursor;
mod deposit;
mod dropped;
mod export;
mod gaps;
mod health;
mod pace;
mod poisoning;
mod recording;
mod release;
mod rescan;
mod retention;
mod revision;
mod rewind;
mod search;
mod unreadable;
mod unrecorded;
mod watch_list;
mod watcher;

pub(crate) use self::{
    deposit::Deposit,
    health::WatcherProgress,
    pace::Pace,
    release::ReleaseError,
    rescan::{Rescan, RescanNews},
    retention::Retention,
    revision::Reviser,
    search::{DepositFilter, Deposits},
    unreadable::UnreadableEvent,
    watch_list::{Watched, is_like_an_address},
    watcher::{Watcher, WatcherConfig},
};
