//! `listed_signature`: a key with one of the rule's tags has signed for another account.

use super::{listed, prelude::*};
use crate::{
    policy::{Signer, Tags},
    transaction::Exit,
};

pub(super) const DEFINITION: Definition = Definition {
    name: "listed_signature",
    keys: &["tags", "on_exit"],
    roles: &[Role::Signer],
    read,
};

/// The settings of a `listed_signature` rule.
#[derive(Debug)]
struct ListedSignature {
    tags: Tags,
}

fn read(settings: &mut RuleSettings<'_>) -> Diagnosed<Box<dyn Check>> {
    Ok(Box::new(ListedSignature { tags: settings.required_tags()? }))
}

impl Check for ListedSignature {
    fn examine<'a>(&'a self, Case { facts, .. }: &Case, report: &mut Observations<'a>) {
        let is_listed = |key| facts.tag(key, &self.tags).is_some();
        for Signer { key, removal } in &facts.signers {
            let Some(tag) = facts.tag(key, &self.tags) else { continue };
            // Removing anyone else too could be the thief locking the owner out.
            let leaves = removal.as_ref().is_some_and(|removed| removed.iter().all(is_listed));
            let exit = leaves.then_some(Exit::SignerRemoved);
            let party = Party { exit, ..Party::new(*key, Role::Signer, None) };
            report.suspect(party, |who| describe(who, tag));
        }
    }

    fn tags(&self) -> Option<&Tags> {
        Some(&self.tags)
    }

    /// A key that is already found as a source needs no second finding for signing.
    fn is_implied_by(&self) -> Option<(&'static str, Role)> {
        Some((listed::DEFINITION.name, Role::Source))
    }
}

fn describe(who: Subject<'_>, tag: &str) -> Wording {
    let exit = who.exit_clause();
    who.say(
        format_args!("signed by a key that is listed as {tag}"),
        format_args!("{who} is listed as {tag}, and has signed for another account{exit}."),
    )
}

#[cfg(test)]
mod tests {
    use crate::{
        policy::{Signer, tests::one_rule::*},
        transaction::fixtures::*,
    };

    const RULE: &str = "check = 'listed_signature'\ntags = ['malicious']";
    const SIGNED: &str = "The signer #3 is listed as malicious, and has signed for another account";

    fn signed_by(key: u8, removed: Option<&[u8]>) -> Facts {
        let removal = removed.map(|keys| keys.iter().copied().map(account).collect());
        let signers = vec![Signer { key: account(key), removal }];
        Facts { signers, ..public([(3, "", "malicious"), (4, "", "unsafe")]) }
    }

    #[test]
    fn findings() {
        for (facts, expected) in [
            (signed_by(4, None), String::new()),
            (signed_by(3, None), format!("{SIGNED}.")),
            (signed_by(3, Some(&[3])), format!("{SIGNED}, and is being removed.")),
            (signed_by(3, Some(&[3, 2])), format!("{SIGNED}.")),
        ] {
            assert_eq!(messages(RULE, tx([pay(2)]), &facts), expected);
        }
    }

    #[test]
    fn a_finding_on_the_same_key_as_a_source_replaces_it_unless_it_is_weaker() {
        let as_source = "The source #3 is listed as malicious.";
        for (on_source, on_signature, expected) in [
            ("annotate", "annotate", as_source.to_owned()),
            ("reject", "annotate", as_source.to_owned()),
            ("annotate", "reject", format!("{SIGNED}. {as_source}")),
        ] {
            let rules = format!(
                "{RULE}\naction = '{on_signature}'\n[[rule]]\n\
                 name = 'b'\ncheck = 'listed'\ntags = ['malicious']\naction = '{on_source}'"
            );
            assert_eq!(messages(&rules, fee_bump(3, tx([pay(2)])), &signed_by(3, None)), expected);
        }
    }
}
