//! The signers and thresholds that make the guard a co-signer of an account, or end that.
//!
//! Say the account's own signers have the weight `total`, and need `quorum` of it. Then a payment
//! needs `total + 1`, the guard has what a quorum lacks of that, and the high threshold is above all
//! of them together. Only a recovery key has that weight.

use std::collections::BTreeMap;

use crate::transaction::{Address, Key, MAX_WEIGHT, Signers};

/// Beside its master key.
const MAX_SIGNERS: usize = 20;

/// What the operator wants of one account.
pub(crate) struct Setup<'a> {
    pub(crate) account: Address,
    /// The guard's key from now on. `None` leaves the account to its own signers.
    pub(crate) guard: Option<Address>,
    /// All the keys that are known to be the guard's.
    pub(crate) guard_keys: &'a [Address],
    pub(crate) recovery: &'a [Address],
    pub(crate) removed: &'a [Key],
}

/// The account's own signers: all but the guard and the recovery keys.
pub(crate) struct Owners {
    pub(crate) weights: BTreeMap<Key, u32>,
    /// The weight that they must bring together.
    pub(crate) quorum: u32,
    /// The removed key that is taken for the guard's, whose weight they need not make up for.
    pub(crate) lost_guard: Option<Key>,
}

/// Why there is no safe set-up.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum SetupError {
    #[error("the guard's key {0} must be neither the account's own nor a --recovery key")]
    SharedKey(Address),
    #[error("{0} is not one of its signers, so --remove cannot drop it")]
    NotASigner(Key),
    #[error("--remove names the recovery key {0}")]
    RemovesRecovery(Address),
    #[error("its signers cannot reach its high threshold, so nobody can change them")]
    Locked,
    #[error(
        "without the recovery keys and those of --remove, its keys cannot reach its present quorum"
    )]
    NoQuorum,
    #[error(
        "its weights add up to too much, since no threshold can be above {MAX_WEIGHT}; lower them"
    )]
    TooHeavy,
    #[error("it would have more than {MAX_SIGNERS} signers; drop some with --remove")]
    TooManySigners,
}

impl Setup<'_> {
    /// Gives the account's signers afterwards, and which of them are its own.
    pub(crate) fn applied_to(&self, now: &Signers) -> Result<(Signers, Owners), SetupError> {
        self.check(now)?;
        let mut owners = self.owners(now);
        let keys = owners.weights.iter().filter(|(key, _)| key.address().is_some());
        if keys.map(|(_, weight)| weight).sum::<u32>() < owners.quorum {
            return Err(SetupError::NoQuorum);
        }
        if self.high_threshold(&owners) > MAX_WEIGHT {
            owners.lighten();
        }
        let high = self.high_threshold(&owners);
        if high > MAX_WEIGHT {
            return Err(SetupError::TooHeavy);
        }

        let guard_weight = self.guard_weight(&owners);
        let guard = self.guard.map(|key| (key.into(), guard_weight));
        let recovery = self.recovery.iter().map(|key| (Key::from(*key), high));
        let weights = owners.weights.clone().into_iter().chain(guard).chain(recovery);
        let to_pay = owners.quorum + guard_weight;
        let after = Signers::new(self.account, weights, [to_pay, to_pay, high]);
        match after.each().filter(|(key, _)| !after.is_master(key)).count() {
            ..=MAX_SIGNERS => Ok((after, owners)),
            _ => Err(SetupError::TooManySigners),
        }
    }

    fn check(&self, now: &Signers) -> Result<(), SetupError> {
        let is_shared = |key: &&Address| **key == self.account || self.recovery.contains(key);
        if let Some(key) = self.guard_keys.iter().find(is_shared) {
            return Err(SetupError::SharedKey(*key));
        }
        if let Some(key) = self.removed.iter().find(|key| now.weight(key) == 0) {
            return Err(SetupError::NotASigner(key.clone()));
        }
        if let Some(key) = self.recovery.iter().find(|key| self.removed.contains(&(**key).into())) {
            return Err(SetupError::RemovesRecovery(*key));
        }
        match now.total_weight() < now.needed_for_all() {
            true => Err(SetupError::Locked),
            false => Ok(()),
        }
    }

    fn owners(&self, now: &Signers) -> Owners {
        let is_among =
            |keys: &[Address], key: &Key| key.address().is_some_and(|key| keys.contains(&key));
        let is_own = |key: &Key| {
            !is_among(self.recovery, key)
                && !is_among(self.guard_keys, key)
                && !self.removed.contains(key)
        };
        let weights =
            now.each().filter(|(key, _)| is_own(key)).map(|(key, weight)| (key.clone(), weight));
        let weights = BTreeMap::from_iter(weights);
        let listed = self.guard_keys.iter().find(|key| now.lists(**key)).map(|key| Key::from(*key));
        let lost_guard =
            listed.is_none().then(|| self.lost_guard(now, weights.values().sum())).flatten();
        let of_the_guard = listed.as_ref().or(lost_guard.as_ref()).map_or(0, |key| now.weight(key));
        Owners {
            weights,
            quorum: now.needed_to_pay().saturating_sub(of_the_guard).max(1),
            lost_guard,
        }
    }

    /// A removed key with the weight that a set-up gives the guard. `kept` is the other owners'.
    fn lost_guard(&self, now: &Signers, kept: u32) -> Option<Key> {
        let to_pay = now.needed_to_pay();
        // One that can pay alone is an old recovery key.
        let mut removed = self.removed.iter().filter(|key| now.weight(key) < to_pay);
        let total = kept + removed.clone().map(|key| now.weight(key)).sum::<u32>();
        removed
            .find(|key| total - now.weight(key) + 1 == to_pay && total < now.needed_for_all())
            .cloned()
    }

    fn guard_weight(&self, owners: &Owners) -> u32 {
        self.guard.map_or(0, |_| (owners.total() + 1).saturating_sub(owners.quorum))
    }

    fn high_threshold(&self, owners: &Owners) -> u32 {
        owners.total() + self.guard_weight(owners) + 1
    }
}

impl Owners {
    fn total(&self) -> u32 {
        self.weights.values().sum()
    }

    /// Lowers the weights, and leaves the same groups of signers with a quorum.
    fn lighten(&mut self) {
        self.weights.values_mut().for_each(|weight| *weight = self.quorum.min(*weight));
        let divides_all =
            |divisor: &u32| self.weights.values().all(|one| one.is_multiple_of(*divisor));
        let divisor = (1..=self.quorum).rfind(divides_all).unwrap_or(1);
        self.weights.values_mut().for_each(|weight| *weight /= divisor);
        self.quorum = self.quorum.div_ceil(divisor);
    }
}
