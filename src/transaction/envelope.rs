//! A decoded envelope, with one view over its v0, v1 and fee-bump forms.

use std::str::FromStr;

use stellar_xdr::{
    EnvelopeType, FeeBumpTransactionInnerTx, Memo, Operation, Preconditions, Transaction,
    TransactionEnvelope, TransactionExt,
};

use super::{
    Address, Malformed, Network, OperationKind, Party, Role, TransactionHash, encoding,
    party::Collector,
};

/// A well-formed transaction envelope, signed or not.
#[derive(Debug, Clone)]
pub(crate) struct Envelope {
    bytes: Vec<u8>,
    xdr: TransactionEnvelope,
}

impl FromStr for Envelope {
    type Err = Malformed;

    fn from_str(text: &str) -> Result<Self, Malformed> {
        encoding::decode(text).map(|(bytes, xdr)| Self { bytes, xdr })
    }
}

impl Envelope {
    /// The very bytes that were decoded, as canonical base64.
    pub(crate) fn to_base64(&self) -> String {
        base64_simd::STANDARD.encode_to_string(&self.bytes)
    }

    /// For a fee bump, the outer hash.
    ///
    /// An envelope less its signatures is already the tagged transaction that the protocol hashes.
    /// In v0, the leading zero doubles as the source's key type, so only the v1 tag is missing.
    pub(crate) fn hash(&self, network: Network) -> TransactionHash {
        const V1_TAG: [u8; 4] = (EnvelopeType::Tx as i32).to_be_bytes();
        let (tag, signatures): (&[u8], _) = match &self.xdr {
            TransactionEnvelope::TxV0(envelope) => (&V1_TAG, &envelope.signatures),
            TransactionEnvelope::Tx(envelope) => (&[], &envelope.signatures),
            TransactionEnvelope::TxFeeBump(envelope) => (&[], &envelope.signatures),
        };
        // A count; then for each a hint, a length and the padded bytes.
        let sizes = signatures.iter().map(|s| 8 + s.signature.len().next_multiple_of(4));
        let (transaction, _) = self.bytes.split_at(self.bytes.len() - 4 - sizes.sum::<usize>());
        network.hash(tag, transaction)
    }

    /// Every address in the envelope, by operation and then role.
    pub(crate) fn parties(&self) -> Vec<Party> {
        let mut parties = Collector::default();
        match &self.xdr {
            TransactionEnvelope::TxV0(envelope) => {
                let source = Address::Account(envelope.tx.source_account_ed25519.0);
                parties.add(source, Role::Source);
                parties.operations(&envelope.tx.operations, source);
            }
            TransactionEnvelope::Tx(envelope) => collect(&mut parties, &envelope.tx),
            TransactionEnvelope::TxFeeBump(envelope) => {
                let FeeBumpTransactionInnerTx::Tx(inner) = &envelope.tx.inner_tx;
                parties.add(&envelope.tx.fee_source, Role::Source);
                collect(&mut parties, &inner.tx);
            }
        }
        parties.finish()
    }

    pub(crate) fn operations(&self) -> impl ExactSizeIterator<Item = OperationKind> {
        self.contents().1.iter().map(OperationKind::of)
    }

    /// Blank text identifies no customer, so it is no memo; id 0 is one.
    pub(crate) fn has_memo(&self) -> bool {
        match self.contents().0 {
            Memo::None => false,
            Memo::Text(text) => {
                String::from_utf8_lossy(text).chars().any(|c| !c.is_whitespace() && c != '\0')
            }
            Memo::Id(_) | Memo::Hash(_) | Memo::Return(_) => true,
        }
    }

    /// For a fee bump, those of the inner transaction.
    fn contents(&self) -> (&Memo, &[Operation]) {
        match &self.xdr {
            TransactionEnvelope::TxV0(envelope) => (&envelope.tx.memo, &envelope.tx.operations),
            TransactionEnvelope::Tx(envelope) => (&envelope.tx.memo, &envelope.tx.operations),
            TransactionEnvelope::TxFeeBump(envelope) => {
                let FeeBumpTransactionInnerTx::Tx(inner) = &envelope.tx.inner_tx;
                (&inner.tx.memo, &inner.tx.operations)
            }
        }
    }
}

fn collect(parties: &mut Collector, transaction: &Transaction) {
    let source = Address::from(&transaction.source_account);
    parties.add(source, Role::Source);
    match &transaction.cond {
        Preconditions::None | Preconditions::Time(_) => {}
        Preconditions::V2(conditions) => {
            for signer in conditions.extra_signers.iter().filter_map(Address::of_signer) {
                parties.add(signer, Role::Signer);
            }
        }
    }
    match &transaction.ext {
        TransactionExt::V0 => {}
        TransactionExt::V1(soroban) => parties.footprint(&soroban.resources.footprint),
    }
    parties.operations(&transaction.operations, source);
}
