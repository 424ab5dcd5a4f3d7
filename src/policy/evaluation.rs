//! Applies a policy to a case: runs the rules, takes the ledger's answers, and decides.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BTreeSet},
};

use jiff::Timestamp;

use super::{
    AnyCase, Decision, Exception, Facts, Finding, Measure, Policy, PriorSubmission, Question, Tags,
    Topic, Undecided, Verdict,
    check::Report,
    checks::{self, CheckId},
    fake_token::{self, FakeToken},
    hold::Ground,
    rule::Rule,
    unchecked::{self, Unchecked},
    wording::{Evidence, Subject, Wording},
};
use crate::transaction::{AnyAddress, Party, TransactionHash};

pub(crate) const MAX_FINDINGS: usize = 200;

/// What each rule of a policy has made of one transaction or deposit so far.
pub(crate) struct Evaluation<'a> {
    policy: &'a Policy,
    now: Timestamp,
    /// In the policy's order. Most rules have nothing to say, and are left out.
    results: Vec<RuleResult<'a>>,
}

/// What came of running one rule.
struct RuleResult<'a> {
    rule: &'a Rule,
    hits: Vec<Hit<'a>>,
    /// A note for each exception that set a hit aside.
    waivers: Vec<String>,
    /// All that its check asked, even where this rule has no use for the answer.
    questions: Vec<Question>,
    measures: Vec<Measure>,
}

/// A finding before it is put into words.
struct Hit<'a> {
    party: Party<AnyAddress>,
    evidence: Box<dyn Evidence + 'a>,
    action: Decision,
    check: CheckId,
    /// `None` for an unchecked party or a fake token.
    rule: Option<&'a Rule>,
    /// How many approvers can lift it. Nobody approves a deposit.
    approvals: Option<u8>,
}

