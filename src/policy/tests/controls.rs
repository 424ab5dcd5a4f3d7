//! Limits and approvals in a whole policy.

use jiff::Timestamp;
use stellar_xdr::{Asset::Native, Transaction, TransactionEnvelope};

use super::{files::complaints, one_rule::*};
use crate::{
    policy::{Exception, Policy, Standing, Verdict, judge},
    transaction::fixtures::*,
};

const DAILY: &str = "check = 'limit'\nasset = 'native'\nmax = 5\nwindow = '24h'";
const NO_OTHER: &str = "check = 'limit'\nasset = 'other'\nmax = 0";
const NO_SIGNERS: &str = "check = 'control_change'";
const PAYMENTS_ONLY: &str = "check = 'operation_not_allowed'\nallow = ['payment']";
const FEES: &str = "check = 'limit'\nasset = 'fees'\nmax = 2\nwindow = '24h'";

/// Rejecting rules, named `r0` and so on.
fn file(rules: &[&str]) -> String {
    let section = |(n, rule)| format!("[[rule]]\nname = 'r{n}'\naction = 'reject'\n{rule}\n");
    rules.iter().enumerate().map(section).collect()
}

fn verdict(text: &str, envelope: impl Into<TransactionEnvelope>, facts: Facts) -> Verdict {
    let (policy, _) = Policy::parse(text, Timestamp::UNIX_EPOCH).unwrap();
    judge(&case(policy, envelope, &facts), &Standing::default()).unwrap()
}

fn six_xlm() -> Transaction {
    tx([pay_stroops(plain(2), Native, 6 * UNIT)])
}

