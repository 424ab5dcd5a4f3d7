//! The demo's made-up addresses and unsigned payments.

use sha2::{Digest, Sha256};
use stellar_xdr::{
    AccountId, AlphaNum4, Asset, AssetCode4, Limits, Memo, MuxedAccount, Operation, OperationBody,
    PaymentOp, Preconditions, PublicKey, SequenceNumber, Transaction, TransactionEnvelope,
    TransactionExt, TransactionV1Envelope, Uint256, VecM, WriteXdr,
};

use crate::transaction::Address;

const SCAM: &str = "Sample phishing account";
const SPAM_ISSUER: &str = "Sample spam token";
const EXCHANGE: &str = "Sample Exchange";

/// A hash, so that the key is nobody's.
fn key(name: &str) -> Uint256 {
    Uint256(Sha256::digest(name).into())
}

/// As CSV.
pub(super) fn directory() -> String {
    let row = |(name, domain, tags)| {
        format!("{},{name},{domain},{tags}\n", Address::Account(key(name).0))
    };
    let rows = [
        (SCAM, "", "malicious"),
        (SPAM_ISSUER, "airdrop.example", "unsafe"),
        (EXCHANGE, "exchange.example", "exchange memo-required"),
    ];
    "address,name,domain,tags\n".to_owned() + &rows.map(row).concat()
}

/// What each shows under the default policy, and its envelope.
pub(super) fn submissions() -> Result<[(&'static str, String); 4], stellar_xdr::Error> {
    let issuer = AccountId(PublicKey::PublicKeyTypeEd25519(key(SPAM_ISSUER)));
    let spam = Asset::CreditAlphanum4(AlphaNum4 { asset_code: AssetCode4(*b"FREE"), issuer });
    Ok([
        ("Forwarded: an ordinary payment", payment("Bob", Asset::Native)?),
        (
            "Annotated, which is forwarded with a warning: a payment in the asset of an unsafe issuer",
            payment("Bob", spam)?,
        ),
        ("Rejected: a payment to a malicious address", payment(SCAM, Asset::Native)?),
        ("Rejected: a deposit to an exchange, without a memo", payment(EXCHANGE, Asset::Native)?),
    ])
}

fn payment(to: &str, asset: Asset) -> Result<String, stellar_xdr::Error> {
    let destination = MuxedAccount::Ed25519(key(to));
    let body = OperationBody::Payment(PaymentOp { destination, asset, amount: 250_000_000 });
    let tx = Transaction {
        source_account: MuxedAccount::Ed25519(key("Alice")),
        fee: 100,
        seq_num: SequenceNumber(1),
        cond: Preconditions::None,
        memo: Memo::None,
        operations: vec![Operation { source_account: None, body }].try_into()?,
        ext: TransactionExt::V0,
    };
    let envelope =
        TransactionEnvelope::Tx(TransactionV1Envelope { tx, signatures: VecM::default() });
    Ok(base64_simd::STANDARD.encode_to_string(envelope.to_xdr(Limits::none())?))
}
