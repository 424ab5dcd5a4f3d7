//! `listed`: a party has one of the rule's tags, in the directory or on a private list.

use strum::VariantArray;

use super::prelude::*;
use crate::{
    policy::{AnyCase, Decision, Tags},
    transaction::AnyAddress,
};

pub(super) const DEFINITION: Definition = Definition {
    name: "listed",
    keys: &["tags", "on_exit", "ask_horizon", "on_unavailable"],
    roles: Role::VARIANTS,
    read,
};

/// The settings of a `listed` rule.
#[derive(Debug)]
struct Listed {
    tags: Tags,
    /// `None` if the rule does not ask the ledger.
    if_unanswered: Option<Decision>,
}

fn read(settings: &mut RuleSettings<'_>) -> Diagnosed<Box<dyn Check>> {
    let tags = settings.required_tags()?;
    // The ledger adds no party but an issuer or a sponsor.
    let roles = settings.table.choices("roles", "role", DEFINITION.roles)?;
    let asks = roles.is_none_or(|r| r.contains(&Role::Issuer) || r.contains(&Role::Other));
    let if_unanswered = if asks { settings.if_unanswered()? } else { settings.never_asks()? };
    Ok(Box::new(Listed { tags, if_unanswered }))
}

impl Check for Listed {
    fn examine_any<'a>(&'a self, case: AnyCase<'a>, report: &mut Observations<'a>) {
        let AnyCase { parties, facts, .. } = case;
        for party in &parties.stellar {
            if let Some(tag) = facts.tag(&party.address, &self.tags) {
                report.suspect(*party, |who| describe(who, tag));
            }
            if let Some(customer) = facts.customers.get(&party.place())
                && let Some(tag) = self.tags.first_shared(&customer.listing.tags)
                && let Some(memo) = customer.memos.last()
            {
                report.suspect(*party, |who| describe_customer(who, tag, memo)).customers =
                    &customer.memos;
            }
        }
        for party in &parties.foreign {
            let mut listings = facts.about(party).into_iter().flatten();
            if let Some(tag) = listings.find_map(|listing| self.tags.first_shared(&listing.tags)) {
                report.suspect(party.clone(), |who| describe(who, tag));
            }
        }
    }

    fn examine<'a>(&'a self, case: &Case, report: &mut Observations<'a>) {
        if let Some(if_unanswered) = self.if_unanswered {
            report.ask_who_is_behind_entries(case, if_unanswered);
        }
    }

    fn tags(&self) -> Option<&Tags> {
        Some(&self.tags)
    }

    fn can_find(&self, _: &AnyAddress) -> bool {
        true
    }
}

/// `tag` is the first of the rule's tags that the party has.
fn describe(who: Subject<'_>, tag: &str) -> Wording {
    who.say(
        format_args!("{} is listed as {tag}", who.noun()),
        format_args!("{who} is listed as {tag}{}.", who.exit_clause()),
    )
}

fn describe_customer(who: Subject<'_>, tag: &str, memo: &str) -> Wording {
    let exit = who.exit_clause();
    who.say(
        format_args!("{} is listed as {tag}", who.noun()),
        format_args!(
            "{who} stands for the customer with the memo {memo:?}, who is listed as {tag}{exit}."
        ),
    )
    .with_field("memo", memo)
}

#[cfg(test)]
mod tests {
    use crate::{policy::tests::one_rule::*, transaction::fixtures::*};

    const RULE: &str = "check = 'listed'\ntags = ['malicious', 'sanctioned']";

    #[test]
    fn findings() {
        let facts = public([(3, "Scam", "unsafe malicious"), (4, "Old", "unsafe")]);
        let facts = Facts { private: listings([(5, "Case 9", "sanctioned")]), ..facts };
        for (operation, expected) in [
            (pay(2), ""),
            (pay(4), ""),
            (pay(3), "The destination #3 (Scam) is listed as malicious."),
            (pay(5), "The destination #5 is listed as sanctioned."),
            (signer(3, 0), "The signer #3 (Scam) is listed as malicious, and is being removed."),
            (trust(3, 1), "The asset issuer #3 (Scam) is listed as malicious."),
        ] {
            assert_eq!(messages(RULE, tx([operation]), &facts), expected);
        }
    }

    #[test]
    fn questions() {
        for (settings, operation, expected) in [
            ("", pay(2), ""),
            ("", claim(), "balance: annotate"),
            ("", deposit_to_pool(), "pool: annotate"),
            ("on_unavailable = 'reject'", claim(), "balance: reject"),
            ("ask_horizon = false", claim(), ""),
            ("roles = ['destination']", claim(), ""),
            ("roles = ['other']", claim(), "balance: annotate"),
            ("roles = ['other']", deposit_to_pool(), ""),
        ] {
            let rule = format!("{RULE}\n{settings}");
            assert_eq!(asked(&rule, tx([operation]), &public([])), expected, "{settings}");
        }
    }
}
