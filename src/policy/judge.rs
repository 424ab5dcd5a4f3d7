//! The one function from facts to a verdict, for a transaction, a deposit or a lone address.

use std::{cmp::Reverse, collections::BTreeSet};

use super::{
    AnyCase, CaseKind, Decision, Exception, Finding, Hold, MAX_FINDINGS, Measure, PriorSubmission,
    Question, Standing, Undecided, Verdict,
    check::{Observations, Suspect},
    checks, fake_token,
    hit::{Hit, drop_implied, rank},
    not_cosigned,
    rule::Rule,
    unchecked,
};
use crate::transaction::{AnyAddress, Customer, Party};

/// What came of running one rule.
struct RuleResult<'a> {
    rule: &'a Rule,
    hits: Vec<Hit<'a>>,
    /// A note for each exception that set a hit aside.
    waivers: Vec<String>,
    /// All that its check asked, even where this rule has no use for the answer.
    questions: Vec<Question>,
    measures: Vec<Measure>,
    exempt_payees: Vec<Customer>,
}

/// `standing` is what the store knows of earlier payments. A verdict that has `questions` is to be
/// made again once the ledger's answers are among the facts.
pub(crate) fn judge<'a>(
    case: impl Into<AnyCase<'a>>,
    standing: &Standing,
) -> Result<Verdict, Undecided> {
    let case = case.into();
    let results = run_rules(case, standing);
    let questions = questions(&results, case);

    let mut hits = Vec::new();
    let mut waivers = Vec::new();
    let mut measures = Vec::new();
    let mut exempt_payees = Vec::new();
    for result in results {
        hits.extend(result.hits);
        waivers.extend(result.waivers);
        measures.extend(result.measures);
        exempt_payees.extend(result.exempt_payees);
    }
    hits.extend(not_cosigned::find(case));
    // A missing fact does not matter once a rule has rejected for good.
    let unchecked = match hits.iter().any(Hit::is_final) {
        true => Vec::new(),
        false => unchecked::find(case)?,
    };
    drop_implied(&mut hits);
    hits.extend(unchecked);
    hits.extend(fake_token::find(case));
    rank(&mut hits);

    let mut verdict = Verdict {
        decision: hits.first().map_or(Decision::Forward, |hit| hit.action),
        hash: *case.hash,
        findings: hits.iter().take(MAX_FINDINGS).map(|hit| hit.explain(case.facts)).collect(),
        truncated: hits.len() > MAX_FINDINGS,
        prior: PriorSubmission::Unknown,
        approval: None,
        lifted_by: None,
        lifted_limits: Vec::new(),
        questions,
        measures,
        exempt_payees,
        waivers,
    };
    let covers = |approved: &Hold| verdict.hold().is_some_and(|hold| approved.covers(&hold));
    if let Some((approval, _)) = standing.approved.iter().find(|(_, approved)| covers(approved)) {
        verdict.lift(approval);
        verdict.lifted_limits = hits.iter().filter_map(Hit::liftable_limit).collect();
    }
    Ok(verdict)
}

/// The findings of the `listed` rules alone, which need no answer from the ledger.
pub(crate) fn listings<'a>(case: impl Into<AnyCase<'a>>) -> Vec<Finding> {
    let case = case.into();
    let hits = run_rules(case, &Standing::default()).into_iter().flat_map(|result| result.hits);
    let mut hits = Vec::from_iter(hits.filter(|hit| hit.check.name == checks::LISTED));
    rank(&mut hits);
    hits.iter().map(|hit| hit.explain(case.facts)).collect()
}

/// In the policy's order. Most rules have nothing to say, and are left out.
fn run_rules<'a>(case: AnyCase<'a>, standing: &Standing) -> Vec<RuleResult<'a>> {
    case.policy.rules.iter().filter_map(|rule| run(rule, case, standing)).collect()
}

