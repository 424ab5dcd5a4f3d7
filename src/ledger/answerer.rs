//! The questions that Horizon and RPC can both answer.

use std::{sync::Arc, time::Duration};

use futures_util::{StreamExt, stream::FuturesUnordered};
use tokio::time::timeout;

use crate::transaction::{Address, Asset, Identity, Signers};

/// The name of SEP-29's data entry.
pub(super) const MEMO_FLAG: &str = "config.memo_required";

/// How long one server is asked alone.
const STAGGER: Duration = Duration::from_secs(1);

/// What the ledger says on one topic. Both kinds of server give the same answers.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum LedgerAnswer {
    /// No flag, no home domain, or no such entry.
    Nothing,
    MemoRequired,
    Entry {
        /// A pool's are in the ledger's order.
        assets: Arc<[Asset]>,
        sponsor: Option<Address>,
    },
    Signers(Arc<Signers>),
    HomeDomain(Arc<str>),
    Token(Arc<Identity>),
}

/// The cause is logged where it arose.
#[derive(Debug, Clone, Copy)]
pub(crate) struct NoAnswer;

impl LedgerAnswer {
    pub(super) fn home_domain(text: &str) -> Option<Self> {
        (!text.is_empty()).then(|| Self::HomeDomain(text.into()))
    }
}

/// Starts the requests in turn. A slow server is not given up on: the next is asked as well, and
/// the first answer counts. The error is the last one.
pub(super) async fn first_answer<T>(
    requests: Vec<impl Future<Output = anyhow::Result<T>>>,
) -> anyhow::Result<T> {
    let mut requests = requests.into_iter();
    let mut last_error = anyhow::anyhow!("none has yet said which network it serves");
    let mut asked = FuturesUnordered::new();
    loop {
        asked.extend(requests.next());
        match timeout(STAGGER, asked.next()).await {
            Ok(Some(Ok(answer))) => return Ok(answer),
            Ok(Some(Err(error))) => last_error = error,
            Ok(None) => return Err(last_error),
            Err(_slow) => {}
        }
    }
}
