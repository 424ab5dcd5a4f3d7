//! What people approve: a payment, in whichever envelope it comes.

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use stellar_xdr::{Limited, Limits, OperationBody, WriteXdr};

use super::{
    Address, Envelope, Network, Party, Role, Validity,
    classic::source_of,
    credential::{Credential, authorizer_of},
};

/// The same for envelopes that differ only in what a client must renew in order to submit again:
/// the sequence number, fee, time bounds, signatures and channel account, and Soroban's nonces,
/// expiry ledgers and resources. It is stored, so what goes into it must never change.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct PaymentId(pub(crate) [u8; 32]);

/// One payment at one sequence number of one source, so that only one of its envelopes can land.
/// It starts as its `PaymentId` does. It is stored, so what goes into it must never change.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct SequencedPayment(#[serde(with = "hex")] pub(crate) [u8; 32]);

impl SequencedPayment {
    pub(super) fn new(payment: PaymentId, Validity { source, sequence, .. }: Validity) -> Self {
        let hasher = Sha256::new_with_prefix(payment.0).chain_update(source.to_bytes());
        payment.followed_by(hasher.chain_update(sequence.to_be_bytes()).finalize().into())
    }
}

impl PaymentId {
    /// The lowest and the highest that its envelopes can have.
    pub(crate) fn sequenced_range(self) -> [SequencedPayment; 2] {
        [u8::MIN, u8::MAX].map(|byte| self.followed_by([byte; 32]))
    }

    fn followed_by(self, rest: [u8; 32]) -> SequencedPayment {
        let mut bytes = self.0.into_iter().take(16).chain(rest);
        SequencedPayment(std::array::from_fn(|_| bytes.next().unwrap_or_default()))
    }
}

impl Envelope {
    /// `None` only if what was decoded cannot be encoded again.
    pub(crate) fn payment_id(&self, network: Network) -> Option<PaymentId> {
        let contents = self.contents();
        let mut preimage = Limited::new(Vec::with_capacity(2 * self.bytes().len()), Limits::none());
        preimage.inner.extend(network.id());
        contents.memo.write_xdr(&mut preimage).ok()?;
        for operation in contents.operations {
            let source = source_of(operation, contents.source);
            operation.body.discriminant().write_xdr(&mut preimage).ok()?;
            let OperationBody::InvokeHostFunction(call) = &operation.body else {
                preimage.inner.extend(source.to_bytes());
                operation.body.write_xdr(&mut preimage).ok()?;
                continue;
            };
            call.host_function.write_xdr(&mut preimage).ok()?;
            u32::try_from(call.auth.len()).ok()?.write_xdr(&mut preimage).ok()?;
            for tree in &call.auth {
                preimage.inner.extend(authorizer_of(tree).unwrap_or(source).to_bytes());
                tree.root_invocation.write_xdr(&mut preimage).ok()?;
            }
        }
        Some(PaymentId(Sha256::digest(preimage.inner).into()))
    }

    /// Whether it has an authorization that is good in another transaction too.
    pub(crate) fn has_address_credentials(&self) -> bool {
        let mut trees = self.invocations().flat_map(|(_, call)| &call.auth);
        trees.any(|tree| Credential::of(tree).is_some())
    }

    /// Whoever signs such an authorization, as a delegate too.
    pub(crate) fn credential_signers(&self) -> impl Iterator<Item = Party> {
        self.invocations().flat_map(|(index, call)| {
            let all = call.auth.iter().filter_map(Credential::of).flat_map(|one| one.authorizers());
            let addresses = all.filter_map(|(address, _)| Address::of_contract_value(address));
            addresses.map(move |address| Party::new(address, Role::Source, Some(index)))
        })
    }
}
