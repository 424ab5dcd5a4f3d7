//! A decoded envelope, with one view over its v0, v1 and fee-bump forms.

use std::str::FromStr;

use jiff::Timestamp;
use serde::Serialize;
use stellar_xdr::{
    DecoratedSignature, EnvelopeType, FeeBumpTransactionInnerTx, InvokeHostFunctionOp,
    LedgerFootprint, Memo, MuxedAccount, Operation, OperationBody, Preconditions, PreconditionsV2,
    TimeBounds, Transaction, TransactionEnvelope, TransactionExt, TransactionV0Envelope,
};

use super::{
    Address, Malformed, Network, OperationKind, Parties, Party, Role, Stroops, TransactionHash,
    amount::base_units, classic::source_of, encoding, exit_call::ExitCall,
};

// Sizes in XDR.
const TYPE: usize = 4;
const KEY: usize = 32;
const MUXED_ID: usize = 8;
const FEE: usize = 8;
const EXTENSION: usize = 4;
const COUNT: usize = 4;

/// A well-formed transaction envelope, signed or not.
#[derive(Debug)]
pub(crate) struct Envelope {
    pub(super) bytes: Vec<u8>,
    pub(super) xdr: TransactionEnvelope,
}

/// The most that a transaction offers to pay as its fee, in XLM.
#[derive(Debug, Clone, Copy, Serialize)]
pub(crate) struct Fee {
    pub(crate) account: Address,
    pub(crate) amount: Stroops,
}

/// What ends a transaction's chance to succeed. For a fee bump, that of the inner transaction.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Validity {
    pub(crate) source: Address,
    pub(crate) sequence: i64,
    /// Whether `minSeqNum` lets it leave out the numbers between the account's and its own.
    pub(crate) may_skip_numbers: bool,
    /// No ledger that closes later takes it. `None` if it has no such bound.
    pub(crate) until: Option<Timestamp>,
    /// The first ledger that no longer takes it. `None` if it has no such bound.
    pub(crate) until_ledger: Option<u32>,
}

/// For a fee bump, those of the inner transaction.
pub(super) struct Contents<'a> {
    pub(super) source: Address,
    pub(super) memo: &'a Memo,
    pub(super) operations: &'a [Operation],
    sequence: i64,
    time_bounds: Option<&'a TimeBounds>,
    pub(super) conditions: Option<&'a PreconditionsV2>,
    ext: Option<&'a TransactionExt>,
}

/// A transaction with its own signatures. A fee bump has two.
#[derive(Clone, Copy)]
pub(super) struct Layer<'a> {
    /// What a v0 envelope lacks of the bytes that are hashed.
    missing_type: &'static [u8],
    envelope: &'a [u8],
    pub(super) signatures: &'a [DecoratedSignature],
    /// Only a fee bump's outer layer has one.
    pub(super) fee_source: Option<Address>,
}

impl FromStr for Envelope {
    type Err = Malformed;

    fn from_str(text: &str) -> Result<Self, Malformed> {
        encoding::decode(text).map(|(bytes, xdr)| Self { bytes, xdr })
    }
}

impl Envelope {
    /// The very bytes that were decoded.
    pub(crate) fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Those bytes as canonical base64.
    pub(crate) fn to_base64(&self) -> String {
        base64_simd::STANDARD.encode_to_string(&self.bytes)
    }

    /// The same, with further signatures after the outer ones. Each comes with its key.
    pub(crate) fn to_base64_with(&self, added: &[(Address, [u8; 64])]) -> String {
        let outer = self.outer();
        let (transaction, signatures) = self.bytes.split_at(outer.transaction().len());
        let count = u32::try_from(outer.signatures.len() + added.len()).unwrap_or(u32::MAX);
        let present = signatures.get(COUNT..).unwrap_or_default();
        let mut bytes = [transaction, &count.to_be_bytes(), present].concat();
        for (key, signature) in added {
            bytes.extend(key.hint().unwrap_or_default());
            bytes.extend(64_u32.to_be_bytes());
            bytes.extend(signature);
        }
        base64_simd::STANDARD.encode_to_string(bytes)
    }

    /// For a fee bump, the outer hash.
    pub(crate) fn hash(&self, network: Network) -> TransactionHash {
        self.outer().hash(network)
    }

    /// For a fee bump, the hash that stays the same when another one wraps the transaction.
    pub(crate) fn inner_hash(&self, network: Network) -> Option<TransactionHash> {
        self.inner().map(|inner| inner.hash(network))
    }

