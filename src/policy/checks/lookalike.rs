//! `lookalike`: an unknown destination, or a deposit's sender, starts and ends as a known address
//! does.

use std::cell::LazyCell;

use crate::{
    policy::{
        AddressCase, Case, DepositCase, Facts, Needs, Tags,
        check::{Check, Definition, Observations},
        settings::RuleSettings,
        table::Diagnosed,
        tags::REPUTABLE_TAGS,
        wording::{Evidence, Subject, Wording},
    },
    transaction::{Address, Party, Role},
};

pub(super) const DEFINITION: Definition = Definition {
    name: "lookalike",
    keys: &["tags"],
    roles: &[Role::Destination],
    default_roles: &[Role::Destination],
    read,
};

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

impl Lookalike {
    /// `own_side` finds the address on the other side of the payment that the party resembles.
    fn on_party(
        &self,
        party: Party,
        own_side: impl FnOnce() -> Option<Imitates>,
        (facts, needs): (&Facts, &Needs),
        report: &mut Observations<'_>,
    ) {
        let is_listed = |address: &Address| facts.tag(address, &needs.listed_tags).is_some();
        let is_reputable = |address: &Address| facts.tag(address, &self.tags).is_some();
        let address = &party.address;
        if facts.public.contains_key(address) || is_reputable(address) || is_listed(address) {
            return;
        }
        let mut entries = facts.similar_entries.get(address).into_iter().flatten();
        let entry = entries.find(|entry| is_reputable(entry) && !is_listed(entry));
        let payee = || facts.similar_payees.get(address).copied().map(Imitates::Payee);
        if let Some(genuine) = entry.copied().map(Imitates::Entry).or_else(own_side).or_else(payee)
        {
            report.suspect(party, genuine);
        }
    }
}

impl Check for Lookalike {
    fn examine<'a>(&'a self, case: &Case, report: &mut Observations<'a>) {
        let Case { parties, facts, policy, .. } = case;
        let senders: LazyCell<Vec<_>, _> = LazyCell::new(|| {
            parties.in_role(Role::Source).map(|s| (s.address.ends(), s.address)).collect()
        });
        for &party @ Party { address, .. } in parties.in_role(Role::Destination) {
            let sender = || {
                let own = address.ends();
                let found =
                    senders.iter().find(|(ends, sender)| *ends == own && *sender != address);
                found.map(|(_, sender)| Imitates::Sender(*sender))
            };
            self.on_party(party, sender, (facts, &policy.needs), report);
        }
    }

    fn examine_deposit<'a>(&'a self, case: &DepositCase<'_>, report: &mut Observations<'a>) {
        let to = case.movement.to;
        for &party in case.parties.in_role(Role::Source) {
            let recipient =
                || (party.address.ends() == to.ends()).then_some(Imitates::Recipient(to));
            self.on_party(party, recipient, (&case.facts, &case.policy.needs), report);
        }
    }

    fn examine_address<'a>(&'a self, case: &AddressCase<'_>, report: &mut Observations<'a>) {
        for &party in case.parties.in_role(Role::Destination) {
            self.on_party(party, || None, (&case.facts, &case.policy.needs), report);
        }
    }

    fn tags(&self) -> Option<&Tags> {
        Some(&self.tags)
    }

    fn add_needs(&self, needs: &mut Needs) {
        needs.reputable_tags.extend(self.tags.iter());
    }
}

impl Evidence for Imitates {
    fn describe(&self, who: Subject<'_>) -> Wording {
        let (address, genuine) = match *self {
            Self::Entry(address) => (address, who.named(address).to_string()),
            Self::Sender(address) => (address, format!("the sender, {address}")),
            Self::Recipient(address) => (address, format!("the recipient, {address}")),
            Self::Payee(address) => (address, format!("a recent payee, {address}")),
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
