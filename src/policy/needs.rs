//! Which facts a policy uses, so that no other is gathered.

use std::sync::Arc;

use super::{Limit, Tags, checks, rule::Rule};
use crate::transaction::Credit;

/// What some rules need to be told before they run.
#[derive(Debug)]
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
    pub(crate) counterfeits: bool,
    pub(crate) blocked_domains: bool,
    pub(crate) trust_scores: bool,
    pub(crate) unanswered_payments: bool,
}

impl Needs {
    pub(super) fn of_active(rules: &[Arc<Rule>]) -> Self {
        Self::of(&Vec::from_iter(rules.iter().filter(|rule| rule.is_active()).cloned()))
    }

    pub(super) fn of(rules: &[Arc<Rule>]) -> Self {
        let all = || rules.iter().map(|rule| &rule.check);
        let with = |check| rules.iter().filter(move |rule| rule.check_name() == check);
        let has = |check| with(check).next().is_some();
        let tags_of =
            |check| with(check).filter_map(|rule| rule.check.tags()).flat_map(Tags::iter).collect();
        let limits = Vec::from_iter(all().filter_map(|check| check.limit()).cloned());
        let genuine_assets =
            Vec::from_iter(all().flat_map(|check| check.genuine_assets()).copied());
        let limited_assets = limits.iter().filter_map(|limit| limit.asset?.credit());
        Self {
            tags: all().filter_map(|check| check.tags()).flat_map(Tags::iter).collect(),
            listed_tags: tags_of(checks::LISTED),
            signer_tags: tags_of(checks::LISTED_SIGNATURE),
            reputable_tags: tags_of(checks::LOOKALIKE),
            allowing_tags: tags_of(checks::PAYEE_NOT_ALLOWED),
            pinned_assets: Arc::new(genuine_assets.iter().copied().chain(limited_assets).collect()),
            limits,
            genuine_assets,
            counterfeits: has(checks::COUNTERFEIT_ASSET),
            blocked_domains: has(checks::BLOCKED_DOMAIN),
            trust_scores: has(checks::LOW_TRUST),
            unanswered_payments: has(checks::REPEATED_PAYMENT),
        }
    }

    /// Whether entries are searched by something other than a party's address. A directory
    /// service cannot do that, so it takes a mirror.
    pub(crate) fn searches_entries(&self) -> bool {
        [&self.listed_tags, &self.signer_tags, &self.reputable_tags].iter().any(|t| !t.is_empty())
    }
}
