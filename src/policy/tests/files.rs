use crate::{
    policy::{BUILTIN_NAMES, Decision, Diagnostic, Policy, builtin_text},
    transaction::fixtures::{g, muxed},
};

/// Every key of format version 1. Released files look like this, and must keep opening.
const VERSION_1: &str = r#"version = 1
on_unavailable = "annotate"
explain = false
[[rule]]
name = "payees"
check = "listed"
tags = ["malicious"]
roles = ["destination"]
operations = ["payment"]
action = "reject"
on_exit = "forward"
[[exception]]
address = "GABAEAQCAIBAEAQCAIBAEAQCAIBAEAQCAIBAEAQCAIBAEAQCAIBAEJXA"
rules = ["payees"]
reason = "Ours"
expires = 2027-03-01
"#;

/// The errors, or else the warnings.
pub(super) fn complaints(text: &str) -> (bool, String) {
    let outcome = Policy::parse(text, "2027-01-01T00:00:00Z".parse().unwrap());
    let is_valid = outcome.is_ok();
    let all = outcome.map_or_else(|errors| errors, |(_, warnings)| warnings);
    (is_valid, Diagnostic::render_all(&all, "p.toml", text).join("\n"))
}

#[track_caller]
fn check(old: &str, new: &str, place: &str, help: &str) {
    assert!(VERSION_1.contains(old));
    let (is_valid, said) = complaints(&VERSION_1.replacen(old, new, 1));
    assert!(!is_valid, "{said}");
    assert!(said.starts_with(&format!("p.toml:{place}:")), "{said}");
    assert!(said.contains(help), "{said}");
    assert_eq!(said.matches("help:").count(), 1, "{said}");
}

#[test]
fn version_1_opens_whole_with_or_without_its_number() {
    for text in [VERSION_1, VERSION_1.trim_start_matches("version = 1")] {
        let (policy, _) = Policy::parse(text, jiff::Timestamp::UNIX_EPOCH).unwrap();
        let rule = &policy.rules[0];
        let exception = &policy.exceptions[0];
        assert_eq!((policy.on_unavailable, policy.explain), (Decision::Annotate, false));
        assert_eq!((rule.action, rule.on_exit), (Decision::Reject, Some(Decision::Forward)));
        let scope = format!(
            "{} {} {}",
            rule.check.tags().unwrap(),
            rule.roles[0],
            rule.operations.as_ref().unwrap()[0]
        );
        assert_eq!(scope, "malicious destination payment");
        assert_eq!(exception.expires.to_string(), "2027-03-01T00:00:00Z");
    }
}

#[test]
fn the_built_in_policies_have_no_warnings() {
    for name in BUILTIN_NAMES {
        assert_eq!(complaints(builtin_text(name).unwrap()), (true, String::new()));
    }
}

#[test]
fn an_error_shows_the_line_and_the_fix() {
    let expected = r#"p.toml:8:10: unknown role `destinaton`
  |
8 | roles = ["destinaton"]
  |          ^^^^^^^^^^^^
  |
  = help: did you mean `destination`?"#;
    assert_eq!(complaints(&VERSION_1.replace("destination", "destinaton")).1, expected);
}

