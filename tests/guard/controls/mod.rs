//! Limits, allow-lists, approvals and the freeze, on both stores.

mod allow_lists;
mod approvals;
mod client_policies;
mod clock;
mod cosigner;
mod exempt;
mod fees;
mod follow_up;
mod freeze;
mod limits;
mod proof;
mod repeats;
mod restore;
mod reviews;
mod second_thoughts;

use std::sync::atomic::{AtomicI64, Ordering};

use stellar_xdr::{Asset::Native, Transaction};

use crate::support::*;

/// 100 XLM a day.
const DAILY: &str = "check = 'limit'\nasset = 'native'\nmax = 100\nwindow = '24h'";

/// The flag for a policy of the default rules and these, which reject. It replaces the last one.
fn policy(site: &Site, rules: &[&str]) -> String {
    let section = |(n, rule)| format!("\n[[rule]]\nname = 'rule-{n}'\naction = 'reject'\n{rule}\n");
    let rules = String::from_iter(rules.iter().enumerate().map(section));
    let (path, new) = (site.dir.path().join("policy.toml"), site.dir.path().join("policy.new"));
    std::fs::write(&new, include_str!("../../../policies/default.toml").to_owned() + &rules)
        .unwrap();
    std::fs::rename(new, &path).unwrap();
    format!("--policy={}", path.display())
}

/// With a sequence number that no other has.
fn fresh(transaction: Transaction) -> Transaction {
    static SEQUENCE: AtomicI64 = AtomicI64::new(100);
    Transaction { seq_num: SEQUENCE.fetch_add(1, Ordering::Relaxed).into(), ..transaction }
}

fn payout(to: u8, xlm: i64) -> Transaction {
    fresh(tx([pay_stroops(plain(to), Native, xlm * UNIT)]))
}

/// With a memo that no other has, so that it repeats no payment that awaits its answer.
fn distinct(transaction: Transaction) -> Transaction {
    let memo = stellar_xdr::Memo::Id(transaction.seq_num.0.cast_unsigned());
    Transaction { memo, ..transaction }
}

fn spend(xlm: i64) -> String {
    xdr(payout(STRANGER, xlm))
}

fn refusal(code: &str) -> Response {
    let kind = "https://stellar.org/horizon-errors/transaction_failed";
    json_response(400, &json!({"type": kind, "extras": {"result_codes": {"transaction": code}}}))
}

async fn statuses<const N: usize>(guard: &Guard, envelopes: [&str; N]) -> [u16; N] {
    let mut statuses = [0; N];
    for (status, envelope) in statuses.iter_mut().zip(envelopes) {
        *status = guard.submit(envelope).await.status;
    }
    statuses
}

/// What is used of the first limit, in whole XLM.
async fn used(site: &Site, guard: &Guard) -> f64 {
    let limits = site.get(guard, "/api/limits").await.json;
    let used = limits["_embedded"]["records"][0]["uses"][0]["used"].as_str();
    used.map_or(0.0, |used| used.parse().unwrap())
}
