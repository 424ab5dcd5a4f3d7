//! An account's past, as far as a few requests show it.

use std::{sync::Arc, time::Duration};

use jiff::Timestamp;
use moka::future::Cache;
use serde::Deserialize;

use super::{
    origin::{AccountOrigin, funder_of},
    payment::{Dealing, Payment},
    reader::Reader,
};
use crate::{
    ledger::answerer::NoAnswer,
    support::metrics::{CacheCounters, CacheName, Metrics},
    transaction::Address,
};

/// The most that Horizon gives in one page.
const RECENT_PAYMENTS: usize = 200;

const CACHED_DEALINGS: u64 = 200_000;
const CACHED_ORIGINS: u64 = 50_000;

/// Reads accounts' histories from Horizon, and caches them.
#[derive(Clone)]
pub(crate) struct Histories {
    reader: Arc<Reader>,
    histories: Cache<Address, Option<Arc<History>>>,
    origins: Cache<Address, AccountOrigin>,
    counters: CacheCounters,
}

/// What a trust score needs to know of one account.
#[derive(Debug)]
pub(crate) struct History {
    /// The oldest payment that Horizon has kept. The account is at least this old.
    pub(crate) first_seen: Option<Timestamp>,
    /// Who created the account, and who created that one, as far as Horizon remembers.
    pub(crate) funders: Vec<Address>,
    /// Those that the account itself has submitted. Nobody else can raise it.
    pub(crate) transactions: u32,
    pub(crate) dealings: Vec<Dealing>,
}

/// The part of Horizon's account record that is read.
#[derive(Deserialize)]
struct Account {
    sequence: Option<String>,
}

impl Histories {
    pub(super) fn new(reader: Reader, lifetime: Duration, metrics: &Metrics) -> Self {
        let weight = |_: &Address, history: &Option<Arc<History>>| {
            let dealings = history.as_ref().map_or(0, |history| history.dealings.len());
            u32::try_from(dealings + 2).unwrap_or(u32::MAX)
        };
        let histories = Cache::builder().max_capacity(CACHED_DEALINGS).weigher(weight);
        Self {
            reader: Arc::new(reader),
            histories: histories.time_to_live(lifetime).build(),
            origins: Cache::builder().max_capacity(CACHED_ORIGINS).time_to_live(lifetime).build(),
            counters: metrics.cache(CacheName::History),
        }
    }

    /// With the same caches.
    pub(super) fn read_by(&self, reader: Reader) -> Self {
        Self { reader: Arc::new(reader), ..self.clone() }
    }

    /// Whether there is a Horizon to ask.
    pub(crate) fn are_kept(&self) -> bool {
        !self.reader.upstreams.horizons.is_empty()
    }

    /// `None` if the ledger has no such account.
    pub(crate) async fn of(&self, account: Address) -> Result<Option<Arc<History>>, NoAnswer> {
        if let Some(history) = self.histories.get(&account).await {
            self.counters.hits.inc();
            return Ok(history);
        }
        self.counters.misses.inc();
        self.histories
            .try_get_with(account, Box::pin(self.read(account)))
            .await
            .map_err(|_| NoAnswer)
    }

    async fn read(&self, account: Address) -> Result<Option<Arc<History>>, NoAnswer> {
        let Some(Account { sequence }) = self.reader.get(&format!("/accounts/{account}")).await?
        else {
            return Ok(None);
        };
        // A sequence number starts as its ledger's number in the upper half, and zero in the lower.
        let sequence = sequence.and_then(|text| text.parse::<u64>().ok()).unwrap_or(0);
        let created_in = (sequence >> 32) as u32;
        let transactions = sequence as u32;
        let latest = format!("order=desc&limit={RECENT_PAYMENTS}");
        let (origin, recent) =
            tokio::try_join!(self.origin(account), self.reader.payments(account, &latest))?;
        let funders = self.funders(account, origin, created_in, &recent).await?;
        let nested =
            recent.iter().flat_map(|payment| payment.asset_balance_changes.iter().flatten());
        let dealings = recent.iter().chain(nested).filter_map(|payment| payment.dealing(account));
        let dealings = dealings.take(2 * RECENT_PAYMENTS).collect();
        Ok(Some(Arc::new(History {
            first_seen: origin.first_seen,
            funders,
            transactions,
            dealings,
        })))
    }

    async fn funders(
        &self,
        account: Address,
        AccountOrigin { first_ledger, mut funder, .. }: AccountOrigin,
        created_in: u32,
        recent: &[Payment],
    ) -> Result<Vec<Address>, NoAnswer> {
        // It was merged away and created again, or its sequence number was bumped, or both.
        if first_ledger.is_some_and(|first| first < created_in) {
            let latest = self.reader.creation_in(account, created_in).await?;
            let mut classic = recent.iter().filter(|payment| payment.funder.is_some());
            let creation = latest.or_else(|| classic.find_map(|one| one.may_create(account)));
            funder = creation.map_or(funder, funder_of);
        }
        let funders_funder = match funder {
            Some(funder @ Address::Account(_)) => self.origin(funder).await?.funder,
            Some(Address::Contract(_)) | None => None,
        };
        Ok(funder.into_iter().chain(funders_funder).collect())
    }

    async fn origin(&self, account: Address) -> Result<AccountOrigin, NoAnswer> {
        self.origins.try_get_with(account, self.reader.origin(account)).await.map_err(|_| NoAnswer)
    }
}
