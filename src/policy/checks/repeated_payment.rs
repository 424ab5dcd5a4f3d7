//! `repeated_payment`: a payment was built again, though its first transaction may have paid.

use super::prelude::*;
use crate::{policy::Standing, transaction::TransactionHash};

pub(super) const DEFINITION: Definition = Definition {
    name: "repeated_payment",
    keys: &[],
    roles: &[Role::Source],
    read: |_| Ok(Box::new(RepeatedPayment)),
};

/// A `repeated_payment` rule, which has no settings of its own.
#[derive(Debug)]
struct RepeatedPayment;

impl Check for RepeatedPayment {
    /// The party is each account that would pay twice.
    fn examine_standing(&self, case: &Case, standing: &Standing, report: &mut Observations<'_>) {
        let Some(previous) = standing.repeats else { return };
        for debit in case.debits().iter().filter(|debit| debit.can_pay_twice()) {
            let party = Party::new(debit.account, Role::Source, None);
            let suspect = report.suspect(party, move |who| describe(who, previous));
            suspect.ground = Some((previous.to_string(), 0));
        }
    }
}

fn describe(who: Subject<'_>, previous: TransactionHash) -> Wording {
    who.say(
        format_args!("the same payment was already sent as {previous}"),
        format_args!(
            "{who} made the same payment in the transaction {previous}, which got no clear \
             answer and may have succeeded: submit that envelope again, and not a new one."
        ),
    )
    .with_field("previous", previous)
    .fixable()
}

#[cfg(test)]
mod tests {
    use crate::{
        policy::tests::one_rule::*,
        transaction::{TransactionHash, fixtures::*},
    };

    #[test]
    fn only_a_payment_to_another_can_be_made_twice() {
        let previous = TransactionHash([7; 32]);
        let standing = super::Standing { repeats: Some(previous), ..Default::default() };
        let found = format!(
            "The source #1 made the same payment in the transaction {previous}, which got no clear \
             answer and may have succeeded: submit that envelope again, and not a new one."
        );
        for (operations, expected) in [
            (vec![pay(2), pay(3)], found.as_str()),
            (vec![claimable(&[2, 3])], &found),
            (vec![invoke(pay_token(7, account_value(2), 5), vec![])], &found),
            (vec![pay(SENDER), strict_send(1, 1, asset(3)), offer(3, 1), create(2, 1)], ""),
        ] {
            let case = case(policy("check = 'repeated_payment'"), tx(operations), &public([]));
            assert_eq!(messages_given(&case, &standing), expected);
        }
        assert_eq!(messages("check = 'repeated_payment'", tx([pay(2)]), &public([])), "");
    }
}
