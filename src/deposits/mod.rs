//! Money that comes in: the watcher that records and screens it, and the look-back after a new
//! listing.

mod appending;
mod cursor;
mod deposit;
mod dropped;
mod export;
mod gaps;
mod health;
mod look_back;
mod pace;
mod poisoning;
mod recording;
mod rescan;
mod retention;
mod rewind;
mod search;
mod unreadable;
mod watch_list;
mod watcher;

pub(crate) use self::{
    deposit::Deposit,
    health::Progress,
    look_back::{FlaggedPayment, LookBack},
    rescan::{Found, Rescan},
    retention::Retention,
    search::{Deposits, Filter},
    unreadable::UnreadableEvent,
    watch_list::{Watched, is_like_an_address},
    watcher::{Watcher, WatcherConfig},
};
