//! Keeps asking whether each account is enforced, and whether each key can sign.

use std::{collections::BTreeSet, time::Duration};

use arc_swap::ArcSwap;
use futures_util::future::join_all;
use prometheus::{IntCounter, IntGaugeVec, Opts};
use serde::Serialize;
use tokio::{
    sync::Notify,
    time::{Instant, sleep, timeout},
};

use super::keyring::Keyring;
use crate::{
    cosigning::CosignerTerms,
    directory::PATIENCE,
    ledger::Ledger,
    support::metrics::Metrics,
    transaction::{Address, Signers},
};

const INTERVAL: Duration = Duration::from_secs(10);
/// Horizon's default rate limit is one request a second.
const REST_FOR_EACH_ACCOUNT: Duration = Duration::from_secs(2);
const READ_AT_ONCE: usize = 50;

/// What the ledger last said of one co-signed account.
#[derive(Clone, PartialEq, Serialize)]
pub(crate) struct AccountStatus {
    pub(crate) account: Address,
    /// `None` while its signers cannot be read.
    pub(crate) enforced: Option<bool>,
    /// Why it is not.
    pub(crate) flaws: Vec<String>,
}

/// How one key last answered.
#[derive(Clone, PartialEq, Serialize)]
struct KeyStatus {
    key: Address,
    /// Why it cannot sign.
    failure: Option<String>,
}

/// The co-signer's part of `/api/status`.
#[derive(Serialize)]
pub(super) struct CosignerStatus {
    accounts: Vec<AccountStatus>,
    keys: Vec<KeyStatus>,
}

/// The last answers, and their metrics.
pub(super) struct Health {
    accounts: ArcSwap<Vec<AccountStatus>>,
    keys: ArcSwap<Vec<KeyStatus>>,
    /// Told when the signers may have changed.
    pub(super) doubt: Notify,
    enforced: IntGaugeVec,
    key_up: IntGaugeVec,
    signed: IntCounter,
    failures: IntCounter,
}

impl AccountStatus {
    /// Of each co-signed account, by what the ledger says now.
    pub(crate) async fn read_all(terms: &CosignerTerms, ledger: &Ledger) -> Vec<Self> {
        let mut all = Vec::new();
        for some in Vec::from_iter(terms.accounts.iter().copied()).chunks(READ_AT_ONCE) {
            let accounts = BTreeSet::from_iter(some.iter().copied());
            let signers =
                ledger.signers_of(&accounts, Duration::ZERO, Instant::now() + PATIENCE).await;
            all.extend(
                some.iter().map(|one| Self::new(terms, *one, signers.get(one).map(AsRef::as_ref))),
            );
        }
        all
    }

    fn new(terms: &CosignerTerms, account: Address, signers: Option<&Signers>) -> Self {
        let flaws = signers.map(|signers| terms.flaws(signers));
        Self {
            account,
            enforced: flaws.as_ref().map(Vec::is_empty),
            flaws: flaws.iter().flatten().map(ToString::to_string).collect(),
        }
    }

    pub(crate) fn sentence(&self) -> String {
        let account = self.account;
        match self.enforced {
            Some(true) => format!("{account} is enforced"),
            Some(false) => format!("{account} is not enforced: {}", self.flaws.join("; ")),
            None => format!("{account} may not be enforced: its signers cannot be read"),
        }
    }
}

impl Health {
    pub(super) fn new(terms: &CosignerTerms, metrics: &Metrics) -> prometheus::Result<Self> {
        let gauges = |name: &str, help: &str, label| {
            metrics.add(IntGaugeVec::new(Opts::new(name, help), &[label]))
        };
        let counter = |name: &str, help: &str| metrics.add(IntCounter::new(name, help));
        let health = Self {
            accounts: ArcSwap::default(),
            keys: ArcSwap::default(),
            doubt: Notify::new(),
            enforced: gauges(
                "cosigner_enforced",
                "1 if the ledger is known to enforce the policy.",
                "account",
            )?,
            key_up: gauges("cosigner_key_up", "1 if the guard's key can sign.", "key")?,
            signed: counter("cosigned_total", "Transactions that the guard has signed.")?,
            failures: counter(
                "cosigner_failures_total",
                "Cleared transactions that a key failed to sign.",
            )?,
        };
        health.show_accounts(
            terms.accounts.iter().map(|one| AccountStatus::new(terms, *one, None)).collect(),
        );
        health.show_keys(terms.keys.iter().map(|&key| KeyStatus { key, failure: None }).collect());
        Ok(health)
    }

    pub(super) fn status(&self) -> CosignerStatus {
        CosignerStatus { accounts: self.accounts.load().to_vec(), keys: self.keys.load().to_vec() }
    }

    pub(super) fn count(&self, is_signed: bool) {
        if is_signed { &self.signed } else { &self.failures }.inc();
    }

    /// Never returns. It also keeps the accounts' signers fresh for submissions.
    pub(super) async fn check_accounts(&self, terms: &CosignerTerms, ledger: &Ledger) {
        let accounts = u32::try_from(terms.accounts.len()).unwrap_or(u32::MAX);
        while ledger.upstreams().network().await.is_none() {}
        loop {
            let all = AccountStatus::read_all(terms, ledger).await;
            for (new, _) in
                all.iter().zip(self.accounts.load().iter()).filter(|(new, old)| new != old)
            {
                match new.enforced {
                    Some(true) => tracing::info!("{}", new.sentence()),
                    Some(false) => tracing::error!("{}", new.sentence()),
                    None => tracing::warn!("{}", new.sentence()),
                }
            }
            self.show_accounts(all);
            let rest = sleep(REST_FOR_EACH_ACCOUNT * accounts);
            timeout(INTERVAL, self.doubt.notified()).await.ok();
            rest.await;
        }
    }

    /// Never returns.
    pub(super) async fn check_keys(&self, keyring: &Keyring) {
        let probe = async |key| {
            let failure = keyring.probe(key).await.err().map(|error| format!("{error:#}"));
            KeyStatus { key, failure }
        };
        loop {
            sleep(INTERVAL).await;
            let all = join_all(keyring.addresses().into_iter().map(probe)).await;
            for (new, _) in all.iter().zip(self.keys.load().iter()).filter(|(new, old)| new != old)
            {
                match &new.failure {
                    Some(cause) => tracing::error!("the key {} cannot sign: {cause}", new.key),
                    None => tracing::info!("the key {} can sign again", new.key),
                }
            }
            self.show_keys(all);
        }
    }

    fn show_accounts(&self, all: Vec<AccountStatus>) {
        for AccountStatus { account, enforced, .. } in &all {
            self.enforced
                .with_label_values(&[account.to_string()])
                .set((*enforced == Some(true)).into());
        }
        self.accounts.store(all.into());
    }

    fn show_keys(&self, all: Vec<KeyStatus>) {
        for KeyStatus { key, failure } in &all {
            self.key_up.with_label_values(&[key.to_string()]).set(failure.is_none().into());
        }
        self.keys.store(all.into());
    }
}
