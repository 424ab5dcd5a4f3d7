//! Envelopes for tests. The integration tests include this file too, so it uses nothing of ours.
//!
//! Account `n` has the key `[n; 32]`. Every transaction's source is account `SENDER`.
#![allow(dead_code, reason = "each of the two test crates uses a part")]

use aws_lc_rs::signature::{Ed25519KeyPair, KeyPair};
use sha2::{Digest, Sha256};
use stellar_xdr::*;

pub(crate) const SENDER: u8 = 1;

/// One whole unit of a classic asset, in stroops.
pub(crate) const UNIT: i64 = 10_000_000;

pub(crate) fn g(n: u8) -> String {
    id(n).to_string()
}

pub(crate) fn id(n: u8) -> AccountId {
    AccountId(PublicKey::PublicKeyTypeEd25519(Uint256([n; 32])))
}

pub(crate) fn plain(n: u8) -> MuxedAccount {
    MuxedAccount::Ed25519(Uint256([n; 32]))
}

pub(crate) fn muxed(n: u8) -> MuxedAccount {
    MuxedAccount::MuxedEd25519(MuxedAccountMed25519 { id: 7, ed25519: Uint256([n; 32]) })
}

pub(crate) fn contract(n: u8) -> ScAddress {
    ScAddress::Contract(ContractId(Hash([n; 32])))
}

pub(crate) fn account_value(n: u8) -> ScVal {
    ScVal::Address(ScAddress::Account(id(n)))
}

pub(crate) fn symbol(name: &str) -> ScVal {
    ScVal::Symbol(ScSymbol(name.try_into().unwrap()))
}

pub(crate) fn bytes_value(bytes: impl AsRef<[u8]>) -> ScVal {
    ScVal::Bytes(ScBytes(bytes.as_ref().try_into().unwrap()))
}

pub(crate) fn text_value(text: impl AsRef<[u8]>) -> ScVal {
    ScVal::String(ScString(text.as_ref().try_into().unwrap()))
}

pub(crate) fn vec_value(items: impl Into<Vec<ScVal>>) -> ScVal {
    ScVal::Vec(Some(items.into().try_into().unwrap()))
}

pub(crate) fn map_value(entries: impl IntoIterator<Item = (ScVal, ScVal)>) -> ScVal {
    let entries = entries.into_iter().map(|(key, val)| ScMapEntry { key, val });
    ScVal::Map(Some(ScMap(Vec::from_iter(entries).try_into().unwrap())))
}

pub(crate) fn credit(issuer: u8) -> AlphaNum4 {
    AlphaNum4 { asset_code: AssetCode4(*b"COIN"), issuer: id(issuer) }
}

pub(crate) fn asset(issuer: u8) -> Asset {
    Asset::CreditAlphanum4(credit(issuer))
}

pub(crate) fn asset_contract(passphrase: &str, asset: Asset) -> ScAddress {
    let preimage = HashIdPreimage::ContractId(HashIdPreimageContractId {
        network_id: Hash(Sha256::digest(passphrase).into()),
        contract_id_preimage: ContractIdPreimage::Asset(asset),
    });
    let id = Sha256::digest(preimage.to_xdr(Limits::none()).unwrap());
    ScAddress::Contract(ContractId(Hash(id.into())))
}

pub(crate) fn coded(code: &str, issuer: u8) -> AlphaNum4 {
    AlphaNum4 { asset_code: code.parse().unwrap(), issuer: id(issuer) }
}

pub(crate) fn create(account: u8, starting_balance: i64) -> OperationBody {
    OperationBody::CreateAccount(CreateAccountOp { destination: id(account), starting_balance })
}

pub(crate) fn pay(to: u8) -> OperationBody {
    pay_in(plain(to), Asset::Native)
}

pub(crate) fn pay_in(destination: MuxedAccount, asset: Asset) -> OperationBody {
    pay_stroops(destination, asset, 1)
}

pub(crate) fn pay_stroops(destination: MuxedAccount, asset: Asset, amount: i64) -> OperationBody {
    OperationBody::Payment(PaymentOp { destination, asset, amount })
}

/// The sender trades lumens, and keeps what it gets.
pub(crate) fn strict_send(send_amount: i64, dest_min: i64, dest_asset: Asset) -> OperationBody {
    let op = PathPaymentStrictSendOp { send_amount, dest_min, dest_asset, ..Default::default() };
    OperationBody::PathPaymentStrictSend(PathPaymentStrictSendOp {
        destination: plain(SENDER),
        ..op
    })
}

