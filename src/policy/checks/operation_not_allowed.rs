//! `operation_not_allowed`: an account takes part in a kind of operation that it has no use for.

use super::prelude::*;
use crate::{
    policy::Accounts,
    transaction::{Address, AnyAddress, OperationKind},
};

pub(super) const DEFINITION: Definition = Definition {
    name: "operation_not_allowed",
    keys: &["accounts", "allow"],
    roles: &[Role::Source],
    read,
};

/// The settings of an `operation_not_allowed` rule.
#[derive(Debug)]
struct OperationNotAllowed {
    accounts: Accounts,
    allow: Vec<OperationKind>,
}

fn read(settings: &mut RuleSettings<'_>) -> Diagnosed<Box<dyn Check>> {
    let kinds = Vec::from_iter(OperationKind::all());
    let allow = settings.table.require("allow", r#"["payment", "create_account"]"#)?;
    Ok(Box::new(OperationNotAllowed {
        accounts: Accounts::read(settings.table)?,
        allow: allow.list(|item| item.choice("operation", &kinds))?,
    }))
}

impl Check for OperationNotAllowed {
    fn examine<'a>(&'a self, case: &Case, report: &mut Observations<'a>) {
        let envelope = &case.envelope;
        let actors = (0..envelope.operations().len()).map(|index| envelope.actor(Some(index)));
        // Whoever authorizes a contract call is a source too, whatever account submits it.
        let sources = actors.chain(case.parties.in_role(Role::Source).copied());
        let called = case.calls_on(&self.accounts).into_iter();
        let called =
            called.map(|(index, contract)| Party::new(contract, Role::Source, Some(index)));
        for party in sources.chain(called).filter(|party| self.accounts.covers(party.address)) {
            if let Some(kind) = envelope.kind_of(party.operation)
                && !self.allow.contains(&kind)
            {
                report.suspect(party, move |who| describe(who, kind));
            }
        }
    }

    fn accounts(&self) -> Option<&Accounts> {
        Some(&self.accounts)
    }

    fn can_find(&self, address: &AnyAddress) -> bool {
        address.stellar().is_some_and(|account| self.accounts.covers(account))
    }

    fn forbids(&self, kind: OperationKind, account: Option<Address>) -> bool {
        self.accounts.covers_all(account) && !self.allow.contains(&kind)
    }
}

fn describe(who: Subject<'_>, kind: OperationKind) -> Wording {
    who.say(
        format_args!("the operation {kind} is not allowed"),
        format_args!("{who} may not use the operation {kind}."),
    )
}

#[cfg(test)]
mod tests {
    use crate::{policy::tests::one_rule::*, transaction::fixtures::*};

    #[test]
    fn findings() {
        let found = |n, kind| format!("The source #{n} may not use the operation {kind}.");
        let run = || call(8, "run", vec![]);
        for (account, transaction, expected) in [
            (SENDER, tx([pay(2)]), String::new()),
            (SENDER, tx([pay(2), signer(2, 1)]), found(1, "set_options")),
            (SENDER, acting_as(2, tx([signer(3, 1)])), String::new()),
            (2, acting_as(2, tx([signer(3, 1)])), found(2, "set_options")),
            (2, tx([invoke(run(), vec![authorized(run(), vec![])])]), String::new()),
            (
                2,
                tx([invoke(run(), vec![signed_by(2, 1, run())])]),
                found(2, "invoke_host_function"),
            ),
        ] {
            let accounts = format!("accounts = ['{}']", g(account));
            let rule = format!("check = 'operation_not_allowed'\nallow = ['payment']\n{accounts}");
            assert_eq!(messages(&rule, transaction, &public([])), expected);
        }
    }
}
