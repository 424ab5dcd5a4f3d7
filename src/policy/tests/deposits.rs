//! Policies applied to money that has come in.

use jiff::Timestamp;

use super::one_rule::{Facts, account, policy, public};
use crate::{
    policy::{DepositCase, Policy, Standing, Trust, builtin_text},
    transaction::{
        Address, Asset, EntryId, Holder, Movement, Network, PUBLIC_PASSPHRASE, TransactionHash,
        fixtures::{g, lookalike},
    },
};

const OURS: u8 = 1;
const SCAM: u8 = 3;

fn from(n: u8) -> Movement {
    let from = Some(Holder::Address(account(n)));
    let to = account(OURS);
    Movement {
        from,
        to,
        asset: Asset::Native,
        units: 1,
        memo: None,
        memo_type: None,
        claimed_asset: None,
    }
}

fn issued(code: &str, issuer: u8) -> Asset {
    Asset::classic(&format!("{code}:{}", g(issuer))).unwrap()
}

/// The decision, and then each finding as `check/role`. Questions go unanswered.
fn judge(policy: &Policy, movement: &Movement, facts: &Facts) -> String {
    let deposit = (movement, TransactionHash([0; 32]));
    let network = Network::new(PUBLIC_PASSPHRASE);
    let mut case = DepositCase::new(deposit, network, policy, Timestamp::UNIX_EPOCH);
    case.facts = facts.clone();
    let judge = |case: &DepositCase<'_>| crate::policy::judge(case, &Standing::default());
    case.facts.unanswered = judge(&case).map(|verdict| verdict.questions).unwrap_or_default();
    let Ok(verdict) = judge(&case) else {
        return "waits".into();
    };
    assert!(verdict.findings.iter().all(|finding| finding.approvals.is_none()));
    let findings = verdict.findings.iter().map(|one| format!(" {}/{}", one.check, one.party.role));
    verdict.decision.to_string() + &String::from_iter(findings)
}

fn builtin(name: &str) -> Policy {
    Policy::parse(builtin_text(name).unwrap(), Timestamp::UNIX_EPOCH).unwrap().0
}

#[test]
fn a_counterfeit_is_rejected_whatever_its_rules_action() {
    let pins = format!("assets = ['EUR:{}', 'EUR:{}']", g(5), g(6));
    for action in ["forward", "annotate", "reject"] {
        let policy = policy(&format!("check = 'counterfeit_asset'\n{pins}\naction = '{action}'"));
        for (asset, expected) in [
            (issued("EUR", 4), "reject counterfeit_asset/issuer"),
            (issued("XLM", 4), "reject counterfeit_asset/issuer"),
            (issued("EUR", 5), "forward"),
            (issued("EUR", 6), "forward"),
        ] {
            assert_eq!(judge(&policy, &Movement { asset, ..from(2) }, &public([])), expected);
        }
    }
}

#[test]
fn the_sender_and_the_asset_are_screened_and_the_recipient_is_not() {
    let token = Address::Contract([9; 32]);
    let mut facts = public([(SCAM, "Scam", "malicious"), (OURS, "Ours", "malicious")]);
    facts.private.insert(token, facts.public[&account(SCAM)].clone());
    let imitator = Some(Holder::Address((&lookalike(OURS)).into()));
    for (movement, expected) in [
        (from(2), "forward"),
        (from(SCAM), "reject listed/source"),
        (Movement { asset: issued("COIN", SCAM), ..from(2) }, "annotate listed/issuer"),
        (Movement { asset: issued("USDC", 4), ..from(2) }, "reject counterfeit_asset/issuer"),
        (Movement { asset: issued("USDC", OURS), ..from(2) }, "forward"),
        (Movement { asset: Asset::Token(token), ..from(2) }, "reject listed/contract"),
        (Movement { from: Some(Holder::Entry(EntryId::Pool([SCAM; 32]))), ..from(2) }, "forward"),
        (Movement { from: imitator, ..from(2) }, "reject lookalike/source"),
    ] {
        assert_eq!(judge(&builtin("default"), &movement, &facts), expected, "{movement:?}");
    }
}

#[test]
fn a_fake_token_is_rejected_under_any_policy_and_any_exception() {
    let token = Address::Contract([9; 32]);
    let fake =
        Movement { asset: Asset::Token(token), claimed_asset: Some(Asset::Native), ..from(2) };
    let excepted = format!(
        "check = 'sweep'\n[[exception]]\naddress = '{token}'\nreason = 'r'\nexpires = 2099-01-01"
    );
    for policy in [builtin("monitor"), builtin("default"), policy(&excepted)] {
        assert_eq!(judge(&policy, &fake, &public([])), "reject counterfeit_asset/contract");
    }
}

#[test]
fn a_rule_covers_the_sender_unless_its_roles_or_operations_say_otherwise() {
    let trust = [(account(SCAM), Trust { score: 1, reasons: String::new() })].into_iter().collect();
    let facts = Facts { trust, ..public([(SCAM, "Scam", "malicious")]) };
    let listed = "check = 'listed'\ntags = ['malicious']";
    let low = "check = 'low_trust'\nmin_score = 4";
    for (check, settings, expected) in [
        (listed, "roles = ['destination']", "forward"),
        (listed, "operations = ['change_trust']", "forward"),
        (listed, "operations = ['payment']", "annotate listed/source"),
        (listed, "action = 'reject'\napprovals = 1", "reject listed/source"),
        (low, "", "annotate low_trust/source"),
        (low, "roles = ['source']", "annotate low_trust/source"),
        (low, "roles = ['destination']", "forward"),
    ] {
        let policy = policy(&format!("{check}\n{settings}"));
        assert_eq!(judge(&policy, &from(SCAM), &facts), expected, "{check} {settings}");
        assert_eq!(policy.lists_senders(), expected.contains("listed"));
    }
}

#[test]
fn only_the_directory_makes_a_deposit_wait() {
    let unchecked = Facts { unchecked: [account(2)].into_iter().collect(), ..public([]) };
    assert_eq!(judge(&builtin("default"), &from(2), &unchecked), "waits");
    assert_eq!(judge(&builtin("monitor"), &from(2), &unchecked), "annotate unchecked/source");
    let strict = policy("check = 'low_trust'\nmin_score = 4\non_unavailable = 'reject'");
    assert_eq!(judge(&strict, &from(2), &public([])), "reject unchecked/source");
}
