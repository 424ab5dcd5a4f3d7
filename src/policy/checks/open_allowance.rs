//! `open_allowance`: a spender may take practically all of a token, now and later.

use super::prelude::*;
use crate::transaction::{Address, Allowance, EffectKind};

pub(super) const DEFINITION: Definition = Definition {
    name: "open_allowance",
    keys: &[],
    roles: &[Role::ContractParty],
    read: |_| Ok(Box::new(OpenAllowance)),
};

/// The most of a classic asset that an account can hold.
const PRACTICALLY_ALL: u128 = i64::MAX as u128;

/// An `open_allowance` rule, which has no settings of its own.
#[derive(Debug)]
struct OpenAllowance;

impl Check for OpenAllowance {
    /// The party is the spender, so that an exception can name one that is trusted.
    fn examine<'a>(&'a self, case: &'a Case, report: &mut Observations<'a>) {
        for effect in case.effects() {
            if let EffectKind::Allowance(Allowance { from, spender: Some(to), funds, .. }) =
                effect.kind
                && funds.amount.units().is_some_and(|units| units >= PRACTICALLY_ALL)
            {
                let party = Party::new(to.address, Role::ContractParty, Some(effect.operation));
                report.suspect(party, move |who| describe(who, from, &case.assets.spell(funds)));
            }
        }
    }
}

fn describe(who: Subject<'_>, owner: Address, funds: &str) -> Wording {
    let owner = who.named(owner);
    who.say(
        format_args!("the allowance has no real limit"),
        format_args!(
            "{who} will be able to take {funds} from {owner} with no further signature, \
             which is no real limit: approve only the amount that it needs."
        ),
    )
    .fixable()
}

#[cfg(test)]
mod tests {
    use crate::{policy::tests::one_rule::*, transaction::fixtures::*};

    #[test]
    fn findings() {
        let found = |units: i128| {
            format!(
                "The contract party #2 will be able to take {units} base units of the token C7 \
                 from #1 with no further signature, which is no real limit: \
                 approve only the amount that it needs."
            )
        };
        let edge = i128::from(i64::MAX);
        for (units, fires) in
            [(i128::MAX, true), (edge, true), (edge - 1, false), (i128::MIN, false)]
        {
            let expected = if fires { found(units) } else { String::new() };
            let approval = approve(7, account_value(2), units);
            for operation in [invoke(approval.clone(), vec![]), below_a_call(vec![], approval)] {
                let found = messages("check = 'open_allowance'", tx([operation]), &public([]));
                assert_eq!(found, expected);
            }
        }
    }
}
