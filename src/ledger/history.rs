//! An account's past, as far as four requests show it.

use std::{sync::Arc, time::Duration};

use jiff::Timestamp;
use moka::future::Cache;
use serde::Deserialize;

use super::{
    NoAnswer,
    payment::{Dealing, Payment},
    reader::{Reader, Share},
};
use crate::{
    metrics::{CacheCounters, CacheName, Metrics},
    net::HalPage,
    transaction::Address,
    upstream::Horizons,
};

/// Smaller than that of questions about memos and entries, which scores must not crowd out.
const SHARE: Share = Share { in_flight: 16, reserve_percent: 50 };

/// The most that Horizon gives in one page.
const RECENT_PAYMENTS: usize = 200;

/// The minimum balance. Whoever created an account with less only sponsored it.
const LEAST_FUNDING: f64 = 1.0;

const CACHED_DEALINGS: u64 = 200_000;
const CACHED_ORIGINS: u64 = 50_000;

pub(crate) struct Histories {
    reader: Reader,
    histories: Cache<Address, Option<Arc<History>>>,
    origins: Cache<Address, Origin>,
    counters: CacheCounters,
}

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

#[derive(Clone, Copy, Default)]
struct Origin {
    first_seen: Option<Timestamp>,
    funder: Option<Address>,
}

#[derive(Deserialize)]
struct Account {
    sequence: Option<String>,
}

impl Histories {
    pub(super) fn new(horizon: Arc<Horizons>, lifetime: Duration, metrics: &Metrics) -> Self {
        let weight = |_: &Address, history: &Option<Arc<History>>| {
            let dealings = history.as_ref().map_or(0, |history| history.dealings.len());
            u32::try_from(dealings + 2).unwrap_or(u32::MAX)
        };
        let histories = Cache::builder().max_capacity(CACHED_DEALINGS).weigher(weight);
        Self {
            reader: Reader::new(horizon, SHARE),
            histories: histories.time_to_live(lifetime).build(),
            origins: Cache::builder().max_capacity(CACHED_ORIGINS).time_to_live(lifetime).build(),
            counters: metrics.cache(CacheName::History),
        }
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
        let lineage = async {
            let Origin { first_seen, funder } = self.origin(account).await?;
            let Some(funder) = funder else { return Ok((first_seen, Vec::new())) };
            Ok((
                first_seen,
                [funder].into_iter().chain(self.origin(funder).await?.funder).collect(),
            ))
        };
        let ((first_seen, funders), recent) =
            tokio::try_join!(lineage, self.payments(account, "desc", RECENT_PAYMENTS))?;
        let nested =
            recent.iter().flat_map(|payment| payment.asset_balance_changes.iter().flatten());
        let dealings = recent.iter().chain(nested).filter_map(|payment| payment.dealing(account));
        // A sequence number starts as its ledger's number in the upper half, and zero in the lower.
        let transactions = sequence.and_then(|text| text.parse::<u64>().ok()).unwrap_or(0) as u32;
        let dealings = dealings.take(2 * RECENT_PAYMENTS).collect();
        Ok(Some(Arc::new(History { first_seen, funders, transactions, dealings })))
    }

    async fn origin(&self, account: Address) -> Result<Origin, NoAnswer> {
        let read = async {
            let first = self.payments(account, "asc", 1).await?.into_iter().next();
            Ok::<_, NoAnswer>(first.map_or_else(Origin::default, |first| Origin {
                first_seen: first.created_at,
                // If Horizon has forgotten the account's creation, this may be another's.
                funder: first.funder.filter(|_| {
                    first
                        .dealing(account)
                        .is_some_and(|creation| creation.received >= LEAST_FUNDING)
                }),
            }))
        };
        self.origins.try_get_with(account, read).await.map_err(|_| NoAnswer)
    }

    async fn payments(
        &self,
        account: Address,
        order: &str,
        limit: usize,
    ) -> Result<Vec<Payment>, NoAnswer> {
        let path = format!("/accounts/{account}/payments?order={order}&limit={limit}");
        Ok(self.reader.get(&path).await?.map_or_else(Vec::new, HalPage::into_records))
    }
}