/// The same, for a fixed amount that it gets.
pub(crate) fn strict_receive(send_max: i64, dest_amount: i64, dest_asset: Asset) -> OperationBody {
    let op = PathPaymentStrictReceiveOp { send_max, dest_amount, dest_asset, ..Default::default() };
    OperationBody::PathPaymentStrictReceive(PathPaymentStrictReceiveOp {
        destination: plain(SENDER),
        ..op
    })
}

pub(crate) fn path_pay(to: u8, dest_asset: Asset) -> OperationBody {
    let op = PathPaymentStrictSendOp { destination: plain(to), dest_asset, ..Default::default() };
    OperationBody::PathPaymentStrictSend(op)
}

pub(crate) fn trust(issuer: u8, limit: i64) -> OperationBody {
    trust_in(credit(issuer), limit)
}

pub(crate) fn trust_in(credit: AlphaNum4, limit: i64) -> OperationBody {
    let line = ChangeTrustAsset::CreditAlphanum4(credit);
    OperationBody::ChangeTrust(ChangeTrustOp { line, limit })
}

pub(crate) fn offer(issuer: u8, amount: i64) -> OperationBody {
    let op = ManageSellOfferOp { selling: asset(issuer), amount, ..Default::default() };
    OperationBody::ManageSellOffer(op)
}

pub(crate) fn signer(n: u8, weight: u32) -> OperationBody {
    options(|op| op.signer = Some(Signer { key: SignerKey::Ed25519(Uint256([n; 32])), weight }))
}

pub(crate) fn master_weight(weight: u32) -> OperationBody {
    options(|op| op.master_weight = Some(weight))
}

pub(crate) fn high_threshold(threshold: u32) -> OperationBody {
    options(|op| op.high_threshold = Some(threshold))
}

pub(crate) fn options(set: impl FnOnce(&mut SetOptionsOp)) -> OperationBody {
    let mut op = SetOptionsOp::default();
    set(&mut op);
    OperationBody::SetOptions(op)
}

pub(crate) fn data(name: &str, value: Option<&str>) -> OperationBody {
    let data_name = String64(name.try_into().unwrap());
    let data_value = value.map(|text| DataValue(text.as_bytes().try_into().unwrap()));
    OperationBody::ManageData(ManageDataOp { data_name, data_value })
}

pub(crate) fn bump_sequence(number: i64) -> OperationBody {
    OperationBody::BumpSequence(BumpSequenceOp { bump_to: SequenceNumber(number) })
}

pub(crate) fn deposit(pool: u8, max_amount_a: i64, max_amount_b: i64) -> OperationBody {
    let op = LiquidityPoolDepositOp { max_amount_a, max_amount_b, ..Default::default() };
    let liquidity_pool_id = PoolId(Hash([pool; 32]));
    OperationBody::LiquidityPoolDeposit(LiquidityPoolDepositOp { liquidity_pool_id, ..op })
}

pub(crate) fn call(n: u8, function: &str, args: Vec<ScVal>) -> InvokeContractArgs {
    let function_name = ScSymbol(function.try_into().unwrap());
    InvokeContractArgs {
        contract_address: contract(n),
        function_name,
        args: args.try_into().unwrap(),
    }
}

pub(crate) fn invoke(
    call: InvokeContractArgs,
    auth: Vec<SorobanAuthorizationEntry>,
) -> OperationBody {
    let host_function = HostFunction::InvokeContract(call);
    OperationBody::InvokeHostFunction(InvokeHostFunctionOp {
        host_function,
        auth: auth.try_into().unwrap(),
    })
}

/// Authorized by the transaction's source, with the `inner` calls below it.
pub(crate) fn authorized(
    call: InvokeContractArgs,
    inner: Vec<InvokeContractArgs>,
) -> SorobanAuthorizationEntry {
    let node = |call, inner: Vec<_>| SorobanAuthorizedInvocation {
        function: SorobanAuthorizedFunction::ContractFn(call),
        sub_invocations: inner.try_into().unwrap(),
    };
    let root_invocation = node(call, inner.into_iter().map(|call| node(call, vec![])).collect());
    SorobanAuthorizationEntry { credentials: SorobanCredentials::SourceAccount, root_invocation }
}

/// Authorized with the address credentials of account `n`.
pub(crate) fn signed_by(n: u8, nonce: i64, call: InvokeContractArgs) -> SorobanAuthorizationEntry {
    let credentials = SorobanCredentials::Address(SorobanAddressCredentials {
        address: ScAddress::Account(id(n)),
        nonce,
        signature_expiration_ledger: 99,
        signature: bytes_value([n; 64]),
    });
    SorobanAuthorizationEntry { credentials, ..authorized(call, vec![]) }
}

