//! What a policy is applied to: a transaction, or money that has come in.

use super::{Case, Facts, Needs};
use crate::transaction::{Movement, Network, Parties};

/// Either kind of case, for the code that treats both alike.
#[derive(Clone, Copy)]
pub(crate) enum AnyCase<'a> {
    Transaction(&'a Case<'a>),
    Deposit(&'a DepositCase<'a>),
}

/// A deposit, and what has been learned about it.
pub(crate) struct DepositCase<'a> {
    pub(crate) movement: &'a Movement,
    pub(super) network: Network,
    pub(crate) needs: &'a Needs,
    pub(crate) parties: Parties,
    pub(crate) facts: Facts,
}

impl<'a> DepositCase<'a> {
    pub(crate) fn new(movement: &'a Movement, network: Network, needs: &'a Needs) -> Self {
        Self { movement, network, needs, parties: movement.parties(), facts: Facts::default() }
    }
}

impl<'a> AnyCase<'a> {
    pub(super) fn parties(self) -> &'a Parties {
        match self {
            Self::Transaction(case) => &case.parties,
            Self::Deposit(case) => &case.parties,
        }
    }

    pub(super) fn facts(self) -> &'a Facts {
        match self {
            Self::Transaction(case) => &case.facts,
            Self::Deposit(case) => &case.facts,
        }
    }
}

impl<'a, 'b: 'a> From<&'a Case<'b>> for AnyCase<'a> {
    fn from(case: &'a Case<'b>) -> Self {
        Self::Transaction(case)
    }
}

impl<'a, 'b: 'a> From<&'a DepositCase<'b>> for AnyCase<'a> {
    fn from(case: &'a DepositCase<'b>) -> Self {
        Self::Deposit(case)
    }
}
