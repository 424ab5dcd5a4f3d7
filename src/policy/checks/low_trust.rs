//! `low_trust`: a party's trust score is below the rule's minimum.

use strum::VariantArray;

use super::prelude::*;
use crate::policy::{AnyCase, CaseKind, Decision, Question, Topic, Trust};

pub(super) const DEFINITION: Definition = Definition {
    name: "low_trust",
    keys: &["min_score", "on_exit", "on_unavailable"],
    roles: Role::VARIANTS,
    read,
};

/// The settings of a `low_trust` rule.
#[derive(Debug)]
struct LowTrust {
    /// The lowest score that passes.
    min_score: u8,
    if_unanswered: Decision,
}

fn read(settings: &mut RuleSettings<'_>) -> Diagnosed<Box<dyn Check>> {
    let min_score = settings.table.require("min_score", "4")?.number(2..=7)?;
    let if_unanswered = settings.on_unavailable_or(Decision::Annotate)?;
    Ok(Box::new(LowTrust { min_score, if_unanswered }))
}

impl Check for LowTrust {
    fn examine_any<'a>(&'a self, case: AnyCase<'a>, report: &mut Observations<'a>) {
        if let CaseKind::Address(_) = case.kind {
            return;
        }
        for &party in &case.parties.stellar {
            match case.facts.trust.get(&party.address) {
                Some(trust) if trust.score < self.min_score => {
                    report.suspect(party, |who| describe(who, trust));
                }
                Some(_) => {}
                None => report.ask(Question {
                    topic: Topic::Trust(party.address),
                    party,
                    if_unanswered: self.if_unanswered,
                    unanswered_text: "has only a partial trust score, \
                                      since Horizon or the directory did not answer",
                }),
            }
        }
    }

    /// Each score costs requests to Horizon.
    fn default_roles(&self) -> Option<&'static [Role]> {
        Some(&[Role::Destination])
    }
}

fn describe(who: Subject<'_>, Trust { score, reasons }: &Trust) -> Wording {
    let exit = who.exit_clause();
    who.say(
        format_args!("{} has a trust score of {score}", who.noun()),
        format_args!("{who} has a trust score of {score} out of 7 ({reasons}){exit}."),
    )
}

#[cfg(test)]
mod tests {
    use crate::{
        policy::{Trust, tests::one_rule::*},
        transaction::fixtures::*,
    };

    const RULE: &str = "check = 'low_trust'\nmin_score = 4";

    #[test]
    fn findings() {
        let found = "The destination #2 has a trust score of 3 out of 7 (Low clout).";
        for (scored, score, expected) in [(2, 4, ""), (2, 3, found), (SENDER, 3, "")] {
            let trust = [(account(scored), Trust { score, reasons: "Low clout".to_owned() })];
            let facts = Facts { trust: trust.into_iter().collect(), ..Facts::default() };
            assert_eq!(messages(RULE, tx([pay(2)]), &facts), expected);
        }
    }

    #[test]
    fn questions() {
        for (settings, expected) in [
            ("", "trust of #2: annotate"),
            ("roles = ['source']\non_unavailable = 'reject'", "trust of #1: reject"),
            ("roles = ['issuer']", ""),
            ("action = 'forward'", ""),
        ] {
            let rule = format!("{RULE}\n{settings}");
            assert_eq!(asked(&rule, tx([pay(2), claim()]), &public([])), expected);
        }
    }
}
