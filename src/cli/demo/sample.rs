//! The demo's made-up addresses, unsigned transactions and deposits.

use sha2::{Digest, Sha256};
use stellar_xdr::{
    AccountId, AlphaNum4, Asset, AssetCode4, ContractId, HostFunction, InvokeContractArgs,
    InvokeHostFunctionOp, Limits, MuxedAccount, Operation, OperationBody, PaymentOp, PublicKey,
    ScAddress, ScMap, ScString, ScSymbol, ScVal, SetOptionsOp, SorobanAuthorizationEntry,
    SorobanAuthorizedFunction, SorobanAuthorizedInvocation, SorobanCredentials, Transaction,
    TransactionEnvelope, Uint256, VecM, WriteXdr,
};

use crate::transaction::{self, Address, Network};

const SCAM: &str = "Sample phishing account";
const SPAM_ISSUER: &str = "Sample spam token";
const HOT_WALLET: &str = "Hot wallet";
const EXCHANGE: &str = "Sample Exchange";
const DEPOSIT_ACCOUNT: &str = "Deposit account";

const USDC: &str = "USDC:GA5ZSEJYB37JRC5AVCIA5MOP4RHTM335X2KGX3IHOJAPP5RE34K4KZVN";

/// An event of a contract.
pub(super) struct SampleEvent {
    pub(super) emitter: Address,
    pub(super) topics: Vec<ScVal>,
    pub(super) data: ScVal,
}

/// A hash, so that the key is nobody's.
fn key(name: &str) -> Uint256 {
    Uint256(Sha256::digest(name).into())
}

fn account(name: &str) -> AccountId {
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
pub(super) fn submissions(
    network: Network,
) -> Result<[(&'static str, String); 6], stellar_xdr::Error> {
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
        (
            "Annotated, and rejected under --policy exchange: a contract call hides a transfer",
            hidden_transfer(network)?,
        ),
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

/// Alice sees only a call of `claim_airdrop`, and also authorizes a transfer of her lumens.
fn hidden_transfer(network: Network) -> Result<String, stellar_xdr::Error> {
    let [alice, thief] =
        ["Alice", "Mallory"].map(|name| ScVal::Address(ScAddress::Account(account(name))));
    let claim = InvokeContractArgs {
        contract_address: ScAddress::Contract(ContractId(key("Airdrop").0.into())),
        function_name: ScSymbol("claim_airdrop".try_into()?),
        args: [alice.clone()].try_into()?,
    };
    let transfer = InvokeContractArgs {
        contract_address: network
            .asset_contract(Asset::Native)
            .ok_or(stellar_xdr::Error::Invalid)?,
        function_name: ScSymbol("transfer".try_into()?),
        args: [alice, thief, 50_000_000_000_i128.into()].try_into()?,
    };
    let node = |call, sub_invocations| SorobanAuthorizedInvocation {
        function: SorobanAuthorizedFunction::ContractFn(call),
        sub_invocations,
    };
    let root_invocation = node(claim.clone(), [node(transfer, VecM::default())].try_into()?);
    let tree = SorobanAuthorizationEntry {
        credentials: SorobanCredentials::SourceAccount,
        root_invocation,
    };
    envelope(OperationBody::InvokeHostFunction(InvokeHostFunctionOp {
        host_function: HostFunction::InvokeContract(claim),
        auth: [tree].try_into()?,
    }))
}

fn envelope(body: OperationBody) -> Result<String, stellar_xdr::Error> {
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
