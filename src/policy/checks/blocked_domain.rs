//! `blocked_domain`: the transaction's text names a blocked domain, or it trusts an issuer that
//! has one as its home domain.

use super::prelude::*;
use crate::{
    policy::{BlockedDomain, Decision, Question, Topic},
    transaction::OperationKind,
};

pub(super) const DEFINITION: Definition = Definition {
    name: "blocked_domain",
    keys: &["ask_horizon", "on_unavailable"],
    roles: &[Role::Source, Role::Issuer],
    read,
};

/// The settings of a `blocked_domain` rule.
#[derive(Debug)]
struct NamesBlockedDomain {
    /// `None` if the rule does not ask for home domains.
    if_unanswered: Option<Decision>,
}

fn read(settings: &mut RuleSettings<'_>) -> Diagnosed<Box<dyn Check>> {
    Ok(Box::new(NamesBlockedDomain { if_unanswered: settings.if_unanswered()? }))
}

impl Check for NamesBlockedDomain {
    /// The party is whoever publishes the text, or the issuer.
    fn examine<'a>(&'a self, case: &'a Case, report: &mut Observations<'a>) {
        for found in &case.facts.blocked_domains {
            report.suspect(case.envelope.actor(found.operation), |who| describe_text(who, found));
        }
        let Some(if_unanswered) = self.if_unanswered.filter(|_| case.facts.has_blocked_domains)
        else {
            return;
        };
        let opens_a_trustline = |issuer: &Party| {
            issuer.is_trusted_by_call
                || issuer.exit.is_none()
                    && case.envelope.kind_of(issuer.operation) == Some(OperationKind::CHANGE_TRUST)
        };
        for party in case.parties.in_role(Role::Issuer).copied().filter(opens_a_trustline) {
            match case.facts.blocked_home_domains.get(&party.address) {
                Some(domain) => _ = report.suspect(party, |who| describe_issuer(who, domain)),
                None => report.ask(Question {
                    topic: Topic::HomeDomain(party.address),
                    party,
                    if_unanswered,
                    unanswered_text: "may have a blocked home domain, \
                                      and the ledger did not say whether it does",
                }),
            }
        }
    }
}

fn describe_text(who: Subject<'_>, BlockedDomain { place, domain, .. }: &BlockedDomain) -> Wording {
    who.say(
        format_args!("{place} names a blocked domain"),
        format_args!("The {place} names {domain}, which is a blocked domain."),
    )
    .with_field("domain", domain)
    .with_source(who.facts.sources.of_domain(domain).collect())
}

/// `domain` is the list's entry that covers the home domain.
fn describe_issuer(who: Subject<'_>, domain: &str) -> Wording {
    who.say(
        format_args!("{} has a blocked home domain", who.noun()),
        format_args!(
            "{who} has its home domain at {domain}, which is a blocked domain, so its asset is \
             most likely a scam: do not open a trustline to it."
        ),
    )
    .with_field("domain", domain)
    .with_source(who.facts.sources.of_domain(domain).collect())
}

#[cfg(test)]
mod tests {
    use crate::{
        policy::{BlockedDomain, tests::one_rule::*},
        transaction::{TextPlace, fixtures::*},
    };

    #[test]
    fn findings() {
        let in_memo = "The memo names evil.example, which is a blocked domain.";
        let in_data = "The data entry names evil.example, which is a blocked domain.";
        for (settings, place, operation, expected) in [
            ("", TextPlace::Memo, None, in_memo),
            ("", TextPlace::DataEntry, Some(1), in_data),
            ("operations = ['payment']", TextPlace::Memo, None, in_memo),
            ("operations = ['payment']", TextPlace::DataEntry, Some(1), ""),
        ] {
            let found = BlockedDomain { domain: "evil.example".into(), place, operation };
            let facts = Facts { blocked_domains: vec![found], ..Facts::default() };
            let rule = format!("check = 'blocked_domain'\n{settings}");
            assert_eq!(messages(&rule, tx([pay(2), trust(2, 1)]), &facts), expected);
        }
    }

    #[test]
    fn an_issuers_home_domain() {
        let blocked_home_domains = [(account(2), "evil.example".into())].into_iter().collect();
        let facts = Facts { has_blocked_domains: true, blocked_home_domains, ..Facts::default() };
        let found = "The asset issuer #2 has its home domain at evil.example, which is a blocked \
            domain, so its asset is most likely a scam: do not open a trustline to it.";
        assert_eq!(messages("check = 'blocked_domain'", tx([trust(2, 1)]), &facts), found);
        let rule = "check = 'blocked_domain'\naction = 'reject'";
        assert_eq!(decision(rule, tx([trust(2, 1)]), &facts), "reject");
    }

    #[test]
    fn questions() {
        for (settings, has_blocked_domains, operations, expected) in [
            ("", true, vec![trust(2, 1)], "home domain of #2: annotate"),
            ("action = 'reject'", true, vec![trust(2, 1)], "home domain of #2: annotate"),
            ("", false, vec![trust(2, 1)], ""),
            ("", true, vec![trust(2, 1), trust(2, 0)], ""),
            ("", true, vec![offer(2, 1), pay_in(plain(3), asset(2))], ""),
            ("ask_horizon = false", true, vec![trust(2, 1)], ""),
            ("action = 'forward'", true, vec![trust(2, 1)], ""),
        ] {
            let rule = format!("check = 'blocked_domain'\n{settings}");
            let facts = Facts { has_blocked_domains, ..Facts::default() };
            assert_eq!(asked(&rule, tx(operations), &facts), expected, "{settings}");
        }
    }
}
