//! Which policies are closed for a co-signed account.

use std::sync::Arc;

use jiff::Timestamp;

use super::one_rule::account;
use crate::{
    policy::{Policy, missing_rules},
    transaction::fixtures::*,
};

const OTHER: &str = "check = 'limit'\nasset = 'other'\nmax = 0";
const FEES: &str = "check = 'limit'\nasset = 'fees'\nmax = 1\nwindow = '1h'";
const LIST: &str = "check = 'operation_not_allowed'\nallow = ['payment']";
const DAILY: &str = "check = 'limit'\nasset = 'native'\nmax = 1\nwindow = '24h'";

/// Each rule rejects for the sender, unless it says otherwise. `*` stands for no `accounts`.
fn policy(rules: &[&str]) -> Arc<Policy> {
    let section = |(n, rule): (usize, &&str)| {
        let action = if rule.contains("action") { "" } else { "action = 'reject'" };
        let accounts = if rule.ends_with('*') {
            String::new()
        } else {
            format!("accounts = ['{}']", g(SENDER))
        };
        format!("[[rule]]\nname = '{n}'\n{action}\n{accounts}\n{}\n", rule.trim_end_matches('*'))
    };
    let text = String::from_iter(rules.iter().enumerate().map(section));
    Policy::parse(&text, Timestamp::MIN).unwrap().0.into()
}

fn missing(policies: &[&[&str]]) -> String {
    let policies = Vec::from_iter(policies.iter().map(|rules| policy(rules)));
    let brief = |text: String| text.split('"').nth(1).unwrap_or("list").to_owned();
    Vec::from_iter(
        missing_rules(&policies, account(SENDER)).iter().map(ToString::to_string).map(brief),
    )
    .join(" ")
}

#[test]
fn each_way_around_is_named() {
    let with = |rule: &str, more: &str| format!("{rule}\n{more}");
    let allowing = |kind: &str| LIST.replace("payment", kind);
    let excepted = format!(
        "[[exception]]\naddress = '{}'\nrules = ['0']\nreason = 'a'\nexpires = 2999-01-01",
        g(SENDER)
    );
    let once = DAILY.replace("window = '24h'", "");
    for (rules, expected) in [
        (&[OTHER, FEES, LIST][..], ""),
        (&[OTHER, FEES, LIST, &with(DAILY, "approvals = 2"), &once], ""),
        (&[DAILY], "other fees list"),
        (&[&with(OTHER, "*"), &with(FEES, "*"), &with(LIST, "*")], "other fees list"),
        (&[&with(OTHER, "action = 'annotate'"), FEES, LIST], "other"),
        (&[&OTHER.replace('0', "5"), FEES, LIST], "other"),
        (&[&with(OTHER, &excepted), FEES, LIST], "other"),
        (&[OTHER, FEES, LIST, &once], "native"),
        (&[OTHER, FEES, LIST, &with(DAILY, "per = 'payee'")], "native"),
        (&[OTHER, FEES, LIST, &with(DAILY, "*")], "native"),
        (&[OTHER, FEES, &allowing("set_options")], "list"),
        (&[OTHER, FEES, &allowing("clawback")], "list"),
        (&[OTHER, FEES, &allowing("clawback_claimable_balance")], "list"),
        (&[OTHER, FEES, &allowing("begin_sponsoring_future_reserves")], "list"),
        (&[OTHER, FEES, &with(LIST, "operations = ['set_options']")], "list"),
    ] {
        assert_eq!(missing(&[rules]), expected, "{rules:?}");
    }
    assert_eq!(missing(&[&[OTHER], &[FEES, LIST]]), "");
    assert_eq!(missing(&[&[OTHER, FEES, LIST], &[&once]]), "native");
}
