//! Who can sign for an account, and how `set_options` changes that.

use std::{collections::BTreeMap, fmt};

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use stellar_xdr::{AccountEntry, SetOptionsOp, SignerKey, Uint256};

use super::{Address, TransactionHash};

const MAX_WEIGHT: u32 = 255;

/// An account's keys and thresholds.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Signers {
    master_key: Key,
    /// The master key is among them.
    weights: BTreeMap<Key, u32>,
    /// Low, medium and high.
    thresholds: [u32; 3],
}

/// A signer of any kind: a key, a hash, a pre-authorized transaction or a signed payload.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Key(SignerKey);

/// The part of a `set_options` that says who can sign. What it leaves out stays as it is.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize)]
pub(crate) struct SignerChange {
    #[serde(flatten)]
    signer: Option<Signer>,
    #[serde(skip_serializing_if = "Option::is_none")]
    master_weight: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    low_threshold: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    med_threshold: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    high_threshold: Option<u32>,
}

/// A signer and its new weight. Zero removes it.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
struct Signer {
    #[serde(rename = "signer")]
    key: Key,
    weight: u32,
}

impl Signers {
    pub(crate) fn new(
        (Address::Account(key) | Address::Contract(key)): Address,
        weights: impl IntoIterator<Item = (Key, u32)>,
        thresholds: [u32; 3],
    ) -> Self {
        let master_key = Key(SignerKey::Ed25519(Uint256(key)));
        Self { master_key, weights: weights.into_iter().collect(), thresholds }
    }

    /// As `create_account` leaves them.
    pub(crate) fn of_new_account(account: Address) -> Self {
        let mut signers = Self::new(account, [], [0; 3]);
        signers.weights.insert(signers.master_key.clone(), 1);
        signers
    }

    pub(crate) fn apply(&mut self, change: &SignerChange) {
        self.weights.extend(change.master_weight.map(|weight| (self.master_key.clone(), weight)));
        self.weights.extend(change.signer.clone().map(|Signer { key, weight }| (key, weight)));
        for (threshold, new) in self.thresholds.iter_mut().zip(change.thresholds()) {
            *threshold = new.unwrap_or(*threshold);
        }
    }

    /// The network removes a pre-authorized transaction from the signers when it runs.
    pub(crate) fn use_up(&mut self, transaction: TransactionHash) {
        self.weights.remove(&Key(SignerKey::PreAuthTx(Uint256(transaction.0))));
    }

    pub(crate) fn total_weight(&self) -> u64 {
        self.weights.values().copied().map(u64::from).sum()
    }

    /// What it takes to reach every threshold. Even a threshold of 0 needs a signer with weight.
    pub(crate) fn weight_needed(&self) -> u64 {
        self.thresholds.into_iter().fold(1, u32::max).into()
    }

    /// Those that can pay alone, or can alone change the thresholds so that they may.
    pub(crate) fn sole_signers(&self) -> impl Iterator<Item = &Key> {
        let [_, medium, high] = self.thresholds;
        let needed = medium.min(high).max(1);
        self.weights.iter().filter(move |(_, weight)| **weight >= needed).map(|(key, _)| key)
    }

    pub(crate) fn is_master(&self, key: &Key) -> bool {
        *key == self.master_key
    }

    fn weight(&self, key: &Key) -> u32 {
        self.weights.get(key).copied().unwrap_or(0)
    }
}

impl From<&AccountEntry> for Signers {
    fn from(entry: &AccountEntry) -> Self {
        let [master_weight, thresholds @ ..] = entry.thresholds.0.map(u32::from);
        let others = entry.signers.iter().map(|signer| (Key(signer.key.clone()), signer.weight));
        let mut signers = Self::new((&entry.account_id).into(), others, thresholds);
        signers.weights.insert(signers.master_key.clone(), master_weight);
        signers
    }
}

impl SignerChange {
    /// `None` if the operation sets only other options.
    pub(super) fn of(options: &SetOptionsOp) -> Option<Self> {
        let SetOptionsOp { master_weight, low_threshold, med_threshold, high_threshold, .. } =
            *options;
        let signer = options.signer.as_ref();
        let signer = signer.map(|new| Signer { key: Key(new.key.clone()), weight: new.weight });
        let change = Self { signer, master_weight, low_threshold, med_threshold, high_threshold };
        (change != Self::default()).then_some(change)
    }

    /// Whether it could lower a weight or raise a threshold. Only the account's present signers
    /// show whether it does.
    pub(crate) fn may_lock_out(&self) -> bool {
        let mut weights = self.signer.iter().map(|signer| signer.weight).chain(self.master_weight);
        weights.any(|weight| weight < MAX_WEIGHT)
            || self.thresholds().into_iter().flatten().any(|threshold| threshold > 1)
    }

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

    fn thresholds(&self) -> [Option<u32>; 3] {
        [self.low_threshold, self.med_threshold, self.high_threshold]
    }
}

impl fmt::Display for SignerChange {
    /// Completes "The account ".
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let signer = self.signer.iter().map(|Signer { key, weight }| match weight {
            0 => format!("removes the signer {key}"),
            weight => format!("lets {key} sign for it, with weight {weight}"),
        });
        let master = self.master_weight.map(|new| format!("sets its own key's weight to {new}"));
        let thresholds = ["low", "medium", "high"].into_iter().zip(self.thresholds());
        let thresholds = thresholds.filter_map(|(name, new)| Some(format!("{name} {}", new?)));
        let thresholds = Some(Vec::from_iter(thresholds).join(", ")).filter(|all| !all.is_empty());
        let thresholds = thresholds.map(|all| format!("changes its signing thresholds ({all})"));
        f.write_str(&Vec::from_iter(signer.chain(master).chain(thresholds)).join(", and "))
    }
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl Serialize for Key {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Key {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map(Self).map_err(de::Error::custom)
    }
}
