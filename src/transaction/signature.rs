//! Who signed an envelope. A signature names no key, only a hint of one.

use aws_lc_rs::signature::{ED25519, UnparsedPublicKey};
use stellar_xdr::{DecoratedSignature, OperationBody, SetOptionsOp};

use super::{Address, Envelope, Network, classic::source_of, envelope::Layer};

/// The last four bytes of a key.
pub(crate) type Hint = [u8; 4];

pub(crate) struct Signature<'a> {
    envelope: &'a Envelope,
    layer: Layer<'a>,
    decorated: &'a DecoratedSignature,
}

impl Envelope {
    /// Those of both layers, for a fee bump: 40 at most.
    pub(crate) fn signatures(&self) -> impl Iterator<Item = Signature<'_>> {
        self.layers().flat_map(move |layer| {
            layer.signatures.iter().map(move |decorated| Signature {
                envelope: self,
                layer,
                decorated,
            })
        })
    }
}

impl Signature<'_> {
    pub(crate) fn hint(&self) -> Hint {
        self.decorated.hint.0
    }

    /// The keys that the transaction removes as signers, if it does nothing else, and takes
    /// `signer` off every account that this signature could speak for.
    pub(crate) fn removal_of(&self, signer: Address) -> Option<Vec<Address>> {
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
        let leaves_all = match self.layer.fee_source {
            Some(payer) => leaves(payer),
            None => leaves(contents.source) && removals.iter().all(|(account, _)| leaves(*account)),
        };
        leaves_all.then(|| removals.iter().map(|(_, key)| *key).collect())
    }

    /// Anyone can write any hint, so only this accuses.
    pub(crate) fn is_by(&self, signer: Address, network: Network) -> bool {
        let Address::Account(key) = signer else { return false };
        let hash = self.layer.hash(network);
        UnparsedPublicKey::new(&ED25519, key).verify(&hash.0, &self.decorated.signature).is_ok()
    }
}
