//! A number of places, such as for connections, of which no one client can take all.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
};

use super::Client;
use crate::support::sync::lock;

/// A client gets another place while it holds fewer than this many for each free one. The first
/// can thus take three quarters, the next three quarters of the rest, and so on.
const HELD_PER_FREE: usize = 3;

/// A clone shares the places.
#[derive(Clone)]
pub(crate) struct Capacity(Arc<Shared>);

/// What the clones of a `Capacity` and its places share.
struct Shared {
    /// What the places are for, in the plural.
    what: &'static str,
    holdings: Mutex<Holdings>,
}

/// Who holds how many places.
struct Holdings {
    free: usize,
    /// Without those who hold none. Strangers choose these keys, so the hash is the standard one.
    held: HashMap<Client, usize>,
}

/// It is given back when it is dropped.
pub(crate) struct Place {
    capacity: Capacity,
    holder: Option<Client>,
}

/// Why a client gets no place. Each names what the places are for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum NoRoom {
    Full(&'static str),
    OverShare(&'static str),
}

impl Capacity {
    pub(crate) fn new(what: &'static str, places: usize) -> Self {
        let holdings = Mutex::new(Holdings { free: places, held: HashMap::new() });
        Self(Arc::new(Shared { what, holdings }))
    }

    /// No `holder` is a proxy, whose clients are not known yet.
    pub(crate) fn take(&self, holder: Option<Client>) -> Result<Place, NoRoom> {
        let mut holdings = lock(&self.0.holdings);
        let free = holdings.free;
        let left = free.checked_sub(1).ok_or(NoRoom::Full(self.0.what))?;
        if let Some(client) = &holder {
            holdings.add(client, free).ok_or(NoRoom::OverShare(self.0.what))?;
        }
        holdings.free = left;
        Ok(Place { capacity: self.clone(), holder })
    }
}

impl Place {
    /// As if it were given back, and `client` took it.
    pub(crate) fn pass_to(&mut self, client: &Client) -> Result<(), NoRoom> {
        if self.holder.as_ref() != Some(client) {
            let Shared { what, holdings } = &*self.capacity.0;
            let mut holdings = lock(holdings);
            let free = holdings.free + 1;
            holdings.add(client, free).ok_or(NoRoom::OverShare(what))?;
            holdings.remove(self.holder.replace(client.clone()));
        }
        Ok(())
    }
}

impl Drop for Place {
    fn drop(&mut self) {
        let mut holdings = lock(&self.capacity.0.holdings);
        holdings.free += 1;
        holdings.remove(self.holder.take());
    }
}

impl Holdings {
    /// `free` is at least one, so a client that holds nothing always gets its first.
    fn add(&mut self, client: &Client, free: usize) -> Option<()> {
        let held = self.held.entry(client.clone()).or_default();
        (*held < free.saturating_mul(HELD_PER_FREE)).then(|| *held += 1)
    }

    fn remove(&mut self, client: Option<Client>) {
        let Some(client) = client else { return };
        match self.held.get_mut(&client) {
            Some(held @ 2..) => *held -= 1,
            _ => drop(self.held.remove(&client)),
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
        let holdings = lock(&capacity.0.holdings);
        assert_eq!((holdings.free, holdings.held.len()), (256, 0));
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
