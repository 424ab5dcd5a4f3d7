//! A Soroban authorization that is signed apart from its transaction.

use std::cell::OnceCell;

use sha2::{Digest, Sha256};
use stellar_xdr::{
    Hash, HashIdPreimage, HashIdPreimageSorobanAuthorization,
    HashIdPreimageSorobanAuthorizationWithAddress, Limits, ScAddress, ScVal,
    SorobanAddressCredentials, SorobanAuthorizationEntry, SorobanAuthorizedInvocation,
    SorobanCredentials, SorobanDelegateSignature, WriteXdr,
};

use super::{
    Address, Network,
    value::{Leaf, visit_leaves},
};

/// One view over the three kinds of address credentials.
pub(super) struct Credential<'a> {
    own: &'a SorobanAddressCredentials,
    delegates: &'a [SorobanDelegateSignature],
    invocation: &'a SorobanAuthorizedInvocation,
    /// Whether the address is part of what is signed (CAP-71).
    binds_address: bool,
    /// Kept, since it covers the whole invocation and may be needed for each signature.
    payload: OnceCell<Option<Hash>>,
}

impl<'a> Credential<'a> {
    /// `None` if the transaction's own signatures authorize the entry.
    pub(super) fn of(entry: &'a SorobanAuthorizationEntry) -> Option<Self> {
        let (own, delegates, binds_address): (_, &[_], _) = match &entry.credentials {
            SorobanCredentials::SourceAccount => return None,
            SorobanCredentials::Address(own) => (own, &[], false),
            SorobanCredentials::AddressV2(own) => (own, &[], true),
            SorobanCredentials::AddressWithDelegates(all) => {
                (&all.address_credentials, &all.delegates, true)
            }
        };
        let invocation = &entry.root_invocation;
        Some(Self { own, delegates, invocation, binds_address, payload: OnceCell::new() })
    }

    pub(super) fn nonce(&self) -> i64 {
        self.own.nonce
    }

    /// Equal for credentials of which the network takes only one. That includes the expiry, since
    /// the network forgets a nonce after it.
    pub(super) fn digest(&self) -> Option<[u8; 32]> {
        let hasher = Sha256::new_with_prefix(self.own.address.to_xdr(Limits::none()).ok()?)
            .chain_update(self.own.nonce.to_be_bytes())
            .chain_update(self.own.signature_expiration_ledger.to_be_bytes())
            .chain_update(self.invocation.to_xdr(Limits::none()).ok()?);
        Some(hasher.finalize().into())
    }

    /// The address and its delegates at any depth, each with its `signature` value.
    pub(super) fn authorizers(&self) -> impl Iterator<Item = (&'a ScAddress, &'a ScVal)> + use<'a> {
        let mut waiting = Vec::from_iter(self.delegates);
        let delegates = std::iter::from_fn(move || {
            let delegate = waiting.pop()?;
            waiting.extend(delegate.nested_delegates.iter());
            Some((&delegate.address, &delegate.signature))
        });
        [(&self.own.address, &self.own.signature)].into_iter().chain(delegates)
    }

    /// What the address and all of its delegates sign.
    pub(super) fn payload(&self, network: Network) -> Option<&Hash> {
        let SorobanAddressCredentials { nonce, signature_expiration_ledger, .. } = *self.own;
        let preimage = |network_id| {
            let invocation = self.invocation.clone();
            if self.binds_address {
                HashIdPreimage::SorobanAuthorizationWithAddress(
                    HashIdPreimageSorobanAuthorizationWithAddress {
                        network_id,
                        nonce,
                        signature_expiration_ledger,
                        address: self.own.address.clone(),
                        invocation,
                    },
                )
            } else {
                HashIdPreimage::SorobanAuthorization(HashIdPreimageSorobanAuthorization {
                    network_id,
                    nonce,
                    signature_expiration_ledger,
                    invocation,
                })
            }
        };
        self.payload.get_or_init(|| network.hash_of(preimage)).as_ref()
    }
}

/// `None` if the operation's source authorizes the entry.
pub(super) fn authorizer_of(entry: &SorobanAuthorizationEntry) -> Option<Address> {
    Address::of_contract_value(&Credential::of(entry)?.own.address)
}

/// The ed25519 keys in a `signature` value, each with its signature. Accounts must put the
/// signature right after its key, and the common smart wallets do so too.
pub(super) fn ed25519_signatures(value: &ScVal) -> Vec<([u8; 32], &[u8])> {
    let mut signatures = Vec::new();
    let mut key = None;
    visit_leaves(value, &mut |leaf| {
        if let Leaf::Bytes(bytes) = leaf {
            signatures.extend(key.filter(|_| bytes.len() == 64).map(|key| (key, bytes)));
            key = bytes.try_into().ok();
        }
    });
    signatures
}
