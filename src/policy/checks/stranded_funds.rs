//! `stranded_funds`: tokens are sent to the token's own contract, which cannot send them on.

use super::prelude::*;
use crate::transaction::Transfer;

pub(super) const DEFINITION: Definition = Definition {
    name: "stranded_funds",
    keys: &[],
    roles: &[Role::Destination],
    read: |_| Ok(Box::new(StrandedFunds)),
};

/// A `stranded_funds` rule, which has no settings of its own.
#[derive(Debug)]
struct StrandedFunds;

impl Check for StrandedFunds {
    /// Only the invoked call counts, since a pool has its own shares sent to it below a withdrawal.
    fn examine<'a>(&'a self, case: &'a Case, report: &mut Observations<'a>) {
        for (operation, Transfer { to, funds, via, .. }) in case.transfers() {
            if let Some(token) = via.contract()
                && case.envelope.invoked_payment(operation) == Some((token, token))
                && to.is_some_and(|to| to.address == token)
                && !funds.amount.is_zero()
            {
                let party = Party::new(token, Role::Destination, operation);
                report.suspect(party, |who| describe(who, &case.assets.spell(*funds)));
            }
        }
    }
}

fn describe(who: Subject<'_>, funds: &str) -> Wording {
    who.say(
        format_args!("tokens are sent to their own contract"),
        format_args!(
            "{who} is the token's own contract, so {funds} will most likely be lost for good: \
             give the recipient's address as the destination."
        ),
    )
    .fixable()
}

#[cfg(test)]
mod tests {
    use stellar_xdr::ScVal;

    use crate::{policy::tests::one_rule::*, transaction::fixtures::*};

    #[test]
    fn findings() {
        let found = "The destination C7 is the token's own contract, so 5 base units of the token \
            C7 will most likely be lost for good: give the recipient's address as the destination.";
        let at = |n| ScVal::Address(contract(n));
        for (operation, expected) in [
            (invoke(pay_token(7, at(7), 5), vec![]), found),
            (
                invoke(pay_token(7, at(7), 5), vec![authorized(pay_token(7, at(7), 5), vec![])]),
                found,
            ),
            (below_a_call(vec![], pay_token(7, at(7), 5)), ""),
            (
                invoke(
                    call(7, "withdraw", vec![]),
                    vec![authorized(pay_token(7, at(7), 5), vec![])],
                ),
                "",
            ),
            (invoke(call(7, "mint", vec![at(7), 5_i128.into()]), vec![]), found),
            (invoke(pay_token(7, at(8), 5), vec![]), ""),
            (invoke(pay_token(7, at(7), 0), vec![]), ""),
            (invoke(approve(7, at(7), 5), vec![]), ""),
        ] {
            assert_eq!(
                messages("check = 'stranded_funds'", tx([operation]), &public([])),
                expected
            );
        }
    }
}
