//! Ledger entries from Stellar RPC, which gives the memo flags of a whole payout in one request.

use std::{
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use anyhow::{Context, bail};
use base64_simd::STANDARD;
use foldhash::HashSet;
use serde::Deserialize;
use serde_json::json;
use stellar_xdr::{
    AccountId, LedgerEntryData, LedgerKey, LedgerKeyAccount, LedgerKeyData, Limits, PublicKey,
    ReadXdr, String64, Uint256, WriteXdr,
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

/// An account with all the signers that it may have is far within both.
const ENTRY_LIMITS: Limits = Limits { depth: 40, len: 16 << 10 };

const UNASKED: &str = "it gave an entry that was not asked for";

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
    #[serde(rename = "latestLedger")]
    latest_ledger: u32,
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
    let data_name = String64(MEMO_FLAG.try_into()?);
    let key = |account: &Address| {
        LedgerKey::Data(LedgerKeyData { account_id: id_of(*account), data_name: data_name.clone() })
    };
    let mut flagged = HashSet::default();
    for entry in entries(rpc, accounts.iter().map(key).collect()).await?.0 {
        let LedgerEntryData::Data(entry) = entry else { bail!(UNASKED) };
        if entry.data_value.as_slice() == b"1" {
            flagged.insert(Address::from(&entry.account_id));
        }
    }
    Ok(flagged)
}

/// `None` if there is no such account. Also gives the ledger as of which that is so.
pub(super) async fn sequence_of(
    rpc: &Member,
    account: Address,
) -> anyhow::Result<(Option<i64>, u32)> {
    let key = LedgerKey::Account(LedgerKeyAccount { account_id: id_of(account) });
    let (found, ledger) = entries(rpc, vec![key]).await?;
    match found.first() {
        None => Ok((None, ledger)),
        Some(LedgerEntryData::Account(entry)) => Ok((Some(entry.seq_num.0), ledger)),
        Some(_) => bail!(UNASKED),
    }
}

async fn entries(
    rpc: &Member,
    keys: Vec<LedgerKey>,
) -> anyhow::Result<(Vec<LedgerEntryData>, u32)> {
    let encode = |key: &LedgerKey| Ok(STANDARD.encode_to_string(key.to_xdr(Limits::none())?));
    let keys = keys.iter().map(encode).collect::<anyhow::Result<Vec<_>>>()?;
    let Found { entries, latest_ledger } =
        rpc.call("getLedgerEntries", json!({"keys": keys})).await?;
    let decode =
        |Entry { xdr }| Ok(LedgerEntryData::from_xdr(STANDARD.decode_to_vec(xdr)?, ENTRY_LIMITS)?);
    Ok((entries.into_iter().flatten().map(decode).collect::<anyhow::Result<_>>()?, latest_ledger))
}

fn id_of((Address::Account(key) | Address::Contract(key)): Address) -> AccountId {
    AccountId(PublicKey::PublicKeyTypeEd25519(Uint256(key)))
}
