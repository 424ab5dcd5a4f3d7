//! `lookalike`: an unknown destination, or a deposit's sender, starts and ends as a known address
//! does.

use std::cell::LazyCell;

use super::prelude::*;
use crate::{
    policy::{AnyCase, CaseKind, Tags, tags::REPUTABLE_TAGS},
    transaction::Address,
};

pub(super) const DEFINITION: Definition =
    Definition { name: "lookalike", keys: &["tags"], roles: &[Role::Destination], read };

/// The settings of a `lookalike` rule.
#[derive(Debug)]
struct Lookalike {
    /// Those of the entries that are worth imitating.
    tags: Tags,
}

/// The genuine address that the party resembles.
enum Imitates {
    Entry(Address),
    Sender(Address),
    Recipient(Address),
    Payee(Address),
}

fn read(settings: &mut RuleSettings<'_>) -> Diagnosed<Box<dyn Check>> {
    Ok(Box::new(Lookalike { tags: settings.tags_or(&REPUTABLE_TAGS)? }))
}

impl Check for Lookalike {
    fn examine_any<'a>(&'a self, case: AnyCase<'a>, report: &mut Observations<'a>) {
        let AnyCase { kind, parties, facts, policy, .. } = case;
        let is_listed = |address: &Address| facts.tag(address, &policy.needs.listed_tags).is_some();
        let is_reputable = |address: &Address| facts.tag(address, &self.tags).is_some();
        let senders: LazyCell<Vec<_>, _> = LazyCell::new(|| {
            parties.in_role(Role::Source).map(|s| (s.address.ends(), s.address)).collect()
        });
        let on_other_side = |address: Address| match kind {
            CaseKind::Transaction(_) => {
                let own = address.ends();
                let found =
                    senders.iter().find(|(ends, sender)| *ends == own && *sender != address);
                found.map(|(_, sender)| Imitates::Sender(*sender))
            }
            CaseKind::Deposit(deposit) => {
                let to = deposit.movement.to;
                (address.ends() == to.ends()).then_some(Imitates::Recipient(to))
            }
            CaseKind::Address(_) => None,
        };
        let role = match kind {
            CaseKind::Transaction(_) | CaseKind::Address(_) => Role::Destination,
            CaseKind::Deposit(_) => Role::Source,
        };
        for party @ Party { address, .. } in parties.in_role(role) {
            if facts.public.contains_key(address) || is_reputable(address) || is_listed(address) {
                continue;
            }
            let mut entries = facts.similar_entries.get(address).into_iter().flatten();
            let entry = entries.find(|entry| is_reputable(entry) && !is_listed(entry));
            let genuine = (entry.copied().map(Imitates::Entry))
                .or_else(|| on_other_side(*address))
                .or_else(|| facts.similar_payees.get(address).copied().map(Imitates::Payee));
            if let Some(genuine) = genuine {
                report.suspect(*party, move |who| describe(who, &genuine));
            }
        }
    }

    fn tags(&self) -> Option<&Tags> {
        Some(&self.tags)
    }
}

fn describe(who: Subject<'_>, imitates: &Imitates) -> Wording {
    let (address, genuine) = match *imitates {
        Imitates::Entry(address) => (address, who.named(address).to_string()),
        Imitates::Sender(address) => (address, format!("the sender, {address}")),
        Imitates::Recipient(address) => (address, format!("the recipient, {address}")),
        Imitates::Payee(address) => (address, format!("a recent payee, {address}")),
    };
    let advice = match who.party.role {
        Role::Source => "never copy its address from the account's history",
        _ => "compare every character with the address that the recipient gave you",
    };
    who.say(
        format_args!("{} imitates another address", who.noun()),
        format_args!("{who} starts and ends like {genuine}, but is not it: {advice}."),
    )
    .with_field("imitates", address)
    .with_source(who.facts.sources.of_entry(&address.into(), |_| true).collect())
}

#[cfg(test)]
mod tests {
    use stellar_xdr::Asset;

    use crate::{policy::tests::one_rule::*, transaction::fixtures::*};

    const RULES: &str = "check = 'lookalike'\naction = 'annotate'\n[[rule]]\n\
        name = 'b'\ncheck = 'listed'\ntags = ['malicious']\naction = 'forward'";
    const ADVICE: &str =
        "but is not it: compare every character with the address that the recipient gave you.";

    #[test]
    fn a_destination_that_resembles_an_entry() {
        let found = format!("The destination #2 starts and ends like #3 (Bourse), {ADVICE}");
        for (entries, expected) in [
            ([(3, "Bourse", "exchange"), (9, "", "")], found.as_str()),
            ([(3, "Bourse", "exchange"), (2, "Known", "")], ""),
            ([(3, "Bourse", "exchange malicious"), (9, "", "")], ""),
            ([(3, "Bourse", "obsolete-inflation-pool"), (9, "", "")], ""),
        ] {
            let similar_entries = [(account(2), vec![account(3)])].into_iter().collect();
            let facts = Facts { similar_entries, ..public(entries) };
            assert_eq!(messages(RULES, tx([pay(2)]), &facts), expected);
        }
    }

    #[test]
    fn a_destination_that_resembles_the_sender() {
        let fake = lookalike(SENDER);
        let found = format!("The destination {fake} starts and ends like the sender, #1, {ADVICE}");
        for (destination, expected) in [(fake, found.as_str()), (plain(SENDER), ""), (plain(2), "")]
        {
            let transaction = tx([pay_in(destination, Asset::Native)]);
            assert_eq!(messages(RULES, transaction, &public([])), expected);
        }
    }

    #[test]
    fn a_destination_that_resembles_a_recent_payee() {
        let similar_payees = [(account(2), account(3))].into_iter().collect();
        let facts = Facts { similar_payees, ..public([]) };
        let found = format!("The destination #2 starts and ends like a recent payee, #3, {ADVICE}");
        assert_eq!(messages(RULES, tx([pay(2), pay(3)]), &facts), found);
        let rule = "check = 'lookalike'\naction = 'reject'";
        assert_eq!(decision(rule, tx([pay(2)]), &facts), "reject");
    }
}
