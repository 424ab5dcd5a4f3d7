//! Transaction envelopes, their parties and their effects, and what has moved. Pure: no I/O, no clock.
//!
//! XDR enums are matched without a `_` arm, so that a protocol upgrade breaks the build and not
//! the screening.
#![deny(clippy::wildcard_enum_match_arm)]

mod address;
mod amount;
mod asset;
mod building;
mod call;
mod chain;
mod classic;
mod credential;
mod customers;
mod effects;
mod embedded;
mod encoding;
mod envelope;
mod exit_call;
mod key;
mod known_assets;
mod login;
mod mentions;
mod movement;
mod network;
mod operation;
mod outcome;
mod paid;
mod parties;
mod party;
mod payee;
mod payment;
mod proposal;
mod quorum;
mod rewriting;
mod sequence;
mod shortened;
mod signature;
mod signer_change;
mod signers;
mod simulation;
mod soroban;
mod spending;
mod summary;
mod threshold;
mod token;
mod token_event;
mod unsigned;
mod value;

#[cfg(test)]
pub(crate) mod fixtures;
#[cfg(test)]
mod tests;

pub(crate) use address::{Address, AddressError, Ends, Hint, is_federation_name};
pub use amount::Bound;
pub(crate) use amount::{Amount, Funds, Stroops};
pub(crate) use asset::{Asset, AssetCode, Credit, CreditError};
pub(crate) use building::envelope_for_changes;
pub(crate) use chain::{AnyAddress, Chain, Foreign, fails_ethereum_checksum, is_of_another_chain};
pub(crate) use customers::{canonical_memo, fits_in_a_memo};
pub(crate) use effects::{
    Allowance, AuthorizedCall, Control, Counter, Debit, Described, DescribedEffect, Description,
    Effect, EffectKind, Forecast, Outflow, Paying, Share, Swap, Transfer, Via,
};
pub(crate) use encoding::{Malformed, from_base64};
pub(crate) use envelope::{Envelope, Fee, Validity};
pub(crate) use key::Key;
pub(crate) use known_assets::{KnownAssets, Pool};
pub(crate) use login::Login;
pub(crate) use mentions::{EntryId, FreeText, TextPlace};
pub(crate) use movement::{Holder, MemoType, Movement};
pub(crate) use network::{Network, PUBLIC_PASSPHRASE, TransactionHash};
pub(crate) use operation::OperationKind;
pub(crate) use outcome::Outcome;
pub(crate) use parties::Parties;
pub(crate) use party::{Exit, MemoDeposit, Party, Place, Role};
pub(crate) use payee::{Customer, Payee};
pub(crate) use payment::{PaymentId, SequencedPayment};
pub(crate) use proposal::{Given, Proposal, ProposalKind, ProposalText};
pub(crate) use quorum::{Quorum, SignatureCheck, SignersByAccount};
pub(crate) use shortened::{HashStart, ShortAddress};
pub(crate) use signature::{Signature, verifies};
pub(crate) use signer_change::{MAX_WEIGHT, SignerChange};
pub(crate) use signers::Signers;
pub(crate) use simulation::{BalanceChange, Simulation, SimulationResult};
pub(crate) use spending::{Authorization, AuthorizationKind, Part, Spending};
pub(crate) use summary::Summary;
pub(crate) use threshold::Threshold;
pub(crate) use token::{Claim, Identity, Token};
pub(crate) use token_event::TokenEvent;