#[test]
fn a_limit_that_could_never_apply_is_an_error() {
    let mistyped = format!("'USD:{}'", g(2).replace("XA", "XB"));
    let token = format!("'{}'", contract(7));
    let in_contract = format!("'USD:{}'", contract(7));
    for (changes, expected) in [
        (vec![("'native'", &*mistyped)], "its checksum is wrong"),
        (vec![("'native'", &in_contract)], "an issuer's address starts with G"),
        (vec![("'native'", "'XLM'")], r#"write "native" for XLM"#),
        (vec![("5", "'0.00000001'")], "more than 7 decimals"),
        (vec![("5", "'1.5'"), ("'native'", &token)], "base units, which have no decimals"),
        (vec![("5", &format!("'{}'", "9".repeat(40)))], "no amount is this large"),
        (vec![("5", "1.5")], "an amount in double quotes"),
        (vec![("'24h'", "'0s'")], "from one second to a year"),
        (vec![("'24h'", "24")], r#"write it as "30m""#),
        (vec![("'native'", "'fees'\nper = 'payee'")], "a fee has no payee"),
        (vec![("max", "per = 'day'\nmax")], "expected one of: account, payee"),
        (vec![("max", &format!("accounts = ['{}']\nmax", muxed(2)))], "not one muxed address"),
        (vec![("max", "accounts = []\nmax")], "nothing would match"),
        (vec![("max", "operations = ['payment']\nmax")], "what leaves by any operation"),
        (vec![("max", "approvals = 0\nmax")], "from 1 to 20"),
        (vec![("'reject'", "'annotate'\napprovals = 1")], "there is nothing to approve"),
    ] {
        let text =
            changes.iter().fold(file(&[DAILY]), |text, (old, new)| text.replacen(old, new, 1));
        let (is_valid, said) = complaints(&text);
        assert!(!is_valid && said.contains(expected), "{said}");
    }
    let (is_valid, said) =
        complaints(&file(&["check = 'payee_not_allowed'\ntags = ['malicious']"]));
    assert!(!is_valid && said.contains("does not mark a payee as trusted"), "{said}");
}

#[test]
fn each_way_around_a_limit_gets_a_warning() {
    let each = &*format!("{DAILY}\nper = 'payee'");
    let once = &*DAILY.replace("window", "# ");
    let of_another = &*format!("{NO_OTHER}\naccounts = ['{}']", g(3));
    let only = |allow| format!("check = 'operation_not_allowed'\nallow = ['{allow}']");
    let pin = &*format!("check = 'counterfeit_asset'\nassets = ['USD:{}']", g(3));
    let two_pins = &*pin.replace("']", &format!("', 'USD:{}']", g(4)));
    let genuine = &*DAILY.replace("native", &format!("USD:{}", g(3)));
    let imitation = &*DAILY.replace("native", &format!("usd:{}", g(3)));
    for (rules, expected) in [
        (&[DAILY, each, once, NO_OTHER, PAYMENTS_ONLY][..], ""),
        (&[DAILY, NO_OTHER, NO_SIGNERS, &only("set_options")], ""),
        (&[DAILY, PAYMENTS_ONLY], "an asset that no limit names"),
        (&[DAILY, of_another, PAYMENTS_ONLY], "an asset that no limit names"),
        (&[each, FEES, NO_OTHER, PAYMENTS_ONLY], "over many payees"),
        (&[once, FEES, NO_OTHER, PAYMENTS_ONLY], "in many transactions"),
        (&[DAILY, NO_OTHER, &only("set_options")], "make another key a signer"),
        (&[DAILY, NO_OTHER, NO_SIGNERS], "reserves that it sponsors"),
        (&[NO_OTHER, PAYMENTS_ONLY], "any amount in fees"),
        (&[DAILY, &FEES.replace("window", "# "), NO_OTHER, PAYMENTS_ONLY], "of fees, in many"),
        (&[imitation, pin, FEES, NO_OTHER, PAYMENTS_ONLY], "and not on USD:"),
        (&[genuine, two_pins, FEES, NO_OTHER, PAYMENTS_ONLY], ""),
    ] {
        let (is_valid, said) = complaints(&file(rules));
        assert!(is_valid && said.contains(expected), "{rules:?}: {said}");
        assert_eq!(said.matches("help:").count(), usize::from(!expected.is_empty()), "{said}");
    }
}

#[test]
fn an_exception_that_can_never_apply_is_refused() {
    let limit = file(&[&format!("{DAILY}\naccounts = ['{}']", g(SENDER))]);
    for (address, rules, expected) in [
        (g(SENDER), "rules = ['r0']", ""),
        (g(2), "rules = ['r0']", "never has a finding about this address"),
        (ether(2), "rules = ['r0']", "never has a finding about this address"),
        (g(SENDER), "", "applies to no rule"),
    ] {
        let text = format!(
            "{limit}[[exception]]\naddress = '{address}'\nreason = 'x'\nexpires = 2027-03-01\n{rules}"
        );
        let (is_valid, said) = complaints(&format!("version = 2\n{text}"));
        assert!(is_valid == expected.is_empty() && said.contains(expected), "{said}");
        let (is_valid, said) = complaints(&text);
        assert!(is_valid && said.contains(expected), "version 1 opens, with a warning: {said}");
    }
}

#[test]
fn a_windowed_limit_on_lumens_bounds_fees_unless_a_limit_names_them() {
    let once = &*DAILY.replace("window", "# ");
    let each = &*format!("{DAILY}\nper = 'payee'");
    let generous = &*FEES.replace('2', "9");
    for (rules, expected) in [
        (&[DAILY][..], &["r0"][..]),
        (&[DAILY, FEES], &["r1"]),
        (&[DAILY, generous], &[]),
        (&[once, each, NO_OTHER], &[]),
    ] {
        let bid = Transaction { fee: 60_000_000, ..tx([pay(2)]) };
        let found = verdict(&file(rules), bid, Facts::default()).findings;
        assert_eq!(Vec::from_iter(found.iter().map(|one| &*one.rule)), expected, "{rules:?}");
    }
}

#[test]
fn an_approval_covers_no_higher_bid() {
    let text = file(&[&format!("{DAILY}\napprovals = 1")]);
    let hold = |fee| verdict(&text, Transaction { fee, ..six_xlm() }, public([])).hold().unwrap();
    assert!(hold(70_000_000).covers(&hold(60_000_000)));
    assert!(!hold(70_000_000).covers(&hold(80_000_000)) && !hold(100).covers(&hold(60_000_000)));
}

#[test]
fn each_rule_and_asset_has_its_own_finding() {
    let both = tx([pay_stroops(plain(2), Native, 6 * UNIT), offer(3, 1), offer(4, 1)]);
    let found = verdict(&file(&[DAILY, DAILY, NO_OTHER]), both, Facts::default()).findings;
    assert_eq!(Vec::from_iter(found.iter().map(|one| &*one.rule)), ["r0", "r1", "r2", "r2"]);
}

#[test]
fn only_an_exception_in_the_file_that_names_the_rule_frees_from_it() {
    let exception = |rules| {
        format!(
            "[[exception]]\naddress = '{}'\nreason = 'x'\nexpires = 2027-03-01\n{rules}",
            g(SENDER)
        )
    };
    let address = account(SENDER).into();
    let rules = Some(vec!["r0".to_owned()]);
    let stored =
        Exception { address, memo: None, rules, reason: String::new(), expires: Timestamp::MAX };
    let exceptions =
        Some(std::sync::Arc::new([(account(SENDER), vec![stored])].into_iter().collect()));
    for (in_file, expected) in
        [("".into(), "reject"), (exception(""), "reject"), (exception("rules = ['r0']"), "forward")]
    {
        let facts = Facts { exceptions: exceptions.clone(), ..Facts::default() };
        let verdict = verdict(&(file(&[DAILY]) + &in_file), six_xlm(), facts);
        assert_eq!(verdict.decision.to_string(), expected);
        assert_eq!(verdict.measures.is_empty(), expected == "forward");
    }
}

#[test]
fn approvers_can_lift_a_rejection_only_if_every_rejecting_rule_says_so() {
    let [one, two] = [1, 2].map(|n| format!("{DAILY}\napprovals = {n}"));
    let listed = "check = 'listed'\ntags = ['unsafe']";
    let signed = "\napprovals = 3";
    let liftable = &*(listed.to_owned() + signed);
    for (rules, expected) in [
        (&[&*one, &two][..], Some(2)),
        (&[&one, liftable], Some(3)),
        (&[&one, DAILY], None),
        (&[liftable, listed], None),
        (&[listed, liftable], None),
    ] {
        let verdict = verdict(&file(rules), six_xlm(), public([(2, "", "unsafe")]));
        assert_eq!(verdict.hold().map(|hold| hold.needed), expected, "{rules:?}");
    }
    let crowd = tx((0..100).map(|_| pay(2)));
    assert!(verdict(&file(&[liftable; 3]), crowd, public([(2, "", "unsafe")])).hold().is_none());
}

#[test]
fn an_approval_covers_only_what_it_was_asked_for() {
    let rules = ["check = 'high_fee'\nmax = 0", "check = 'listed'\ntags = ['unsafe', 'malicious']"];
    let text =
        file(&rules.map(|rule| format!("{rule}\napprovals = 1")).each_ref().map(|rule| &**rule));
    let hold = |channel, fee, tags| {
        let transaction =
            Transaction { fee, source_account: plain(channel), ..acting_as(SENDER, six_xlm()) };
        verdict(&text, transaction, public([(2, "", tags)])).hold().unwrap()
    };
    let approved = hold(8, 500, "unsafe");
    assert!(approved.covers(&hold(9, 499, "unsafe")) && approved.covers(&hold(8, 500, "")));
    assert!(!approved.covers(&hold(8, 501, "unsafe")));
    assert!(!approved.covers(&hold(8, 500, "unsafe malicious")));
    assert!(!hold(8, 500, "").covers(&approved));
}
