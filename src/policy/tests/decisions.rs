use jiff::Timestamp;
use stellar_xdr::{Asset, Memo, OperationBody, ScVal, Transaction};

use crate::{
    policy::{
        BUILTIN_NAMES, Decision,
        Decision::{Annotate, Forward, Reject},
        Facts, Listing, Policy, Standing, Undecided, Verdict, builtin_text,
    },
    transaction::{Address, fixtures::*},
};

const CLEAN: u8 = 2;
pub(super) const SCAM: u8 = 3;
pub(super) const UNSAFE: u8 = 4;
const EXCHANGE: u8 = 5;
const SANCTIONED: u8 = 6;
const NOW: &str = "2027-01-01T00:00:00Z";

fn facts() -> Facts {
    let listed = |(n, name, tag): (u8, &str, &str)| {
        (
            Address::Account([n; 32]),
            Listing { name: name.into(), tags: [tag].into_iter().collect(), ..Listing::default() },
        )
    };
    let public = [
        (SCAM, "Scam", "malicious"),
        (UNSAFE, "Old", "unsafe"),
        (EXCHANGE, "Bourse", "memo-required"),
    ];
    let private = [(SANCTIONED, "Case 9", "sanctioned"), (SCAM, "Case 9", "under-review")];
    Facts {
        public: public.map(listed).into_iter().collect(),
        private: private.map(listed).into_iter().collect(),
        ..Facts::default()
    }
}

fn judge(policy: &str, transaction: Transaction, facts: &Facts) -> Result<Verdict, Undecided> {
    let now: Timestamp = NOW.parse().unwrap();
    let (policy, _) = Policy::parse(builtin_text(policy).unwrap_or(policy), now).unwrap();
    let mut case = super::one_rule::case(policy, transaction, facts);
    case.now = now;
    crate::policy::judge(&case, &Standing::default())
}

pub(super) fn decide(policy: &str, transaction: Transaction) -> Decision {
    judge(policy, transaction, &facts()).unwrap().decision
}

#[test]
fn the_built_in_policies() {
    #[track_caller]
    fn check(transaction: Transaction, [default, exchange, wallet, monitor]: [Decision; 4]) {
        let expected = [default, exchange, exchange, wallet, monitor];
        assert_eq!(BUILTIN_NAMES.map(|name| decide(name, transaction.clone())), expected);
    }
    let burn = |issuer| pay_in(plain(issuer), asset(issuer));
    let stopped = [Reject, Reject, Reject, Annotate];
    let stopped_by_exchange = [Annotate, Reject, Annotate, Annotate];

    check(tx([pay(CLEAN)]), [Forward; 4]);
    for listed in [SCAM, UNSAFE, SANCTIONED] {
        check(tx([pay(listed)]), stopped);
        check(tx([signer(listed, 1)]), stopped);
        check(tx([signer(listed, 0)]), [Annotate; 4]);
        check(tx([trust(listed, 0), offer(listed, 0)]), [Annotate; 4]);
        check(tx([pay_in(plain(CLEAN), asset(listed))]), stopped_by_exchange);
    }
    check(Transaction { source_account: muxed(SCAM), ..tx([burn(SCAM)]) }, stopped);
    check(tx([burn(SCAM)]), stopped_by_exchange);
    check(tx([burn(SCAM), pay(SCAM)]), stopped);
    check(tx([burn(SANCTIONED)]), stopped);
    check(tx([path_pay(SCAM, asset(SCAM))]), stopped);
    check(tx([trust(SCAM, 1)]), [Annotate, Annotate, Reject, Annotate]);
    check(tx([trust(UNSAFE, 1)]), [Annotate; 4]);
    check(tx([trust(SCAM, 1), burn(SCAM), trust(SCAM, 0)]), stopped_by_exchange);
    check(tx([pay(EXCHANGE)]), stopped);
    check(tx([burn(EXCHANGE)]), stopped);
    check(Transaction { memo: Memo::Id(0), ..tx([pay(EXCHANGE)]) }, [Forward; 4]);
    check(tx([pay_in(muxed(EXCHANGE), Asset::Native)]), [Forward; 4]);
}

#[test]
fn certain_harm_is_rejected_and_what_honest_people_also_do_is_warned_of() {
    let token = || ScVal::Address(contract(7));
    // For default, exchange, treasury, wallet and monitor.
    let certain = [Reject, Reject, Reject, Reject, Annotate];
    let unusual = [Annotate, Reject, Reject, Annotate, Annotate];
    let common = [Annotate, Annotate, Reject, Annotate, Annotate];
    for (transaction, expected) in [
        (tx([bump_sequence(i64::MAX)]), certain),
        (tx([invoke(pay_token(7, token(), 1), vec![])]), certain),
        (tx([pay_in(lookalike(SENDER), Asset::Native)]), certain),
        (tx([below_a_call(vec![], pay_token(7, account_value(CLEAN), 1))]), unusual),
        (Transaction { fee: 1_000_000_001, ..tx([pay(CLEAN)]) }, unusual),
        (tx([signer(CLEAN, 1)]), common),
        (tx([OperationBody::AccountMerge(plain(CLEAN))]), common),
        (tx([invoke(approve(8, token(), i128::MAX), vec![])]), common),
        (tx([strict_send(UNIT, 1, asset(CLEAN))]), common),
        (tx([pay_in(plain(CLEAN), asset(CLEAN))]), common),
        (tx([trust_in(coded("EURC", CLEAN), 1)]), [Annotate; 5]),
    ] {
        let decisions = BUILTIN_NAMES.map(|name| decide(name, transaction.clone()));
        assert_eq!(decisions, expected, "{transaction:?}");
    }
}

