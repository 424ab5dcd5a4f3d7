//! What an uploaded list would change, before anyone applies it.

use std::{cmp::Reverse, sync::Arc, time::Duration};

use foldhash::HashSet;
use jiff::Timestamp;
use serde::Serialize;
use tokio::time::timeout;

use super::walk::{Search, Walk};
use crate::{
    decision_log::{Record, Records},
    directory::{Difference, Order, Remarks, Upload},
    gate::Screener,
    policy::Finding,
    store::{Id, Result},
    support::time::before,
    transaction::{Outcome, TransactionHash},
};

const LOOK_BACK: Duration = Duration::from_hours(30 * 24);

/// A list that blocks a busy exchange would have blocked more than can be read while a person waits.
const PATIENCE: Duration = Duration::from_secs(20);

/// The decisions that a preview names.
const SHOWN: usize = 50;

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
    /// Those that are live for an address on the list, and so may keep it from being blocked.
    exceptions: Vec<String>,
    #[serde(flatten)]
    remarks: Remarks,
}

/// The recent transactions that were cleared, and that the list would have had rejected.
#[derive(Default, Serialize)]
struct Blocked {
    since: Timestamp,
    /// A transaction that was submitted several times counts once.
    count: usize,
    /// Whether all of the period was searched in time.
    complete: bool,
    /// The latest of them.
    decisions: Vec<BlockedDecision>,
    #[serde(skip)]
    seen: HashSet<TransactionHash>,
}

/// One of those.
#[derive(Serialize)]
struct BlockedDecision {
    id: Id,
    time: Timestamp,
    hash: TransactionHash,
    outcome: Outcome,
    finding: Finding,
}

impl UploadPreview {
    /// `earlier` is the version in force.
    pub(crate) async fn new(
        upload: Upload,
        earlier: Option<Upload>,
        screener: &Arc<Screener>,
        log: Records,
    ) -> Result<Self> {
        let (upload, snapshot) = screener.directory.supposing(upload).await;
        let mut remarks = screener.directory.remarks_on_upload(&upload, snapshot.clone()).await;
        remarks
            .warnings
            .splice(..0, screener.if_idle((&upload).into()).map(|idle| idle.to_string()));
        let exceptions = screener.exceptions(|exception| upload.has(&exception.address));
        let replaces = Id(earlier.as_ref().map_or(0, |earlier| earlier.revision));
        let (added, dropped) = upload.compared_with(earlier).await;

        let since = before(Timestamp::now(), LOOK_BACK);
        let name = upload.name().to_owned();
        let search = Search {
            screener: Arc::clone(screener),
            log,
            snapshot,
            since,
            order: Order::Desc,
            wants: Box::new(move |one, _, _| {
                one.action.stops_transaction() && one.source.contains(&name)
            }),
        };
        let mut blocked = Blocked { since, ..Blocked::default() };
        let searched =
            timeout(PATIENCE, blocked.find(search.for_addresses(upload.addresses()))).await;
        blocked.complete = searched.ok().transpose()?.is_some();
        Ok(Self {
            name: upload.name().to_owned(),
            tag: upload.tag.clone(),
            replaces,
            entries: upload.len(),
            skipped: upload.report.skipped,
            added,
            dropped,
            would_have_blocked: blocked,
            exceptions: exceptions.iter().map(|one| format!("{one}: {}", one.reason)).collect(),
            remarks,
        })
    }
}

impl Blocked {
    async fn find(&mut self, mut walk: Walk) -> Result<()> {
        while let Some(found) = walk.step().await? {
            for (Record { id, time, hash, inner_hash, upstream, .. }, finding) in found {
                let decision =
                    BlockedDecision { id, time, hash, outcome: upstream.outcome, finding };
                self.decisions.extend(self.seen.insert(inner_hash).then_some(decision));
            }
            self.decisions.sort_by_key(|one| Reverse(one.id));
            self.decisions.truncate(SHOWN);
            self.count = self.seen.len();
        }
        Ok(())
    }
}
