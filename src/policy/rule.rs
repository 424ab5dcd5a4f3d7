//! A check, the parties that it is applied to, and what to do when it finds something.

use std::sync::Arc;

use super::{
    Accounts, AnyCase, CaseKind, Decision, Exception, Facts, Limit, SANCTIONED,
    check::Check,
    checks::{self, CheckId},
};
use crate::transaction::{Address, AnyAddress, Exit, OperationKind, Party, Role};

/// One `[[rule]]` of a policy.
#[derive(Debug)]
pub(crate) struct Rule {
    pub(crate) name: String,
    pub(super) check_id: CheckId,
    pub(super) check: Box<dyn Check>,
    pub(super) roles: Vec<Role>,
    /// Whether it covers a deposit's sender though `roles` lacks `source`. It does unless its
    /// author has left that role out.
    pub(super) covers_senders: bool,
    /// `None` for any operation.
    pub(super) operations: Option<Vec<OperationKind>>,
    pub(crate) action: Decision,
    /// Takes the place of `action` when the transaction gets away from the party.
    pub(super) on_exit: Option<Decision>,
    /// How many approvers can lift its rejection. `None` if nobody can.
    pub(crate) approvals: Option<u8>,
    /// Those of its own file that name it. Only they free from a spending control.
    pub(super) exceptions: Vec<Exception>,
}

impl Rule {
    pub(crate) fn check_name(&self) -> &'static str {
        self.check_id.name
    }

    /// Whether it can give a finding.
    pub(super) fn is_active(&self) -> bool {
        self.action.has_findings() || self.on_exit.is_some_and(Decision::has_findings)
    }

    pub(crate) fn is_spending_control(&self) -> bool {
        self.accounts().is_some()
    }

    /// Those that it protects, if it is a limit, an allow-list or an operation list.
    pub(crate) fn accounts(&self) -> Option<&Accounts> {
        self.check.accounts()
    }

    pub(crate) fn limit(&self) -> Option<&Limit> {
        self.check.limit().map(Arc::as_ref)
    }

    /// Whether it stops every payment to an address that has `tag`, at least until it is approved.
    pub(super) fn stops_payments_to(&self, tag: &str) -> bool {
        self.check_name() == checks::LISTED
            && self.action.stops_transaction()
            && self.looks_at(tag)
            && self.covers_in_a_payment(Role::Destination)
    }

    /// Whether it rejects each harmful use of that operation by the account. `None` is every account.
    pub(super) fn forbids(&self, kind: OperationKind, account: Option<Address>) -> bool {
        self.action.stops_transaction()
            && self.roles.contains(&Role::Source)
            && self.operations.as_ref().is_none_or(|own| own.contains(&kind))
            && self.check.forbids(kind, account)
    }

    pub(super) fn looks_at(&self, tag: &str) -> bool {
        self.check.tags().is_some_and(|tags| tags.contains(tag))
    }

    /// A party at transaction level, such as its source, takes part in every operation.
    pub(super) fn covers<A>(&self, party: &Party<A>, case: AnyCase<'_>) -> bool {
        let CaseKind::Transaction(case) = case.kind else {
            return self.covers_in_a_payment(party.role);
        };
        self.roles.contains(&party.role)
            && self.operations.as_ref().is_none_or(|kinds| {
                party.is_trusted_by_call && kinds.contains(&OperationKind::CHANGE_TRUST)
                    || case.envelope.operations().enumerate().any(|(index, kind)| {
                        party.operation.is_none_or(|own| own == index) && kinds.contains(&kind)
                    })
            })
    }

    /// For a deposit or a lone address, whose operation may be any that pays.
    pub(super) fn covers_in_a_payment(&self, role: Role) -> bool {
        let pays = |kind| OperationKind::PAYING.contains(kind);
        (self.roles.contains(&role) || role == Role::Source && self.covers_senders)
            && self.operations.as_ref().is_none_or(|kinds| kinds.iter().any(pays))
    }

    pub(super) fn action_on(&self, party: &Party<AnyAddress>, facts: &Facts) -> Decision {
        // Paying a sanctioned party is forbidden even in its own asset.
        let is_barred = |exit| {
            exit == Exit::Burn
                && facts.about(party).iter().flatten().any(|l| l.tags.contains(SANCTIONED))
        };
        let exits = party.exit.is_some_and(|exit| !is_barred(exit));
        self.on_exit.filter(|_| exits).unwrap_or(self.action)
    }
}
