//! `hidden_transfer`: an authorized call favours an account that the invoked call does not name.

use std::{cell::LazyCell, collections::BTreeSet};

use super::prelude::*;
use crate::transaction::{Address, Allowance, EffectKind, Funds, KnownAssets, Payee, Transfer};

pub(super) const DEFINITION: Definition = Definition {
    name: "hidden_transfer",
    keys: &[],
    roles: &[Role::Destination, Role::ContractParty],
    read: |_| Ok(Box::new(HiddenTransfer)),
};

/// A `hidden_transfer` rule, which has no settings of its own.
#[derive(Debug)]
struct HiddenTransfer;

/// What the hidden party gets.
struct Favour {
    from: Address,
    funds: Funds,
    is_allowance: bool,
}

impl Check for HiddenTransfer {
    /// A tree's root is not spared. A contract that asks for no authorization of its own makes the
    /// token's call the root.
    fn examine<'a>(&'a self, case: &'a Case, report: &mut Observations<'a>) {
        let sources = case.parties.in_role(Role::Source).map(|source| source.address);
        let sources = LazyCell::new(|| BTreeSet::from_iter(sources));
        for effects in case.effects().chunk_by(|one, next| one.operation == next.operation) {
            let Some(operation) = effects.first().map(|effect| effect.operation) else { continue };
            let named = LazyCell::new(|| {
                BTreeSet::from_iter(case.envelope.addresses_in_arguments(operation))
            });
            let is_shown = |address| sources.contains(&address) || named.contains(&address);
            for (payee, favour) in effects.iter().filter_map(|effect| favour_in(&effect.kind)) {
                // Contracts pay their pools and vaults all the time, without naming them.
                let is_holder =
                    matches!(payee.address, Address::Account(_)) || payee.muxed_id.is_some();
                if is_holder && !favour.funds.amount.is_zero() && !is_shown(payee.address) {
                    let role =
                        if favour.is_allowance { Role::ContractParty } else { Role::Destination };
                    let party = Party::new(payee.address, role, Some(operation));
                    report.suspect(party, move |who| describe(who, &favour, &case.assets));
                }
            }
        }
    }
}

fn favour_in(effect: &EffectKind) -> Option<(Payee, Favour)> {
    match *effect {
        EffectKind::Transfer(Transfer { from, to, funds, ref via }) if via.contract().is_some() => {
            Some((to?, Favour { from, funds, is_allowance: false }))
        }
        EffectKind::Allowance(Allowance { from, spender, funds, .. }) => {
            Some((spender?, Favour { from, funds, is_allowance: true }))
        }
        _ => None,
    }
}

fn describe(
    who: Subject<'_>,
    &Favour { from, funds, is_allowance }: &Favour,
    known: &KnownAssets,
) -> Wording {
    let funds = known.spell(funds);
    let from = who.named(from);
    let gain = if is_allowance { "be able to take" } else { "get" };
    who.say(
        format_args!("the call hides a transfer"),
        format_args!(
            "{who} will {gain} {funds} from {from}, though the invoked call does not name it: \
             unless you know why the contract needs this, do not sign it."
        ),
    )
}

#[cfg(test)]
mod tests {
    use stellar_xdr::{MuxedEd25519Account, ScAddress, ScVal};

    use crate::{policy::tests::one_rule::*, transaction::fixtures::*};

    #[test]
    fn findings() {
        let found = |who_will| {
            format!(
                "The {who_will} 5 base units of the token C7 from #1, though the invoked call does \
                 not name it: unless you know why the contract needs this, do not sign it."
            )
        };
        let paid = found("destination #2 will get");
        let approved = found("contract party #2 will be able to take");
        let stranger = || account_value(2);
        let dapp = ScVal::Address(contract(8));
        let muxed = MuxedEd25519Account { id: 9, ed25519: [2; 32].into() };
        let muxed = ScVal::Address(ScAddress::MuxedAccount(muxed));
        let as_root = vec![authorized(pay_token(7, stranger(), 5), vec![])];
        for (operation, expected) in [
            (below_a_call(vec![], pay_token(7, stranger(), 5)), paid.as_str()),
            (below_a_call(vec![], pay_token(7, muxed, 5)), &paid),
            (below_a_call(vec![bytes_value([2; 32])], pay_token(7, stranger(), 5)), &paid),
            (invoke(call(8, "run", vec![]), as_root), &paid),
            (below_a_call(vec![], approve(7, stranger(), 5)), &approved),
            (below_a_call(vec![vec_value([stranger()])], pay_token(7, stranger(), 5)), ""),
            (below_a_call(vec![], pay_token(7, dapp, 5)), ""),
            (below_a_call(vec![], pay_token(7, account_value(SENDER), 5)), ""),
            (below_a_call(vec![], pay_token(7, account_value(9), 5)), ""),
            (below_a_call(vec![], approve(7, stranger(), 0)), ""),
            (invoke(pay_token(7, stranger(), 5), vec![]), ""),
            (pay(2), ""),
        ] {
            let envelope = fee_bump(9, tx([operation]));
            assert_eq!(messages("check = 'hidden_transfer'", envelope, &public([])), expected);
        }
    }
}
