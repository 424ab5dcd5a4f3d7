//! Whether an account's signers and thresholds make the ledger enforce the policy.

use super::CosignerTerms;
use crate::transaction::{Address, Key, Signers, Threshold};

/// What keeps an account from being enforced. Each completes "It is not enforced: ".
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub(crate) enum SetupFlaw {
    #[error("the guard's key is not one of its signers")]
    NotASigner,
    #[error("its other signers reach the {0} threshold without the guard or a recovery key")]
    WithoutTheGuard(Threshold),
    #[error("its signers and the guard reach the high threshold, and so can change its signers")]
    WithTheGuard,
    #[error("the guard alone reaches the {0} threshold")]
    GuardAlone(Threshold),
    #[error("its signers and the guard together cannot pay")]
    CannotPay,
    #[error(
        "the keys of --recovery cannot reach every threshold, so nobody could replace the guard"
    )]
    NoRecovery,
}

/// An account's weight, by who holds it.
struct Weights {
    guard: u32,
    recovery: u32,
    others: u32,
}

impl CosignerTerms {
    /// None if the account is enforced.
    pub(crate) fn flaws(&self, signers: &Signers) -> Vec<SetupFlaw> {
        let Weights { guard, recovery, others } = Weights::of(signers, &self.keys, &self.recovery);
        let Some(signing) = self.key_for(signers).map(|key| signers.weight(&key.into())) else {
            return vec![SetupFlaw::NotASigner];
        };
        let highest_reached =
            |weight| Threshold::ALL.into_iter().rfind(|one| weight >= signers.needed_for(*one));
        let flaws = [
            highest_reached(others).map(SetupFlaw::WithoutTheGuard),
            (guard + others >= signers.needed_for(Threshold::High))
                .then_some(SetupFlaw::WithTheGuard),
            highest_reached(guard).map(SetupFlaw::GuardAlone),
            (signing + others < signers.needed_to_pay()).then_some(SetupFlaw::CannotPay),
            (recovery < signers.needed_for_all()).then_some(SetupFlaw::NoRecovery),
        ];
        flaws.into_iter().flatten().collect()
    }
}

impl Weights {
    fn of(signers: &Signers, guard: &[Address], recovery: &[Address]) -> Self {
        let sum = |keys: &[Address]| {
            let is_among = |key: &Key| key.address().is_some_and(|key| keys.contains(&key));
            signers.each().filter(|(key, _)| is_among(key)).map(|(_, weight)| weight).sum::<u32>()
        };
        let guard = sum(guard);
        let recovery = sum(recovery);
        Self { guard, recovery, others: signers.total_weight().saturating_sub(guard + recovery) }
    }
}
