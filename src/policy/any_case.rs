//! What a policy is applied to: a transaction, money that has come in, or a lone address.

use jiff::Timestamp;

use super::{Case, Facts, Policy};
use crate::transaction::{AnyAddress, Movement, Network, Parties, TransactionHash};

/// Any kind of case, for the code that treats all alike.
#[derive(Clone, Copy)]
pub(crate) enum AnyCase<'a> {
    Transaction(&'a Case),
    Deposit(&'a DepositCase<'a>),
    Address(&'a AddressCase<'a>),
}

/// A deposit, and what has been learned about it.
pub(crate) struct DepositCase<'a> {
    pub(crate) movement: &'a Movement,
    pub(super) network: Network,
    hash: TransactionHash,
    pub(super) policy: &'a Policy,
    now: Timestamp,
    pub(crate) parties: Parties,
    pub(crate) facts: Facts,
}

impl<'a> DepositCase<'a> {
    pub(crate) fn new(
        (movement, hash): (&'a Movement, TransactionHash),
        network: Network,
        policy: &'a Policy,
        now: Timestamp,
    ) -> Self {
        let parties = movement.parties();
        Self { movement, network, hash, policy, now, parties, facts: Facts::default() }
    }
}

/// An address that somebody thinks of paying, and what has been learned about it.
pub(crate) struct AddressCase<'a> {
    pub(super) policy: &'a Policy,
    now: Timestamp,
    pub(crate) parties: Parties,
    pub(crate) facts: Facts,
}

impl<'a> AddressCase<'a> {
    pub(crate) fn new(address: AnyAddress, policy: &'a Policy, now: Timestamp) -> Self {
        Self { policy, now, parties: Parties::of_payee(address), facts: Facts::default() }
    }
}

impl<'a> AnyCase<'a> {
    pub(super) fn policy(self) -> &'a Policy {
        match self {
            Self::Transaction(case) => &case.policy,
            Self::Deposit(case) => case.policy,
            Self::Address(case) => case.policy,
        }
    }

    pub(super) fn now(self) -> Timestamp {
        match self {
            Self::Transaction(case) => case.now,
            Self::Deposit(case) => case.now,
            Self::Address(case) => case.now,
        }
    }

    /// All zeros for a lone address.
    pub(super) fn hash(self) -> TransactionHash {
        match self {
            Self::Transaction(case) => case.hash,
            Self::Deposit(case) => case.hash,
            Self::Address(_) => TransactionHash([0; 32]),
        }
    }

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

impl<'a> From<&'a Case> for AnyCase<'a> {
    fn from(case: &'a Case) -> Self {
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
