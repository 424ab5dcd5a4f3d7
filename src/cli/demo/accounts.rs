//! The stand-in network's accounts. It checks the signatures of the co-signed one as core does.

use std::sync::Arc;

use serde_json::{Value, json};
use stellar_xdr::{
    AccountEntry, LedgerEntryData, LedgerKey, Limits, ReadXdr, Signer, Thresholds, WriteXdr,
};

use crate::transaction::{Address, Envelope, Network, SignatureCheck, Signers, Threshold};

/// Every other account is as `create_account` leaves it, and needs no signature.
pub(super) struct DemoAccounts {
    pub(super) cosigned: Address,
    pub(super) signers: Signers,
}

impl DemoAccounts {
    /// The code with which the network refuses it.
    pub(super) fn refusal(&self, envelope: &Envelope, network: Network) -> Option<&'static str> {
        let quorums = [envelope.quorum(network)].into_iter().chain(envelope.inner_quorum(network));
        let mut checked = quorums.filter(|one| one.sources().any(|source| source == self.cosigned));
        checked.find_map(|mut quorum| {
            let signers =
                quorum.sources().map(|one| (one, Arc::new(self.signers_of(one)))).collect();
            match quorum.check(&signers, &[]) {
                SignatureCheck::Passes => None,
                SignatureCheck::LacksWeight => Some("tx_bad_auth"),
                SignatureCheck::HasUnused => Some("tx_bad_auth_extra"),
            }
        })
    }

    /// As Horizon shows it.
    pub(super) fn document(&self, account: Address) -> Value {
        let signers = self.signers_of(account);
        let [low, medium, high] = Threshold::ALL.map(|one| signers.needed_for(one));
        let each = signers.each().map(|(key, weight)| json!({"key": key, "weight": weight}));
        json!({
            "account_id": account,
            "sequence": "0",
            "signers": Vec::from_iter(each),
            "thresholds": {"low_threshold": low, "med_threshold": medium, "high_threshold": high},
        })
    }

    /// As RPC shows it. `None` unless `key` is that of the co-signed account.
    pub(super) fn entry(&self, key: &Value) -> Option<Value> {
        let bytes = base64_simd::STANDARD.decode_to_vec(key.as_str()?).ok()?;
        let limits = Limits { depth: 100, len: bytes.len() };
        let LedgerKey::Account(asked) = LedgerKey::from_xdr(bytes, limits).ok()? else {
            return None;
        };
        if Address::from(&asked.account_id) != self.cosigned {
            return None;
        }
        let signers = &self.signers;
        let others = signers.each().filter(|(key, _)| !signers.is_master(key));
        let others =
            others.map(|(key, weight)| Some(Signer { key: key.to_string().parse().ok()?, weight }));
        let [low, medium, high] = Threshold::ALL.map(|one| signers.needed_for(one));
        let weights = [signers.weight(&self.cosigned.into()), low, medium, high];
        let entry = LedgerEntryData::Account(AccountEntry {
            account_id: asked.account_id,
            thresholds: Thresholds(weights.map(|weight| weight.try_into().unwrap_or(u8::MAX))),
            signers: others.collect::<Option<Vec<_>>>()?.try_into().ok()?,
            ..AccountEntry::default()
        });
        let xdr = base64_simd::STANDARD.encode_to_string(entry.to_xdr(Limits::none()).ok()?);
        Some(json!({"key": key, "xdr": xdr}))
    }

    fn signers_of(&self, account: Address) -> Signers {
        match account == self.cosigned {
            true => self.signers.clone(),
            false => Signers::of_new_account(account),
        }
    }
}
