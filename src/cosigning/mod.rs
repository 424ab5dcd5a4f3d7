//! When the guard signs, and how an account's signers make the ledger enforce that. Pure.

mod enforcement;
mod plan;
mod setup;

#[cfg(test)]
mod tests;

use std::{collections::BTreeSet, time::Duration};

pub(crate) use self::{
    plan::{Cosigning, Obstacle, Plan, RequestPurpose},
    setup::{Owners, Setup},
};
use crate::transaction::{Address, Signers};

/// What the operator has said about co-signing.
#[derive(Debug, Default)]
pub(crate) struct CosignerTerms {
    /// The guard's own, in the order of preference.
    pub(crate) keys: Vec<Address>,
    /// Those that it signs for.
    pub(crate) accounts: BTreeSet<Address>,
    /// The keys that are meant to work without it.
    pub(crate) recovery: Vec<Address>,
    /// For how long a signature may be good.
    pub(crate) validity: Duration,
    /// In lower case.
    pub(crate) login_domains: Vec<String>,
}

impl CosignerTerms {
    /// The one with which the guard signs for an account.
    pub(crate) fn key_for(&self, signers: &Signers) -> Option<Address> {
        self.keys.iter().copied().find(|key| signers.lists(*key))
    }
}
