//! `high_fee`: the transaction offers more as its fee than the rule allows.

use super::prelude::*;
use crate::transaction::{Fee, Stroops};

pub(super) const DEFINITION: Definition =
    Definition { name: "high_fee", keys: &["max"], roles: &[Role::Source], read };

/// The settings of a `high_fee` rule.
#[derive(Debug)]
struct HighFee {
    /// The highest bid that passes.
    max: Stroops,
}

fn read(settings: &mut RuleSettings<'_>) -> Diagnosed<Box<dyn Check>> {
    Ok(Box::new(HighFee { max: settings.table.require("max", r#""100""#)?.amount()? }))
}

impl Check for HighFee {
    fn examine<'a>(&'a self, case: &Case, report: &mut Observations<'a>) {
        let Fee { account, amount: fee } = case.envelope.max_fee();
        if fee > self.max {
            let party = Party::new(account, Role::Source, None);
            let suspect = report.suspect(party, move |who| describe(who, fee, self.max));
            // An approval holds whoever pays the fee, since a channel account may.
            suspect.ground = Some((String::new(), fee.0.try_into().unwrap_or(u64::MAX)));
        }
    }
}

fn describe(who: Subject<'_>, bid: Stroops, limit: Stroops) -> Wording {
    let [fee, max] = [bid, limit].map(Stroops::brief);
    who.say(
        format_args!("the fee is above {max} XLM"),
        format_args!(
            "{who} may be charged a fee of up to {fee} XLM: bid {max} XLM or less, \
             and check that the fee is given in stroops."
        ),
    )
    .with_field("fee", bid)
    .with_field("max", limit)
    .fixable()
}

#[cfg(test)]
mod tests {
    use stellar_xdr::{Transaction, TransactionEnvelope};

    use crate::{policy::tests::one_rule::*, transaction::fixtures::*};

    #[test]
    fn findings() {
        let bid = |fee| Transaction { fee, ..tx([pay(2)]) };
        let bumped = |inner, outer| {
            let mut envelope = fee_bump(9, bid(inner));
            if let TransactionEnvelope::TxFeeBump(bump) = &mut envelope {
                bump.tx.fee = outer;
            }
            envelope
        };
        let found = |payer, fee, max| {
            format!(
                "The source #{payer} may be charged a fee of up to {fee} XLM: bid {max} XLM or \
                 less, and check that the fee is given in stroops."
            )
        };
        for (max, envelope, expected) in [
            ("'0.5'", bid(5_000_000).into(), String::new()),
            ("'0.5'", bid(5_000_001).into(), found(1, "0.5000001", "0.5")),
            ("1_000", bumped(100, 1001 * UNIT), found(9, "1001", "1000")),
            ("1", bumped(u32::MAX, 100), String::new()),
            ("1", bumped(100, i64::MIN), String::new()),
        ] {
            let rule = format!("check = 'high_fee'\nmax = {max}");
            assert_eq!(messages(&rule, envelope, &public([])), expected);
        }
    }
}
