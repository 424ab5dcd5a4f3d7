//! Which questions are asked.

use super::one_rule::*;
use crate::transaction::fixtures::*;

const RULES: &str = "check = 'memo_missing'\naction = 'annotate'\n\
    [[rule]]\nname = 'b'\ncheck = 'listed'\ntags = ['malicious']\naction = 'reject'\n";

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
        ("", vec![pay(3)], ""),
        ("", vec![pay(2), pay(3)], "memo flag of #2: annotate"),
    ] {
        let facts = public([(3, "", "malicious")]);
        assert_eq!(asked(&format!("{RULES}{more}"), tx(operations), &facts), expected);
    }
}
