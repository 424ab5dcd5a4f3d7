//! `lockout`: afterwards, an account can no longer do all that an account can.

use super::prelude::*;
use crate::policy::{Decision, signer_changes::SignerChanges};

pub(super) const DEFINITION: Definition = Definition {
    name: "lockout",
    keys: &["ask_horizon", "on_unavailable"],
    roles: &[Role::Source],
    read,
};

/// The settings of a `lockout` rule.
#[derive(Debug)]
struct Lockout {
    /// The rule's name.
    rule: String,
    /// `None` if the rule goes by the envelope alone.
    if_unanswered: Option<Decision>,
}

/// Why the account is locked.
#[derive(Clone, Copy)]
enum Cause {
    Weight { total: u32, needed: u32 },
    Sequence(i64),
}

fn read(settings: &mut RuleSettings<'_>) -> Diagnosed<Box<dyn Check>> {
    let if_unanswered = settings.if_unanswered_strictly()?;
    Ok(Box::new(Lockout { rule: settings.name.to_owned(), if_unanswered }))
}

impl Check for Lockout {
    fn examine<'a>(&'a self, case: &Case, report: &mut Observations<'a>) {
        let locked = |cause| move |who: Subject<'_>| describe(who, cause, &self.rule);
        for account in SignerChanges::all(case) {
            let Some(party) = account.at_risk() else { continue };
            let Some([_, after]) = account.before_and_after(case) else {
                report.questions.extend(self.if_unanswered.and_then(|then| account.question(then)));
                continue;
            };
            let total = after.total_weight();
            let needed = after.needed_for_all();
            if total < needed {
                report.suspect(party, locked(Cause::Weight { total, needed }));
            }
        }
        for (party, number) in case.envelope.exhausted_sequences() {
            report.suspect(party, locked(Cause::Sequence(number)));
        }
    }
}

/// `rule` is the one that an exception would have to name.
fn describe(who: Subject<'_>, cause: Cause, rule: &str) -> Wording {
    let why = match cause {
        Cause::Weight { total: 0, .. } => {
            "will be locked for good, since no key will be able to sign for it: \
             add another signer in the same transaction, or keep a key's weight above 0"
        }
        Cause::Weight { total, needed } => &format!(
            "will have signers with a total weight of {total} and a threshold of {needed}, \
             which they cannot reach: lower the threshold, \
             or add weight in the same transaction"
        ),
        Cause::Sequence(number) => &format!(
            "will run out of sequence numbers, since {number} is at the end of their range \
             and a sequence number never goes down: use a lower number"
        ),
    };
    let on_purpose = match who.action.stops_transaction() {
        true => &format!(
            " To lock it on purpose, the operator must first give it an exception from the \
             rule `{rule}`."
        ),
        false => "",
    };
    who.say(format_args!("the account would be locked"), format_args!("{who} {why}.{on_purpose}"))
        .fixable()
}

#[cfg(test)]
mod tests {
    use stellar_xdr::{
        Operation, OperationBody, Preconditions, PreconditionsV2, SignerKey, Transaction,
    };

    use crate::{
        policy::tests::one_rule::*,
        transaction::{Envelope, Network, PUBLIC_PASSPHRASE, Signers, fixtures::*},
    };

    const RULE: &str = "check = 'lockout'";
    const NO_KEY: &str = "will be locked for good, since no key will be able to sign for it: \
        add another signer in the same transaction, or keep a key's weight above 0.";

    #[test]
    fn signers_that_cannot_reach_a_threshold() {
        let alone = signed_for_by(&[(SENDER, 1)], [0; 3]);
        let pair = signed_for_by(&[(SENDER, 1), (2, 2)], [1, 3, 2]);
        let no_key = format!("The source #1 {NO_KEY}");
        let short = |total, needed| {
            format!(
                "The source #1 will have signers with a total weight of {total} and a threshold of \
                 {needed}, which they cannot reach: lower the threshold, or add weight in the same \
                 transaction."
            )
        };
        for (facts, operations, expected) in [
            (&alone, vec![master_weight(0)], no_key.clone()),
            (&alone, vec![signer(2, 1), master_weight(0), signer(2, 0)], no_key),
            (&alone, vec![high_threshold(2)], short(1, 2)),
            (&pair, vec![signer(2, 0)], short(1, 3)),
            (&pair, vec![signer(2, 1)], short(2, 3)),
            (&alone, vec![master_weight(0), signer(2, 1)], String::new()),
            (&pair, vec![high_threshold(3)], String::new()),
            (&pair, vec![signer(2, 0), OperationBody::AccountMerge(plain(3))], String::new()),
        ] {
            assert_eq!(messages(RULE, tx(operations), facts), expected);
        }
    }