fn run<'a>(rule: &'a Rule, case: AnyCase<'a>, standing: &Standing) -> Option<RuleResult<'a>> {
    let mut report = Observations::default();
    rule.check.examine_any(case, &mut report);
    let approvals = match case.kind {
        CaseKind::Transaction(case) => {
            rule.check.examine(case, &mut report);
            rule.check.examine_standing(case, standing, &mut report);
            rule.approvals
        }
        CaseKind::Deposit(_) | CaseKind::Address(_) => None,
    };
    let Observations { suspects, questions, mut measures, exempt_payees } = report;
    measures.retain(|Measure { counter, .. }| {
        rule.is_active() && exception(rule, &counter.account.into(), None, case).is_none()
    });
    if suspects.is_empty()
        && questions.is_empty()
        && measures.is_empty()
        && exempt_payees.is_empty()
    {
        return None;
    }
    let mut result = RuleResult {
        rule,
        hits: Vec::new(),
        waivers: Vec::new(),
        questions,
        measures,
        exempt_payees,
    };
    for suspect in suspects {
        let party = &suspect.party;
        let action = match suspect.always_rejects {
            true => Decision::Reject,
            false => rule.action_on(party, case.facts),
        };
        if !action.has_findings() || !rule.covers(party, case) {
            continue;
        }
        // One finding on a party is enough, and that on its whole account comes first.
        let is_found = |hit: &Hit<'_>| hit.suspect.party.place() == party.place();
        if !suspect.customers.is_empty() && result.hits.last().is_some_and(is_found) {
            continue;
        }
        if let Some(exception) = exception_for(&suspect, rule, case) {
            let waiver =
                format!("{exception} is excepted from {}: {}", rule.name, exception.reason);
            if !result.waivers.contains(&waiver) {
                result.waivers.push(waiver);
            }
            continue;
        }
        let check = rule.check_id;
        let rule_name = &rule.name;
        let approvals = approvals.filter(|_| action.stops_transaction());
        result.hits.push(Hit { suspect, action, check, rule: Some(rule), rule_name, approvals });
    }
    Some(result)
}

/// Only what could change a finding, and nothing about an operation that is rejected for good. The
/// others are still asked about, so that the sender of a batch learns of all its faults at once.
fn questions(results: &[RuleResult<'_>], case: AnyCase<'_>) -> Vec<Question> {
    let mut questions = Vec::new();
    let awaits = |hit: &Hit<'_>| hit.suspect.awaits_the_ledger;
    let hits = results.iter().flat_map(|result| &result.hits);
    let finals = hits.filter(|hit| hit.is_final() && !awaits(hit));
    let rejected = BTreeSet::from_iter(finals.map(|hit| hit.suspect.party.operation));
    if rejected.contains(&None) {
        return questions;
    }
    let is_open = |Question { party, .. }: &&Question| match party.operation {
        Some(_) => !rejected.contains(&party.operation),
        None => rejected.is_empty(),
    };
    for RuleResult { rule, hits, questions: asked, .. } in results {
        let is_needed = |one: &&_| hits.iter().any(awaits) || could_matter(rule, one, case);
        questions.extend(asked.iter().filter(is_open).filter(is_needed));
    }
    // Where several rules ask the same, the strictest says what a missing answer means.
    questions.sort_by_key(|q| (q.topic, q.party.place(), Reverse(q.if_unanswered)));
    questions.dedup_by_key(|q| (q.topic, q.party.place()));
    questions
}

fn could_matter(rule: &Rule, &Question { party, topic, .. }: &Question, case: AnyCase<'_>) -> bool {
    let covers = |party| rule.covers(&party, case);
    rule.action.has_findings()
        && match topic.adds_roles() {
            [] => covers(party) && exception(rule, &party.address.into(), None, case).is_none(),
            // Those parties are not known yet, so no exception can rule them out.
            roles => roles.iter().any(|&role| covers(Party { role, ..party })),
        }
}

/// An exception for an account sets aside no entry for one of its customers. An exception for a
/// customer holds only where a party stands for that customer alone.
fn exception_for<'a>(
    suspect: &Suspect<'_>,
    rule: &'a Rule,
    case: AnyCase<'a>,
) -> Option<&'a Exception> {
    let Suspect { party, customers, .. } = suspect;
    let for_memo = |memo: Option<&str>| exception(rule, &party.address, memo, case);
    if !customers.is_empty() {
        return customers.iter().map(|memo| for_memo(Some(memo))).reduce(Option::and)?;
    }
    let stored = case.facts.exceptions.as_deref();
    let mut all = case.policy.exceptions_for(&party.address, stored, case.now);
    let memo = all.any(|one| one.memo.is_some()).then(|| case.sole_customer(party)).flatten();
    for_memo(None).or_else(|| for_memo(Some(&memo?)))
}

/// One with exactly this `memo`. No customer is freed from a spending control.
fn exception<'a>(
    rule: &'a Rule,
    address: &AnyAddress,
    memo: Option<&str>,
    case: AnyCase<'a>,
) -> Option<&'a Exception> {
    if rule.is_spending_control() {
        return rule
            .exceptions
            .iter()
            .find(|one| one.memo.is_none() && one.holds_for(address, case.now));
    }
    let stored = case.facts.exceptions.as_deref();
    let mut live = case.policy.exceptions_for(address, stored, case.now);
    live.find(|exception| exception.memo.as_deref() == memo && exception.covers(&rule.name))
}
