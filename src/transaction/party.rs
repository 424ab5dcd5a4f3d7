//! An address in a role.

use serde::Serialize;
use strum::{Display, IntoStaticStr, VariantArray};

use super::{Address, AnyAddress};

/// What an address does in a transaction. docs/policies.md says where each role is found.
#[derive(
    Debug,
    Clone,
    Copy,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Serialize,
    Display,
    IntoStaticStr,
    VariantArray,
)]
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
    /// A holder's tokens are taken back, by a contract call.
    ClawedBack,
    /// A holder may no longer use a token, by a contract call.
    Deauthorized,
}

/// Funds arriving with nothing but a memo to say whose they are.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum MemoDeposit {
    /// A payment, path payment or account merge.
    Classic,
    /// A token transfer, whose transaction cannot have a memo.
    Token,
}

/// An address in one role, in one operation or in the whole transaction.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
pub(crate) struct Party<A = Address> {
    pub(crate) address: A,
    pub(crate) role: Role,
    /// `None` at transaction level.
    pub(crate) operation: Option<usize>,
    #[serde(skip)]
    pub(crate) exit: Option<Exit>,
    #[serde(skip)]
    pub(crate) deposit: Option<MemoDeposit>,
    /// Whether only muxed addresses name it.
    #[serde(skip)]
    pub(crate) is_muxed: bool,
    /// Whether it is an issuer to whose asset a contract call opens a trustline (CAP-73).
    #[serde(skip)]
    pub(crate) is_trusted_by_call: bool,
}

/// An operation, a role and an address. No two parties of a transaction share one.
pub(crate) type Place<A = Address> = (Option<usize>, Role, A);

impl<A: Clone> Party<A> {
    pub(crate) fn new(address: A, role: Role, operation: Option<usize>) -> Self {
        Self {
            address,
            role,
            operation,
            exit: None,
            deposit: None,
            is_muxed: false,
            is_trusted_by_call: false,
        }
    }

    pub(crate) fn place(&self) -> Place<A> {
        (self.operation, self.role, self.address.clone())
    }

    pub(crate) fn with_address<B>(&self, address: B) -> Party<B> {
        let Self { role, operation, exit, deposit, is_muxed, is_trusted_by_call, .. } = *self;
        Party { address, role, operation, exit, deposit, is_muxed, is_trusted_by_call }
    }
}

impl From<Party> for Party<AnyAddress> {
    fn from(party: Party) -> Self {
        party.with_address(party.address.into())
    }
}
