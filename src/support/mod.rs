//! Small tools that several folders use, and that know nothing of who uses them.

pub(crate) mod domain;
pub(crate) mod faults;
pub(crate) mod ledger_clock;
pub(crate) mod log_output;
pub(crate) mod metrics;
pub(crate) mod net;
pub(crate) mod spool;
pub(crate) mod sync;
pub(crate) mod text;
pub(crate) mod time;
pub(crate) mod watched_file;
