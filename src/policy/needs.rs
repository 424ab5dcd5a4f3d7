//! Which facts a policy uses, so that no other is gathered.

use std::sync::Arc;

use super::{Limit, Tags};
use crate::transaction::Credit;

/// What some rules need to be told before they run. Each check adds its own part.
#[derive(Debug, Default)]
pub(crate) struct Needs {
    /// Every tag that a rule looks at.
    pub(crate) tags: Tags,
    /// The tags that mark an address as one to keep away from.
    pub(crate) listed_tags: Tags,
    /// Signatures by keys with these tags must be found and verified.
    pub(crate) signer_tags: Tags,
    /// Addresses with these tags must be found when a destination starts and ends as they do.
    pub(crate) reputable_tags: Tags,
    /// Payees must be sought on the allow-lists with these tags.
    pub(crate) allowing_tags: Tags,
    pub(crate) limits: Vec<Arc<Limit>>,
    /// The assets that a `counterfeit_asset` rule vouches for.
    pub(super) genuine_assets: Vec<Credit>,
    /// Those, and the assets that limits name.
    pub(crate) pinned_assets: Arc<Vec<Credit>>,
    pub(crate) blocked_domains: bool,
    pub(crate) trust_scores: bool,
    pub(crate) unanswered_payments: bool,
}

impl Needs {
    /// All at once, since each addition to `Tags` copies them.
    pub(super) fn union(parts: &[Self]) -> Self {
        let all = || parts.iter();
        Self {
            tags: all().flat_map(|part| part.tags.iter()).collect(),
            listed_tags: all().flat_map(|part| part.listed_tags.iter()).collect(),
            signer_tags: all().flat_map(|part| part.signer_tags.iter()).collect(),
            reputable_tags: all().flat_map(|part| part.reputable_tags.iter()).collect(),
            allowing_tags: all().flat_map(|part| part.allowing_tags.iter()).collect(),
            limits: all().flat_map(|part| part.limits.clone()).collect(),
            genuine_assets: all().flat_map(|part| part.genuine_assets.clone()).collect(),
            pinned_assets: Arc::new(all().flat_map(|part| part.pinned_assets.to_vec()).collect()),
            blocked_domains: all().any(|part| part.blocked_domains),
            trust_scores: all().any(|part| part.trust_scores),
            unanswered_payments: all().any(|part| part.unanswered_payments),
        }
    }

    /// Whether entries are searched by something other than a party's address. A directory
    /// service cannot do that, so it takes a mirror.
    pub(crate) fn searches_entries(&self) -> bool {
        [&self.listed_tags, &self.signer_tags, &self.reputable_tags].iter().any(|t| !t.is_empty())
    }
}