    #[test]
    fn an_account_that_the_transaction_creates_needs_no_question() {
        let lock = Operation { source_account: Some(muxed(2)), body: master_weight(0) };
        let operations = vec![Operation { source_account: None, body: create(2, 1) }, lock];
        let transaction = Transaction { operations: operations.try_into().unwrap(), ..tx([]) };
        assert_eq!(asked(RULE, transaction.clone(), &public([])), "");
        assert_eq!(messages(RULE, transaction, &public([])), format!("The source #2 {NO_KEY}"));
    }

    #[test]
    fn a_transaction_that_is_its_own_signer_does_not_remain_one() {
        let transaction = tx([master_weight(0)]);
        let envelope: Envelope = xdr(transaction.clone()).parse().unwrap();
        let own = envelope.hash(Network::new(PUBLIC_PASSPHRASE)).to_string().parse().unwrap();
        for (hash, is_locked) in [(own, true), ([9; 32].into(), false)] {
            let weights = [(signer_key(SignerKey::PreAuthTx(hash)), 1)];
            let signers = [(account(SENDER), Signers::new(account(SENDER), weights, [0; 3]))];
            let facts = Facts { account_signers: signers.into_iter().collect(), ..public([]) };
            let found = messages(RULE, fee_bump(9, transaction.clone()), &facts);
            assert_eq!(found.ends_with(NO_KEY), is_locked);
        }
    }

    #[test]
    fn a_sequence_number_at_the_end_of_its_range() {
        for (number, fires) in [
            (i64::MAX, true),
            (i64::MAX - 999_999, true),
            (i64::MAX - 1_000_000, false),
            (-1, false),
        ] {
            let found = messages(RULE, tx([bump_sequence(number)]), &public([]));
            assert_eq!(found.contains("will run out of sequence numbers"), fires, "{number}");
        }
    }

    #[test]
    fn a_transaction_that_skips_to_the_end_of_the_range() {
        for (number, min_seq_num, fires) in
            [(i64::MAX, Some(0), true), (i64::MAX, None, false), (1 << 60, Some(0), false)]
        {
            let min_seq_num = min_seq_num.map(Into::into);
            let cond = Preconditions::V2(PreconditionsV2 { min_seq_num, ..Default::default() });
            let transaction = Transaction { seq_num: number.into(), cond, ..tx([pay(2)]) };
            let found = messages(RULE, fee_bump(9, transaction), &public([]));
            assert_eq!(found.starts_with("The source #1 will run out"), fires, "{found}");
        }
    }

    #[test]
    fn a_rejection_names_the_exception_that_permits_it() {
        let rule = format!("{RULE}\naction = 'reject'");
        let found = messages(&rule, tx([bump_sequence(i64::MAX)]), &public([]));
        assert!(found.ends_with("give it an exception from the rule `a`."), "{found}");
    }

    #[test]
    fn questions() {
        for (settings, operations, expected) in [
            ("", vec![master_weight(0), signer(2, 1)], "signers of #1: annotate"),
            ("on_unavailable = 'reject'", vec![high_threshold(2)], "signers of #1: reject"),
            ("action = 'reject'", vec![high_threshold(2)], "signers of #1: reject"),
            ("ask_horizon = false", vec![master_weight(0)], ""),
            ("", vec![signer(2, 255), master_weight(255), high_threshold(1)], ""),
            ("", vec![pay(2), bump_sequence(7), options(|op| op.set_flags = Some(1))], ""),
        ] {
            assert_eq!(
                asked(&format!("{RULE}\n{settings}"), tx(operations), &public([])),
                expected
            );
        }
    }
}
