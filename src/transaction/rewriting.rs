//! Envelopes that are written only to be judged or simulated. What is sent is never rewritten.

use stellar_xdr::{
    FeeBumpTransactionInnerTx, Limits, MuxedAccount, Preconditions, Transaction,
    TransactionEnvelope, TransactionExt, TransactionV0, WriteXdr,
};

use super::{Envelope, Malformed, encoding::decode_xdr};

impl Envelope {
    /// It is decoded again, since all that walks an envelope relies on the depth limit.
    pub(super) fn of(xdr: impl Into<TransactionEnvelope>) -> Result<Self, Malformed> {
        let bytes = xdr.into().to_xdr(Limits::none()).map_err(|_| Malformed::TooDeep)?;
        Ok(Self { xdr: decode_xdr(&bytes)?, bytes })
    }

    /// A copy. In a fee bump, `change` gets the inner transaction.
    pub(super) fn changed(&self, change: impl FnOnce(&mut Transaction)) -> Result<Self, Malformed> {
        let mut copy = self.xdr.clone();
        match &mut copy {
            TransactionEnvelope::TxV0(old) => return Self::of(to_v1(&old.tx))?.changed(change),
            TransactionEnvelope::Tx(envelope) => change(&mut envelope.tx),
            TransactionEnvelope::TxFeeBump(bump) => {
                let FeeBumpTransactionInnerTx::Tx(inner) = &mut bump.tx.inner_tx;
                change(&mut inner.tx);
            }
        }
        Self::of(copy)
    }
}

fn to_v1(old: &TransactionV0) -> Transaction {
    let TransactionV0 {
        source_account_ed25519, fee, seq_num, time_bounds, memo, operations, ..
    } = old.clone();
    Transaction {
        source_account: MuxedAccount::Ed25519(source_account_ed25519),
        cond: time_bounds.map_or(Preconditions::None, Preconditions::Time),
        ext: TransactionExt::V0,
        fee,
        seq_num,
        memo,
        operations,
    }
}
