//! Tells which listings are new, also across restarts.
//!
//! A listing is an address or a customer, with one tag. The store keeps a digest of each for which
//! the look-back is done: one byte for the format, and then eight bytes for each.

use std::time::Duration;

use bytes::Bytes;
use foldhash::{HashMap, HashSet};
use jiff::Timestamp;
use sha2::{Digest, Sha256};

use crate::{
    directory::Snapshot,
    lists::Scope,
    policy::Tags,
    store::{Result, Row, Sql, Store, damaged},
    support::time::after,
    transaction::Address,
};

const FORMAT: u8 = 1;

/// The addresses that are looked up in one step.
const STEP: usize = 500;

/// The digest of a listing.
type Listing = [u8; 8];

/// The listings that have been seen, and what is left to do about them.
#[derive(Default)]
pub(super) struct Listings {
    done: HashSet<Listing>,
    /// The newest last.
    rounds: Vec<Round>,
    /// Whether `done` differs from the store's.
    pub(super) is_unsaved: bool,
}

/// Listings that were found at the same time. They are looked for several times.
struct Round {
    listings: Vec<(Listing, Address)>,
    found_at: Timestamp,
    /// The looks that are over, and how many listings the next has covered.
    looks: usize,
    covered: usize,
}

/// One step of a look.
pub(super) struct Step {
    round: usize,
    pub(super) addresses: Vec<Address>,
    /// When the listings were found, if they have been looked for before.
    pub(super) repeats: Option<Timestamp>,
}

impl Listings {
    pub(super) async fn read(store: &Store) -> Result<Self> {
        let select = Sql::new("SELECT listings FROM look_back");
        let stored = store.read().await?.all(select, Row::first::<Option<Bytes>>).await?.pop();
        let done = match stored.flatten().as_deref() {
            None => HashSet::default(),
            Some([FORMAT, digests @ ..]) => digests.as_chunks().0.iter().copied().collect(),
            Some(_) => return Err(damaged("listings")),
        };
        Ok(Self { done, ..Self::default() })
    }

    pub(super) async fn save(&mut self, store: &Store) -> Result<()> {
        let packed =
            Bytes::from_iter([FORMAT].into_iter().chain(self.done.iter().flatten().copied()));
        store.change(Sql::new("UPDATE look_back SET listings = ?").bind(packed)).await?;
        self.is_unsaved = false;
        Ok(())
    }

    /// Takes long if there are many. Listings that are gone are forgotten, so that their return is
    /// news, but only if `is_whole` says that no source is still missing.
    pub(super) fn update(
        &mut self,
        snapshot: &Snapshot,
        tags: &Tags,
        is_whole: bool,
        now: Timestamp,
    ) {
        let listing = |(address, scope, tag): (Address, Scope, &str)| {
            let mut digest = Sha256::new_with_prefix(address.to_bytes()).chain_update(tag);
            scope.memo().inspect(|memo| digest.update(format!(" {memo}")));
            let digest = digest.finalize();
            (digest.first_chunk().copied().unwrap_or_default(), address)
        };
        let mut current: HashMap<Listing, Address> = snapshot.tagged(tags).map(listing).collect();
        let done_before = self.done.len();
        self.done.retain(|listing| current.remove(listing).is_some() || !is_whole);
        self.is_unsaved |= self.done.len() != done_before;
        for round in &mut self.rounds {
            let before = round.listings.len();
            round.listings.retain(|(listing, _)| current.remove(listing).is_some() || !is_whole);
            round.covered = round.covered.saturating_sub(before - round.listings.len());
        }
        let listings = Vec::from_iter(current);
        self.rounds.push(Round { listings, found_at: now, looks: 0, covered: 0 });
        self.rounds.retain(|round| !round.listings.is_empty());
    }

    /// The newest go first, so that one new listing does not wait for a whole new directory.
    /// `delays` say how long after its finding each look begins.
    pub(super) fn next(&self, delays: &[Duration], now: Timestamp) -> Option<Step> {
        let is_due = |(_, one): &(usize, &Round)| {
            one.looks == 0
                || delays.get(one.looks).is_some_and(|delay| after(one.found_at, *delay) <= now)
        };
        let (round, due) = self.rounds.iter().enumerate().rfind(is_due)?;
        let addresses =
            due.listings.iter().skip(due.covered).take(STEP).map(|(_, address)| *address);
        Some(Step {
            round,
            addresses: addresses.collect(),
            repeats: (due.looks > 0).then_some(due.found_at),
        })
    }

    /// Nothing else may have been called since `next` gave `step`.
    pub(super) fn finish(&mut self, step: &Step, delays: &[Duration]) {
        let Some(round) = self.rounds.get_mut(step.round) else { return };
        round.covered += step.addresses.len();
        if round.covered >= round.listings.len() {
            (round.looks, round.covered) = (round.looks + 1, 0);
        }
        if round.looks >= delays.len() {
            self.done
                .extend(self.rounds.remove(step.round).listings.into_iter().map(|(one, _)| one));
            self.is_unsaved = true;
        }
    }
}
