//! What screening has learned that helps to describe a transaction.

use foldhash::HashMap;

use crate::{
    policy::{Listing, trusted_name},
    transaction::{Address, Description, Envelope, KnownAssets},
};

/// The names of one transaction's assets and parties.
pub(crate) struct Names {
    pub(super) assets: KnownAssets,
    /// The public ones alone, since a description is the same for every audience.
    pub(super) listings: HashMap<Address, Listing>,
}

impl Names {
    /// `envelope` is the one that was screened.
    pub(crate) fn describe(&self, envelope: &Envelope) -> Description {
        envelope.describe(&self.assets, &|address| trusted_name(self.listings.get(&address)))
    }
}
