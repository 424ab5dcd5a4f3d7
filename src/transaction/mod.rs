//! Transaction envelopes and the parties in them. Pure: no I/O, no clock.
//!
//! XDR enums are matched without a `_` arm, so that a protocol upgrade breaks the build and not
//! the screening.
#![deny(clippy::wildcard_enum_match_arm)]

mod address;
mod classic;
mod encoding;
mod envelope;
mod network;
mod operation;
mod party;
mod soroban;

#[cfg(test)]
pub(crate) mod fixtures;
#[cfg(test)]
mod tests;

pub(crate) use address::{Address, AddressError};
pub(crate) use encoding::Malformed;
pub(crate) use envelope::Envelope;
pub(crate) use network::{Network, PUBLIC_PASSPHRASE, TransactionHash};
pub(crate) use operation::OperationKind;
pub(crate) use party::{Deposit, Exit, Party, Role};
