//! Which questions are asked, and which rules run again when they are answered.

use std::{
    collections::BTreeSet,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
};

use jiff::Timestamp;

use super::one_rule::*;
use crate::{
    policy::{
        Case, Evaluation, Topic,
        check::{Check, Report},
        rule::Rule,
    },
    transaction::{EntryId, Envelope, Network, PUBLIC_PASSPHRASE, fixtures::*},
};

const RULES: &str = "check = 'memo_missing'\naction = 'annotate'\n\
    [[rule]]\nname = 'b'\ncheck = 'listed'\ntags = ['malicious']\naction = 'reject'\n";

#[derive(Debug)]
struct Counted(Box<dyn Check>, Arc<AtomicUsize>);

impl Check for Counted {
    fn examine<'a>(&'a self, case: &Case<'_>, report: &mut Report<'a>) {
        self.1.fetch_add(1, Relaxed);
        self.0.examine(case, report);
    }
}

#[test]
fn a_rule_runs_again_only_if_an_answer_can_change_its_result() {
    for (answered, expected) in [
        (None, [1, 1]),
        (Some(Topic::MemoFlag(account(2))), [2, 1]),
        (Some(Topic::Trust(account(2))), [1, 1]),
        (Some(Topic::Entry(EntryId::Balance([0; 32]))), [2, 2]),
    ] {
        let (mut policy, runs) = (policy(RULES), [Arc::default(), Arc::default()]);
        let counted = |(rule, runs): (Arc<Rule>, _)| {
            let rule = Arc::into_inner(rule).unwrap();
            Arc::new(Rule { check: Box::new(Counted(rule.check, Arc::clone(runs))), ..rule })
        };
        policy.rules = policy.rules.into_iter().zip(&runs).map(counted).collect();
        let envelope: Envelope = xdr(tx([pay(2), claim()])).parse().unwrap();
        let case = Case::new(&envelope, Network::new(PUBLIC_PASSPHRASE), &policy.needs);

        let mut evaluation = Evaluation::new(&policy, &case, Timestamp::UNIX_EPOCH);
        assert_eq!(evaluation.questions(&case).unwrap().len(), 2);
        evaluation.revise(&case, &BTreeSet::from_iter(answered));
        evaluation.verdict(&case, envelope.hash(case.network)).unwrap();
        assert_eq!(runs.map(|runs| runs.load(Relaxed)), expected, "{answered:?}");
    }
}

#[test]
fn a_question_is_asked_once_and_only_if_it_could_matter() {
    let stricter = "[[rule]]\nname = 'c'\ncheck = 'memo_missing'\naction = 'reject'\n\
        on_unavailable = 'reject'";
    let excepted =
        format!("[[exception]]\naddress = '{}'\nreason = 'x'\nexpires = 2030-01-01", g(2));
    for (more, operations, expected) in [
        ("", vec![pay(2)], "memo flag of #2: annotate"),
        (stricter, vec![pay(2)], "memo flag of #2: reject"),
        (&excepted, vec![pay(2)], ""),
        ("", vec![pay(2), pay(3)], ""),
    ] {
        let facts = public([(3, "", "malicious")]);
        assert_eq!(asked(&format!("{RULES}{more}"), tx(operations), &facts), expected);
    }
}