impl<'a> Evaluation<'a> {
    /// Runs each rule once.
    pub(crate) fn new<'c>(
        policy: &'a Policy,
        case: impl Into<AnyCase<'c>>,
        now: Timestamp,
    ) -> Self {
        let case = case.into();
        let mut evaluation = Self { policy, now, results: Vec::new() };
        evaluation.results =
            policy.rules.iter().filter_map(|rule| evaluation.run(rule, case)).collect();
        evaluation
    }

    /// What to ask the ledger: only what could change a finding, and nothing once a rule has
    /// rejected for good.
    pub(crate) fn questions<'c>(
        &self,
        case: impl Into<AnyCase<'c>>,
    ) -> Result<Vec<Question>, Undecided> {
        let (case, mut questions) = (case.into(), Vec::new());
        let awaits = |hit: &Hit<'_>| hit.evidence.awaits_the_ledger();
        if self.hits().any(|hit| hit.is_final() && !awaits(hit)) {
            return Ok(questions);
        }
        for RuleResult { rule, hits, questions: asked, .. } in &self.results {
            let is_needed = |q: &&_| hits.iter().any(awaits) || self.could_matter(rule, q, case);
            questions.extend(asked.iter().filter(is_needed));
        }
        if !questions.is_empty() {
            // No answer could make up for what is missing already.
            unchecked::find(case, self.policy.on_unavailable)?;
        }
        // Where several rules ask the same, the strictest says what a missing answer means.
        questions.sort_by_key(|q| (q.topic, q.party.place(), Reverse(q.if_unanswered)));
        questions.dedup_by_key(|q| (q.topic, q.party.place()));
        Ok(questions)
    }

    /// Runs those rules again whose result may change, now that the answers on `topics` have
    /// added to `case`. A new party concerns every rule.
    pub(crate) fn revise<'c>(&mut self, case: impl Into<AnyCase<'c>>, topics: &BTreeSet<Topic>) {
        let case = case.into();
        if topics.iter().any(|topic| !topic.adds_roles().is_empty()) {
            *self = Self::new(self.policy, case, self.now);
            return;
        }
        let revised = std::mem::take(&mut self.results).into_iter().filter_map(|result| {
            let is_answered = result.questions.iter().any(|q| topics.contains(&q.topic));
            if is_answered { self.run(result.rule, case) } else { Some(result) }
        });
        self.results = revised.collect();
    }

    pub(crate) fn verdict<'c>(
        self,
        case: impl Into<AnyCase<'c>>,
        hash: TransactionHash,
    ) -> Result<Verdict, Undecided> {
        let case = case.into();
        // A missing fact does not matter once a rule has rejected for good.
        let unchecked = match self.hits().any(Hit::is_final) {
            true => Vec::new(),
            false => unchecked::find(case, self.policy.on_unavailable)?,
        };
        let (mut hits, mut waivers, mut measures) = (Vec::new(), Vec::new(), Vec::new());
        for result in self.results {
            hits.extend(result.hits);
            waivers.extend(result.waivers);
            measures.extend(result.measures);
        }
        drop_implied(&mut hits);
        let without_a_rule =
            |one: Unchecked| Hit::unruled(one.party, one, one.action, unchecked::ID);
        hits.extend(unchecked.into_iter().map(without_a_rule));
        hits.extend(fake_token_in(case));
        rank(&mut hits);
        Ok(Verdict {
            decision: hits.first().map_or(Decision::Forward, |hit| hit.action),
            hash,
            truncated: hits.len() > MAX_FINDINGS,
            findings: hits.iter().take(MAX_FINDINGS).map(|hit| hit.explain(case.facts())).collect(),
            prior: PriorSubmission::Unknown,
            approval: None,
            waivers,
            measures,
        })
    }

    /// The findings of the `listed` rules alone, which need no answer from the ledger.
    pub(crate) fn listings<'c>(self, case: impl Into<AnyCase<'c>>) -> Vec<Finding> {
        let hits = self.results.into_iter().flat_map(|result| result.hits);
        let mut hits = Vec::from_iter(hits.filter(|hit| hit.check.name == checks::LISTED));
        rank(&mut hits);
        let facts = case.into().facts();
        hits.iter().map(|hit| hit.explain(facts)).collect()
    }

    fn run(&self, rule: &'a Rule, case: AnyCase<'_>) -> Option<RuleResult<'a>> {
        let mut report = Report::default();
        let approvals = match case {
            AnyCase::Transaction(case) => {
                rule.check.examine(case, &mut report);
                rule.approvals
            }
            AnyCase::Deposit(case) => {
                rule.check.examine_deposit(case, &mut report);
                None
            }
            AnyCase::Address(case) => {
                rule.check.examine_address(case, &mut report);
                None
            }
        };
        let Report { suspects, questions, mut measures } = report;
        measures.retain(|Measure { counter, .. }| {
            rule.is_active()
                && self.exception(rule, &counter.account.into(), case.facts()).is_none()
        });
        if suspects.is_empty() && questions.is_empty() && measures.is_empty() {
            return None;
        }
        let (hits, waivers) = Default::default();
        let mut result = RuleResult { rule, hits, waivers, questions, measures };
        for (party, evidence) in suspects {
            let action = match evidence.always_rejects() {
                true => Decision::Reject,
                false => rule.action_on(&party, case.facts()),
            };
            if !action.has_findings() || !rule.covers(&party, case) {
                continue;
            }
            match self.exception(rule, &party.address, case.facts()) {
                None => {
                    let (check, approvals) =
                        (rule.check_id, approvals.filter(|_| action.stops_transaction()));
                    result.hits.push(Hit {
                        party,
                        evidence,
                        action,
                        check,
                        rule: Some(rule),
                        approvals,
                    });
                }
                Some(Exception { address, reason, .. }) => {
                    let waiver = format!("{address} is excepted from {}: {reason}", rule.name);
                    if !result.waivers.contains(&waiver) {
                        result.waivers.push(waiver);
                    }
                }
            }
        }
        Some(result)
    }

    fn hits(&self) -> impl Iterator<Item = &Hit<'a>> {
        self.results.iter().flat_map(|result| &result.hits)
    }

    fn could_matter(&self, rule: &Rule, question: &Question, case: AnyCase<'_>) -> bool {
        let (party, covers) = (question.party, |party| rule.covers(&party, case));
        rule.action.has_findings()
            && match question.topic.adds_roles() {
                [] => {
                    covers(party)
                        && self.exception(rule, &party.address.into(), case.facts()).is_none()
                }
                // Those parties are not known yet, so no exception can rule them out.
                roles => roles.iter().any(|&role| covers(Party { role, ..party })),
            }
    }

    fn exception<'b>(
        &'b self,
        rule: &'b Rule,
        address: &AnyAddress,
        facts: &'b Facts,
    ) -> Option<&'b Exception> {
        if rule.is_spending_control() {
            return rule.exceptions.iter().find(|one| one.holds_for(address, self.now));
        }
        let mut live = self.policy.exceptions_for(address, facts.exceptions.as_deref(), self.now);
        live.find(|exception| exception.covers(&rule.name))
    }
}

