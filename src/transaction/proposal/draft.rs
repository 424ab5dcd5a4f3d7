//! The transactions that stand for a payment, a holding or a visit. None of them is ever sent.

use anyhow::{Context, bail, ensure};
use hex::FromHex;
use stellar_xdr::{
    self as xdr, ChangeTrustAsset, ChangeTrustOp, HostFunction, InvokeContractArgs,
    InvokeHostFunctionOp, LedgerKey, LedgerKeyTrustLine, Memo, MuxedAccount, Operation,
    OperationBody, PaymentOp, ScAddress, ScVal, SorobanAddressCredentials,
    SorobanAuthorizationEntry, SorobanAuthorizedFunction, SorobanAuthorizedInvocation,
    SorobanCredentials, SorobanTransactionData, Transaction, TransactionExt, TrustLineAsset, VecM,
};

use crate::transaction::{Address, Asset, Credit, Envelope, Network, Payee};

/// What a link or a lone address asks for.
pub(super) struct Payment {
    pub(super) from: Address,
    pub(super) to: Payee,
    pub(super) asset: Asset,
    /// In stroops. `None` where the user is to choose.
    pub(super) amount: Option<i64>,
    pub(super) memo: Memo,
}

impl Payment {
    /// A contract pays and is paid through the asset's own contract.
    pub(super) fn draft(self, network: Network) -> anyhow::Result<Envelope> {
        let Self { from, to, asset, amount, memo } = self;
        // The checks take a payment of nothing for harmless.
        let amount = amount.unwrap_or(1);
        let transaction = match (from, to.address) {
            (Address::Account(_), Address::Account(_)) => {
                let destination = to.to_string().parse()?;
                let payment = PaymentOp { destination, asset: classic(asset)?, amount };
                Transaction { memo, ..by(from, [OperationBody::Payment(payment)])? }
            }
            _ => {
                ensure!(memo == Memo::None, "a payment from or to a contract cannot carry a memo");
                let arguments = [value_of(from.into())?, value_of(to)?, i128::from(amount).into()];
                token_call(from, asset, "transfer", arguments, network)?
            }
        };
        Ok(Envelope::of(transaction)?)
    }
}

/// A trustline to `CODE:ISSUER`. For a token's address it is a call of `trust`, which makes the
/// checks ask what the token is.
pub(super) fn holding(text: &str, wallet: Address, network: Network) -> anyhow::Result<Envelope> {
    let asset = match text.parse() {
        Ok(contract @ Address::Contract(_)) => Asset::Token(contract),
        Ok(Address::Account(_)) => bail!("it is an account; write CODE:ISSUER"),
        Err(cause) if text.starts_with('C') && text.len() > 50 && !text.contains(':') => {
            return Err(cause.into());
        }
        Err(_) if text == "native" || text == "XLM" => return nothing(wallet),
        Err(_) => Asset::Issued(text.parse::<Credit>()?),
    };
    let line = match (wallet, classic(asset)) {
        (Address::Account(_), Ok(xdr::Asset::CreditAlphanum4(credit))) => {
            ChangeTrustAsset::CreditAlphanum4(credit)
        }
        (Address::Account(_), Ok(xdr::Asset::CreditAlphanum12(credit))) => {
            ChangeTrustAsset::CreditAlphanum12(credit)
        }
        _ => {
            let call = token_call(wallet, asset, "trust", [value_of(wallet.into())?], network)?;
            return Ok(Envelope::of(call)?);
        }
    };
    let trust = OperationBody::ChangeTrust(ChangeTrustOp { line, limit: i64::MAX });
    Ok(Envelope::of(by(wallet, [trust])?)?)
}

pub(super) fn nothing(wallet: Address) -> anyhow::Result<Envelope> {
    Ok(Envelope::of(by(wallet, [])?)?)
}

/// The checks read an id and its digits as text alike. Only a hash does not fit in text.
pub(super) fn memo_of(text: Option<&str>) -> anyhow::Result<Memo> {
    let Some(text) = text else { return Ok(Memo::None) };
    let as_hash = || Some(Memo::Hash(hash_of(text.trim())?.into()));
    let memo = text.try_into().map(Memo::Text).ok().or_else(as_hash);
    memo.context("it is longer than 28 bytes, and is no hash in hex or base64")
}