    /// The transaction as it was sent, and then the one inside if that is a fee bump.
    pub(super) fn layers(&self) -> impl Iterator<Item = Layer<'_>> {
        [self.outer()].into_iter().chain(self.inner())
    }

    /// In v0, the leading zero doubles as the source's key type, so only the v1 type is missing.
    pub(super) fn outer(&self) -> Layer<'_> {
        const V1_TYPE: [u8; 4] = (EnvelopeType::Tx as i32).to_be_bytes();
        let (missing_type, signatures, fee_source): (&[u8], _, _) = match &self.xdr {
            TransactionEnvelope::TxV0(envelope) => (&V1_TYPE, &envelope.signatures, None),
            TransactionEnvelope::Tx(envelope) => (&[], &envelope.signatures, None),
            TransactionEnvelope::TxFeeBump(bump) => {
                (&[], &bump.signatures, Some((&bump.tx.fee_source).into()))
            }
        };
        Layer { missing_type, envelope: &self.bytes, signatures, fee_source }
    }

    /// A fee bump is a type, a source, a fee, a whole v1 envelope and an empty extension.
    pub(super) fn inner(&self) -> Option<Layer<'_>> {
        let TransactionEnvelope::TxFeeBump(bump) = &self.xdr else { return None };
        let FeeBumpTransactionInnerTx::Tx(inner) = &bump.tx.inner_tx;
        let source = match bump.tx.fee_source {
            MuxedAccount::Ed25519(_) => TYPE + KEY,
            MuxedAccount::MuxedEd25519(_) => TYPE + MUXED_ID + KEY,
        };
        let outer = self.outer().transaction();
        let envelope = outer.get(TYPE + source + FEE..outer.len() - EXTENSION)?;
        Some(Layer { missing_type: &[], envelope, signatures: &inner.signatures, fee_source: None })
    }

    /// Every address and asset in the envelope.
    pub(crate) fn parties(&self, network: Network) -> Parties {
        let mut parties = Parties::default();
        match &self.xdr {
            TransactionEnvelope::TxV0(envelope) => {
                let source = Address::Account(envelope.tx.source_account_ed25519.0);
                parties.add(source, Role::Source);
                parties.operations(&envelope.tx.operations, source);
            }
            TransactionEnvelope::Tx(envelope) => collect(&mut parties, &envelope.tx, network),
            TransactionEnvelope::TxFeeBump(envelope) => {
                let FeeBumpTransactionInnerTx::Tx(inner) = &envelope.tx.inner_tx;
                parties.add(&envelope.tx.fee_source, Role::Source);
                collect(&mut parties, &inner.tx, network);
            }
        }
        parties.merge_repeats();
        parties.find_trusted_issuers(network);
        parties
    }

    pub(crate) fn operations(&self) -> impl ExactSizeIterator<Item = OperationKind> {
        self.contents().operations.iter().map(OperationKind::of)
    }

    pub(crate) fn kind_of(&self, operation: Option<usize>) -> Option<OperationKind> {
        self.contents().operations.get(operation?).map(OperationKind::of)
    }

    /// `None` unless that operation invokes a host function.
    pub(super) fn invocation(&self, operation: usize) -> Option<&InvokeHostFunctionOp> {
        let body = &self.contents().operations.get(operation)?.body;
        let OperationBody::InvokeHostFunction(invocation) = body else { return None };
        Some(invocation)
    }

    /// Each with the index of its operation.
    pub(super) fn invocations(&self) -> impl Iterator<Item = (usize, &InvokeHostFunctionOp)> {
        (0..self.operations().len()).filter_map(|index| Some((index, self.invocation(index)?)))
    }

    /// Whether it names any ledger entry for a contract call to use. No call can run without one.
    pub(super) fn has_footprint(&self) -> bool {
        let Some(TransactionExt::V1(data)) = self.contents().ext else { return false };
        data.resources.footprint != LedgerFootprint::default()
    }

    /// Who performs an operation. For `None`, whose transaction it is.
    pub(crate) fn actor(&self, operation: Option<usize>) -> Party {
        let Contents { source, operations, .. } = self.contents();
        let own = operation.and_then(|index| operations.get(index));
        Party::new(own.map_or(source, |own| source_of(own, source)), Role::Source, operation)
    }

    /// For a fee bump, the outer bid, which is the only one that is charged.
    pub(crate) fn max_fee(&self) -> Fee {
        let bid = match &self.xdr {
            TransactionEnvelope::TxV0(envelope) => envelope.tx.fee.into(),
            TransactionEnvelope::Tx(envelope) => envelope.tx.fee.into(),
            TransactionEnvelope::TxFeeBump(bump) => bump.tx.fee,
        };
        let account = self.outer().fee_source.unwrap_or_else(|| self.contents().source);
        Fee { account, amount: Stroops(base_units(bid)) }
    }

    /// An upper bound of zero is none.
    pub(crate) fn validity(&self) -> Validity {
        let Contents { source, sequence, time_bounds, conditions, .. } = self.contents();
        let seconds = time_bounds.map(|bounds| bounds.max_time.0).filter(|seconds| *seconds != 0);
        let ledger = conditions.and_then(|all| Some(all.ledger_bounds.as_ref()?.max_ledger));
        Validity {
            source,
            sequence,
            may_skip_numbers: conditions.is_some_and(|all| all.min_seq_num.is_some()),
            until: seconds.and_then(|at| Timestamp::from_second(at.try_into().ok()?).ok()),
            until_ledger: ledger.filter(|ledger| *ledger != 0),
        }
    }

    /// An id in decimal, and a hash in hex.
    pub(super) fn memo(&self) -> Option<String> {
        match self.contents().memo {
            Memo::None => None,
            Memo::Text(text) => Some(text.to_utf8_string_lossy()),
            Memo::Id(id) => Some(id.to_string()),
            Memo::Hash(hash) | Memo::Return(hash) => Some(hash.to_string()),
        }
    }

    /// Blank text identifies no customer, so it is no memo; id 0 is one.
    pub(crate) fn has_memo(&self) -> bool {
        match self.contents().memo {
            Memo::None => false,
            Memo::Text(text) => {
                String::from_utf8_lossy(text).chars().any(|c| !c.is_whitespace() && c != '\0')
            }
            Memo::Id(_) | Memo::Hash(_) | Memo::Return(_) => true,
        }
    }

    pub(super) fn contents(&self) -> Contents<'_> {
        let transaction = match &self.xdr {
            TransactionEnvelope::TxV0(TransactionV0Envelope { tx, .. }) => {
                return Contents {
                    source: Address::Account(tx.source_account_ed25519.0),
                    memo: &tx.memo,
                    operations: &tx.operations,
                    sequence: tx.seq_num.0,
                    time_bounds: tx.time_bounds.as_ref(),
                    conditions: None,
                    ext: None,
                };
            }
            TransactionEnvelope::Tx(envelope) => &envelope.tx,
            TransactionEnvelope::TxFeeBump(envelope) => {
                let FeeBumpTransactionInnerTx::Tx(inner) = &envelope.tx.inner_tx;
                &inner.tx
            }
        };
        let Transaction { source_account, memo, operations, seq_num, cond, ext, .. } = transaction;
        let (time_bounds, conditions) = match cond {
            Preconditions::None => (None, None),
            Preconditions::Time(bounds) => (Some(bounds), None),
            Preconditions::V2(all) => (all.time_bounds.as_ref(), Some(all)),
        };
        let source = source_account.into();
        Contents {
            source,
            memo,
            operations,
            sequence: seq_num.0,
            time_bounds,
            conditions,
            ext: Some(ext),
        }
    }
}

impl<'a> Layer<'a> {
    pub(super) fn hash(&self, network: Network) -> TransactionHash {
        network.hash(self.missing_type, self.transaction())
    }

    /// An envelope less its signatures is already the tagged transaction that the protocol hashes.
    fn transaction(&self) -> &'a [u8] {
        // A count; then for each a hint, a length and the padded bytes.
        let sizes = self.signatures.iter().map(|s| 8 + s.signature.len().next_multiple_of(4));
        self.envelope.split_at(self.envelope.len() - COUNT - sizes.sum::<usize>()).0
    }
}

fn collect(parties: &mut Parties, transaction: &Transaction, network: Network) {
    let source = parties.add(&transaction.source_account, Role::Source).address;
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
        TransactionExt::V1(soroban) => {
            let exit_call = ExitCall::among(&transaction.operations);
            parties.footprint(&soroban.resources.footprint, exit_call, network);
        }
    }
    parties.operations(&transaction.operations, source);
}