/// A transfer of the token that is contract 200.
pub(crate) fn transfer(from: u8, to: ScVal) -> InvokeContractArgs {
    call(200, "transfer", vec![account_value(from), to, ScVal::U32(1)])
}

/// The sender transfers some of the token that is contract `token`.
pub(crate) fn pay_token(token: u8, to: ScVal, units: i128) -> InvokeContractArgs {
    call(token, "transfer", vec![account_value(SENDER), to, units.into()])
}

pub(crate) fn approve(token: u8, spender: ScVal, units: i128) -> InvokeContractArgs {
    call(token, "approve", vec![account_value(SENDER), spender, units.into(), ScVal::U32(99)])
}

/// Invokes `run` on contract 8, and authorizes `inner` below it.
pub(crate) fn below_a_call(arguments: Vec<ScVal>, inner: InvokeContractArgs) -> OperationBody {
    let root = call(8, "run", arguments);
    invoke(root.clone(), vec![authorized(root, vec![inner])])
}

/// Asks the smart wallet that is contract `wallet` to make `inner`.
pub(crate) fn execute(wallet: u8, inner: InvokeContractArgs) -> InvokeContractArgs {
    let InvokeContractArgs { contract_address, function_name, args } = inner;
    let arguments =
        vec![ScVal::Address(contract_address), ScVal::Symbol(function_name), vec_value(args)];
    call(wallet, "execute", arguments)
}

/// The sender sells on Soroswap's router, which is contract 8.
pub(crate) fn swap(units: i128, least: i128, path: [ScAddress; 2]) -> InvokeContractArgs {
    let (path, to) = (vec_value(path.map(ScVal::Address)), account_value(SENDER));
    call(
        8,
        "swap_exact_tokens_for_tokens",
        vec![units.into(), least.into(), path, to, 9_u64.into()],
    )
}

/// As a simulation has it. `topics` follow the name.
pub(crate) fn emitted(
    emitter: &ScAddress,
    name: &str,
    topics: &[ScVal],
    data: impl Into<ScVal>,
) -> DiagnosticEvent {
    let topics = [&[symbol(name)], topics].concat().try_into().unwrap();
    let event = ContractEvent {
        contract_id: if let ScAddress::Contract(id) = emitter { Some(id.clone()) } else { None },
        type_: ContractEventType::Contract,
        body: ContractEventBody::V0(ContractEventV0 { topics, data: data.into() }),
        ..Default::default()
    };
    DiagnosticEvent { in_successful_contract_call: true, event }
}

/// A footprint that writes to these accounts.
pub(crate) fn writing(accounts: &[u8]) -> SorobanTransactionData {
    let key = |n: &u8| LedgerKey::Account(LedgerKeyAccount { account_id: id(*n) });
    let mut data = SorobanTransactionData::default();
    data.resources.footprint.read_write =
        Vec::from_iter(accounts.iter().map(key)).try_into().unwrap();
    data
}

/// RPC's `result` for a call that succeeds.
pub(crate) fn simulated(
    events: &[DiagnosticEvent],
    trees: &[SorobanAuthorizationEntry],
    data: &SorobanTransactionData,
) -> serde_json::Value {
    serde_json::json!({
        "latestLedger": 7,
        "events": Vec::from_iter(events.iter().map(encoded)),
        "results": [{"auth": Vec::from_iter(trees.iter().map(encoded))}],
        "transactionData": encoded(data),
    })
}

pub(crate) fn tx(bodies: impl IntoIterator<Item = OperationBody>) -> Transaction {
    let operations = bodies.into_iter().map(|body| Operation { source_account: None, body });
    let operations = operations.collect::<Vec<_>>().try_into().unwrap();
    Transaction { source_account: plain(SENDER), operations, ..Default::default() }
}

/// Makes account `n` the source of each operation, so that the sender is only a channel.
pub(crate) fn acting_as(n: u8, mut transaction: Transaction) -> Transaction {
    transaction.operations.iter_mut().for_each(|op| op.source_account = Some(plain(n)));
    transaction
}

pub(crate) fn unsigned(tx: Transaction) -> TransactionV1Envelope {
    TransactionV1Envelope { tx, signatures: VecM::default() }
}

pub(crate) fn fee_bump(payer: u8, inner: Transaction) -> TransactionEnvelope {
    let inner_tx = FeeBumpTransactionInnerTx::Tx(unsigned(inner));
    let tx = FeeBumpTransaction { fee_source: plain(payer), inner_tx, ..Default::default() };
    TransactionEnvelope::TxFeeBump(FeeBumpTransactionEnvelope { tx, signatures: VecM::default() })
}

