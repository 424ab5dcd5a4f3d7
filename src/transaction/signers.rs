//! Who can sign for an account, and with what weight.

use std::collections::BTreeMap;

use stellar_xdr::{AccountEntry, SignerKey};

use super::{
    Address, Key, SignerChange, Threshold, TransactionHash,
    signer_change::{MAX_WEIGHT, Signer},
};

/// An account's keys and thresholds.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Signers {
    master_key: Key,
    /// The master key is among them. None is 0.
    weights: BTreeMap<Key, u32>,
    /// Low, medium and high.
    thresholds: [u32; 3],
}

impl Signers {
    pub(crate) fn new(
        account: Address,
        weights: impl IntoIterator<Item = (Key, u32)>,
        thresholds: [u32; 3],
    ) -> Self {
        let mut signers = Self { master_key: account.into(), weights: BTreeMap::new(), thresholds };
        weights.into_iter().for_each(|(key, weight)| signers.set(key, weight));
        signers
    }

    /// As `create_account` leaves them.
    pub(crate) fn of_new_account(account: Address) -> Self {
        Self::new(account, [(account.into(), 1)], [0; 3])
    }

    pub(crate) fn apply(&mut self, change: &SignerChange) {
        if let Some(weight) = change.master_weight {
            self.set(self.master_key.clone(), weight);
        }
        if let Some(Signer { key, weight }) = change.signer.clone() {
            self.set(key, weight);
        }
        for (threshold, new) in self.thresholds.iter_mut().zip(change.thresholds()) {
            *threshold = new.unwrap_or(*threshold);
        }
    }

    /// What turns these into `wanted`. Removals come first, since an account has room for few.
    pub(crate) fn changes_to(&self, wanted: &Self) -> Vec<SignerChange> {
        let removed = self.weights.keys().filter(|key| wanted.weight(key) == 0).map(|key| (key, 0));
        let set = wanted.each().filter(|(key, weight)| self.weight(key) != *weight);
        let of_signers = removed.chain(set).map(|(key, weight)| match self.is_master(key) {
            true => SignerChange { master_weight: Some(weight), ..SignerChange::default() },
            false => {
                let signer = Some(Signer { key: key.clone(), weight });
                SignerChange { signer, ..SignerChange::default() }
            }
        });
        let [low_threshold, med_threshold, high_threshold] = wanted.thresholds.map(Some);
        let of_thresholds = SignerChange {
            low_threshold,
            med_threshold,
            high_threshold,
            ..SignerChange::default()
        };
        of_signers.chain((self.thresholds != wanted.thresholds).then_some(of_thresholds)).collect()
    }

    /// The network removes a pre-authorized transaction from the signers when it runs.
    pub(crate) fn use_up(&mut self, transaction: TransactionHash) {
        self.weights.remove(&Key(SignerKey::PreAuthTx(transaction.0.into())));
    }

    pub(crate) fn each(&self) -> impl Iterator<Item = (&Key, u32)> + Clone {
        self.weights.iter().map(|(key, weight)| (key, *weight))
    }

    pub(crate) fn weight(&self, key: &Key) -> u32 {
        self.weights.get(key).copied().unwrap_or(0)
    }

    pub(crate) fn lists(&self, key: Address) -> bool {
        self.weight(&key.into()) > 0
    }

    pub(crate) fn total_weight(&self) -> u32 {
        self.weights.values().sum()
    }

    /// Even a threshold of 0 needs a signer with weight.
    pub(crate) fn needed_for(&self, threshold: Threshold) -> u32 {
        let [low, medium, high] = self.thresholds.map(|weight| weight.max(1));
        match threshold {
            Threshold::Low => low,
            Threshold::Medium => medium,
            Threshold::High => high,
        }
    }

    /// What a transaction of the account's own needs in order to pay.
    pub(crate) fn needed_to_pay(&self) -> u32 {
        self.needed_for(Threshold::Low).max(self.needed_for(Threshold::Medium))
    }

    /// What it takes to reach every threshold.
    pub(crate) fn needed_for_all(&self) -> u32 {
        self.needed_to_pay().max(self.needed_for(Threshold::High))
    }

    /// Those that can pay alone, or can alone change the thresholds so that they may.
    pub(crate) fn sole_signers(&self) -> impl Iterator<Item = &Key> {
        let needed = self.needed_for(Threshold::Medium).min(self.needed_for(Threshold::High));
        self.each().filter(move |(_, weight)| *weight >= needed).map(|(key, _)| key)
    }

    pub(crate) fn is_master(&self, key: &Key) -> bool {
        *key == self.master_key
    }

    fn set(&mut self, key: Key, weight: u32) {
        match weight {
            0 => self.weights.remove(&key),
            1.. => self.weights.insert(key, weight.min(MAX_WEIGHT)),
        };
    }
}

impl From<&AccountEntry> for Signers {
    fn from(entry: &AccountEntry) -> Self {
        let account = Address::from(&entry.account_id);
        let [master_weight, thresholds @ ..] = entry.thresholds.0.map(u32::from);
        let others = entry.signers.iter().map(|signer| (Key(signer.key.clone()), signer.weight));
        Self::new(account, others.chain([(account.into(), master_weight)]), thresholds)
    }
}

impl SignerChange {
    /// Whether it gives a signer more weight, or changes the master weight or a threshold. Without
    /// `before`, every value that it sets counts as new.
    pub(crate) fn changes_control(&self, before: Option<&Signers>) -> bool {
        let gains = |Signer { key, weight }: &_| *weight > before.map_or(0, |old| old.weight(key));
        let differs = |new: Option<u32>, old: Option<u32>| new.is_some() && new != old;
        let old_thresholds = before.map_or([None; 3], |old| old.thresholds.map(Some));
        self.signer.as_ref().is_some_and(gains)
            || differs(self.master_weight, before.map(|old| old.weight(&old.master_key)))
            || self.thresholds().into_iter().zip(old_thresholds).any(|(new, old)| differs(new, old))
    }
}
