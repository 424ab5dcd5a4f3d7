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

/// Gathers parties while `classic` and `soroban` walk an envelope.
#[derive(Default)]
pub(super) struct Collector {
    parties: Vec<Party>,
    /// The operation being walked.
    pub(super) operation: Option<usize>,
}

impl Collector {
    pub(super) fn add(&mut self, address: impl Into<Address>, role: Role) -> &mut Party {
        let (address, operation) = (address.into(), self.operation);
        self.parties.push_mut(Party { address, role, operation, exit: None, deposit: None })
    }

    /// Merges repeats, keeping the stricter reading of each.
    pub(super) fn finish(mut self) -> Vec<Party> {
        let key = |party: &Party| (party.operation, party.role, party.address);
        self.parties.sort_unstable_by_key(key);
        self.parties.dedup_by(|repeat, kept| {
            let same = key(repeat) == key(kept);
            if same {
                kept.exit = kept.exit.and(repeat.exit);
                kept.deposit = kept.deposit.or(repeat.deposit);
            }
            same
        });
        self.parties
    }
}
