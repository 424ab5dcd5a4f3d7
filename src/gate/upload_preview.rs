//! What an uploaded list would change, before anyone applies it.

use std::{pin::pin, sync::Arc, time::Duration};

use foldhash::HashSet;
use futures_util::TryStreamExt;
use jiff::Timestamp;
use serde::Serialize;
use tokio::time::timeout;

use super::Screener;
use crate::{
    decision_log::{Filter, Record, Records},
    directory::{Difference, Order, Remarks, Snapshot, Upload},
    policy::{Decision, Facts, Finding},
    store::{Id, Page, Result},
    support::{sync::compute, time::before},
    transaction::{Address, Envelope, Outcome, TransactionHash},
};

const LOOK_BACK: Duration = Duration::from_hours(30 * 24);

/// A list that blocks a busy exchange would have blocked more than can be read while a person waits.
const PATIENCE: Duration = Duration::from_secs(20);

/// The decisions that a preview names.
const SHOWN: usize = 50;

/// The addresses that are sought in the decision log in one step.
const STEP: usize = 1000;

/// How a list differs from the version in force, and what it would have done.
#[derive(Serialize)]
pub(crate) struct UploadPreview {
    name: String,
    tag: String,
    /// The revision of the version in force, or zero.
    replaces: Id,
    entries: usize,
    skipped: usize,
    added: Difference,
    dropped: Difference,
    would_have_blocked: Blocked,
    #[serde(flatten)]
    remarks: Remarks,
}

/// The recent transactions that were cleared, and that the list would have had rejected.
#[derive(Serialize)]
struct Blocked {
    since: Timestamp,
    /// A transaction that was submitted several times counts once.
    count: usize,
    /// Whether all of the period was searched in time.
    complete: bool,
    /// The latest of them.
    decisions: Vec<BlockedDecision>,
    #[serde(skip)]
    seen: HashSet<[u8; 32]>,
}

/// One of those.
#[derive(Serialize)]
struct BlockedDecision {
    id: Id,
    time: Timestamp,
    hash: TransactionHash,
    #[serde(skip)]
    inner_hash: TransactionHash,
    outcome: Outcome,
    finding: Finding,
}

/// The guard as it would be with one more list.
struct Trial {
    screener: Arc<Screener>,
    snapshot: Snapshot,
    upload: Upload,
}

impl Screener {
    /// `earlier` is the version in force.
    pub(crate) async fn preview_upload(
        self: &Arc<Self>,
        upload: Upload,
        earlier: Option<Upload>,
        log: &Records,
    ) -> Result<UploadPreview> {
        let (upload, snapshot) = self.directory.supposing(upload).await;
        let mut remarks = self.directory.remarks_on_upload(&upload, snapshot.clone()).await;
        remarks.warnings.splice(..0, self.if_idle((&upload).into()).map(|idle| idle.to_string()));
        let replaces = Id(earlier.as_ref().map_or(0, |earlier| earlier.revision));
        let (added, dropped) = upload.compared_with(earlier).await;

        let since = before(Timestamp::now(), LOOK_BACK);
        let (decisions, seen) = Default::default();
        let mut blocked = Blocked { since, count: 0, complete: false, decisions, seen };
        let trial = Arc::new(Trial { screener: Arc::clone(self), snapshot, upload });
        let searched = timeout(PATIENCE, trial.search(log, &mut blocked)).await;
        blocked.complete = searched.ok().transpose()?.is_some();
        let upload = &trial.upload;
        Ok(UploadPreview {
            name: upload.name().to_owned(),
            tag: upload.tag.clone(),
            replaces,
            entries: upload.len(),
            skipped: upload.report.skipped,
            added,
            dropped,
            would_have_blocked: blocked,
            remarks,
        })
    }
}

impl Trial {
    async fn search(self: &Arc<Self>, log: &Records, blocked: &mut Blocked) -> Result<()> {
        for some in self.upload.addresses().chunks(STEP) {
            for address in log.parties_among(some, blocked.since).await? {
                self.search_for(address, log, blocked).await?;
            }
        }
        Ok(())
    }

    async fn search_for(
        self: &Arc<Self>,
        address: Address,
        log: &Records,
        blocked: &mut Blocked,
    ) -> Result<()> {
        let known = Arc::new(self.screener.public_facts(address).await);
        for decision in Decision::CLEARED.map(Some) {
            let filter =
                Filter { address: Some(address), decision, ..Filter::from_time(blocked.since) };
            let mut pages = pin!(log.pages(filter, Page { order: Order::Desc, ..Page::ALL }));
            while let Some(page) = pages.try_next().await? {
                let (trial, known) = (Arc::clone(self), Arc::clone(&known));
                let judge = move || {
                    page.iter().filter_map(|one| trial.judge(one, address, &known)).collect()
                };
                blocked.add(compute(judge).await);
            }
        }
        Ok(())
    }

    /// `None` unless the list has it rejected for `address`.
    fn judge(&self, record: &Record, address: Address, known: &Facts) -> Option<BlockedDecision> {
        let envelope: Envelope = record.details.envelope_xdr.parse().ok()?;
        let transaction = (&envelope, record.details.network_id);
        let (findings, _) = self.screener.listed_parties(transaction, &self.snapshot, known);
        let finding = findings.into_iter().find(|Finding { action, party, source, .. }| {
            action.stops_transaction()
                && party.address.stellar() == Some(address)
                && source.contains(self.upload.name())
        })?;
        let Record { id, time, hash, inner_hash, .. } = *record;
        Some(BlockedDecision {
            id,
            time,
            hash,
            inner_hash,
            outcome: record.upstream.outcome,
            finding,
        })
    }
}

impl Blocked {
    fn add(&mut self, found: Vec<BlockedDecision>) {
        self.decisions.extend(found.into_iter().filter(|one| self.seen.insert(one.inner_hash.0)));
        self.decisions.sort_by_key(|one| std::cmp::Reverse(one.id));
        self.decisions.truncate(SHOWN);
        self.count = self.seen.len();
    }
}
