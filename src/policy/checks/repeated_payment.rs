//! `repeated_payment`: a payment was built again, though its first transaction may have paid.

use crate::{
    policy::{
        Case, Needs, Standing,
        check::{Check, Definition, Observations},
        settings::RuleSettings,
        table::Diagnosed,
        wording::{Evidence, Subject, Wording},
    },
    transaction::{Party, Role, TransactionHash},
};

pub(super) const DEFINITION: Definition = Definition {
    name: "repeated_payment",
    keys: &[],
    roles: &[Role::Source],
    default_roles: &[Role::Source],
    read,
};

/// A `repeated_payment` rule, which has no settings of its own.
#[derive(Debug)]
struct RepeatedPayment;

/// The earlier transaction.
struct Repeats(TransactionHash);

fn read(_: &mut RuleSettings<'_>) -> Diagnosed<Box<dyn Check>> {
    Ok(Box::new(RepeatedPayment))
}

impl Check for RepeatedPayment {
    /// The party is each account that would pay twice.
    fn examine_standing<'a>(
        &'a self,
        case: &Case,
        standing: &Standing,
        report: &mut Observations<'a>,
    ) {
        let Some(previous) = standing.repeats else { return };
        for debit in case.debits().iter().filter(|debit| debit.can_pay_twice) {
            report.suspect(Party::new(debit.account, Role::Source, None), Repeats(previous));
        }
    }

    fn add_needs(&self, needs: &mut Needs) {
        needs.unanswered_payments = true;
    }
}

impl Evidence for Repeats {
    fn describe(&self, who: Subject<'_>) -> Wording {
        let Self(previous) = self;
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

    fn ground(&self) -> Option<(String, u64)> {
        Some((self.0.to_string(), 0))
    }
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
