//! Transaction envelopes and the parties in them. Pure: no I/O, no clock.
//!
//! XDR enums are matched without a `_` arm, so that a protocol upgrade breaks the build and not
//! the screening.
#![deny(clippy::wildcard_enum_match_arm)]

mod address;
mod asset;
mod chain;
mod classic;
mod credential;
mod encoding;
mod envelope;
mod exit_call;
mod mentions;
mod network;
mod operation;
mod parties;
mod party;
mod signature;
mod soroban;
mod summary;
mod value;

#[cfg(test)]
pub(crate) mod fixtures;
#[cfg(test)]
mod tests;

pub(crate) use address::{Address, AddressError, Ends, Hint};
pub(crate) use asset::{AssetCode, Credit, CreditError};
pub(crate) use chain::{AnyAddress, Chain, Foreign, is_of_another_chain};
pub(crate) use encoding::Malformed;
pub(crate) use envelope::Envelope;
pub(crate) use mentions::{EntryId, TextPlace};
pub(crate) use network::{Network, PUBLIC_PASSPHRASE, TransactionHash};
pub(crate) use operation::OperationKind;
pub(crate) use parties::Parties;
pub(crate) use party::{Deposit, Exit, Party, Role};
pub(crate) use signature::Signature;
pub(crate) use summary::Summary;
