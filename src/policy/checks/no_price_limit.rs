//! `no_price_limit`: a path payment or a swap accepts any price, so whoever fills it can keep nearly all.

use super::prelude::*;
use crate::transaction::{
    Amount, Asset, EffectKind, Funds, KnownAssets, Stroops, Swap, Transfer, Via,
};

pub(super) const DEFINITION: Definition = Definition {
    name: "no_price_limit",
    keys: &[],
    roles: &[Role::Source],
    read: |_| Ok(Box::new(NoPriceLimit)),
};

/// In stroops. Programs that want no limit give the largest number there is, or one near it.
const HIGHEST_REAL_MAXIMUM: u128 = 9 * 10_u128.pow(18);

/// The same for a custom token, of which that may be only nine whole units.
const HIGHEST_REAL_TOKEN_MAXIMUM: u128 = 1 << 120;

/// A `no_price_limit` rule, which has no settings of its own.
#[derive(Debug)]
struct NoPriceLimit;

/// Which limit is missing, and what the sender knows it by.
enum Missing {
    Minimum { sent: Funds, name: &'static str },
    Maximum { bought: Funds, name: &'static str },
}

impl Check for NoPriceLimit {
    fn examine<'a>(&'a self, case: &'a Case, report: &mut Observations<'a>) {
        for effect in case.effects() {
            if let Some(missing) = missing_in(&effect.kind) {
                let party = Party::new(effect.kind.account(), Role::Source, Some(effect.operation));
                report.suspect(party, move |who| describe(who, &missing, &case.assets));
            }
        }
    }
}

fn missing_in(effect: &EffectKind) -> Option<Missing> {
    match *effect {
        EffectKind::Transfer(Transfer {
            funds: sold,
            via: Via::PathPayment { buying, at_least: Stroops(at_least), .. },
            ..
        }) if buying != sold.asset => {
            let is_dust =
                sold.amount.units().is_some_and(|units| Stroops(units) < Stroops::ONE_UNIT);
            missing(Swap { sold, buying, at_least }, ["dest_min", "send_max"]).filter(|_| !is_dust)
        }
        EffectKind::Call { swap: Some(ref swap), .. } => {
            missing(**swap, ["the swap's minimum", "the swap's maximum"])
        }
        _ => None,
    }
}

fn missing(
    Swap { sold, buying, at_least }: Swap,
    [minimum, maximum]: [&'static str; 2],
) -> Option<Missing> {
    let highest = match sold.asset {
        Asset::Native | Asset::Issued(_) | Asset::Fees => HIGHEST_REAL_MAXIMUM,
        Asset::Token(_) | Asset::Unknown => HIGHEST_REAL_TOKEN_MAXIMUM,
    };
    match sold.amount {
        Amount::Exact(_) if at_least <= 1 => Some(Missing::Minimum { sent: sold, name: minimum }),
        Amount::AtMost(most) if most > highest => {
            let bought = Funds { asset: buying, amount: Amount::Exact(at_least) };
            Some(Missing::Maximum { bought, name: maximum })
        }
        Amount::Exact(_) | Amount::AtMost(_) | Amount::Unbounded => None,
    }
}

fn describe(who: Subject<'_>, missing: &Missing, known: &KnownAssets) -> Wording {
    let why = match *missing {
        Missing::Minimum { sent, name } => format!(
            "will trade {} at any price, and may get next to nothing for it: \
             set {name} to the least that you would accept",
            known.spell(sent)
        ),
        Missing::Maximum { bought, name } => format!(
            "will buy {} at any price, which may take its whole balance: \
             set {name} to the most that you would pay",
            known.spell(bought)
        ),
    };
    who.say(format_args!("the trade has no price limit"), format_args!("{who} {why}.")).fixable()
}

#[cfg(test)]
mod tests {
    use stellar_xdr::Asset;

    use crate::{
        policy::tests::one_rule::*,
        transaction::{PUBLIC_PASSPHRASE, fixtures::*},
    };

    #[test]
    fn a_routers_swap() {
        let path = || [asset_contract(PUBLIC_PASSPHRASE, Asset::Native), contract(5)];
        let selling = |least| swap((50_000 * UNIT).into(), least, path());
        let found = |operation| messages("check = 'no_price_limit'", tx([operation]), &public([]));
        let open = "The source #1 will trade 50000 XLM at any price, and may get next to nothing for \
            it: set the swap's minimum to the least that you would accept.";
        for (least, expected) in [(-1, open), (0, open), (1, open), (2, "")] {
            assert_eq!(found(invoke(selling(least), vec![])), expected);
        }
        assert_eq!(found(below_a_call(vec![], selling(0))), open);
        assert_eq!(found(invoke(execute(6, selling(0)), vec![])), open.replace("#1", "C6"));
        // An aggregator checks the total, and gives its routers no minimum.
        assert_eq!(found(invoke(selling(2), vec![authorized(selling(2), vec![selling(0)])])), "");
    }

    #[test]
    fn findings() {
        let sells = "The source #1 will trade 1 XLM at any price, and may get next to nothing for \
            it: set dest_min to the least that you would accept.";
        let buys = "The source #1 will buy 0.0000005 COIN (issued by #3) at any price, which may \
            take its whole balance: set send_max to the most that you would pay.";
        let edge = 9 * 10_i64.pow(18);
        for (operation, expected) in [
            (strict_send(UNIT, 1, asset(3)), sells),
            (strict_send(UNIT - 1, 1, asset(3)), ""),
            (strict_send(UNIT, 2, asset(3)), ""),
            (strict_send(UNIT, 1, Asset::Native), ""),
            (strict_receive(edge + 1, 5, asset(3)), buys),
            (strict_receive(edge, 1, asset(3)), ""),
            (strict_receive(i64::MAX, 5, Asset::Native), ""),
        ] {
            assert_eq!(
                messages("check = 'no_price_limit'", tx([operation]), &public([])),
                expected
            );
        }
    }
}