#[test]
fn each_mistake_is_placed() {
    check("version = 1", "version = 3\nshiny = 1", "1:11", "upgrade");
    check("explain", "explane", "3:1", "`explain`");
    check("false", "\"no\"", "3:11", "without quotes");
    check("[[rule]]", "[[rules]]", "4:3", "`rule`");
    check("[[rule]]", "[rule]", "4:1", "[[rule]]");
    check("\"listed\"", "\"unchecked\"", "6:9", "listed, memo_missing");
    check("\"listed\"", "\"memo_missing\"", "11:11", "remove this line");
    check("on_exit = \"forward\"", "on_unavailable = \"reject\"", "11:18", "above the first");
    check("on_exit = \"forward\"", "assets = [\"USDC\"]", "11:10", "remove this line");
    let counterfeit = |assets| format!("\"counterfeit_asset\"\n{assets}");
    let listed = "\"listed\"\ntags = [\"malicious\"]";
    check(listed, &counterfeit(""), "4:1", "assets = ");
    check(listed, &counterfeit("assets = [\"USDC\"]"), "7:11", "USDC:G…");
    check("malicious", "malicous", "7:9", "`malicious`");
    check("malicious", "malicious, unsafe", "7:9", "its own quotes");
    check("[\"malicious\"]", "\"malicious\"", "7:8", "brackets");
    check("[\"destination\"]", "[]", "8:9", "at least one");
    check("payment", "changeTrust", "9:15", "`change_trust`");
    check("\"reject\"", "\"block\"", "10:10", "forward, annotate, reject");
    check("\"reject\"", "“reject”", "10:10", "straight double quotes");
    check("action = \"reject\"\n", "", "4:1", "action = \"reject\"");
    check("EJXA", "EJXB", "13:11", "checksum");
    check(&g(2), &format!("{}\"\nmemo = \"8", muxed(2)), "14:8", "one memo");
    check("[\"payees\"]", "[\"payee\"]", "14:10", "`payees`");
    check("\"Ours\"", "\" \"", "15:10", "fill it in");
    check("expires = 2027-03-01", "", "12:1", "expires = ");
    check("2027-03-01", "\"03/01/2027\"", "16:11", "year-month-day");
    check("2027-03-01", "2027-03-01\nexplain = true", "17:11", "above the first");
    check("[[exception]]", "[[rule]]\nname = \"payees\"\n[[exception]]", "13:8", "rename");
    check(VERSION_1, "# nothing", "1:1", "policy show");
}

#[test]
fn an_amount_is_never_rounded_or_guessed_at() {
    for (max, expected) in [
        ("0.5", "in double quotes"),
        ("0x10", "in double quotes"),
        ("-1", "must be digits"),
        ("'1,000'", "must be digits"),
        ("'0.00000001'", "more than 7 decimals"),
    ] {
        let rule = format!(
            "rule = [{{ name = 'a', check = 'high_fee', action = 'reject', max = {max} }}]"
        );
        let (is_valid, said) = complaints(&rule);
        assert!(!is_valid && said.contains(expected), "{said}");
    }
}

#[test]
fn version_1_never_decides_more_leniently_than_it_did() {
    let pins = format!("\nassets = ['USD:{}']", g(3));
    for (check, key, more) in [
        ("lookalike", "on_recent_payee", ""),
        ("counterfeit_asset", "on_issued_xlm", &pins),
        ("blocked_domain", "on_issuer_domain", ""),
    ] {
        for (action, of_case, expected) in [
            ("reject", "annotate", Decision::Reject),
            ("reject", "reject", Decision::Reject),
            ("annotate", "reject", Decision::Reject),
            ("annotate", "forward", Decision::Annotate),
        ] {
            let text = format!(
                "[[rule]]\nname = 'a'\ncheck = '{check}'\naction = '{action}'\n{key} = '{of_case}'{more}"
            );
            let (policy, warnings) = Policy::parse(&text, jiff::Timestamp::UNIX_EPOCH).unwrap();
            assert_eq!(policy.rules[0].action, expected, "{text}");
            assert_eq!(warnings.is_empty(), action == of_case, "{text}");

            let (is_valid, said) = complaints(&format!("version = 2\n{text}"));
            assert!(!is_valid && said.contains(key), "{said}");
        }
    }
}

#[test]
fn a_secret_key_is_not_echoed() {
    let (is_valid, said) = complaints(&VERSION_1.replace("\"GABA", "\"SABA"));
    assert!(!is_valid, "{said}");
    assert!(said.contains("secret key"), "{said}");
    assert!(!said.contains("SABA"), "{said}");
}

#[test]
fn an_unknown_tag_and_an_expired_exception_only_warn() {
    let (is_valid, said) =
        complaints(&VERSION_1.replace("malicious", "ours").replace("2027", "2020"));
    assert!(is_valid, "{said}");
    assert!(said.contains("your own lists"), "{said}");
    assert!(said.contains("has expired"), "{said}");
}
