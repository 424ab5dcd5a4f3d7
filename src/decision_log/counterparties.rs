//! Finds cleared transactions by whom they were for, many addresses at a time.

use foldhash::{HashMap, HashSet};
use jiff::Timestamp;

use super::{Record, Records, search::KEYS_AT_ONCE};
use crate::{
    policy::Decision,
    store::{
        Id, Result, Span,
        decisions::index::{self, IndexKey},
    },
    transaction::{Address, Ends, Outcome},
};

/// The index has every destination. This many that were not paid are passed over for one payee.
const MAX_UNPAID: usize = 16;

impl Records {
    /// For each of `ends`, the address with those ends that one of `payers` paid first from `since`
    /// on, and when.
    pub(crate) async fn first_payees(
        &self,
        ends: &[Ends],
        payers: &HashSet<Address>,
        since: Timestamp,
    ) -> Result<HashMap<Ends, (Address, Timestamp)>> {
        let span = Span { start: Id::first_at(since), ..Span::ALL };
        let mut payees = HashMap::default();
        for some in ends.chunks(KEYS_AT_ONCE) {
            let keys = Vec::from_iter(some.iter().copied().map(IndexKey::of_payee));
            let found = index::earliest(&mut self.store.read().await?, &keys, span).await?;
            for (ends, ids) in
                some.iter().filter_map(|one| Some((*one, found.get(&IndexKey::of_payee(*one))?)))
            {
                for id in ids.iter().take(MAX_UNPAID) {
                    if let Some(record) = self.get(*id).await?
                        && record.time >= since
                        && let Some(payee) = record.payee_with(ends, payers)
                    {
                        payees.insert(ends, (payee, record.time));
                        break;
                    }
                }
            }
        }
        Ok(payees)
    }

    /// Those of `addresses` that may be a party to a transaction that was cleared from `since` on.
    pub(crate) async fn parties_among(
        &self,
        addresses: &[Address],
        since: Timestamp,
    ) -> Result<Vec<Address>> {
        let span = Span { start: Id::first_at(since), ..Span::ALL };
        let mut parties = Vec::new();
        let keys_of =
            |one: &Address| Decision::CLEARED.map(|decision| IndexKey::of_address(one, decision));
        for some in addresses.chunks(KEYS_AT_ONCE / Decision::CLEARED.len()) {
            let keys = Vec::from_iter(some.iter().flat_map(keys_of));
            let found = index::earliest(&mut self.store.read().await?, &keys, span).await?;
            let is_party = |one: &&Address| keys_of(one).iter().any(|key| found.contains_key(key));
            parties.extend(some.iter().filter(is_party));
        }
        Ok(parties)
    }
}

impl Record {
    fn payee_with(&self, ends: Ends, payers: &HashSet<Address>) -> Option<Address> {
        // Until the network has taken it, it may be an unsigned envelope that anyone has sent.
        if !matches!(self.upstream.outcome, Outcome::Pending | Outcome::Succeeded) {
            return None;
        }
        let mut pairs = self.envelope()?.payers_and_payees(self.details.network_id).into_iter();
        let found = pairs.find(|(payer, payee)| payers.contains(payer) && payee.ends() == ends);
        found.map(|(_, payee)| payee)
    }
}
