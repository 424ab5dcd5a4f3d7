//! Taking an allowance back is an exit, and nothing that merely looks like it is.

use stellar_xdr::*;

use super::decisions::{SCAM, decide};
use crate::{
    policy::Decision::{self, Annotate, Reject},
    transaction::fixtures::*,
};

const TOKEN: u8 = 200;

fn symbol(name: &str) -> ScVal {
    ScVal::Symbol(ScSymbol(name.try_into().unwrap()))
}

fn approve(token: u8, amount: u64) -> InvokeContractArgs {
    let amount = ScVal::I128(Int128Parts { hi: 0, lo: amount });
    call(token, "approve", vec![account_value(SENDER), account_value(SCAM), amount, ScVal::U32(0)])
}

fn authorized(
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

fn stored(token: u8, key: Vec<ScVal>) -> LedgerKey {
    let (contract, key) = (contract(token), ScVal::Vec(Some(key.try_into().unwrap())));
    LedgerKey::ContractData(LedgerKeyContractData { contract, key, ..Default::default() })
}

fn allowance(token: u8, owner: u8) -> LedgerKey {
    let field = |(name, n)| ScMapEntry { key: symbol(name), val: account_value(n) };
    let fields = [("from", owner), ("spender", SCAM)].map(field).to_vec().try_into().unwrap();
    stored(token, vec![symbol("Allowance"), ScVal::Map(Some(ScMap(fields)))])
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
