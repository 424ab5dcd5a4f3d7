//! Who signed an envelope. A signature names no key, only a hint of one.

use aws_lc_rs::signature::{ED25519, UnparsedPublicKey};
use stellar_xdr::{DecoratedSignature, Operation, OperationBody, SetOptionsOp};

use super::{Address, Envelope, Network, envelope::Layer};

/// The last four bytes of a key.
pub(crate) type Hint = [u8; 4];

pub(crate) struct Signature<'a> {
    layer: Layer<'a>,
    decorated: &'a DecoratedSignature,
}

impl Envelope {
    /// Those of both layers, for a fee bump: 40 at most.
    pub(crate) fn signatures(&self) -> impl Iterator<Item = Signature<'_>> {
        self.layers().flat_map(|layer| {
            layer.signatures.iter().map(move |decorated| Signature { layer, decorated })
        })
    }

    /// The keys that the transaction removes as signers, if it does nothing else.
    pub(crate) fn only_removes(&self) -> Option<Vec<Address>> {
        let removed = |operation: &Operation| {
            let OperationBody::SetOptions(options) = &operation.body else { return None };
            let signer = options.signer.as_ref().filter(|signer| signer.weight == 0)?;
            let alone = SetOptionsOp { signer: Some(signer.clone()), ..SetOptionsOp::default() };
            Address::of_signer(&signer.key).filter(|_| *options == alone)
        };
        self.contents().operations.iter().map(removed).collect()
    }
}

impl Signature<'_> {
    pub(crate) fn hint(&self) -> Hint {
        self.decorated.hint.0
    }

    /// Anyone can write any hint, so only this accuses.
    pub(crate) fn is_by(&self, signer: Address, network: Network) -> bool {
        let Address::Account(key) = signer else { return false };
        let hash = self.layer.hash(network);
        UnparsedPublicKey::new(&ED25519, key).verify(&hash.0, &self.decorated.signature).is_ok()
    }
}
