//! What to do about a transaction, given the facts. Pure: no I/O, and it is handed the time.

mod builtin;
mod checks;
mod diagnostic;
mod evaluate;
mod facts;
mod file;
mod questions;
mod rule;
mod rule_section;
mod table;
mod tags;
mod verdict;
mod wording;

#[cfg(test)]
mod tests;

pub(crate) use builtin::{BUILTIN_NAMES, builtin_text};
pub(crate) use diagnostic::{Diagnostic, closest};
pub(crate) use evaluate::{MAX_FINDINGS, Undecided};
pub(crate) use facts::{BlockedDomain, Case, Facts, Listing, Signer, Trust};
pub(crate) use file::parse_instant;
pub(crate) use questions::{Question, Topic};
pub(crate) use rule::{Check, Exception, Policy};
pub(crate) use tags::{
    DECISIVE_TAGS, EXCHANGE, KNOWN_TAGS, MALICIOUS, SANCTIONED, Tags, UNSAFE, category,
    implied_tag, misspelt_tag,
};
pub use verdict::Decision;
pub(crate) use verdict::{Finding, PriorSubmission, Verdict};
