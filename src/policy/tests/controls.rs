//! Limits and approvals in a whole policy.

use jiff::Timestamp;
use stellar_xdr::{Asset::Native, Transaction, TransactionEnvelope};

use super::{files::complaints, one_rule::*};
use crate::{
    policy::{Case, Evaluation, Exception, Policy, Verdict},
    transaction::{Envelope, Network, fixtures::*},
};

const DAILY: &str = "check = 'limit'\nasset = 'native'\nmax = 5\nwindow = '24h'";
const NO_OTHER: &str = "check = 'limit'\nasset = 'other'\nmax = 0";
const NO_SIGNERS: &str = "check = 'control_change'";

/// Rejecting rules, named `r0` and so on.
fn file(rules: &[&str]) -> String {
    let section = |(n, rule)| format!("[[rule]]\nname = 'r{n}'\naction = 'reject'\n{rule}\n");
    rules.iter().enumerate().map(section).collect()
}

fn verdict(text: &str, envelope: impl Into<TransactionEnvelope>, facts: Facts) -> Verdict {
    let (policy, _) = Policy::parse(text, Timestamp::UNIX_EPOCH).unwrap();
    let (envelope, network) = (xdr(envelope).parse::<Envelope>().unwrap(), Network::new(""));
    let mut case = Case::new(&envelope, network, &policy.needs);
    case.facts = facts;
    Evaluation::new(&policy, &case, Timestamp::UNIX_EPOCH)
        .verdict(&case, envelope.hash(network))
        .unwrap()
}

fn six_xlm() -> Transaction {
    tx([pay_stroops(plain(2), Native, 6 * UNIT)])
}

#[test]
fn a_limit_that_could_never_apply_is_an_error() {
    let mistyped = format!("'USD:{}'", g(2).replace("XA", "XB"));
    let (token, in_contract) = (format!("'{}'", contract(7)), format!("'USD:{}'", contract(7)));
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
    let (each, once) = (&*format!("{DAILY}\nper = 'payee'"), &*DAILY.replace("window", "# "));
    let of_another = &*format!("{NO_OTHER}\naccounts = ['{}']", g(3));
    let only = |allow| format!("check = 'operation_not_allowed'\nallow = ['{allow}']");
    let pin = &*format!("check = 'counterfeit_asset'\nassets = ['USD:{}']", g(3));
    let imitation = &*DAILY.replace("native", &format!("usd:{}", g(3)));
    for (rules, expected) in [
        (&[DAILY, NO_OTHER, NO_SIGNERS][..], ""),
        (&[DAILY, each, once, NO_OTHER, &only("payment")], ""),
        (&[DAILY, NO_SIGNERS], "an asset that no limit names"),
        (&[DAILY, of_another, NO_SIGNERS], "an asset that no limit names"),
        (&[each, NO_OTHER, NO_SIGNERS], "over many payees"),
        (&[once, NO_OTHER, NO_SIGNERS], "in many transactions"),
        (&[DAILY, NO_OTHER], "make another key a signer"),
        (&[DAILY, NO_OTHER, &only("set_options")], "make another key a signer"),
        (&[imitation, pin, NO_OTHER, NO_SIGNERS], "and not on USD:"),
    ] {
        let (is_valid, said) = complaints(&file(rules));
        assert!(is_valid && said.contains(expected), "{rules:?}: {said}");
        assert_eq!(said.matches("help:").count(), usize::from(!expected.is_empty()), "{said}");
    }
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
    let (address, rules) = (account(SENDER).into(), Some(vec!["r0".to_owned()]));
    let stored = Exception { address, rules, reason: String::new(), expires: Timestamp::MAX };
    let exceptions = Some(std::sync::Arc::new([(account(SENDER), stored)].into_iter().collect()));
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
    let (listed, signed) = ("check = 'listed'\ntags = ['unsafe']", "\napprovals = 3");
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
