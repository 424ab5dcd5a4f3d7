//! `lookalike`: an unknown destination starts and ends as a known address does.

use std::cell::LazyCell;

use crate::{
    policy::{
        Case, Needs, Tags,
        check::{Check, Definition, Report},
        settings::Settings,
        table::Outcome,
        tags::REPUTABLE_TAGS,
        wording::{Evidence, Subject, Wording},
    },
    transaction::{Address, Role},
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

/// The genuine address that the destination resembles.
enum Imitates {
    Entry(Address),
    Sender(Address),
}

fn read(settings: &mut Settings<'_>) -> Outcome<Box<dyn Check>> {
    Ok(Box::new(Lookalike { tags: settings.tags_or(&REPUTABLE_TAGS)? }))
}

impl Check for Lookalike {
    fn examine<'a>(&'a self, case: &Case<'_>, report: &mut Report<'a>) {
        let Case { parties, facts, needs, .. } = case;
        let is_listed = |address: &Address| facts.tag(address, &needs.listed_tags).is_some();
        let is_reputable = |address: &Address| facts.tag(address, &self.tags).is_some();
        let senders: LazyCell<Vec<_>, _> = LazyCell::new(|| {
            parties.in_role(Role::Source).map(|s| (s.address.ends(), s.address)).collect()
        });
        for party in parties.in_role(Role::Destination) {
            let address = &party.address;
            if facts.public.contains_key(address) || is_reputable(address) || is_listed(address) {
                continue;
            }
            let mut entries = facts.similar_entries.get(address).into_iter().flatten();
            if let Some(entry) = entries.find(|entry| is_reputable(entry) && !is_listed(entry)) {
                report.suspect(*party, Imitates::Entry(*entry));
                continue;
            }
            let own = address.ends();
            let sender = senders.iter().find(|(ends, sender)| *ends == own && sender != address);
            if let Some((_, sender)) = sender {
                report.suspect(*party, Imitates::Sender(*sender));
            }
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
        };
        let advice = "compare every character with the address that the recipient gave you";
        who.say(
            format_args!("{} imitates another address", who.noun()),
            format_args!("{who} starts and ends like {genuine}, but is not it: {advice}."),
        )
        .with_field("imitates", address)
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
}
