//! The guard as a signer of accounts: its keys, its plan for each transaction, and its health.

mod health;
mod key_file;
mod keyring;
mod pkcs11;

use std::time::Duration;

use anyhow::ensure;
use tokio::time::Instant;

use self::health::Health;
pub(crate) use self::{
    health::AccountStatus,
    keyring::{KeySource, Keyring},
};
use super::{commit::Mandate, gather::Screened, outcome::Unscreened};
use crate::{
    cosigning::{CosignerTerms, Plan},
    directory::PATIENCE,
    ledger::Ledger,
    policy::{Case, Standing, Undecided, judge},
    support::metrics::Metrics,
    transaction::{Address, SignersByAccount},
};

/// Signers that stand in a transaction's way are read again if they are older than this.
const RECENT: Duration = Duration::from_secs(2);

/// All that co-signing takes.
pub(crate) struct Cosigner {
    pub(crate) terms: CosignerTerms,
    keyring: Keyring,
    health: Health,
}

impl Cosigner {
    pub(crate) fn new(
        terms: CosignerTerms,
        keyring: Keyring,
        metrics: &Metrics,
    ) -> anyhow::Result<Self> {
        for key in &terms.keys {
            ensure!(
                !terms.accounts.contains(key) && !terms.recovery.contains(key),
                "the guard's key {key} must be neither an account of --cosign nor a --recovery key"
            );
        }
        Ok(Self { health: Health::new(&terms, metrics)?, terms, keyring })
    }

    /// Decides what to do about the signature, and rejects what must not have one.
    pub(super) async fn plan(
        &self,
        screened: &mut Screened,
        ledger: &Ledger,
    ) -> Result<(), Unscreened> {
        let Screened { case, verdict, .. } = screened;
        let is_rejected_for_good = verdict.is_rejection() && verdict.hold().is_none();
        if is_rejected_for_good || !case.cosigning.needs_a_plan() {
            return Ok(());
        }
        let hash = case.hash;
        let sources = case.cosigning.sources(&case.envelope, case.network);
        let deadline = Instant::now() + PATIENCE;
        let signers = ledger.signers_of(&sources, Duration::MAX, deadline).await;
        if signers.len() < sources.len() {
            return Err(Unscreened::Undecided(hash, Undecided::Signers));
        }
        let mut plan = self.plan_by(&signers, case);
        if self.may_be_outdated(&plan, &signers) {
            let mut newer = signers.clone();
            newer.extend(ledger.signers_of(&sources, RECENT, deadline).await);
            if newer != signers {
                plan = self.plan_by(&newer, case);
            }
        }
        case.cosigning.plan = plan;
        if let Plan::Refuse(..) = case.cosigning.plan {
            let again = judge(&*case, &Standing::default());
            *verdict = again.map_err(|cause| Unscreened::Undecided(hash, cause))?;
        }
        Ok(())
    }

    /// Each signature with its key. `None` if a key is unavailable.
    pub(super) async fn sign(&self, mandate: Mandate) -> Option<Vec<(Address, [u8; 64])>> {
        let hash = mandate.hash();
        let signatures = self.keyring.sign(mandate).await;
        self.health.count(signatures.is_ok());
        signatures
            .inspect_err(|error| tracing::error!(%hash, "not signed, and not sent: {error:#}"))
            .ok()
    }

    /// A signed transaction has been refused, perhaps since a rotation has just landed.
    pub(super) fn read_signers_soon(&self) {
        self.health.doubt.notify_one();
    }

    /// Never returns.
    pub(super) async fn keep_checking(&self, ledger: &Ledger) {
        tokio::join!(
            self.health.check_accounts(&self.terms, ledger),
            self.health.check_keys(&self.keyring)
        );
    }

    pub(crate) fn status(&self) -> impl serde::Serialize {
        self.health.status()
    }

    fn plan_by(&self, signers: &SignersByAccount, case: &Case) -> Plan {
        self.terms.plan(&case.cosigning, (&case.envelope, case.network), signers, case.now)
    }

    /// Whether a set-up or a rotation that has just landed would change it.
    fn may_be_outdated(&self, plan: &Plan, signers: &SignersByAccount) -> bool {
        match plan {
            Plan::Sign(_) => false,
            Plan::Useless | Plan::Refuse(..) => true,
            Plan::Unneeded => signers.iter().any(|(account, signers)| {
                self.terms.accounts.contains(account) && self.terms.key_for(signers).is_none()
            }),
        }
    }
}
