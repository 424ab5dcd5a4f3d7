//! An envelope that can be read, and cannot be submitted.

use stellar_xdr::{
    FeeBumpTransactionInnerTx, Limits, Operation, OperationBody, ScVal, SorobanCredentials,
    SorobanDelegateSignature, TransactionEnvelope, VecM, WriteXdr,
};

use super::Envelope;

impl Envelope {
    /// As base64, with no signature on any layer or in any Soroban credential.
    pub(crate) fn into_unsigned(self) -> Option<String> {
        let mut envelope = self.xdr;
        let (signatures, operations) = match &mut envelope {
            TransactionEnvelope::TxV0(v0) => (&mut v0.signatures, &mut v0.tx.operations),
            TransactionEnvelope::Tx(v1) => (&mut v1.signatures, &mut v1.tx.operations),
            TransactionEnvelope::TxFeeBump(bump) => {
                bump.signatures = VecM::default();
                let FeeBumpTransactionInnerTx::Tx(inner) = &mut bump.tx.inner_tx;
                (&mut inner.signatures, &mut inner.tx.operations)
            }
        };
        *signatures = VecM::default();
        operations.iter_mut().for_each(unsign_credentials);
        Some(base64_simd::STANDARD.encode_to_string(envelope.to_xdr(Limits::none()).ok()?))
    }
}

fn unsign_credentials(operation: &mut Operation) {
    let OperationBody::InvokeHostFunction(call) = &mut operation.body else { return };
    for tree in call.auth.iter_mut() {
        match &mut tree.credentials {
            SorobanCredentials::SourceAccount => {}
            SorobanCredentials::Address(own) | SorobanCredentials::AddressV2(own) => {
                own.signature = ScVal::Void;
            }
            SorobanCredentials::AddressWithDelegates(all) => {
                all.address_credentials.signature = ScVal::Void;
                all.delegates.iter_mut().for_each(unsign_delegate);
            }
        }
    }
}

/// Recursion is bounded by the depth limit under which the envelope was decoded.
fn unsign_delegate(delegate: &mut SorobanDelegateSignature) {
    delegate.signature = ScVal::Void;
    delegate.nested_delegates.iter_mut().for_each(unsign_delegate);
}
