//! Memo flags from Stellar RPC, which answers for a whole payout in one request.

use std::{
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use anyhow::Context;
use foldhash::HashSet;
use serde::Deserialize;
use serde_json::json;
use stellar_xdr::{
    AccountId, LedgerEntryData, LedgerKey, LedgerKeyData, Limits, PublicKey, ReadXdr, String64,
    Uint256, WriteXdr,
};
use tokio::{sync::Semaphore, time::timeout};

use super::{NoAnswer, topics::MEMO_FLAG};
use crate::{
    support::sync::lock,
    transaction::Address,
    upstream::{Member, Upstreams},
};

/// The most that `getLedgerEntries` takes.
pub(super) const MAX_KEYS: usize = 200;
const IN_FLIGHT: usize = 64;

/// Leaves time to ask Horizon instead.
const TIMEOUT: Duration = Duration::from_millis(1500);

/// After a failure, so that not every payment waits for an RPC that hangs.
const PAUSE: Duration = Duration::from_secs(5);

/// A data entry is far within both.
const ENTRY_LIMITS: Limits = Limits { depth: 20, len: 1024 };

/// Asks RPC, and leaves it alone for a while after a failure.
pub(super) struct RpcReader {
    upstreams: Arc<Upstreams>,
    in_flight: Semaphore,
    /// Of these questions alone. A client's failed call must not move payouts to Horizon's limit.
    failed_at: Mutex<Option<Instant>>,
}

/// The result of `getLedgerEntries`.
#[derive(Deserialize)]
struct Found {
    /// Leaves out the entries that do not exist, and may be null if none does.
    entries: Option<Vec<Entry>>,
    /// Required, so that some other JSON does not read as "no flags".
    #[serde(rename = "latestLedger")]
    _latest_ledger: u32,
}

/// One ledger entry in that result.
#[derive(Deserialize)]
struct Entry {
    xdr: String,
}

impl RpcReader {
    pub(super) fn new(upstreams: &Arc<Upstreams>) -> Self {
        Self {
            upstreams: Arc::clone(upstreams),
            in_flight: Semaphore::new(IN_FLIGHT),
            failed_at: Mutex::default(),
        }
    }

    /// Those of `accounts` that require a memo.
    pub(super) async fn flagged(&self, accounts: &[Address]) -> Result<HashSet<Address>, NoAnswer> {
        let is_paused = lock(&self.failed_at).is_some_and(|at| at.elapsed() < PAUSE);
        let rpc = self.upstreams.rpc.as_ref().filter(|rpc| rpc.is_trusted() && !is_paused);
        let rpc = rpc.ok_or(NoAnswer)?;
        let _place = self.in_flight.try_acquire().map_err(|_| NoAnswer)?;
        let outcome = timeout(TIMEOUT, ask(rpc, accounts)).await.context("no answer").flatten();
        outcome.map_err(|error| {
            *lock(&self.failed_at) = Some(Instant::now());
            rpc.mark_down(format_args!("cannot read memo flags: {error:#}"));
            NoAnswer
        })
    }
}

async fn ask(rpc: &Member, accounts: &[Address]) -> anyhow::Result<HashSet<Address>> {
    let keys = accounts.iter().map(key_of_flag).collect::<anyhow::Result<Vec<_>>>()?;
    let Found { entries, .. } = rpc.call("getLedgerEntries", json!({"keys": keys})).await?;
    let mut flagged = HashSet::default();
    for Entry { xdr } in entries.unwrap_or_default() {
        let bytes = base64_simd::STANDARD.decode_to_vec(xdr)?;
        let LedgerEntryData::Data(entry) = LedgerEntryData::from_xdr(bytes, ENTRY_LIMITS)? else {
            anyhow::bail!("it gave an entry that was not asked for");
        };
        if entry.data_value.as_slice() == b"1" {
            flagged.insert(Address::from(&entry.account_id));
        }
    }
    Ok(flagged)
}

fn key_of_flag(
    (Address::Account(key) | Address::Contract(key)): &Address,
) -> anyhow::Result<String> {
    let key = LedgerKey::Data(LedgerKeyData {
        account_id: AccountId(PublicKey::PublicKeyTypeEd25519(Uint256(*key))),
        data_name: String64(MEMO_FLAG.try_into()?),
    });
    Ok(base64_simd::STANDARD.encode_to_string(key.to_xdr(Limits::none())?))
}
