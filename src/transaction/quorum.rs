//! Whether a transaction's signatures authorize it, by the rules of stellar-core.

use std::sync::Arc;

use foldhash::HashMap;
use sha2::{Digest, Sha256};
use stellar_xdr::{DecoratedSignature, SignerKey, SignerKeyEd25519SignedPayload, SignerKeyType};

use super::{
    Address, Envelope, Key, Network, Signers, Threshold, TransactionHash, classic::source_of,
    envelope::Layer, signature::verifies,
};

const MAX_SIGNATURES: usize = 20;

/// Anyone can give accounts thousands of signers that share a hint. Past this, none verifies.
const MAX_VERIFICATIONS: usize = 128;

/// The order in which core tries the kinds of signer, after pre-authorized transactions.
const KINDS: [SignerKeyType; 3] =
    [SignerKeyType::HashX, SignerKeyType::Ed25519, SignerKeyType::Ed25519SignedPayload];

/// Who can sign for each of some accounts.
pub(crate) type SignersByAccount = HashMap<Address, Arc<Signers>>;

/// What the network makes of a transaction's signatures.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum SignatureCheck {
    Passes,
    /// `tx_bad_auth`
    LacksWeight,
    /// `tx_bad_auth_extra`
    HasUnused,
}

/// One transaction's signatures, and all who must have signed it. A fee bump has two.
pub(crate) struct Quorum<'a> {
    hash: TransactionHash,
    signatures: &'a [DecoratedSignature],
    needs: Vec<(Address, Threshold)>,
    extra_signers: &'a [SignerKey],
    /// By the signature's place, since one may be tried for every operation.
    verified: HashMap<(usize, SignerKey), bool>,
}

impl Envelope {
    /// Of the transaction as it is sent. For a fee bump, that is the fee source's.
    pub(crate) fn quorum(&self, network: Network) -> Quorum<'_> {
        self.quorum_of(self.outer(), network)
    }

    /// Of the transaction inside a fee bump.
    pub(crate) fn inner_quorum(&self, network: Network) -> Option<Quorum<'_>> {
        Some(self.quorum_of(self.inner()?, network))
    }

    fn quorum_of<'a>(&'a self, layer: Layer<'a>, network: Network) -> Quorum<'a> {
        let mut quorum = Quorum {
            hash: layer.hash(network),
            signatures: layer.signatures,
            needs: Vec::new(),
            extra_signers: &[],
            verified: HashMap::default(),
        };
        if let Some(payer) = layer.fee_source {
            quorum.needs.push((payer, Threshold::Low));
            return quorum;
        }
        let contents = self.contents();
        let of_operations = contents.operations.iter();
        let of_operations =
            of_operations.map(|one| (source_of(one, contents.source), Threshold::of(one)));
        quorum.needs.extend([(contents.source, Threshold::Low)].into_iter().chain(of_operations));
        quorum.needs.sort_unstable();
        quorum.needs.dedup();
        quorum.extra_signers = contents.conditions.map_or(&[], |all| &all.extra_signers);
        quorum
    }
}

impl Quorum<'_> {
    /// With repeats.
    pub(crate) fn sources(&self) -> impl Iterator<Item = Address> + Clone {
        self.needs.iter().map(|(account, _)| *account)
    }

    /// Whether it changes the account's signers or merges it.
    pub(crate) fn needs_high_threshold_of(&self, account: Address) -> bool {
        self.needs.contains(&(account, Threshold::High))
    }

    pub(crate) fn has_room_for(&self, signatures: usize) -> bool {
        self.signatures.len() + signatures <= MAX_SIGNATURES
    }

    pub(crate) fn is_signed_by(&mut self, key: Address) -> bool {
        let key = Key::from(key);
        (0..self.signatures.len()).any(|place| self.is_by(place, &key.0, &[]))
    }

    /// As if each key of `added` had signed too, after the others.
    pub(crate) fn check(
        &mut self,
        accounts: &SignersByAccount,
        added: &[Address],
    ) -> SignatureCheck {
        let mut used = vec![false; self.signatures.len() + added.len()];
        for (account, threshold) in self.needs.clone() {
            let Some(signers) = accounts.get(&account) else { return SignatureCheck::LacksWeight };
            let weights = signers.each().map(|(key, weight)| (&key.0, weight)).collect();
            if !self.reaches(weights, signers.needed_for(threshold), added, &mut used) {
                return SignatureCheck::LacksWeight;
            }
        }
        let extra = Vec::from_iter(self.extra_signers.iter().map(|key| (key, 1)));
        let all_of_them = extra.iter().map(|(_, weight)| weight).sum();
        if !self.reaches(extra, all_of_them, added, &mut used) {
            SignatureCheck::LacksWeight
        } else if used.contains(&false) {
            SignatureCheck::HasUnused
        } else {
            SignatureCheck::Passes
        }
    }

    /// It stops as soon as it has the weight, which is why the order of signatures matters.
    fn reaches(
        &mut self,
        mut signers: Vec<(&SignerKey, u32)>,
        needed: u32,
        added: &[Address],
        used: &mut [bool],
    ) -> bool {
        let own_hash = SignerKey::PreAuthTx(self.hash.0.into());
        let mut weight: u32 =
            signers.iter().filter(|one| *one.0 == own_hash).map(|one| one.1).sum();
        for kind in KINDS {
            for (place, is_used) in used.iter_mut().enumerate() {
                if weight >= needed {
                    return true;
                }
                let has_made_it = |(key, _): &(&SignerKey, _)| {
                    key.discriminant() == kind && self.is_by(place, key, added)
                };
                if let Some(signer) = signers.iter().position(has_made_it) {
                    weight += signers.remove(signer).1;
                    *is_used = true;
                }
            }
        }
        weight >= needed
    }

    fn is_by(&mut self, place: usize, key: &SignerKey, added: &[Address]) -> bool {
        let Some(DecoratedSignature { hint, signature }) = self.signatures.get(place) else {
            let signer = added.get(place - self.signatures.len());
            return signer.is_some_and(|signer| Key::from(*signer).0 == *key);
        };
        if hint_of(key) != Some(hint.0) {
            return false;
        }
        let may_verify = self.verified.len() < MAX_VERIFICATIONS;
        *self.verified.entry((place, key.clone())).or_insert_with(|| {
            may_verify
                && match key {
                    SignerKey::Ed25519(key) => verifies(key.0, &self.hash.0, signature),
                    SignerKey::HashX(hash) => Sha256::digest(signature).as_slice() == hash.0,
                    SignerKey::Ed25519SignedPayload(one) => {
                        verifies(one.ed25519.0, &one.payload, signature)
                    }
                    SignerKey::PreAuthTx(_) => false,
                }
        })
    }
}

fn hint_of(key: &SignerKey) -> Option<[u8; 4]> {
    match key {
        SignerKey::Ed25519(bytes) | SignerKey::HashX(bytes) => bytes.0.last_chunk().copied(),
        SignerKey::Ed25519SignedPayload(SignerKeyEd25519SignedPayload { ed25519, payload }) => {
            let mut hint = *ed25519.0.last_chunk()?;
            let end = payload.iter().skip(payload.len().saturating_sub(hint.len()));
            hint.iter_mut().zip(end).for_each(|(own, other)| *own ^= other);
            Some(hint)
        }
        SignerKey::PreAuthTx(_) => None,
    }
}
