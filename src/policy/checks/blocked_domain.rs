//! `blocked_domain`: the transaction's text names a blocked domain.

use crate::{
    policy::{
        BlockedDomain, Case, Needs,
        check::{Check, Definition, Report},
        settings::Settings,
        table::Outcome,
        wording::{Evidence, Subject, Wording},
    },
    transaction::Role,
};

pub(super) const DEFINITION: Definition = Definition {
    name: "blocked_domain",
    keys: &[],
    roles: &[Role::Source],
    default_roles: &[Role::Source],
    read,
};

/// A `blocked_domain` rule, which has no settings of its own.
#[derive(Debug)]
struct NamesBlockedDomain;

fn read(_: &mut Settings<'_>) -> Outcome<Box<dyn Check>> {
    Ok(Box::new(NamesBlockedDomain))
}

impl Check for NamesBlockedDomain {
    /// The party is whoever publishes the text.
    fn examine<'a>(&'a self, case: &Case<'_>, report: &mut Report<'a>) {
        for found in &case.facts.blocked_domains {
            report.suspect(case.envelope.actor(found.operation), found.clone());
        }
    }

    fn add_needs(&self, needs: &mut Needs) {
        needs.blocked_domains = true;
    }
}

impl Evidence for BlockedDomain {
    fn describe(&self, who: Subject<'_>) -> Wording {
        let Self { place, domain, .. } = self;
        who.say(
            format_args!("{place} names a blocked domain"),
            format_args!("The {place} names {domain}, which is a blocked domain."),
        )
        .with_field("domain", domain)
    }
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
}
