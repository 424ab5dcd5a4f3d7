//! Keeps each policy of a running guard the same as its file.

use std::{path::Path, sync::Arc};

use anyhow::Context;

use super::{Gate, PolicySlot, check_log_for, policy_file::load_policy};
use crate::{
    policy::{Policy, builtin_text},
    support::{faults::InputKind, sync::blocking, watched_file::Reloader},
};

/// A policy that `--policy` or `--client-policy` names, watched for changes.
pub(crate) struct LivePolicy {
    pub(crate) slot: Arc<PolicySlot>,
    file: Reloader,
}

impl LivePolicy {
    pub(crate) async fn open(name: Option<&str>, source: &str) -> anyhow::Result<Self> {
        let file = Reloader::new([Path::new(source)]).await;
        Ok(Self { slot: PolicySlot::new(name, source, read(source).await?), file })
    }

    pub(crate) fn reload(&self) {
        self.file.request();
    }

    /// Returns at once for a built-in policy, and otherwise never.
    pub(crate) async fn follow(&self, gate: &Gate) {
        let source = &self.slot.source;
        let mut has_failed = false;
        while builtin_text(source).is_none() {
            self.file.wait(has_failed).await;
            let outcome = self.adopt(gate).await;
            gate.metrics.faults.note(InputKind::Policy, format!("the policy {source}"), &outcome);
            has_failed = outcome
                .inspect_err(|error| {
                    tracing::error!("the last good policy stays in use: {error:#}")
                })
                .is_err();
        }
    }

    async fn adopt(&self, gate: &Gate) -> anyhow::Result<()> {
        let slot = &self.slot;
        let store = gate.controls.store();
        let policy = Arc::new(read(&slot.source).await?);
        if policy.version != slot.get().version {
            check_log_for(&policy, gate.log.mode, gate.log.retention)?;
            gate.count_for(&[Arc::clone(&policy)])
                .await
                .with_context(|| format!("cannot count for it in {store}"))?;
            // First, so that no record names a version whose text is unknown.
            let kept = store.keep_policy(&policy.version, &policy.text).await;
            kept.with_context(|| format!("cannot add the new one to {store}"))?;
            gate.screener.replace_policy(slot, Arc::clone(&policy)).await?;
            let Policy { version, rules, .. } = &*policy;
            tracing::info!(name = slot.name, version, rules = rules.len(), "reloaded the policy");
        }
        Ok(())
    }
}

async fn read(source: &str) -> anyhow::Result<Policy> {
    let source = source.to_owned();
    blocking(move || load_policy(&source)).await
}
