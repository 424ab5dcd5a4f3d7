//! The guard as a child process, the servers around it, and the cast of addresses.

mod certificate;
mod chain;
mod cluster;
mod database;
mod directory;
#[path = "../../../src/transaction/fixtures.rs"]
mod fixtures;
mod guard;
mod horizon;
mod ledger;
mod load;
mod loopback;
mod mock;
mod postgres;
mod rpc;
mod site;

pub(crate) use certificate::*;
pub(crate) use chain::*;
pub(crate) use cluster::*;
pub(crate) use database::*;
pub(crate) use directory::*;
pub(crate) use fixtures::*;
pub(crate) use guard::*;
pub(crate) use horizon::*;
pub(crate) use ledger::*;
pub(crate) use load::*;
pub(crate) use loopback::*;
pub(crate) use mock::*;
pub(crate) use postgres::*;
pub(crate) use rpc::*;
pub(crate) use serde_json::{Value, json};
pub(crate) use site::*;

pub(crate) const STRANGER: u8 = 2;
pub(crate) const SCAM: u8 = 3;
pub(crate) const EXCHANGE: u8 = 4;

pub(crate) const NOTHING: [&str; 0] = [];

pub(crate) fn entries() -> Vec<Value> {
    vec![
        json!({"address": g(SCAM), "name": "Fake Staking", "tags": ["malicious"]}),
        json!({"address": g(EXCHANGE), "name": "Bourse", "domain": "pay.bourse.example", "tags": ["exchange", "memo-required"]}),
    ]
}

pub(crate) fn clean() -> String {
    xdr(tx([pay(STRANGER)]))
}

/// Clean, and screened without a question to the ledger.
pub(crate) fn self_contained() -> String {
    xdr(with_memo("7", tx([pay(STRANGER)])))
}

/// Clean, and with a hash of its own.
pub(crate) fn numbered(sequence: i64) -> String {
    // The memo makes each a payment of its own, and no repeat of another.
    let memo = stellar_xdr::Memo::Id(sequence.cast_unsigned());
    xdr(stellar_xdr::Transaction { seq_num: sequence.into(), memo, ..tx([pay(STRANGER)]) })
}

pub(crate) fn flagged() -> String {
    xdr(tx([trust(SCAM, 1)]))
}

pub(crate) fn blocked() -> String {
    xdr(tx([pay(STRANGER), pay(SCAM)]))
}
