//! Set-ups that look right, and protect less than they seem to.

use strum::VariantArray;

use super::Screener;
use crate::{
    directory::{IdleList, IdleReason, Priority, SourceSummary, TaggedList},
    policy::Policy,
    support::metrics::{Metrics, count},
    trust::{is_only_for_scores, is_scored},
};

impl Screener {
    /// For the console.
    pub(crate) fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::from_iter(self.idle_lists().iter().map(ToString::to_string));
        if self.policies.any(|policy| policy.needs.blocked_domains) {
            warnings.extend(self.directory.sources_without_domains());
        }
        warnings.extend(self.scores_without_histories().map(str::to_owned));
        warnings
    }

    /// It depends on both the policy and the lists, so it is worked out when it is read.
    pub(crate) fn measure_idle_lists(&self, metrics: &Metrics) {
        let idle = self.idle_lists();
        for reason in IdleReason::VARIANTS {
            let lists = idle.iter().filter(|list| list.reason == *reason).count();
            metrics.idle_lists.with_label_values::<&str>(&[reason.into()]).set(count(lists));
        }
    }

    pub(super) fn log_what_lists_do(&self) {
        let policy = self.policy();
        self.directory.log_implied_tags(&self.policies.all());
        self.scores_without_histories().inspect(|warning| tracing::warn!("{warning}"));
        for list in self.idle_lists() {
            match list.reason {
                IdleReason::UnusedTag => tracing::warn!("{list}; try {}", policy.needs.listed_tags),
                IdleReason::ScoresOnly => tracing::info!("{list}"),
                // It was logged when it happened.
                IdleReason::Emptied => {}
            }
        }
    }

    pub(crate) fn warn_of_look_up_mode(&self) {
        if self.policies.any(|policy| policy.needs.searches_entries()) && self.directory.looks_up()
        {
            tracing::warn!(
                "in look-up mode, the checks on signatures, lookalikes and addresses given as \
                 bytes know only the local files and lists"
            );
        }
    }

    fn scores_without_histories(&self) -> Option<&'static str> {
        let is_asked = self.policies.any(|policy| policy.active_needs.trust_scores);
        (is_asked && self.scorer(Priority::Browse).lacks_histories()).then_some(
            "without --horizon, trust scores have no history, so a low_trust rule applies its \
             on_unavailable to every account that no tag scores",
        )
    }

    /// Each directory and list, for the console.
    pub(crate) async fn sources(&self) -> Vec<SourceSummary> {
        self.directory.overview(|list| self.if_idle(list)).await
    }

    fn idle_lists(&self) -> Vec<IdleList> {
        self.directory.tagged_lists().into_iter().filter_map(|list| self.if_idle(list)).collect()
    }

    pub(crate) fn if_idle(&self, list: TaggedList) -> Option<IdleList> {
        let can_decide = |tag: &str| {
            self.policies.any(|Policy { active_needs: needs, .. }| {
                needs.tags.contains(tag) || needs.trust_scores && is_scored(tag)
            })
        };
        list.if_idle(can_decide, is_only_for_scores)
    }
}
