//! `no_price_limit`: a path payment accepts any price, so whoever fills it can keep nearly all.

use super::prelude::*;
use crate::transaction::{Amount, Funds, Stroops, Transfer, Via};

pub(super) const DEFINITION: Definition = Definition {
    name: "no_price_limit",
    keys: &[],
    roles: &[Role::Source],
    read: |_| Ok(Box::new(NoPriceLimit)),
};

/// In stroops. Programs that want no limit give the largest number there is, or one near it.
const HIGHEST_REAL_MAXIMUM: u128 = 9 * 10_u128.pow(18);

/// A `no_price_limit` rule, which has no settings of its own.
#[derive(Debug)]
struct NoPriceLimit;

/// Which limit is missing.
enum Missing {
    Minimum { sent: Funds },
    Maximum { bought: Funds },
}

impl Check for NoPriceLimit {
    fn examine<'a>(&'a self, case: &Case, report: &mut Observations<'a>) {
        for (operation, &Transfer { from, funds, ref via, .. }) in case.transfers() {
            let Via::PathPayment { buying, at_least: Stroops(least), .. } = *via else { continue };
            let missing = match funds.amount {
                _ if buying == funds.asset => continue,
                Amount::Exact(sent) if Stroops(sent) >= Stroops::ONE_UNIT && least <= 1 => {
                    Missing::Minimum { sent: funds }
                }
                Amount::AtMost(most) if most > HIGHEST_REAL_MAXIMUM => Missing::Maximum {
                    bought: Funds { asset: buying, amount: Amount::Exact(least) },
                },
                Amount::Exact(_) | Amount::AtMost(_) | Amount::Unbounded => continue,
            };
            let party = Party::new(from, Role::Source, operation);
            report.suspect(party, move |who| describe(who, &missing));
        }
    }
}

fn describe(who: Subject<'_>, missing: &Missing) -> Wording {
    let why = match missing {
        Missing::Minimum { sent } => format!(
            "will trade {sent} at any price, and may get next to nothing for it: \
             set dest_min to the least that you would accept"
        ),
        Missing::Maximum { bought } => format!(
            "will buy {bought} at any price, which may take its whole balance: \
             set send_max to the most that you would pay"
        ),
    };
    who.say(format_args!("the trade has no price limit"), format_args!("{who} {why}.")).fixable()
}

#[cfg(test)]
mod tests {
    use stellar_xdr::Asset;

    use crate::{policy::tests::one_rule::*, transaction::fixtures::*};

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
