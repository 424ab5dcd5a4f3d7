//! Accounts' signers, for the co-signer. Unlike a check, it needs them for every payment.

use std::{collections::BTreeSet, sync::Arc, time::Duration};

use foldhash::HashSet;
use moka::future::Cache;
use tokio::time::Instant;

use super::{Ledger, LedgerAnswer};
use crate::{
    policy::Topic,
    transaction::{Address, Signers, SignersByAccount},
};

const SIZE: u64 = 20_000;

/// Each with when it was asked for.
pub(super) struct SignerCache(Cache<Address, (Arc<Signers>, Instant)>);

impl SignerCache {
    pub(super) fn new(lifetime: Duration) -> Self {
        Self(Cache::builder().max_capacity(SIZE).time_to_live(lifetime).build())
    }
}

impl Ledger {
    /// Asks again for those that are older than `max_age`, and leaves them out if no answer comes.
    pub(crate) async fn signers_of(
        &self,
        accounts: &BTreeSet<Address>,
        max_age: Duration,
        deadline: Instant,
    ) -> SignersByAccount {
        let SignerCache(cache) = &self.signers;
        let now = Instant::now();
        let mut found = SignersByAccount::default();
        let mut missing = HashSet::default();
        for &account in accounts {
            match cache.get(&account).await.filter(|(_, asked_at)| now - *asked_at < max_age) {
                Some((signers, _)) => found.extend([(account, signers)]),
                None => missing.extend([Topic::Signers(account)]),
            }
        }
        if !missing.is_empty() {
            for answer in Box::pin(self.answers(missing, deadline)).await {
                if let (Topic::Signers(account), LedgerAnswer::Signers(signers)) = answer {
                    cache.insert(account, (Arc::clone(&signers), now)).await;
                    found.insert(account, signers);
                }
            }
        }
        found
    }
}