/// A form turns base64's `+` into a space.
pub(super) fn hash_of(text: &str) -> Option<[u8; 32]> {
    let in_base64 = || base64_simd::forgiving_decode_to_vec(text.replace(' ', "+").as_bytes()).ok();
    Vec::from_hex(text).ok().or_else(in_base64)?.try_into().ok()
}

/// Invokes the root of `tree`.
pub(super) fn invoking(
    wallet: Address,
    tree: SorobanAuthorizationEntry,
) -> anyhow::Result<Transaction> {
    let host_function = match tree.root_invocation.function.clone() {
        SorobanAuthorizedFunction::ContractFn(call) => HostFunction::InvokeContract(call),
        SorobanAuthorizedFunction::CreateContractHostFn(new) => HostFunction::CreateContract(new),
        SorobanAuthorizedFunction::CreateContractV2HostFn(new) => {
            HostFunction::CreateContractV2(new)
        }
    };
    let op = InvokeHostFunctionOp { host_function, auth: [tree].try_into()? };
    by(wallet, [OperationBody::InvokeHostFunction(op)])
}

/// With no signature yet.
pub(super) fn credentials_of(address: ScAddress) -> SorobanCredentials {
    SorobanCredentials::Address(SorobanAddressCredentials {
        address,
        nonce: 0,
        signature_expiration_ledger: 0,
        signature: ScVal::Void,
    })
}

/// A contract cannot be a source, and somebody unnamed sends for it.
pub(super) fn source_for(wallet: Address) -> MuxedAccount {
    match wallet {
        Address::Account(key) => MuxedAccount::Ed25519(key.into()),
        Address::Contract(_) => source_for(Address::UNNAMED),
    }
}

fn by<const N: usize>(wallet: Address, bodies: [OperationBody; N]) -> anyhow::Result<Transaction> {
    let operations = bodies.map(|body| Operation { source_account: None, body }).try_into()?;
    Ok(Transaction { source_account: source_for(wallet), operations, ..Transaction::default() })
}

/// A trustline in its footprint says which asset the contract is of.
fn token_call<const N: usize>(
    wallet: Address,
    asset: Asset,
    function: &str,
    arguments: [ScVal; N],
    network: Network,
) -> anyhow::Result<Transaction> {
    let contract = network.contract_of(asset).context(NO_ISSUER)?;
    let function = SorobanAuthorizedFunction::ContractFn(InvokeContractArgs {
        contract_address: contract.to_string().parse()?,
        function_name: xdr::ScSymbol(function.try_into()?),
        args: arguments.try_into()?,
    });
    let tree = SorobanAuthorizationEntry {
        credentials: credentials_of(wallet.to_string().parse()?),
        root_invocation: SorobanAuthorizedInvocation { function, sub_invocations: VecM::default() },
    };
    let asset = match classic(asset) {
        Ok(xdr::Asset::CreditAlphanum4(credit)) => TrustLineAsset::CreditAlphanum4(credit),
        Ok(xdr::Asset::CreditAlphanum12(credit)) => TrustLineAsset::CreditAlphanum12(credit),
        Ok(xdr::Asset::Native) | Err(_) => TrustLineAsset::Native,
    };
    let line = LedgerKeyTrustLine { account_id: source_for(wallet).account_id(), asset };
    let mut data = SorobanTransactionData::default();
    data.resources.footprint.read_only = [LedgerKey::Trustline(line)].try_into()?;
    Ok(Transaction { ext: TransactionExt::V1(data), ..invoking(wallet, tree)? })
}

const NO_ISSUER: &str = "an asset's issuer must be an account";

fn classic(asset: Asset) -> anyhow::Result<xdr::Asset> {
    asset.to_xdr().context(NO_ISSUER)
}

fn value_of(payee: Payee) -> anyhow::Result<ScVal> {
    Ok(ScVal::Address(payee.to_string().parse()?))
}
