//! Keeps a running guard's policy the same as its file.

use std::{path::Path, time::Duration};

use anyhow::Context;
use tokio::{sync::Notify, time::sleep};

use super::{Gate, check_log_for, load_policy};
use crate::{
    policy::{Policy, builtin_text},
    support::{faults::Input, sync::blocking, watched_file::WatchedFile},
};

const RETRY: Duration = Duration::from_secs(30);

/// The policy that `--policy` names, watched for changes.
pub(crate) struct LivePolicy {
    /// A built-in policy's, or a file's.
    pub(crate) name: String,
    file: WatchedFile,
    reloads: Notify,
}

impl LivePolicy {
    pub(crate) async fn open(name: &str) -> anyhow::Result<(Self, Policy)> {
        let live = Self {
            name: name.to_owned(),
            file: WatchedFile::new(Path::new(name)),
            reloads: Notify::new(),
        };
        let policy = live.read().await?;
        Ok((live, policy))
    }

    pub(crate) fn reload(&self) {
        self.reloads.notify_one();
    }

    /// Returns at once for a built-in policy, and otherwise never.
    pub(crate) async fn follow(&self, gate: &Gate) {
        let mut has_failed = false;
        while builtin_text(&self.name).is_none() {
            tokio::select! {
                () = self.file.changed() => {}
                () = self.reloads.notified() => {}
                () = sleep(RETRY), if has_failed => {}
            }
            let outcome = self.adopt(gate).await;
            gate.metrics.faults.note(Input::Policy, format!("the policy {}", self.name), &outcome);
            has_failed = outcome
                .inspect_err(|error| {
                    tracing::error!("the last good policy stays in use: {error:#}")
                })
                .is_err();
        }
    }

    async fn adopt(&self, gate: &Gate) -> anyhow::Result<()> {
        let (policy, screener, store) = (self.read().await?, &gate.screener, gate.controls.store());
        if policy.version != screener.policy().version {
            check_log_for(&policy, gate.log.mode, gate.log.retention)?;
            gate.count_for(&policy)
                .await
                .with_context(|| format!("cannot count for it in {store}"))?;
            // First, so that no record names a version whose text is unknown.
            let kept = store.keep_policy(&policy.version, &policy.text).await;
            kept.with_context(|| format!("cannot add the new one to {store}"))?;
            let (version, rules) = (policy.version.clone(), policy.rules.len());
            screener.replace_policy(policy).await?;
            tracing::info!(version, rules, "reloaded the policy");
        }
        Ok(())
    }

    async fn read(&self) -> anyhow::Result<Policy> {
        self.file.mark().await;
        let name = self.name.clone();
        blocking(move || load_policy(&name)).await
    }
}