#[test]
fn a_party_gets_one_finding_from_its_strongest_rule() {
    let findings = judge("wallet", tx([trust(SCAM, 1)]), &facts()).unwrap().findings;
    assert_eq!(
        findings.iter().map(|f| f.rule.as_str()).collect::<Vec<_>>(),
        ["malicious-trustline"]
    );
}

#[test]
fn a_token_transfer_is_told_that_it_cannot_carry_a_memo() {
    let transaction = tx([invoke(transfer(SENDER, account_value(EXCHANGE)), vec![])]);
    let finding = &judge("default", transaction, &facts()).unwrap().findings[0];
    assert!(finding.message.contains("muxed"));
    assert!(finding.message.contains("classic payment"));
}

#[test]
fn an_operations_filter_reaches_the_transactions_source() {
    let policy = r#"rule = [{ name = "r", check = "listed", tags = ["malicious"], operations = ["payment"], action = "reject" }]"#;
    let from_scam = |body| Transaction { source_account: plain(SCAM), ..tx([body]) };
    assert_eq!(decide(policy, from_scam(pay(CLEAN))), Reject);
    assert_eq!(decide(policy, from_scam(trust(CLEAN, 1))), Forward);
    assert_eq!(decide(policy, tx([pay(CLEAN), trust(SCAM, 1)])), Forward);
}

#[test]
fn an_exception_holds_for_its_address_and_rules_until_it_expires() {
    let policy = |rules: &str, expires: &str| {
        let exception =
            format!("address = '{}'\n{rules}\nreason = 'Ours'\nexpires = {expires}", g(SCAM));
        format!("{}[[exception]]\n{exception}", builtin_text("default").unwrap())
    };
    let live = policy("rules = ['listed-counterparty']", "2027-01-02");
    let verdict = judge(&live, tx([pay(SCAM)]), &facts()).unwrap();
    assert_eq!(verdict.decision, Forward);
    assert_eq!(
        verdict.waivers,
        [format!("{} is excepted from listed-counterparty: Ours", g(SCAM))]
    );
    assert_eq!(decide(&live, tx([pay(UNSAFE)])), Reject);
    assert_eq!(decide(&live, tx([trust(SCAM, 1)])), Annotate);
    assert_eq!(decide(&policy("", "'2027-01-02'"), tx([pay(SCAM), trust(SCAM, 1)])), Forward);
    assert_eq!(decide(&policy("", "2027-01-01"), tx([pay(SCAM)])), Reject);
    assert_eq!(decide(&policy("", "2027-01-01T00:30:00+01:00"), tx([pay(SCAM)])), Reject);
}

#[test]
fn an_unchecked_party_is_never_forwarded_but_does_not_hide_a_rejection() {
    let facts =
        Facts { unchecked: [Address::Account([SENDER; 32])].into_iter().collect(), ..facts() };
    assert_eq!(judge("default", tx([pay(CLEAN)]), &facts).err(), Some(Undecided::Directory));
    assert_eq!(judge("default", tx([trust(SCAM, 1)]), &facts).err(), Some(Undecided::Directory));
    assert_eq!(judge("default", tx([pay(SCAM)]), &facts).unwrap().decision, Reject);
    let verdict = judge("monitor", tx([pay(CLEAN)]), &facts).unwrap();
    assert_eq!((verdict.decision, verdict.findings[0].check), (Annotate, "unchecked"));
}

#[test]
fn a_rejection_survives_the_cut_to_200_findings() {
    let mut facts = facts();
    let scam = facts.public[&Address::Account([SCAM; 32])].clone();
    facts.public.extend((10..13).map(|n| (Address::Account([n; 32]), scam.clone())));
    let noisy = stellar_xdr::PathPaymentStrictSendOp {
        destination: plain(CLEAN),
        path: (10..13).map(asset).collect::<Vec<_>>().try_into().unwrap(),
        ..Default::default()
    };
    let noise = vec![stellar_xdr::OperationBody::PathPaymentStrictSend(noisy); 99];
    let verdict = judge("default", tx(noise.into_iter().chain([pay(SCAM)])), &facts).unwrap();
    assert_eq!((verdict.decision, verdict.truncated, verdict.findings.len()), (Reject, true, 200));
    assert_eq!(verdict.findings[0].party.operation, Some(99));
}

#[test]
fn a_client_learns_no_private_name() {
    let verdict = judge("default", tx([pay(SANCTIONED), pay(SCAM)]), &facts()).unwrap();
    let json = |verdict: &Verdict| serde_json::to_string(verdict).unwrap();
    assert!(json(&verdict).contains("Case 9"));
    let shown = json(&verdict.clone().for_client(true));
    assert!(!shown.contains("Case 9"));
    assert!(!shown.contains("under-review"));
    assert!(shown.contains("Scam"));
    assert!(verdict.for_client(false).findings.is_empty());
}
