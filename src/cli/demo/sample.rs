//! The demo's made-up addresses, unsigned transactions and deposits.

use sha2::{Digest, Sha256};
use stellar_xdr::{
    AccountId, AlphaNum4, Asset, AssetCode4, Limits, MuxedAccount, Operation, OperationBody,
    PaymentOp, PublicKey, ScAddress, ScMap, ScString, ScSymbol, ScVal, SetOptionsOp, Transaction,
    TransactionEnvelope, Uint256, WriteXdr,
};

use crate::transaction::{self, Address, Network};

const SCAM: &str = "Sample phishing account";
const SPAM_ISSUER: &str = "Sample spam token";
const HOT_WALLET: &str = "Hot wallet";
const EXCHANGE: &str = "Sample Exchange";
const DEPOSIT_ACCOUNT: &str = "Deposit account";

pub(super) const USDC: &str = "USDC:GA5ZSEJYB37JRC5AVCIA5MOP4RHTM335X2KGX3IHOJAPP5RE34K4KZVN";

/// An event of a contract.
pub(super) struct SampleEvent {
    pub(super) emitter: Address,
    pub(super) topics: Vec<ScVal>,
    pub(super) data: ScVal,
}

/// A hash, so that the key is nobody's.
pub(super) fn key(name: &str) -> Uint256 {
    Uint256(Sha256::digest(name).into())
}

pub(super) fn account(name: &str) -> AccountId {
    AccountId(PublicKey::PublicKeyTypeEd25519(key(name)))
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

/// Rules to add to a built-in policy.
pub(super) fn limits(cosigned: Address) -> String {
    let wallet = Address::Account(key(HOT_WALLET).0);
    let rule = |(name, settings)| {
        format!(
            "\n[[rule]]\nname = '{name}'\naccounts = ['{wallet}', '{cosigned}']\naction = 'reject'\n{settings}\n"
        )
    };
    let rules = [
        (
            "daily-xlm",
            "check = 'limit'\nasset = 'native'\nmax = 1000\nwindow = '24h'\napprovals = 1",
        ),
        ("daily-fees", "check = 'limit'\nasset = 'fees'\nmax = 10\nwindow = '24h'"),
        ("no-other-assets", "check = 'limit'\nasset = 'other'\nmax = 0"),
        ("payments-only", "check = 'operation_not_allowed'\nallow = ['payment']"),
    ];
    rules.map(rule).concat()
}

pub(super) fn deposit_account() -> Address {
    Address::Account(key(DEPOSIT_ACCOUNT).0)
}

/// A clean one, one from a listed address, and one in a token that only says it is USDC.
pub(super) fn deposits(network: Network) -> Result<Vec<SampleEvent>, stellar_xdr::Error> {
    let symbol = |name: &str| name.try_into().map(ScSymbol).map(ScVal::Symbol);
    let genuine = |asset| network.contract_of(transaction::Asset::classic(asset).ok()?);
    let transfer =
        |(from, emitter, asset, units, memo): (&str, Option<Address>, &str, i128, u64)| {
            let [from, to] = [from, DEPOSIT_ACCOUNT]
                .map(|name| ScVal::Address(ScAddress::Account(account(name))));
            let data = [
                (symbol("amount")?, (units * 10_000_000).into()),
                (symbol("to_muxed_id")?, ScVal::U64(memo)),
            ];
            Ok(SampleEvent {
                emitter: emitter.ok_or(stellar_xdr::Error::Invalid)?,
                topics: vec![
                    symbol("transfer")?,
                    from,
                    to,
                    ScVal::String(ScString(asset.try_into()?)),
                ],
                data: ScVal::Map(Some(ScMap::sorted_from(data)?)),
            })
        };
    let all = [
        ("Bob", genuine(USDC), USDC, 250, 7001),
        (SCAM, genuine("native"), "native", 9000, 7002),
        ("Mallory", Some(Address::Contract(key("Fake USDC").0)), USDC, 50_000, 7003),
    ];
    all.into_iter().map(transfer).collect()
}

/// It is over those limits.
pub(super) fn large_payout() -> Result<String, stellar_xdr::Error> {
    envelope_from(HOT_WALLET, lumens_to("Bob", 5000))
}

pub(super) fn lumens_to(payee: &str, lumens: i64) -> OperationBody {
    let destination = MuxedAccount::Ed25519(key(payee));
    OperationBody::Payment(PaymentOp {
        destination,
        asset: Asset::Native,
        amount: lumens * 10_000_000,
    })
}

/// What each shows under the default policy, and its envelope.
pub(super) fn submissions() -> Result<[(&'static str, String); 5], stellar_xdr::Error> {
    let issuer = account(SPAM_ISSUER);
    let spam = Asset::CreditAlphanum4(AlphaNum4 { asset_code: AssetCode4(*b"FREE"), issuer });
    Ok([
        ("Forwarded: an ordinary payment", payment("Bob", Asset::Native)?),
        (
            "Annotated, which is forwarded with a warning: a payment in the asset of an unsafe issuer",
            payment("Bob", spam)?,
        ),
        ("Rejected: a payment to a malicious address", payment(SCAM, Asset::Native)?),
        ("Rejected: a deposit to an exchange, without a memo", payment(EXCHANGE, Asset::Native)?),
        ("Rejected: an account would lock itself for good", lockout()?),
    ])
}

fn payment(to: &str, asset: Asset) -> Result<String, stellar_xdr::Error> {
    let destination = MuxedAccount::Ed25519(key(to));
    envelope(OperationBody::Payment(PaymentOp { destination, asset, amount: 250_000_000 }))
}

/// On the stand-in network, Alice's account has no other signer.
fn lockout() -> Result<String, stellar_xdr::Error> {
    envelope(OperationBody::SetOptions(SetOptionsOp {
        master_weight: Some(0),
        ..SetOptionsOp::default()
    }))
}

pub(super) fn envelope(body: OperationBody) -> Result<String, stellar_xdr::Error> {
    envelope_from("Alice", body)
}

fn envelope_from(source: &str, body: OperationBody) -> Result<String, stellar_xdr::Error> {
    encode(transaction(Address::Account(key(source).0), body)?)
}

pub(super) fn transaction(
    (Address::Account(source) | Address::Contract(source)): Address,
    body: OperationBody,
) -> Result<Transaction, stellar_xdr::Error> {
    Ok(Transaction {
        source_account: MuxedAccount::Ed25519(source.into()),
        fee: 100,
        seq_num: 1.into(),
        operations: vec![Operation { source_account: None, body }].try_into()?,
        ..Transaction::default()
    })
}

pub(super) fn encode(transaction: Transaction) -> Result<String, stellar_xdr::Error> {
    let bytes = TransactionEnvelope::from(transaction).to_xdr(Limits::none())?;
    Ok(base64_simd::STANDARD.encode_to_string(bytes))
}
