//! Why the directory cannot answer.

use super::Query;

/// A directory or list that had to be consulted could not be. The cause is logged where it arose.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("the address directory cannot be consulted")]
pub(crate) struct Unavailable;

/// Why a SEP-37 query has no answer.
#[derive(Debug, thiserror::Error)]
pub(crate) enum SearchError {
    #[error(transparent)]
    Unavailable(#[from] Unavailable),
    /// Only a mirror could answer this query.
    #[error("the directory service refuses it; {hint}")]
    Refused { field: &'static str, hint: &'static str },
}

impl SearchError {
    /// What a service's 400 is about, going by StellarExpert's rules.
    pub(super) fn refusal_of(query: &Query) -> Self {
        let has_odd_search = !matches!(query.search.chars().count(), 0 | 3..=60);
        if !query.tags.is_empty() && !has_odd_search {
            Self::Refused { field: "tag", hint: "it may not know one of the tags" }
        } else if !query.search.is_empty() {
            Self::Refused { field: "search", hint: "try 3 to 60 characters" }
        } else {
            Unavailable.into()
        }
    }
}
