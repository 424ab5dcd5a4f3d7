//! What the private lists do under a policy: the tags that they imply, and which ones do nothing.

use std::fmt;

use jiff::Timestamp;

use super::{Directory, document::Document};
use crate::{
    policy::{Policy, implied_tag},
    transaction::Customer,
};

/// A list that can affect no verdict.
pub(crate) struct IdleList<'a> {
    list: &'a Document,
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
    pub(crate) async fn imply_tags(&self, policies: &[&Policy]) -> anyhow::Result<()> {
        for list in &self.lists {
            list.imply(policies.iter().any(|policy| implied_by(list, policy).is_some())).await?;
        }
        self.publish().await;
        Ok(())
    }

    /// The tag of each list that could allow a payment to `customer`.
    pub(crate) fn lists_allowing(
        &self,
        customer: &Customer,
        now: Timestamp,
    ) -> impl Iterator<Item = &str> {
        self.lists.iter().filter(move |list| list.allows(customer, now)).filter_map(Document::tag)
    }

    pub(crate) fn log_implied_tags(&self, policy: &Policy) {
        for list in &self.lists {
            if let Some((own, implied)) = list.tag().zip(implied_by(list, policy)) {
                tracing::warn!("no rule names the tag `{own}`, so {list} counts as `{implied}`");
            }
        }
    }

    /// `is_for_scores` tells the tags that trust scores read, and no built-in rule does.
    pub(crate) fn idle_lists(
        &self,
        can_decide: impl Fn(&str) -> bool,
        is_for_scores: impl Fn(&str) -> bool,
    ) -> Vec<IdleList<'_>> {
        let reason = |list: &Document| {
            let (own, index) = (list.tag()?, list.index().unwrap_or_default());
            // Published lists add tags of their own to some entries.
            let mut tags = index.tags().chain(index.foreign_tags.iter());
            let will_imply = index.len() == 0 && implied_tag(own).is_some_and(&can_decide);
            match list.emptied_of() {
                1.. => Some(IdleReason::Emptied),
                0 if can_decide(own) || will_imply || tags.any(&can_decide) => None,
                0 if is_for_scores(own) => Some(IdleReason::ScoresOnly),
                0 => Some(IdleReason::UnusedTag),
            }
        };
        self.lists
            .iter()
            .filter_map(|list| Some(IdleList { list, reason: reason(list)? }))
            .collect()
    }
}

pub(super) fn implied_by(list: &Document, policy: &Policy) -> Option<&'static str> {
    list.tag().filter(|own| !policy.mentions(own)).and_then(implied_tag)
}

impl fmt::Display for IdleList<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (list, tag) = (self.list, self.list.tag().unwrap_or_default());
        match self.reason {
            IdleReason::UnusedTag => {
                write!(f, "no rule of the policy acts on the tag `{tag}`, so {list} stops nothing")
            }
            IdleReason::ScoresOnly => {
                write!(f, "{list} affects only trust scores, since no rule acts on `{tag}`")
            }
            IdleReason::Emptied => {
                write!(f, "{list} has been emptied (entries before: {})", list.emptied_of())
            }
        }
    }
}
