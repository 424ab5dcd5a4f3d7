//! `sweep`: an account is merged away, with all of its lumens.

use super::prelude::*;
use crate::transaction::{Address, Transfer, Via};

pub(super) const DEFINITION: Definition =
    Definition { name: "sweep", keys: &[], roles: &[Role::Source], read: |_| Ok(Box::new(Sweep)) };

/// A `sweep` rule, which has no settings of its own.
#[derive(Debug)]
struct Sweep;

impl Check for Sweep {
    fn examine<'a>(&'a self, case: &Case, report: &mut Observations<'a>) {
        for (operation, transfer) in case.transfers() {
            if let Transfer { from, to: Some(to), via: Via::AccountMerge, .. } = *transfer {
                let party = Party::new(from, Role::Source, operation);
                report.suspect(party, move |who| describe(who, to.address));
            }
        }
    }
}

fn describe(who: Subject<'_>, into: Address) -> Wording {
    who.say(
        format_args!("the account would be closed"),
        format_args!(
            "{who} will be closed, and all of its XLM will go to {}: \
             to keep the account, send a payment instead.",
            who.named(into)
        ),
    )
}

#[cfg(test)]
mod tests {
    use stellar_xdr::OperationBody::AccountMerge;

    use crate::{policy::tests::one_rule::*, transaction::fixtures::*};

    #[test]
    fn findings() {
        let found = "The source #1 will be closed, and all of its XLM will go to #2 (Vault): \
            to keep the account, send a payment instead.";
        for (operation, expected) in
            [(AccountMerge(plain(2)), found), (AccountMerge(muxed(2)), found), (pay(2), "")]
        {
            let facts = public([(2, "Vault", "")]);
            assert_eq!(messages("check = 'sweep'", tx([operation]), &facts), expected);
        }
    }
}
