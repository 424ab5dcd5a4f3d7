//! An address in a role.

use serde::Serialize;
use strum::{Display, VariantArray};

use super::Address;

/// What an address does in a transaction. docs/policies.md says where each role is found.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Display, VariantArray, Serialize)]
#[strum(serialize_all = "snake_case")]
#[serde(rename_all = "snake_case")]
pub(crate) enum Role {
    Source,
    Destination,
    Signer,
    Contract,
    ContractParty,
    Issuer,
    Other,
}

/// A way of getting away from a party, rather than dealing with it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Exit {
    /// An issuer gets its own asset back by plain payment.
    Burn,
    SignerRemoved,
    TrustlineRemoved,
    OfferCancelled,
    /// A spender's token allowance is set to zero.
    AllowanceRevoked,
}

/// Funds arriving with nothing but a memo to say whose they are.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Deposit {
    /// A payment, path payment or account merge.
    Classic,
    /// A token transfer, whose transaction cannot have a memo.
    Token,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
pub(crate) struct Party {
    pub(crate) address: Address,
    pub(crate) role: Role,
    /// `None` at transaction level.
    pub(crate) operation: Option<usize>,
    #[serde(skip)]
    pub(crate) exit: Option<Exit>,
    #[serde(skip)]
    pub(crate) deposit: Option<Deposit>,
}

impl Party {
    pub(crate) fn new(address: Address, role: Role, operation: Option<usize>) -> Self {
        Self { address, role, operation, exit: None, deposit: None }
    }

    /// No two parties of a transaction share a place.
    pub(crate) fn place(&self) -> (Option<usize>, Role, Address) {
        (self.operation, self.role, self.address)
    }
}
