//! `risky_deposit`: a deposit of a kind that custodians tend not to credit.

use super::prelude::*;
use crate::{
    policy::{Tags, tags::MEMO_REQUIRED},
    transaction::{Address, OperationKind},
};

pub(super) const DEFINITION: Definition =
    Definition { name: "risky_deposit", keys: &["tags"], roles: &[Role::Destination], read };

/// The settings of a `risky_deposit` rule.
#[derive(Debug)]
struct RiskyDeposit {
    /// Those that mark a custodian.
    tags: Tags,
}

/// Why a custodian may not credit the deposit.
enum Risk {
    Merge,
    ClaimableBalance,
    /// The same transaction, and so the same memo, also pays this other custodian.
    SharedMemo(Address),
}

fn read(settings: &mut RuleSettings<'_>) -> Diagnosed<Box<dyn Check>> {
    Ok(Box::new(RiskyDeposit { tags: settings.tags_or(&[MEMO_REQUIRED])? }))
}

impl Check for RiskyDeposit {
    fn examine<'a>(&'a self, case: &Case, report: &mut Observations<'a>) {
        let Case { envelope, parties, facts, .. } = case;
        let is_custodian = |party: &&Party| {
            facts.tag(&party.address, &self.tags).is_some()
                && party.address != envelope.actor(party.operation).address
        };
        let custodians: Vec<_> = parties.in_role(Role::Destination).filter(is_custodian).collect();
        let home = |party: &Party| {
            facts.listings(&party.address).map(|l| &l.domain).find(|domain| !domain.is_empty())
        };
        let are_different = |one: &Party, other: &Party| {
            one.address != other.address && (home(one).is_none() || home(one) != home(other))
        };
        let reads_memo = |party: &Party| party.deposit.is_some() && envelope.has_memo();
        let risk = |party: &Party| match envelope.kind_of(party.operation)? {
            OperationKind::ACCOUNT_MERGE => Some(Risk::Merge),
            OperationKind::CREATE_CLAIMABLE_BALANCE => Some(Risk::ClaimableBalance),
            _ if reads_memo(party) => {
                let other = custodians.iter().find(|c| reads_memo(c) && are_different(party, c))?;
                Some(Risk::SharedMemo(other.address))
            }
            _ => None,
        };
        for &party in &custodians {
            if let Some(risk) = risk(party) {
                report.suspect(*party, move |who| describe(who, &risk));
            }
        }
    }

    fn tags(&self) -> Option<&Tags> {
        Some(&self.tags)
    }
}

fn describe(who: Subject<'_>, risk: &Risk) -> Wording {
    let why = match *risk {
        Risk::Merge => "is a custodian, and may not credit an account merge: send a payment",
        Risk::ClaimableBalance => "is a custodian, and may never claim a balance: send a payment",
        Risk::SharedMemo(other) => &format!(
            "and {} are different custodians, and one memo is unlikely to suit both: \
             pay each in a transaction of its own",
            who.named(other)
        ),
    };
    who.say(format_args!("deposit may not be credited"), format_args!("{who} {why}."))
}

#[cfg(test)]
mod tests {
    use stellar_xdr::{Asset, OperationBody::AccountMerge};

    use crate::{policy::tests::one_rule::*, transaction::fixtures::*};

    #[test]
    fn findings() {
        let mut facts = public([3, 4, 5].map(|n| (n, "", "memo-required")));
        for same_owner in [3, 5] {
            facts.public.get_mut(&account(same_owner)).unwrap().domain = "bourse.example".into();
        }
        let shared = |one, other| {
            format!(
                "The destination #{one} and #{other} are different custodians, and one memo is \
                 unlikely to suit both: pay each in a transaction of its own."
            )
        };
        let custodian =
            |why| format!("The destination #3 is a custodian, and {why}: send a payment.");
        for (operations, expected) in [
            (vec![pay(3)], String::new()),
            (vec![AccountMerge(plain(2))], String::new()),
            (vec![AccountMerge(plain(3))], custodian("may not credit an account merge")),
            (vec![claimable(&[2, 3])], custodian("may never claim a balance")),
            (vec![pay(3), pay(4)], format!("{} {}", shared(3, 4), shared(4, 3))),
            (vec![pay(3), pay(5)], String::new()),
            (vec![pay(3), pay_in(muxed(4), Asset::Native)], String::new()),
        ] {
            let transaction = with_memo("7001", tx(operations));
            assert_eq!(messages("check = 'risky_deposit'", transaction, &facts), expected);
        }
    }
}
