//! Which role each place in an envelope gives.

use stellar_xdr::{OperationBody as Body, *};

use crate::transaction::{Address, Envelope, Network, OperationKind, fixtures::*};

/// Parties other than the sender, written as `role:G2`, with `/exit` or `/deposit` where set.
#[track_caller]
fn check(envelope: impl Into<TransactionEnvelope>, expected: &str) {
    let parties = xdr(envelope).parse::<Envelope>().unwrap().parties(Network::new("any")).stellar;
    let others = parties.iter().filter(|party| party.address != Address::Account([SENDER; 32]));
    let described = others.map(|party| {
        let address = match party.address {
            Address::Account(key) => format!("G{}", key[0]),
            Address::Contract(id) => format!("C{}", id[0]),
        };
        let exit = party.exit.map_or("", |_| "/exit");
        format!("{}:{address}{exit}{}", party.role, party.deposit.map_or("", |_| "/deposit"))
    });
    assert_eq!(described.collect::<Vec<_>>().join(" "), expected);
}

fn from(source: u8, mut transaction: Transaction, index: usize) -> Transaction {
    let mut operations = transaction.operations.to_vec();
    operations[index].source_account = Some(muxed(source));
    transaction.operations = operations.try_into().unwrap();
    transaction
}

#[test]
fn sources() {
    check(fee_bump(3, from(4, tx([Body::Inflation]), 0)), "source:G3 source:G4");
    let v0 = TransactionV0 {
        source_account_ed25519: Uint256([3; 32]),
        operations: tx([pay(2)]).operations,
        ..Default::default()
    };
    let v0 = TransactionV0Envelope { tx: v0, signatures: VecM::default() };
    check(TransactionEnvelope::TxV0(v0), "source:G3 destination:G2/deposit");
}

#[test]
fn destinations_and_who_may_need_a_memo() {
    check(tx([pay(2)]), "destination:G2/deposit");
    check(tx([path_pay(2, Asset::Native)]), "destination:G2/deposit");
    check(tx([Body::AccountMerge(plain(2))]), "destination:G2/deposit");
    check(tx([pay_in(muxed(2), Asset::Native)]), "destination:G2");
    check(from(2, tx([pay(2)]), 0), "source:G2 destination:G2");
    let create = CreateAccountOp { destination: id(2), starting_balance: 1 };
    check(tx([Body::CreateAccount(create)]), "destination:G2");
    let sponsor = BeginSponsoringFutureReservesOp { sponsored_id: id(2) };
    check(tx([Body::BeginSponsoringFutureReserves(sponsor)]), "destination:G2");
    let claimant =
        |n| Claimant::ClaimantTypeV0(ClaimantV0 { destination: id(n), ..Default::default() });
    let claimants = vec![claimant(2), claimant(3)].try_into().unwrap();
    let balance = CreateClaimableBalanceOp { asset: asset(2), amount: 1, claimants };
    check(tx([Body::CreateClaimableBalance(balance)]), "destination:G2 destination:G3 issuer:G2");
}

#[test]
fn exits() {
    check(tx([pay_in(plain(2), asset(2))]), "destination:G2/exit/deposit issuer:G2/exit");
    check(tx([pay_in(plain(2), asset(3))]), "destination:G2/deposit issuer:G3");
    check(tx([path_pay(2, asset(2))]), "destination:G2/deposit issuer:G2");
    check(tx([signer(2, 0), signer(2, 1)]), "signer:G2/exit signer:G2");
    check(tx([offer(2, 0), offer(2, 1)]), "issuer:G2/exit issuer:G2");
}

#[test]
fn a_trustline_is_an_exit_only_if_its_own_account_removes_it_afterwards() {
    check(tx([trust(2, 9), trust(2, 0)]), "issuer:G2/exit issuer:G2/exit");
    check(tx([trust(2, 0), trust(2, 9)]), "issuer:G2/exit issuer:G2");
    check(tx([trust(2, 9), trust(3, 0)]), "issuer:G2 issuer:G3/exit");
    check(from(4, tx([trust(2, 9), trust(2, 0)]), 1), "issuer:G2 source:G4 issuer:G2/exit");
}

