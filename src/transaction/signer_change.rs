//! What a `set_options` does to an account's signers and thresholds.

use std::fmt;

use serde::Serialize;
use stellar_xdr::SetOptionsOp;

use super::Key;

pub(crate) const MAX_WEIGHT: u32 = 255;

/// The part of a `set_options` that says who can sign. What it leaves out stays as it is.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize)]
pub(crate) struct SignerChange {
    #[serde(flatten)]
    pub(super) signer: Option<Signer>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) master_weight: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) low_threshold: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) med_threshold: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) high_threshold: Option<u32>,
}

/// A signer and its new weight. Zero removes it.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub(super) struct Signer {
    #[serde(rename = "signer")]
    pub(super) key: Key,
    pub(super) weight: u32,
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

    pub(crate) fn to_xdr(&self) -> SetOptionsOp {
        let Self { master_weight, low_threshold, med_threshold, high_threshold, .. } = *self;
        let signer = self.signer.clone();
        SetOptionsOp {
            signer: signer.map(|Signer { key, weight }| stellar_xdr::Signer { key: key.0, weight }),
            master_weight,
            low_threshold,
            med_threshold,
            high_threshold,
            ..SetOptionsOp::default()
        }
    }

    /// Whether it could lower a weight or raise a threshold. Only the account's present signers
    /// show whether it does.
    pub(crate) fn may_lock_out(&self) -> bool {
        let mut weights = self.signer.iter().map(|signer| signer.weight).chain(self.master_weight);
        weights.any(|weight| weight < MAX_WEIGHT)
            || self.thresholds().into_iter().flatten().any(|threshold| threshold > 1)
    }

    pub(super) fn thresholds(&self) -> [Option<u32>; 3] {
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