pub(crate) fn bytes(envelope: impl Into<TransactionEnvelope>) -> Vec<u8> {
    envelope.into().to_xdr(Limits::none()).unwrap()
}

pub(crate) fn base64(bytes: impl AsRef<[u8]>) -> String {
    base64_simd::STANDARD.encode_to_string(bytes)
}

pub(crate) fn encoded(value: &impl WriteXdr) -> String {
    base64(value.to_xdr(Limits::none()).unwrap())
}

pub(crate) fn xdr(envelope: impl Into<TransactionEnvelope>) -> String {
    base64(bytes(envelope))
}

pub(crate) fn with_memo(text: &str, transaction: Transaction) -> Transaction {
    Transaction { memo: Memo::Text(text.try_into().unwrap()), ..transaction }
}

/// Its time bound ends at `second`. 0 is none.
pub(crate) fn until(second: u64, transaction: Transaction) -> Transaction {
    let bounds = TimeBounds { min_time: 0.into(), max_time: second.into() };
    Transaction { cond: Preconditions::Time(bounds), ..transaction }
}

pub(crate) fn claimable(claimants: &[u8]) -> OperationBody {
    let claimant = |n: &u8| ClaimantV0 { destination: id(*n), ..Default::default() };
    let claimants: Vec<_> = claimants.iter().map(claimant).map(Claimant::ClaimantTypeV0).collect();
    let claimants = claimants.try_into().unwrap();
    let op = CreateClaimableBalanceOp { asset: Asset::Native, amount: 1, claimants };
    OperationBody::CreateClaimableBalance(op)
}

/// Another account whose address starts and ends with the same four characters as account `n`'s.
pub(crate) fn lookalike(n: u8) -> MuxedAccount {
    let genuine = g(n);
    let mut key = [n; 32];
    let candidates = (0_u32..).map(|attempt| {
        key[8..12].copy_from_slice(&attempt.to_be_bytes());
        MuxedAccount::Ed25519(Uint256(key))
    });
    let ends_alike = |other: &MuxedAccount| other.to_string().get(52..) == genuine.get(52..);
    candidates.into_iter().find(ends_alike).unwrap()
}

/// An account that can sign, unlike the numbered ones.
pub(crate) struct Key(Ed25519KeyPair);

impl Key {
    pub(crate) fn new(seed: u8) -> Self {
        Self(Ed25519KeyPair::from_seed_unchecked(&[seed; 32]).unwrap())
    }

    pub(crate) fn public(&self) -> Uint256 {
        Uint256(self.0.public_key().as_ref().try_into().unwrap())
    }

    pub(crate) fn account(&self) -> MuxedAccount {
        MuxedAccount::Ed25519(self.public())
    }

    pub(crate) fn sign_preimage(&self, preimage: &HashIdPreimage) -> ScVal {
        bytes_value(self.0.sign(&Sha256::digest(preimage.to_xdr(Limits::none()).unwrap())))
    }

    /// As a signed payload's signer needs it. `payload` has four bytes or more.
    pub(crate) fn sign_payload(&self, payload: &[u8]) -> DecoratedSignature {
        let end = |bytes: &[u8]| u32::from_be_bytes(*bytes.last_chunk().unwrap());
        DecoratedSignature {
            hint: SignatureHint((end(&self.public().0) ^ end(payload)).to_be_bytes()),
            signature: self.0.sign(payload).as_ref().to_vec().try_into().unwrap(),
        }
    }

    pub(crate) fn sign(
        &self,
        passphrase: &str,
        envelope: impl Into<TransactionEnvelope>,
    ) -> DecoratedSignature {
        let hash = envelope.into().hash(Sha256::digest(passphrase).into()).unwrap();
        DecoratedSignature {
            hint: SignatureHint(*self.public().0.last_chunk().unwrap()),
            signature: self.0.sign(&hash).as_ref().to_vec().try_into().unwrap(),
        }
    }
}

pub(crate) fn ether(n: u8) -> String {
    format!("0x{}", hex::encode([n; 20]))
}

/// Versions 0 and 5 are Bitcoin's.
pub(crate) fn base58(version: u8, n: u8) -> String {
    bs58::encode([n; 20]).with_check_version(version).into_string()
}

pub(crate) fn segwit(network: &str, n: u8) -> String {
    bech32::segwit::encode_v0(bech32::Hrp::parse(network).unwrap(), &[n; 20]).unwrap()
}
