//! What the private lists do under a policy: the tags that they imply, and which ones do nothing.

use std::{fmt, sync::Arc};

use anyhow::ensure;
use jiff::Timestamp;

use super::{Directory, Upload, document::Document, index::Index};
use crate::{
    lists::Purpose,
    policy::{Policy, Tags, implied_tag},
    transaction::Customer,
};

/// A private list of any kind, as far as a policy cares.
pub(crate) struct TaggedList {
    /// Such as "the malicious list blocked.txt".
    title: String,
    tag: String,
    pub(super) index: Arc<Index>,
    emptied_of: usize,
}

/// A list that can affect no verdict.
pub(crate) struct IdleList {
    list: TaggedList,
    pub(crate) reason: IdleReason,
}

/// Why a list affects no verdict.
#[derive(Clone, Copy, PartialEq, Eq, strum::IntoStaticStr, strum::VariantArray)]
#[strum(serialize_all = "snake_case")]
pub(crate) enum IdleReason {
    UnusedTag,
    /// Only trust scores read its tag, as for a list of mixers.
    ScoresOnly,
    Emptied,
}

impl Directory {
    /// Gives each list the tag that its own implies, unless all of `policies` name its own.
    pub(crate) async fn imply_tags(&self, policies: &[Arc<Policy>]) -> anyhow::Result<()> {
        for list in &self.lists {
            list.imply(implied_by(list, policies).is_some()).await?;
        }
        self.retag_uploads(named_by_all(policies)).await;
        self.conflicts.set_policies(policies);
        self.publish().await;
        Ok(())
    }

    /// The tag of each list file or URL that could allow a payment to `customer`.
    pub(crate) fn lists_allowing(
        &self,
        customer: &Customer,
        is_pooled: bool,
        now: Timestamp,
    ) -> impl Iterator<Item = &str> {
        self.lists
            .iter()
            .filter(move |list| list.allows(customer, is_pooled, now))
            .filter_map(Document::tag)
    }

    /// The same for uploaded lists, each with the time since which it has had the customer.
    pub(crate) fn uploads_allowing(
        &self,
        customer: &Customer,
        is_pooled: bool,
    ) -> Vec<(Box<str>, Timestamp)> {
        let dated = |one: &Upload| {
            Some((one.tag.as_str().into(), one.index.allows_since(customer, is_pooled)?))
        };
        self.uploads.load().iter().filter_map(dated).collect()
    }

    pub(crate) fn log_implied_tags(&self, policies: &[Arc<Policy>]) {
        for list in &self.lists {
            let Some((own, implied)) = list.tag().zip(implied_by(list, policies)) else { continue };
            if policies.iter().any(|policy| policy.mentions(own)) {
                tracing::warn!(
                    "only some policies name the tag `{own}`, so {list} counts as `{implied}` \
                     under all of them"
                );
            } else {
                tracing::warn!("no rule names the tag `{own}`, so {list} counts as `{implied}`");
            }
        }
    }

    /// Refuses a list, given by a flag, that would only seem to protect. `is_for_scores` tells the
    /// tags that trust scores read, and no built-in rule does.
    pub(crate) fn refuse_unused_lists(
        &self,
        policies: &[Arc<Policy>],
        is_for_scores: impl Fn(&str) -> bool,
    ) -> anyhow::Result<()> {
        let is_named = |tag: &str| policies.iter().any(|policy| policy.mentions(tag));
        for list in &self.lists {
            let tag = list.tag().unwrap_or_default();
            let index = list.index().unwrap_or_default();
            let added = index.tags().chain(index.foreign_tags.iter()).chain(implied_tag(tag));
            let named: Tags =
                policies.iter().flat_map(|one| one.needs.listed_tags.iter()).collect();
            ensure!(
                added.chain([tag]).any(is_named) || is_for_scores(tag),
                "no rule of the policy names the tag `{tag}`, so {list} would stop nothing; add a \
                 rule for it, or use a tag that one names{}{named}",
                if named.is_empty() { "" } else { ": " }
            );
        }
        ensure!(
            self.asset_lists.is_empty() || policies.iter().any(|one| one.needs.counterfeits),
            "--assets needs a `counterfeit_asset` rule, and the policy has none"
        );
        Ok(())
    }

    pub(crate) fn tagged_lists(&self) -> Vec<TaggedList> {
        let documents = self.lists.iter().map(TaggedList::from);
        documents.chain(self.uploads.load().iter().map(TaggedList::from)).collect()
    }
}

impl TaggedList {
    /// `is_for_scores` tells the tags that trust scores read, and no built-in rule does.
    pub(crate) fn if_idle(
        self,
        can_decide: impl Fn(&str) -> bool,
        is_for_scores: impl Fn(&str) -> bool,
    ) -> Option<IdleList> {
        let Self { tag: own, index, .. } = &self;
        // Published lists add tags of their own to some entries.
        let decides = index.tags().chain(index.foreign_tags.iter()).any(&can_decide);
        let will_imply = index.len() == 0 && implied_tag(own).is_some_and(&can_decide);
        let reason = match self.emptied_of {
            1.. => IdleReason::Emptied,
            0 if can_decide(own) || will_imply || decides => return None,
            0 if is_for_scores(own) => IdleReason::ScoresOnly,
            0 => IdleReason::UnusedTag,
        };
        Some(IdleList { list: self, reason })
    }
}

impl From<&Document> for TaggedList {
    fn from(list: &Document) -> Self {
        Self {
            title: list.to_string(),
            tag: list.tag().unwrap_or_default().to_owned(),
            index: list.index().unwrap_or_default(),
            emptied_of: list.emptied_of(),
        }
    }
}

impl From<&Upload> for TaggedList {
    fn from(upload @ Upload { tag, index, .. }: &Upload) -> Self {
        let title = format!("the uploaded {tag} list {}", upload.name());
        Self { title, tag: tag.clone(), index: Arc::clone(index), emptied_of: 0 }
    }
}

pub(super) fn implied_by(list: &Document, policies: &[Arc<Policy>]) -> Option<&'static str> {
    let is_named = |own: &str| policies.iter().all(|policy| policy.mentions(own));
    list.tag().filter(|own| !is_named(own)).and_then(implied_tag)
}

pub(super) fn named_by_all(policies: &[Arc<Policy>]) -> Tags {
    let tags = policies.iter().flat_map(|policy| policy.needs.tags.iter());
    tags.filter(|tag| policies.iter().all(|policy| policy.mentions(tag))).collect()
}

/// A list is an allow-list if rules allow by its tag, and none blocks by it.
pub(crate) fn purpose_of(tag: &str, policies: &[Arc<Policy>]) -> Purpose {
    let allows = policies.iter().any(|policy| policy.needs.allowing_tags.contains(tag));
    let blocks = policies.iter().any(|policy| policy.needs.listed_tags.contains(tag));
    if allows && !blocks { Purpose::Allow } else { Purpose::Block }
}

impl fmt::Display for IdleList {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let TaggedList { title, tag, emptied_of, .. } = &self.list;
        match self.reason {
            IdleReason::UnusedTag => {
                write!(f, "no rule of the policy acts on the tag `{tag}`, so {title} stops nothing")
            }
            IdleReason::ScoresOnly => {
                write!(f, "{title} affects only trust scores, since no rule acts on `{tag}`")
            }
            IdleReason::Emptied => {
                write!(f, "{title} has been emptied (entries before: {emptied_of})")
            }
        }
    }
}
