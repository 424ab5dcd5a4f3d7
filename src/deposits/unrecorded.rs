//! Finds the funds that have left an account with a limit, in a transaction that the guard did not clear.

use std::{sync::Arc, time::Duration};

use foldhash::{HashMap, HashSet, fast::RandomState};
use futures_util::{StreamExt, stream};
use indexmap::IndexMap;
use jiff::Timestamp;
use serde::Serialize;
use tokio::time::sleep;

use crate::{
    controls::notify,
    decision_log::outcomes_of_transactions,
    gate::Screener,
    ledger::Departure,
    policy::Limit,
    store::{Result, Session, Store},
    transaction::{Address, Asset, Network, Outcome, TransactionHash},
};

/// For all the look-ups of one commit. Deposits wait for them, and a false alarm costs less.
const PATIENCE: Duration = Duration::from_secs(3);
const IN_FLIGHT: usize = 8;

/// One transaction's transfers out of one account.
#[derive(Serialize)]
pub(super) struct UnrecordedPayment {
    account: Address,
    hash: TransactionHash,
    ledger: u32,
    time: Timestamp,
    transfers: Vec<Departure>,
}

impl UnrecordedPayment {
    pub(super) async fn among(
        departures: impl Iterator<Item = Departure>,
        screener: &Screener,
        store: &Store,
        network: Network,
    ) -> Result<Vec<Self>> {
        let policies = screener.policies.all();
        let limits = Vec::from_iter(policies.iter().flat_map(|one| &one.active_needs.limits));
        let mut payments = IndexMap::<_, Self, RandomState>::default();
        for departure in departures.filter(|one| is_limited(one, &limits)) {
            let Departure { from: account, hash, ledger, time, .. } = departure;
            let new = Self { account, hash, ledger, time, transfers: Vec::new() };
            payments.entry((account, hash)).or_insert(new).transfers.push(departure);
        }
        let hashes = payments.keys().map(|(_, hash)| (*hash, *hash)).collect();
        let unknown = without_cleared(hashes, store).await?;
        let unknown = without_cleared(unwrapped(unknown, screener, network).await, store).await?;
        Ok(payments.into_values().filter(|payment| unknown.contains_key(&payment.hash)).collect())
    }

    pub(super) fn notify(&self, session: &mut Session, now: Timestamp) -> Result<()> {
        notify(session, "payment.unrecorded", self, &self.sentence(), now)
    }

    pub(super) fn sentence(&self) -> String {
        let Self { account, hash, transfers, .. } = self;
        let first = transfers.first().map(|one| format!("{} to {}", one.funds, one.to));
        let more = match transfers.len() {
            ..=1 => String::new(),
            count => format!(", in the first of {count} transfers"),
        };
        format!(
            "Funds left {account} in the transaction {hash}, which the guard did not clear: {}{more}.",
            first.unwrap_or_default()
        )
    }
}

/// Any token can say that anyone has paid, so only one that a limit names is believed.
fn is_limited(Departure { from, funds, .. }: &Departure, limits: &[&Arc<Limit>]) -> bool {
    let is_believed =
        |limit: &Limit| !matches!(funds.asset, Asset::Token(_)) || limit.asset == Some(funds.asset);
    !funds.amount.is_zero()
        && limits.iter().any(|limit| limit.accounts.covers(*from) && is_believed(limit))
}

/// For each hash on the ledger, the one under which the log would have the transaction.
type Hashes = HashMap<TransactionHash, TransactionHash>;

/// One that the guard has seen refused counts toward no limit, so it has gone around them too.
async fn without_cleared(mut hashes: Hashes, store: &Store) -> Result<Hashes> {
    if !hashes.is_empty() {
        let sought = HashSet::from_iter(hashes.values().copied());
        let session = &mut store.read().await?;
        let known = outcomes_of_transactions(session, &sought, Outcome::Unknown).await?;
        hashes.retain(|_, hash| known.get(hash).is_none_or(|all| all.outcome.frees(false)));
    }
    Ok(hashes)
}

/// Anyone may wrap a cleared transaction in a fee bump, and the ledger then names it by that.
async fn unwrapped(mut hashes: Hashes, screener: &Screener, network: Network) -> Hashes {
    let Some(ledger) = screener.ledger() else { return hashes };
    let inner_hashes =
        stream::iter(Vec::from_iter(hashes.keys().copied())).map(|hash| async move {
            Some((hash, ledger.envelope_of(hash).await?.inner_hash(network)?))
        });
    let in_time = inner_hashes.buffer_unordered(IN_FLIGHT).take_until(sleep(PATIENCE));
    hashes.extend(in_time.collect::<Vec<_>>().await.into_iter().flatten());
    hashes
}
