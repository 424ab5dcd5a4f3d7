//! `operation_not_allowed`: an account takes part in a kind of operation that it has no use for.

use std::sync::Arc;

use super::prelude::*;
use crate::{
    policy::{Accounts, Limit, table::TomlValue},
    transaction::{Address, AnyAddress, AuthorizedCall, EffectKind, OperationKind},
};

pub(super) const DEFINITION: Definition = Definition {
    name: "operation_not_allowed",
    keys: &["accounts", "allow", "contracts"],
    roles: &[Role::Source],
    read,
};

/// The settings of an `operation_not_allowed` rule.
#[derive(Debug)]
struct OperationNotAllowed {
    accounts: Accounts,
    allow: Vec<OperationKind>,
    /// `None` allows any, except to a co-signed account that the rule names.
    contracts: Option<Vec<Address>>,
}

fn read(settings: &mut RuleSettings<'_>) -> Diagnosed<Box<dyn Check>> {
    let kinds = Vec::from_iter(OperationKind::all());
    let allow = settings.table.require("allow", r#"["payment", "create_account"]"#)?;
    let contracts = settings.table.get("contracts").map(contracts).transpose()?;
    Ok(Box::new(OperationNotAllowed {
        contracts,
        accounts: Accounts::read(settings.table)?,
        allow: allow.list(|item| item.choice("operation", &kinds))?,
    }))
}

/// An empty list still allows an account its own token calls.
fn contracts(list: TomlValue<'_>) -> Diagnosed<Vec<Address>> {
    if list.raw().as_array().is_some_and(|items| items.is_empty()) {
        return Ok(Vec::new());
    }
    list.list(|item| match item.account("`contracts`")? {
        contract @ Address::Contract(_) => Ok(contract),
        Address::Account(_) => {
            Err(item.complain("this is an account", "a contract's address starts with C"))
        }
    })
}

impl OperationNotAllowed {
    fn allows(&self, call: &AuthorizedCall, case: &Case) -> bool {
        let AuthorizedCall { authorizer, contract, spends_own_tokens, .. } = *call;
        let is_cosigned =
            case.cosigning.accounts.contains(&authorizer) && self.accounts.name(authorizer);
        let Some(named) = self.contracts.as_deref().or(is_cosigned.then_some(&[])) else {
            return true;
        };
        let Some(contract) = contract else { return false };
        let limits_it = |limit: &Arc<Limit>| {
            limit.rejects
                && limit.accounts.covers(authorizer)
                && limit.asset.and_then(|asset| case.network.contract_of(asset)) == Some(contract)
        };
        named.contains(&contract)
            || spends_own_tokens && case.policy.needs.limits.iter().any(limits_it)
    }
}

impl Check for OperationNotAllowed {
    fn examine<'a>(&'a self, case: &Case, report: &mut Observations<'a>) {
        // It can never run.
        if case.cosigning.is_login {
            return;
        }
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
        if !self.allow.contains(&OperationKind::INVOKE_HOST_FUNCTION) {
            return;
        }
        let trust = OperationKind::CHANGE_TRUST;
        for effect in case.effects().iter().filter(|_| !self.allow.contains(&trust)) {
            if let EffectKind::Trustline { account, .. } = effect.kind
                && self.accounts.covers(account)
                && envelope.kind_of(Some(effect.operation)) != Some(trust)
            {
                let party = Party::new(account, Role::Source, Some(effect.operation));
                report.suspect(party, move |who| describe(who, trust));
            }
        }
        for call in envelope.authorized_calls() {
            if self.accounts.covers(call.authorizer) && !self.allows(&call, case) {
                let party = Party::new(call.authorizer, Role::Source, Some(call.operation));
                let contract = call.contract.map(|one| one.to_string()).unwrap_or_default();
                // Approvers must see each contract that they allow.
                let ground = (format!("{} {contract}", call.authorizer), 0);
                report.suspect(party, move |who| describe_call(who, &contract)).ground =
                    Some(ground);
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

fn describe_call(who: Subject<'_>, contract: &str) -> Wording {
    who.say(
        format_args!("the contract is not allowed"),
        format_args!("{who} may not authorize this call on the contract {contract}."),
    )
    .with_field("contract", contract)
}

#[cfg(test)]
mod tests {
    use stellar_xdr::InvokeContractArgs;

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

    #[test]
    fn no_other_tree_hides_a_smart_wallets_call() {
        let rule = format!(
            "check = 'operation_not_allowed'\nallow = ['invoke_host_function']\naccounts = ['{0}']\ncontracts = ['{0}']",
            contract(5)
        );
        for inner in [call(7, "withdraw", vec![account_value(2)]), transfer(2, account_value(3))] {
            let root =
                execute(5, InvokeContractArgs { contract_address: contract(7), ..inner.clone() });
            let decoy =
                signed_by(2, 1, InvokeContractArgs { contract_address: contract(7), ..inner });
            let transaction = tx([invoke(root.clone(), vec![signed_by(3, 1, root), decoy])]);
            let found = "The source C5 may not authorize this call on the contract C7.";
            assert_eq!(messages(&rule, transaction, &public([])), found);
        }
    }

    #[test]
    fn contracts() {
        let accounts = format!("accounts = ['{}']", g(SENDER));
        let rule = |contracts: &str| {
            format!(
                "check = 'operation_not_allowed'\naction = 'reject'\nallow = ['invoke_host_function']\n{accounts}\n{contracts}\n\
                 [[rule]]\nname = 'b'\ncheck = 'limit'\nasset = '{}'\nmax = 9\naction = 'reject'\n{accounts}",
                contract(5)
            )
        };
        let named = rule(&format!("contracts = ['{}']", contract(8)));
        let found = |n| format!("The source #1 may not authorize this call on the contract C{n}.");
        let one = || 1_i128.into();
        let for_another = vec![account_value(SENDER), account_value(3), account_value(2), one()];
        for (below, expected) in [
            (call(8, "anything", vec![]), String::new()),
            (pay_token(5, account_value(2), 1), String::new()),
            (approve(5, account_value(2), 1), String::new()),
            (pay_token(6, account_value(2), 1), found(6)),
            (call(5, "transfer_from", for_another), found(5)),
            (call(5, "mint", vec![account_value(2), one()]), found(5)),
            (call(5, "set_admin", vec![account_value(2)]), found(5)),
            (call(7, "withdraw", vec![]), found(7)),
        ] {
            assert_eq!(messages(&named, tx([below_a_call(vec![], below)]), &public([])), expected);
        }

        let through_a_pool = || tx([below_a_call(vec![], pay_token(5, account_value(2), 1))]);
        assert_eq!(messages(&rule(""), through_a_pool(), &public([])), "");
        assert_eq!(messages(&rule("contracts = []"), through_a_pool(), &public([])), found(8));
        let mut cosigned = case(policy(&rule("")), through_a_pool(), &public([]));
        cosigned.cosigning.accounts.insert(account(SENDER));
        assert_eq!(messages_given(&cosigned, &Default::default()), found(8));
    }
}
