//! Screens Stellar transactions against an address directory, and says what they do.
//!
//! Most users run the `horizon-guard` proxy; see the README. A Rust backend can screen in its own
//! process instead, through the same code:
//!
//! ```no_run
//! use horizon_guard::{Decision, Guard};
//!
//! # async fn example(envelope_xdr: &str) -> Result<(), horizon_guard::Error> {
//! let guard = Guard::builder().directory("directory.jsonl").policy("exchange").open().await?;
//! let verdict = guard.screen(envelope_xdr).await?;
//! for outflow in verdict.outflows() {
//!     println!("up to {} base units of {} leave", outflow.base_units(), outflow.asset());
//! }
//! match verdict.decision() {
//!     Decision::Forward | Decision::Annotate => println!("send {}", verdict.hash()),
//!     Decision::Reject => verdict.messages().for_each(|message| eprintln!("{message}")),
//! }
//! # Ok(())
//! # }
//! ```

mod access;
mod cli;
mod controls;
mod cosigning;
mod decision_log;
mod deposits;
mod directory;
mod embed;
mod export;
#[cfg(any(fuzzing, test))]
#[doc(hidden)]
pub mod fuzzing;
mod gate;
mod http;
mod ledger;
mod lists;
mod look_back;
mod policy;
mod store;
mod support;
mod transaction;
mod trust;
mod upstream;
mod webhooks;

#[doc(hidden)]
pub use cli::run_command_line;
pub use embed::{Builder, Effect, EffectType, Error, Guard, Outflow, Request, Verdict};
pub use policy::Decision;
pub use transaction::Bound;