fn fake_token_in(case: AnyCase<'_>) -> Option<Hit<'static>> {
    let AnyCase::Deposit(case) = case else { return None };
    let (party, fake) = FakeToken::of(case.movement)?;
    Some(Hit::unruled(party, fake, FakeToken::ACTION, checks::find(checks::COUNTERFEIT_ASSET)?.0))
}

/// Puts the strongest first. The strongest rule speaks for a party in each check; among equals,
/// the first.
fn rank(hits: &mut Vec<Hit<'_>>) {
    hits.sort_by_cached_key(|hit| (hit.subject(), Reverse(hit.action)));
    hits.dedup_by_key(|hit| hit.subject());
    hits.sort_by_key(|hit| Reverse(hit.strength()));
}

/// Leaves out each hit that only repeats what another check has found.
fn drop_implied(hits: &mut Vec<Hit<'_>>) {
    let implied_by = |hit: &Hit<'_>| hit.rule?.check.is_implied_by();
    if !hits.iter().any(|hit| implied_by(hit).is_some()) {
        return;
    }
    // By key, since a hostile envelope can bring thousands of each.
    let mut strongest = BTreeMap::new();
    for hit @ Hit { party, .. } in hits.iter() {
        let key = (hit.check.name, party.role, party.address.clone());
        let known = strongest.entry(key).or_insert(hit.strength());
        *known = hit.strength().max(*known);
    }
    hits.retain(|hit| {
        let key = implied_by(hit).map(|(check, role)| (check, role, hit.party.address.clone()));
        key.and_then(|key| strongest.get(&key)).is_none_or(|other| *other < hit.strength())
    });
}

impl<'a> Hit<'a> {
    fn unruled(party: Party, why: impl Evidence + 'a, action: Decision, check: CheckId) -> Self {
        let (party, evidence) = (party.into(), Box::new(why));
        Self { party, evidence, action, check, rule: None, approvals: None }
    }

    /// Whether it rejects, and nobody can lift it.
    fn is_final(&self) -> bool {
        self.action.stops_transaction() && self.approvals.is_none()
    }

    fn strength(&self) -> (Decision, u8) {
        (self.action, self.approvals.unwrap_or(u8::MAX))
    }

    /// Hits with the same subject give one finding. A rule that approvers can lift, or that bounds
    /// spending, speaks for itself alone, so that it hides no other rule.
    fn subject(&self) -> impl Ord + use<'a> {
        let is_apart = |rule: &&Rule| self.approvals.is_some() || rule.is_spending_control();
        // Two policies may each have a rule of this name.
        let apart = |rule: &'a Rule| (&rule.name, self.approvals, self.evidence.ground());
        let own = self.rule.filter(is_apart).map(apart);
        (self.party.place(), self.check.position, own)
    }

    fn ground(&self, rule: &Rule, tags: &Tags) -> Ground {
        let (Party { address, role, operation, .. }, check) = (&self.party, self.check.name);
        let of_party = || {
            let (operation, mut tags) =
                (operation.map_or(0, |at| at + 1), Vec::from_iter(tags.iter()));
            tags.sort_unstable();
            (format!("{role} {address} {operation} {}", tags.join(",")), 0)
        };
        let (subject, ceiling) = self.evidence.ground().unwrap_or_else(of_party);
        Ground { rule: rule.name.clone(), subject: format!("{check} {subject}"), ceiling }
    }

    fn rule_name(&self) -> &str {
        match self.rule {
            Some(rule) => &rule.name,
            None if self.check.name == unchecked::NAME => "on_unavailable",
            None => fake_token::RULE,
        }
    }

    fn explain(&self, facts: &Facts) -> Finding {
        let Self { ref party, action, rule, .. } = *self;
        let [public, private, customer] = facts.about(party);
        // A private entry that the rule does not look at is none of the client's business.
        let is_relevant = |tag: &str| rule.is_some_and(|rule| rule.looks_at(tag));
        let [matched_publicly, matched_privately, matched_customer] = [public, private, customer]
            .map(|listing| listing.filter(|listing| listing.tags.iter().any(is_relevant)));
        let secret = matched_privately.or(matched_customer).filter(|_| matched_publicly.is_none());
        let name = secret.or(public).map(|l| l.name.clone()).filter(|name| !name.is_empty());
        let mut tags = public.map(|listing| listing.tags.clone()).unwrap_or_default();
        let private_tags = private.into_iter().chain(customer).flat_map(|l| l.tags.iter());
        tags.extend(private_tags.filter(|tag| is_relevant(tag)));
        let Wording { headline, message, fields, is_fixable, source } =
            self.evidence.describe(Subject { party, action, facts });
        let source = source.unwrap_or_else(|| {
            let all = [&facts.sources].into_iter().chain(facts.customer(party).map(|c| &c.sources));
            all.flat_map(|sources| sources.of_entry(&party.address, is_relevant)).collect()
        });
        Finding {
            check: self.check.name,
            action,
            rule: self.rule_name().to_owned(),
            party: party.clone(),
            name,
            approvals: self.approvals,
            ground: self.approvals.and(rule).map(|rule| self.ground(rule, &tags)),
            tags,
            source,
            fields,
            message,
            headline,
            is_fixable,
            private: secret.is_some(),
        }
    }
}
