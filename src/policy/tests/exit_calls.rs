//! A call that only acts against a listed address is an exit, and nothing that merely looks like
//! one is.

use stellar_xdr::*;

use super::decisions::{SCAM, UNSAFE, decide};
use crate::{
    policy::Decision::{self, Annotate, Reject},
    transaction::{PUBLIC_PASSPHRASE, fixtures::*},
};

const TOKEN: u8 = 200;

fn approve(token: u8, amount: u64) -> InvokeContractArgs {
    let amount = ScVal::I128(Int128Parts { hi: 0, lo: amount });
    call(token, "approve", vec![account_value(SENDER), account_value(SCAM), amount, ScVal::U32(0)])
}

fn stored(token: u8, key: Vec<ScVal>) -> LedgerKey {
    let contract = contract(token);
    let key = vec_value(key);
    LedgerKey::ContractData(LedgerKeyContractData { contract, key, ..Default::default() })
}

fn allowance(token: u8, owner: u8) -> LedgerKey {
    let fields =
        [("from", owner), ("spender", SCAM)].map(|(key, n)| (symbol(key), account_value(n)));
    stored(token, vec![symbol("Allowance"), map_value(fields)])
}

#[track_caller]
fn check(
    call: InvokeContractArgs,
    auth: Vec<SorobanAuthorizationEntry>,
    writes: Vec<LedgerKey>,
    expected: Decision,
) {
    let mut data = SorobanTransactionData::default();
    data.resources.footprint.read_write = writes.try_into().unwrap();
    let transaction = Transaction { ext: TransactionExt::V1(data), ..tx([invoke(call, auth)]) };
    assert_eq!(
        ["default", "exchange"].map(|name| decide(name, transaction.clone())),
        [expected; 2]
    );
}

#[test]
fn an_allowance_can_be_taken_back() {
    let auth = || vec![authorized(approve(TOKEN, 0), vec![])];
    let tuple =
        stored(TOKEN, vec![symbol("Allowance"), account_value(SENDER), account_value(SCAM)]);
    check(approve(TOKEN, 0), vec![], vec![], Annotate);
    check(approve(TOKEN, 0), auth(), vec![allowance(TOKEN, SENDER)], Annotate);
    check(approve(TOKEN, 0), auth(), vec![tuple], Annotate);
    check(approve(TOKEN, 1), vec![], vec![], Reject);
}

#[test]
fn nothing_else_may_be_authorized() {
    let revoke = || approve(TOKEN, 0);
    for extra in [approve(201, 5), approve(201, 0), transfer(SENDER, account_value(9))] {
        check(revoke(), vec![authorized(revoke(), vec![extra.clone()])], vec![], Reject);
        check(revoke(), vec![authorized(extra, vec![])], vec![], Reject);
    }
    check(call(201, "drain", vec![]), vec![authorized(revoke(), vec![])], vec![], Reject);
}

#[test]
fn nothing_else_of_the_spenders_may_be_written() {
    for other in [
        stored(TOKEN, vec![symbol("Balance"), account_value(SCAM)]),
        stored(TOKEN, vec![symbol("Escrow"), account_value(SENDER), account_value(SCAM)]),
        allowance(201, SENDER),
        allowance(TOKEN, 9),
        LedgerKey::Account(LedgerKeyAccount { account_id: id(SCAM) }),
    ] {
        check(approve(TOKEN, 0), vec![], vec![allowance(TOKEN, SENDER), other], Reject);
    }
}

fn amount(amount: i128) -> ScVal {
    amount.into()
}

/// A call on the contract of the sender's own asset.
fn as_issuer(function: &str, argument: ScVal) -> InvokeContractArgs {
    let call = call(0, function, vec![account_value(SCAM), argument]);
    InvokeContractArgs {
        contract_address: asset_contract(PUBLIC_PASSPHRASE, asset(SENDER)),
        ..call
    }
}

fn trustline(issuer: u8) -> LedgerKey {
    let asset = TrustLineAsset::CreditAlphanum4(credit(issuer));
    LedgerKey::Trustline(LedgerKeyTrustLine { account_id: id(SCAM), asset })
}

#[test]
fn an_issuer_can_claw_back_and_revoke() {
    for (function, against, in_favour) in
        [("clawback", amount(5), amount(-5)), ("set_authorized", false.into(), true.into())]
    {
        let exit = || as_issuer(function, against.clone());
        check(exit(), vec![authorized(exit(), vec![])], vec![trustline(SENDER)], Annotate);
        check(as_issuer(function, in_favour), vec![], vec![trustline(SENDER)], Reject);
        let beside = vec![transfer(SENDER, account_value(9))];
        check(exit(), vec![authorized(exit(), beside)], vec![], Reject);
        check(call(201, "drain", vec![]), vec![authorized(exit(), vec![])], vec![], Reject);
    }
}

#[test]
fn only_the_targets_own_entries_are_part_of_an_exit() {
    let balance = |token| stored(token, vec![symbol("Balance"), account_value(SCAM)]);
    let clawback = || call(TOKEN, "clawback", vec![account_value(SCAM), amount(5)]);
    check(clawback(), vec![], vec![balance(TOKEN)], Annotate);
    for other in [
        balance(201),
        allowance(TOKEN, SENDER),
        stored(TOKEN, vec![symbol("Balance"), account_value(UNSAFE)]),
        trustline(SENDER),
        LedgerKey::Account(LedgerKeyAccount { account_id: id(SCAM) }),
    ] {
        check(clawback(), vec![], vec![balance(TOKEN), other], Reject);
    }
    check(as_issuer("clawback", amount(5)), vec![], vec![trustline(9)], Reject);
}

#[test]
fn a_smart_wallet_can_remove_a_signer() {
    let signer = || vec![symbol("Delegated"), account_value(SCAM)];
    let on_wallet = |function, arguments| call(TOKEN, function, arguments);
    for arguments in [vec![vec_value(signer())], vec![ScVal::U32(0), vec_value(signer())]] {
        let writes = || vec![stored(TOKEN, signer())];
        check(on_wallet("remove_signer", arguments.clone()), vec![], writes(), Annotate);
        check(on_wallet("add_signer", arguments), vec![], writes(), Reject);
    }
    let with_heir = vec![account_value(9), account_value(SCAM)];
    check(on_wallet("remove_signer", with_heir), vec![], vec![], Reject);
}
