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
    /// Whether entries are searched by something other than a party's address. A directory
    /// service cannot do that, so it takes a mirror.
    pub(crate) fn searches_entries(&self) -> bool {
        [&self.listed_tags, &self.signer_tags, &self.reputable_tags].iter().any(|t| !t.is_empty())
    }
}
