//! Something limited, such as connections or bytes of memory, of which no one client can take all.

use std::{
    collections::{HashMap, hash_map::Entry},
    sync::{Arc, Mutex},
};

use super::Client;
use crate::support::sync::lock;

/// A client gets another unit while it holds fewer than this many for each free one. The first can
/// thus take three quarters, the next three quarters of the rest, and so on.
const HELD_PER_FREE: usize = 3;

/// A clone shares the units.
#[derive(Clone)]
pub(crate) struct Capacity {
    /// What the units are for, in the plural.
    what: &'static str,
    holdings: Arc<Mutex<Holdings>>,
}

/// Who holds how many units.
struct Holdings {
    free: usize,
    /// Without those who hold none. Strangers choose these keys, so the hash is the standard one.
    held: HashMap<Client, usize>,
}

/// Some units, which are given back when it is dropped.
pub(crate) struct Slot {
    capacity: Capacity,
    holder: Option<Client>,
    units: usize,
}

/// Why a client gets no place. Each names what the units are for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum NoRoom {
    Full(&'static str),
    OverShare(&'static str),
}

impl Capacity {
    pub(crate) fn new(what: &'static str, units: usize) -> Self {
        let holdings = Holdings { free: units, held: HashMap::new() };
        Self { what, holdings: Arc::new(Mutex::new(holdings)) }
    }

    /// One unit. No `holder` is a proxy, whose clients are not known yet.
    pub(crate) fn take(&self, holder: Option<Client>) -> Result<Slot, NoRoom> {
        let mut place = self.empty_place(holder);
        place.grow(1).map(|()| place)
    }

    pub(crate) fn empty_place(&self, holder: Option<Client>) -> Slot {
        Slot { capacity: self.clone(), holder, units: 0 }
    }
}

impl Slot {
    pub(crate) fn grow(&mut self, units: usize) -> Result<(), NoRoom> {
        let Capacity { what, holdings } = &self.capacity;
        let mut holdings = lock(holdings);
        let left = holdings.free.checked_sub(units).ok_or(NoRoom::Full(what))?;
        if let Some(client) = &self.holder {
            holdings.add(client, units, left).ok_or(NoRoom::OverShare(what))?;
        }
        holdings.free = left;
        self.units += units;
        Ok(())
    }

    /// As if it were given back, and `client` took it.
    pub(crate) fn pass_to(&mut self, client: &Client) -> Result<(), NoRoom> {
        if self.holder.as_ref() != Some(client) {
            let Capacity { what, holdings } = &self.capacity;
            let mut holdings = lock(holdings);
            let left = holdings.free;
            holdings.add(client, self.units, left).ok_or(NoRoom::OverShare(what))?;
            holdings.remove(self.holder.replace(client.clone()), self.units);
        }
        Ok(())
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        if self.units > 0 {
            let mut holdings = lock(&self.capacity.holdings);
            holdings.free += self.units;
            holdings.remove(self.holder.take(), self.units);
        }
    }
}

impl Holdings {
    /// `left` is what is free afterwards.
    fn add(&mut self, client: &Client, units: usize, left: usize) -> Option<()> {
        let held = self.held.get(client).unwrap_or(&0) + units;
        let is_fair = held <= (left + 1).saturating_mul(HELD_PER_FREE);
        if is_fair && units > 0 {
            self.held.insert(client.clone(), held);
        }
        is_fair.then_some(())
    }

    fn remove(&mut self, client: Option<Client>, units: usize) {
        if let Some(Entry::Occupied(mut held)) = client.map(|client| self.held.entry(client)) {
            *held.get_mut() -= units;
            if *held.get() == 0 {
                held.remove();
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::iter::from_fn;

    use super::*;

    fn client(name: &str) -> Client {
        Client::Key(name.into())
    }

    #[test]
    fn each_greedy_client_leaves_a_quarter_of_what_it_found() {
        let capacity = Capacity::new("seats", 256);
        let grab = |name| Vec::from_iter(from_fn(|| capacity.take(Some(client(name))).ok()));
        let held = ["a", "b", "c", "d"].map(grab);
        assert_eq!(held.each_ref().map(Vec::len), [192, 48, 12, 3]);
        assert_eq!(capacity.take(Some(client("a"))).err(), Some(NoRoom::OverShare("seats")));
        let last = capacity.take(Some(client("e")));
        assert_eq!(capacity.take(None).err(), Some(NoRoom::Full("seats")));

        drop((held, last));
        let holdings = lock(&capacity.holdings);
        assert_eq!((holdings.free, holdings.held.len()), (256, 0));
    }

    #[test]
    fn a_place_grows_only_within_its_holders_share() {
        let capacity = Capacity::new("bytes", 1000);
        let mut places = ["a", "a", "b"].map(|name| capacity.empty_place(Some(client(name))));
        let grown = [(0, 700), (1, 51), (1, 50), (2, 251), (2, 100)]
            .map(|(n, units)| places[n].grow(units));
        assert_eq!(
            grown.map(Result::err),
            [None, Some(NoRoom::OverShare("bytes")), None, Some(NoRoom::Full("bytes")), None]
        );
        drop(places);
        assert!(capacity.empty_place(Some(client("a"))).grow(750).is_ok());
    }

    #[test]
    fn a_proxy_may_take_all_places_but_none_of_its_clients_may() {
        let capacity = Capacity::new("seats", 100);
        let pass =
            |name| capacity.take(None).and_then(|mut one| one.pass_to(&client(name)).map(|()| one));
        let mut held = Vec::from_iter(from_fn(|| pass("a").ok()));
        assert_eq!(held.len(), 75);
        assert_eq!(held[0].pass_to(&client("a")), Ok(()));
        assert_eq!(held[0].pass_to(&client("b")), Ok(()));
        assert!(pass("a").is_ok());
        assert_eq!(Vec::from_iter(from_fn(|| capacity.take(None).ok())).len(), 25);
    }
}
