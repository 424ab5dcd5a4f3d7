//! The one kind of transaction that the guard writes: a change of signers, for people to sign.

use jiff::Timestamp;
use stellar_xdr::{
    Error, Limits, MuxedAccount, Operation, OperationBody, Preconditions, TimeBounds, Transaction,
    TransactionEnvelope, WriteXdr,
};

use super::{Address, SignerChange};

/// A hundred times the least, so that it lands while the network is busy. Only what is needed is
/// charged.
const BID_FOR_EACH_OPERATION: u32 = 10_000;

/// Unsigned, in base64. `sequence` is the account's present number.
pub(crate) fn envelope_for_changes(
    (Address::Account(account) | Address::Contract(account)): Address,
    sequence: i64,
    changes: &[SignerChange],
    until: Timestamp,
) -> Result<String, Error> {
    let operation = |change: &SignerChange| Operation {
        source_account: None,
        body: OperationBody::SetOptions(change.to_xdr()),
    };
    let count = u32::try_from(changes.len()).map_err(|_| Error::LengthExceedsMax)?;
    let bounds =
        TimeBounds { min_time: 0.into(), max_time: until.as_second().cast_unsigned().into() };
    let transaction = Transaction {
        source_account: MuxedAccount::Ed25519(account.into()),
        fee: BID_FOR_EACH_OPERATION.saturating_mul(count),
        seq_num: sequence.checked_add(1).ok_or(Error::Invalid)?.into(),
        cond: Preconditions::Time(bounds),
        operations: Vec::from_iter(changes.iter().map(operation)).try_into()?,
        ..Transaction::default()
    };
    let bytes = TransactionEnvelope::from(transaction).to_xdr(Limits::none())?;
    Ok(base64_simd::STANDARD.encode_to_string(bytes))
}
