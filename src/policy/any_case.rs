//! What a policy is applied to: a transaction, money that has come in, or a lone address.

use super::{Case, Facts, Needs};
use crate::transaction::{AnyAddress, Movement, Network, Parties};

/// Any kind of case, for the code that treats all alike.
#[derive(Clone, Copy)]
pub(crate) enum AnyCase<'a> {
    Transaction(&'a Case<'a>),
    Deposit(&'a DepositCase<'a>),
    Address(&'a AddressCase<'a>),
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

/// An address that somebody thinks of paying, and what has been learned about it.
pub(crate) struct AddressCase<'a> {
    pub(crate) needs: &'a Needs,
    pub(crate) parties: Parties,
    pub(crate) facts: Facts,
}

impl<'a> AddressCase<'a> {
    pub(crate) fn new(address: AnyAddress, needs: &'a Needs) -> Self {
        Self { needs, parties: Parties::of_payee(address), facts: Facts::default() }
    }
}

impl<'a> AnyCase<'a> {
    pub(super) fn parties(self) -> &'a Parties {
        match self {
            Self::Transaction(case) => &case.parties,
            Self::Deposit(case) => &case.parties,
            Self::Address(case) => &case.parties,
        }
    }

    pub(super) fn facts(self) -> &'a Facts {
        match self {
            Self::Transaction(case) => &case.facts,
            Self::Deposit(case) => &case.facts,
            Self::Address(case) => &case.facts,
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

impl<'a, 'b: 'a> From<&'a AddressCase<'b>> for AnyCase<'a> {
    fn from(case: &'a AddressCase<'b>) -> Self {
        Self::Address(case)
    }
}
