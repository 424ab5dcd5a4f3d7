//! `fake_login`: the transaction looks like a SEP-10 login, and could run on the ledger.

use super::prelude::*;

pub(super) const DEFINITION: Definition = Definition {
    name: "fake_login",
    keys: &[],
    roles: &[Role::Source],
    read: |_| Ok(Box::new(FakeLogin)),
};

/// A `fake_login` rule, which has no settings of its own.
#[derive(Debug)]
struct FakeLogin;

impl Check for FakeLogin {
    fn examine<'a>(&'a self, case: &Case, report: &mut Observations<'a>) {
        if let Some(domain) = case.envelope.imitated_login() {
            report.suspect(case.envelope.actor(Some(0)), move |who| describe(who, &domain));
        }
    }
}

fn describe(who: Subject<'_>, domain: &str) -> Wording {
    who.say(
        format_args!("it imitates a login"),
        format_args!(
            "{who} seems to log in to {domain:?}, but unlike a real login this transaction can \
             run on the ledger: do not sign it."
        ),
    )
}

#[cfg(test)]
mod tests {
    use stellar_xdr::Transaction;

    use crate::{policy::tests::one_rule::*, transaction::fixtures::*};

    #[test]
    fn findings() {
        let found = "The source #1 seems to log in to \"a.example\", but unlike a real login this \
            transaction can run on the ledger: do not sign it.";
        let bait = || data("a.example auth", Some("nonce"));
        let removal = || data("a.example auth", None);
        for (sequence, operations, expected) in [
            (0, vec![bait()], ""),
            (0, vec![bait(), pay(2)], ""),
            (1, vec![bait()], found),
            (1, vec![bait(), pay(2)], found),
            (1, vec![data("A.example AUTH ", Some("nonce"))], found),
            (1, vec![removal(), pay(2)], found),
            (1, vec![removal()], ""),
            (1, vec![data("oauth", Some("nonce"))], ""),
            (1, vec![pay(2), bait()], ""),
        ] {
            let transaction = Transaction { seq_num: sequence.into(), ..tx(operations) };
            let rule = "check = 'fake_login'";
            assert_eq!(messages(rule, transaction.clone(), &public([])), expected);
            assert_eq!(messages(rule, fee_bump(9, transaction), &public([])), expected);
        }
    }
}