#[test]
fn signers_and_bystanders() {
    let payload = SignerKeyEd25519SignedPayload { ed25519: Uint256([2; 32]), ..Default::default() };
    let keys = vec![SignerKey::Ed25519SignedPayload(payload), SignerKey::HashX(Uint256([3; 32]))];
    let conditions =
        PreconditionsV2 { extra_signers: keys.try_into().unwrap(), ..Default::default() };
    check(Transaction { cond: Preconditions::V2(conditions), ..tx([]) }, "signer:G2");
    let clawback = ClawbackOp { asset: asset(3), from: muxed(2), amount: 1 };
    check(tx([Body::Clawback(clawback)]), "issuer:G3 other:G2");
    let line =
        LedgerKeyTrustLine { account_id: id(2), asset: TrustLineAsset::CreditAlphanum4(credit(3)) };
    let revoke = RevokeSponsorshipOp::LedgerEntry(LedgerKey::Trustline(line));
    check(tx([Body::RevokeSponsorship(revoke)]), "issuer:G3 other:G2");
}

#[test]
fn contract_calls() {
    let called = |call| tx([invoke(call, vec![])]);
    check(
        called(transfer(3, account_value(2))),
        "destination:G2/deposit contract:C200 contract_party:G3",
    );
    check(called(transfer(2, account_value(2))), "destination:G2 contract:C200 contract_party:G2");
    let to =
        ScAddress::MuxedContract(MuxedContract { id: 1, contract_id: ContractId(Hash([2; 32])) });
    check(called(transfer(SENDER, ScVal::Address(to))), "destination:C2 contract:C200");
    let arguments =
        || vec![account_value(SENDER), account_value(3), account_value(2), ScVal::U32(1)];
    check(
        called(call(9, "transfer_from", arguments())),
        "destination:G2/deposit contract:C9 contract_party:G3",
    );
    check(
        called(call(9, "transfer", arguments())),
        "contract:C9 contract_party:G2 contract_party:G3",
    );
    let spelled = ScVal::String(ScString(g(2).try_into().unwrap()));
    check(called(call(9, "f", vec![spelled])), "contract:C9");
}

#[test]
fn authorization_trees_and_delegates() {
    let node = |call, below: Vec<_>| SorobanAuthorizedInvocation {
        function: SorobanAuthorizedFunction::ContractFn(call),
        sub_invocations: below.try_into().unwrap(),
    };
    let delegate = |n, below: Vec<_>| SorobanDelegateSignature {
        address: contract(n),
        signature: account_value(6),
        nested_delegates: below.try_into().unwrap(),
    };
    let credentials = SorobanAddressCredentialsWithDelegates {
        address_credentials: SorobanAddressCredentials {
            address: contract(3),
            ..Default::default()
        },
        delegates: vec![delegate(4, vec![delegate(5, vec![])])].try_into().unwrap(),
    };
    let entry = SorobanAuthorizationEntry {
        credentials: SorobanCredentials::AddressWithDelegates(credentials),
        // A transfer to oneself beside it must not hide that the other one needs a memo.
        root_invocation: node(
            transfer(2, account_value(2)),
            vec![node(transfer(SENDER, account_value(2)), vec![])],
        ),
    };
    check(
        tx([invoke(call(9, "swap", vec![]), vec![entry])]),
        "source:C3 source:C4 source:C5 destination:G2/deposit contract:C9 contract:C200 contract_party:G2 other:G6",
    );
}

#[test]
fn footprints() {
    let balance = |token, holder| {
        let key = LedgerKeyContractData {
            contract: contract(token),
            key: account_value(holder),
            ..Default::default()
        };
        vec![LedgerKey::ContractData(key)].try_into().unwrap()
    };
    let footprint = LedgerFootprint { read_only: balance(2, 3), read_write: balance(4, 5) };
    let resources = SorobanResources { footprint, ..Default::default() };
    let ext = TransactionExt::V1(SorobanTransactionData { resources, ..Default::default() });
    check(Transaction { ext, ..tx([]) }, "contract:C2 contract:C4 contract_party:G5 other:G3");
}

#[test]
fn operations_have_horizons_names() {
    let names: Vec<_> = OperationKind::all().map(|kind| kind.to_string()).collect();
    for name in
        ["payment", "path_payment_strict_send", "set_trust_line_flags", "extend_footprint_ttl"]
    {
        assert!(names.contains(&name.to_owned()), "{name}");
    }
}
