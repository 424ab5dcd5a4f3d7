//! `memo_missing`: a deposit has no memo, and its destination needs one to tell whose it is.

use super::prelude::*;
use crate::{
    policy::{Decision, Question, Tags, Topic, tags::MEMO_REQUIRED},
    transaction::{Address, MemoDeposit},
};

pub(super) const DEFINITION: Definition = Definition {
    name: "memo_missing",
    keys: &["tags", "ask_horizon", "on_unavailable"],
    roles: &[Role::Destination],
    read,
};

/// The settings of a `memo_missing` rule.
#[derive(Debug)]
struct MemoMissing {
    tags: Tags,
    /// `None` if the rule goes by the tags alone.
    if_unanswered: Option<Decision>,
}

fn read(settings: &mut RuleSettings<'_>) -> Diagnosed<Box<dyn Check>> {
    let tags = settings.tags_or(&[MEMO_REQUIRED])?;
    Ok(Box::new(MemoMissing { tags, if_unanswered: settings.if_unanswered_strictly()? }))
}

impl Check for MemoMissing {
    fn examine<'a>(&'a self, case: &Case, report: &mut Observations<'a>) {
        let Case { envelope, parties, facts, .. } = case;
        for &party in parties.stellar.iter().filter(|p| p.deposit.is_some() && !envelope.has_memo())
        {
            if facts.tag(&party.address, &self.tags).is_some() {
                report.suspect(party, |who| describe(who, ""));
                continue;
            }
            // Only an account can have the flag.
            let (Some(if_unanswered), Address::Account(_)) = (self.if_unanswered, party.address)
            else {
                continue;
            };
            if facts.memo_flags.contains(&party.address) {
                report.suspect(party, |who| describe(who, " (SEP-29)"));
                continue;
            }
            report.ask(Question {
                topic: Topic::MemoFlag(party.address),
                party,
                if_unanswered,
                unanswered_text: "may require a memo (SEP-29), \
                                  and the ledger did not say whether it does",
            });
        }
    }

    fn tags(&self) -> Option<&Tags> {
        Some(&self.tags)
    }
}

/// `basis` says how it is known to need one, unless by its tag.
fn describe(who: Subject<'_>, basis: &str) -> Wording {
    let advice = match who.party.deposit {
        Some(MemoDeposit::Token) => {
            ", which a contract call cannot carry: \
             transfer to its muxed (M…) address, or use a classic payment with a memo"
        }
        Some(MemoDeposit::Classic) | None => {
            " and the transaction has none: \
             add the memo that the recipient gave you, or pay its muxed (M…) address"
        }
    };
    who.say(
        format_args!("{} requires a memo", who.noun()),
        format_args!("{who} requires a memo{basis}{advice}."),
    )
    .fixable()
}

#[cfg(test)]
mod tests {
    use stellar_xdr::{Asset, ScVal};

    use crate::{policy::tests::one_rule::*, transaction::fixtures::*};

    const RULE: &str = "check = 'memo_missing'";

    fn facts() -> Facts {
        let memo_flags = [account(4)].into_iter().collect();
        Facts { memo_flags, ..public([(3, "Bourse", "memo-required")]) }
    }

    #[test]
    fn findings() {
        let advice = "and the transaction has none: \
            add the memo that the recipient gave you, or pay its muxed (M…) address.";
        let tagged = format!("The destination #3 (Bourse) requires a memo {advice}");
        let flagged = format!("The destination #4 requires a memo (SEP-29) {advice}");
        for (transaction, expected) in [
            (tx([pay(2)]), ""),
            (tx([pay(3)]), &tagged),
            (with_memo(" ", tx([pay(3)])), &tagged),
            (with_memo("7001", tx([pay(3), pay(4)])), ""),
            (tx([pay_in(muxed(3), Asset::Native)]), ""),
            (tx([pay(4)]), &flagged),
        ] {
            assert_eq!(messages(RULE, transaction, &facts()), expected);
        }
        assert_eq!(messages(&format!("{RULE}\nask_horizon = false"), tx([pay(4)]), &facts()), "");
    }

    #[test]
    fn questions() {
        let to_a_contract = invoke(transfer(SENDER, ScVal::Address(contract(2))), vec![]);
        for (settings, transaction, expected) in [
            ("", tx([pay(2)]), "memo flag of #2: annotate"),
            ("on_unavailable = 'reject'", tx([pay(2)]), "memo flag of #2: reject"),
            ("action = 'reject'", tx([pay(2)]), "memo flag of #2: reject"),
            ("ask_horizon = false", tx([pay(2)]), ""),
            ("", with_memo("7001", tx([pay(2)])), ""),
            ("", tx([pay(3)]), ""),
            ("", tx([to_a_contract]), ""),
        ] {
            assert_eq!(asked(&format!("{RULE}\n{settings}"), transaction, &facts()), expected);
        }
    }
}
