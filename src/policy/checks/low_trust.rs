//! `low_trust`: a party's trust score is below the rule's minimum.

use strum::VariantArray;

use crate::{
    policy::{
        Case, Decision, DepositCase, Facts, Needs, Question, Topic, Trust,
        check::{Check, Definition, Observations},
        settings::RuleSettings,
        table::Diagnosed,
        wording::{Evidence, Subject, Wording},
    },
    transaction::{Parties, Role},
};

pub(super) const DEFINITION: Definition = Definition {
    name: "low_trust",
    keys: &["min_score", "on_exit", "on_unavailable"],
    roles: Role::VARIANTS,
    default_roles: &[Role::Destination],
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

impl LowTrust {
    fn on_parties(&self, parties: &Parties, facts: &Facts, report: &mut Observations<'_>) {
        for &party in &parties.stellar {
            match facts.trust.get(&party.address) {
                Some(trust) if trust.score < self.min_score => report.suspect(party, trust.clone()),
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
}

impl Check for LowTrust {
    fn examine<'a>(&'a self, case: &Case, report: &mut Observations<'a>) {
        self.on_parties(&case.parties, &case.facts, report);
    }

    fn examine_deposit<'a>(&'a self, case: &DepositCase<'_>, report: &mut Observations<'a>) {
        self.on_parties(&case.parties, &case.facts, report);
    }

    fn add_needs(&self, needs: &mut Needs) {
        needs.trust_scores = true;
    }
}

impl Evidence for Trust {
    fn describe(&self, who: Subject<'_>) -> Wording {
        let Self { score, reasons } = self;
        let exit = who.exit_clause();
        who.say(
            format_args!("{} has a trust score of {score}", who.noun()),
            format_args!("{who} has a trust score of {score} out of 7 ({reasons}){exit}."),
        )
    }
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
