//! Finds, describes and exports the recorded decisions. The gate's commit writes them.

mod attempts;
mod counterparties;
mod description;
mod export;
mod filter;
mod open_records;
mod prior_submissions;
mod record;
mod retention;
mod search;
mod typed_search;
mod upstream_outcome;

pub(crate) use self::{
    attempts::{has_decision, outcomes_of_records, outcomes_of_transactions},
    filter::DecisionFilter,
    prior_submissions::{PriorSubmissions, Rejections},
    record::Record,
    retention::note_gaps,
    search::Records,
    typed_search::{SearchResult, Typed},
    upstream_outcome::{NewOutcome, UpstreamOutcome},
};
