//! Who signed an envelope, or a Soroban credential inside it.

use std::rc::Rc;

use aws_lc_rs::signature::{ED25519, UnparsedPublicKey};
use stellar_xdr::{OperationBody, SetOptionsOp};

use super::{
    Address, Envelope, Exit, Hint, Network, Party, Payee, Role,
    classic::source_of,
    credential::{Credential, ed25519_signatures},
    envelope::Layer,
    exit_call::ExitCall,
    value::{Leaf, visit_leaves},
};

/// An ed25519 signature, not yet verified.
pub(crate) struct Signature<'a> {
    envelope: &'a Envelope,
    pub(crate) hint: Hint,
    bytes: &'a [u8],
    subject: Subject<'a>,
}

/// What is signed.
enum Subject<'a> {
    /// Its signatures name no key, only a hint of one.
    Transaction(Layer<'a>),
    Credential {
        credential: Rc<Credential<'a>>,
        key: Address,
        authorizer: Party,
    },
}

impl Envelope {
    /// Those of both layers, for a fee bump, and then those in Soroban credentials.
    pub(crate) fn signatures(&self) -> impl Iterator<Item = Signature<'_>> {
        let of_layers = self.layers().flat_map(move |layer| {
            layer.signatures.iter().map(move |decorated| Signature {
                envelope: self,
                hint: decorated.hint.0,
                bytes: &decorated.signature,
                subject: Subject::Transaction(layer),
            })
        });
        of_layers.chain(self.credential_signatures())
    }

    fn credential_signatures(&self) -> Vec<Signature<'_>> {
        let mut signatures = Vec::new();
        for (index, call) in self.invocations() {
            for credential in call.auth.iter().filter_map(Credential::of).map(Rc::new) {
                for (address, value) in credential.authorizers() {
                    let Some(address) = Address::of_contract_value(address) else { continue };
                    let authorizer = Party::new(address, Role::Source, Some(index));
                    for (key @ [.., a, b, c, d], bytes) in ed25519_signatures(value) {
                        let credential = Rc::clone(&credential);
                        let key = Address::Account(key);
                        let subject = Subject::Credential { credential, key, authorizer };
                        let hint = [a, b, c, d];
                        signatures.push(Signature { envelope: self, hint, bytes, subject });
                    }
                }
            }
        }
        signatures
    }
}

impl Signature<'_> {
    /// Whose it claims to be, if it says.
    pub(crate) fn named_key(&self) -> Option<Address> {
        let Subject::Credential { key, .. } = self.subject else { return None };
        Some(key)
    }

    /// The source whose transaction or credential carries it.
    pub(crate) fn carrier(&self) -> Party {
        match &self.subject {
            Subject::Transaction(Layer { fee_source: Some(payer), .. }) => {
                Party::new(*payer, Role::Source, None)
            }
            Subject::Transaction(_) => self.envelope.actor(None),
            Subject::Credential { authorizer, .. } => *authorizer,
        }
    }

    /// Whether it would speak for an account other than `signer`'s own, if `signer` made it.
    pub(crate) fn speaks_for_another<'a>(
        &self,
        signer: Address,
        mut sources: impl Iterator<Item = &'a Party>,
    ) -> bool {
        match &self.subject {
            Subject::Transaction(_) => sources.any(|source| source.address != signer),
            Subject::Credential { authorizer, .. } => authorizer.address != signer,
        }
    }

    /// The keys that the transaction removes as signers, if it does nothing else, and takes
    /// `signer` off every account that this signature could speak for.
    pub(crate) fn removal_of(&self, signer: Address) -> Option<Vec<Address>> {
        match &self.subject {
            Subject::Transaction(layer) => self.removal_from_accounts(layer, signer),
            Subject::Credential { authorizer, .. } => {
                self.removes_from_wallet(authorizer.address, signer).then(|| vec![signer])
            }
        }
    }

    fn removal_from_accounts(&self, layer: &Layer<'_>, signer: Address) -> Option<Vec<Address>> {
        let contents = self.envelope.contents();
        let removals = contents.operations.iter().map(|operation| {
            let OperationBody::SetOptions(options) = &operation.body else { return None };
            let removed = options.signer.as_ref().filter(|removed| removed.weight == 0)?;
            let alone = SetOptionsOp { signer: Some(removed.clone()), ..SetOptionsOp::default() };
            let key = Address::of_signer(&removed.key).filter(|_| *options == alone)?;
            Some((source_of(operation, contents.source), key))
        });
        let removals: Vec<_> = removals.collect::<Option<_>>()?;
        let leaves = |account| removals.contains(&(account, signer));
        let leaves_all = match layer.fee_source {
            Some(payer) => leaves(payer),
            None => leaves(contents.source) && removals.iter().all(|(account, _)| leaves(*account)),
        };
        leaves_all.then(|| removals.iter().map(|(_, key)| *key).collect())
    }

    fn removes_from_wallet(&self, wallet: Address, signer: Address) -> bool {
        let Some(ExitCall { call, exit: Exit::SignerRemoved, target, .. }) =
            ExitCall::among(self.envelope.contents().operations)
        else {
            return false;
        };
        let mut keys = Vec::new();
        visit_leaves(target, &mut |leaf| match leaf {
            Leaf::Bytes(key) => keys.push(key.try_into().ok().map(Address::Account)),
            Leaf::Address(Payee { address: key @ Address::Account(_), .. }) => keys.push(Some(key)),
            // The kind of signer, and the contract that verifies its signatures.
            Leaf::Text(_) | Leaf::Address(Payee { address: Address::Contract(_), .. }) => {}
        });
        keys == [Some(signer)] && Address::of_contract_value(&call.contract_address) == Some(wallet)
    }

    /// Anyone can write any hint or key, so only this accuses.
    pub(crate) fn is_by(&self, signer: Address, network: Network) -> bool {
        let Address::Account(public_key) = signer else { return false };
        let verifies = |payload: &[u8]| verifies(public_key, payload, self.bytes);
        match &self.subject {
            Subject::Transaction(layer) => verifies(&layer.hash(network).0),
            Subject::Credential { credential, .. } => {
                credential.payload(network).is_some_and(|hash| verifies(&hash.0))
            }
        }
    }
}

pub(crate) fn verifies(public_key: [u8; 32], message: &[u8], signature: &[u8]) -> bool {
    UnparsedPublicKey::new(&ED25519, public_key).verify(message, signature).is_ok()
}
