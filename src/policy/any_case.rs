//! What a policy is applied to: a transaction, money that has come in, or a lone address.

use jiff::Timestamp;

use super::{Case, Facts, Policy};
use crate::transaction::{AnyAddress, Movement, Network, Parties, Party, TransactionHash};

/// Any kind of case, for the code that treats all alike.
#[derive(Clone, Copy)]
pub(crate) struct AnyCase<'a> {
    pub(super) kind: CaseKind<'a>,
    pub(super) policy: &'a Policy,
    pub(super) now: Timestamp,
    /// All zeros for a lone address.
    pub(super) hash: &'a TransactionHash,
    pub(super) parties: &'a Parties,
    pub(super) facts: &'a Facts,
}

/// What only one kind has.
#[derive(Clone, Copy)]
pub(super) enum CaseKind<'a> {
    Transaction(&'a Case),
    Deposit(&'a DepositCase<'a>),
    /// With the memo of the customer who is meant.
    Address(Option<&'a str>),
}

/// A deposit, and what has been learned about it.
pub(crate) struct DepositCase<'a> {
    pub(crate) movement: &'a Movement,
    pub(super) network: Network,
    hash: TransactionHash,
    policy: &'a Policy,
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
    memo: Option<&'a str>,
    policy: &'a Policy,
    now: Timestamp,
    pub(crate) parties: Parties,
    pub(crate) facts: Facts,
}

impl<'a> AddressCase<'a> {
    pub(crate) fn new(
        (address, memo): (AnyAddress, Option<&'a str>),
        policy: &'a Policy,
        now: Timestamp,
    ) -> Self {
        Self { memo, policy, now, parties: Parties::of_payee(address), facts: Facts::default() }
    }
}

impl AnyCase<'_> {
    /// The memo of the one customer that `party` stands for, if it stands for nobody else.
    pub(super) fn sole_customer(&self, party: &Party<AnyAddress>) -> Option<String> {
        match self.kind {
            CaseKind::Transaction(case) => {
                let party = party.with_address(party.address.stellar()?);
                case.envelope.sole_customer(&case.parties, &party)
            }
            CaseKind::Address(memo) => memo.map(str::to_owned),
            CaseKind::Deposit(_) => None,
        }
    }
}

impl<'a> From<&'a Case> for AnyCase<'a> {
    fn from(case: &'a Case) -> Self {
        let Case { policy, hash, parties, facts, .. } = case;
        Self { kind: CaseKind::Transaction(case), policy, now: case.now, hash, parties, facts }
    }
}

impl<'a, 'b: 'a> From<&'a DepositCase<'b>> for AnyCase<'a> {
    fn from(case: &'a DepositCase<'b>) -> Self {
        let DepositCase { policy, hash, parties, facts, .. } = case;
        Self { kind: CaseKind::Deposit(case), policy, now: case.now, hash, parties, facts }
    }
}

impl<'a, 'b: 'a> From<&'a AddressCase<'b>> for AnyCase<'a> {
    fn from(case: &'a AddressCase<'b>) -> Self {
        let AddressCase { policy, parties, facts, .. } = case;
        let hash = &TransactionHash::NONE;
        Self { kind: CaseKind::Address(case.memo), policy, now: case.now, hash, parties, facts }
    }
}
