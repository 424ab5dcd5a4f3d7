//! Finds out how a transaction that was sent has ended.
//!
//! That a server does not have it proves nothing by itself. The server must have every ledger from
//! the first submission to one after which the transaction can no longer succeed.

use std::time::Duration;

use anyhow::{Context, bail};
use jiff::Timestamp;
use serde::Deserialize;
use serde_json::{Value, json};
use strum::{IntoStaticStr, VariantArray};
use tokio::time::timeout;

use super::{reader::Reader, rpc};
use crate::{
    transaction::{TransactionHash, Validity},
    upstream::Member,
};

/// For all the questions to one server about one transaction.
const TIMEOUT: Duration = Duration::from_secs(8);

/// By how much the guard's clock may be ahead of the ledger's.
const CLOCK_SLACK: Duration = Duration::from_mins(1);

/// By how much the servers behind one URL may trail each other.
const LAG: Duration = Duration::from_secs(10);

/// A history that starts here is whole, since the first ledger has no transactions.
const SECOND_LEDGER: u32 = 2;

/// How a transaction has ended for good. The names are a record's `upstream_result`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "snake_case")]
pub(crate) enum Ending {
    SucceededInLedger,
    FailedInLedger,
    /// Its time bound has passed.
    Expired,
    /// Another transaction has taken its sequence number.
    SequenceUsed,
}

/// A transaction that may have been sent.
#[derive(Clone, Copy)]
pub(crate) struct Sent {
    /// Without any fee bump. Both kinds of server find it by that, in whichever fee bump it landed.
    pub(crate) hash: TransactionHash,
    pub(crate) validity: Validity,
    pub(crate) first_at: Timestamp,
}

/// The ledgers in which a server has not found a transaction.
struct Absence {
    since: Timestamp,
    through: Timestamp,
    /// The source's, as of no later than `through`.
    sequence: Option<i64>,
}

impl Sent {
    fn ending(&self, Absence { since, through, sequence }: Absence) -> Option<Ending> {
        let is_covered = self.first_at.checked_sub(CLOCK_SLACK).is_ok_and(|first| since <= first);
        match self.is_superseded(sequence) {
            _ if !is_covered => None,
            true => Some(Ending::SequenceUsed),
            false => self.has_expired(through).then_some(Ending::Expired),
        }
    }

    fn is_superseded(&self, sequence: Option<i64>) -> bool {
        sequence.is_some_and(|sequence| sequence >= self.validity.sequence)
    }

    fn has_expired(&self, at: Timestamp) -> bool {
        self.validity
            .until
            .and_then(|until| until.checked_add(LAG).ok())
            .is_some_and(|end| end < at)
    }
}

impl Reader {
    /// Asks RPC, and then the first Horizon that answers. `None` while none can tell.
    pub(super) async fn ending_of(&self, sent: Sent) -> Option<Ending> {
        if let Some(rpc) = self.upstreams.rpc.as_ref().filter(|rpc| rpc.is_trusted() && rpc.is_up())
            && let Some(Some(ending)) = in_time(rpc, ask_rpc(rpc, sent)).await
        {
            return Some(ending);
        }
        for (place, horizon) in self.upstreams.line() {
            if let Some(answer) = in_time(horizon, self.ask_horizon(place, sent)).await {
                return answer;
            }
        }
        None
    }

    /// The order matters: the search that counts comes after all that bounds it.
    async fn ask_horizon(&self, place: usize, sent: Sent) -> anyhow::Result<Option<Ending>> {
        /// The part of an account that says which transactions it can still send.
        #[derive(Deserialize)]
        struct Account {
            sequence: String,
            last_modified_ledger: Option<u32>,
        }
        /// The part of Horizon's root that says which ledgers it has.
        #[derive(Deserialize)]
        struct Root {
            history_elder_ledger: u32,
            history_latest_ledger: u32,
            history_latest_ledger_closed_at: Timestamp,
        }
        /// A ledger.
        #[derive(Deserialize)]
        struct Ledger {
            closed_at: Timestamp,
        }
        if let Some(ending) = self.find(place, sent.hash).await? {
            return Ok(Some(ending));
        }
        let path = format!("/accounts/{}", sent.validity.source);
        let account = self.get_from::<Account>(place, &path).await?;
        let sequence = account.as_ref().map(|account| account.sequence.parse()).transpose()?;
        if !sent.is_superseded(sequence) && !sent.has_expired(Timestamp::now()) {
            return Ok(None);
        }
        let root: Root = self.get_from(place, "/").await?.context("it has no root")?;
        let since = match root.history_elder_ledger {
            0 => bail!("it has no history"),
            1..=SECOND_LEDGER => Timestamp::MIN,
            elder => {
                let ledger = self.get_from::<Ledger>(place, &format!("/ledgers/{elder}")).await?;
                ledger.context("it has just dropped its oldest ledger")?.closed_at
            }
        };
        let changed_in = account.and_then(|account| account.last_modified_ledger);
        let sequence = sequence.filter(|_| changed_in <= Some(root.history_latest_ledger));
        let absence = Absence { since, through: root.history_latest_ledger_closed_at, sequence };
        Ok(self.find(place, sent.hash).await?.or_else(|| sent.ending(absence)))
    }

    async fn find(&self, place: usize, hash: TransactionHash) -> anyhow::Result<Option<Ending>> {
        /// A transaction in a ledger.
        #[derive(Deserialize)]
        struct Found {
            successful: bool,
            /// Required, so that some other JSON does not read as a transaction.
            #[serde(rename = "ledger")]
            _ledger: u32,
        }
        let found = self.get_from::<Found>(place, &format!("/transactions/{hash}")).await?;
        Ok(found.map(|found| in_ledger(found.successful)))
    }
}

async fn ask_rpc(rpc: &Member, sent: Sent) -> anyhow::Result<Option<Ending>> {
    /// The result of `getTransaction`.
    #[derive(Deserialize)]
    #[serde(rename_all = "camelCase")]
    struct Found {
        status: String,
        latest_ledger: u32,
        latest_ledger_close_time: Value,
        oldest_ledger_close_time: Value,
    }
    let (sequence, as_of) = rpc::sequence_of(rpc, sent.validity.source).await?;
    let found: Found = rpc.call("getTransaction", json!({"hash": sent.hash})).await?;
    // RPC has written these both as text and as numbers.
    let time = |value: &Value| {
        let seconds = value.as_i64().or_else(|| value.as_str()?.parse().ok());
        let time =
            seconds.filter(|seconds| *seconds > 0).and_then(|at| Timestamp::from_second(at).ok());
        time.context("it does not say which ledgers it has")
    };
    Ok(match found.status.as_str() {
        status @ ("SUCCESS" | "FAILED") => Some(in_ledger(status == "SUCCESS")),
        "NOT_FOUND" => sent.ending(Absence {
            since: time(&found.oldest_ledger_close_time)?,
            through: time(&found.latest_ledger_close_time)?,
            sequence: sequence.filter(|_| as_of <= found.latest_ledger),
        }),
        _ => bail!("its status is not one of RPC's"),
    })
}

fn in_ledger(has_succeeded: bool) -> Ending {
    if has_succeeded { Ending::SucceededInLedger } else { Ending::FailedInLedger }
}

/// A failure is only traced. The look-up is repeated, and the server's health is watched elsewhere.
async fn in_time<T>(server: &Member, asking: impl Future<Output = anyhow::Result<T>>) -> Option<T> {
    let answer = timeout(TIMEOUT, asking).await.context("no answer").flatten();
    let server = &server.upstream;
    answer
        .inspect_err(|error| tracing::debug!("cannot look a transaction up at {server}: {error:#}"))
        .ok()
}

#[cfg(test)]
mod tests {
    use super::{Ending::*, *};
    use crate::transaction::Address;

    #[test]
    fn absence_proves_failure_only_over_the_whole_span() {
        let at = |second| Timestamp::from_second(second).unwrap();
        for (until, since, through, sequence, expected) in [
            (Some(1300), 900, 1311, Some(6), Some(Expired)),
            (Some(1300), 900, 1311, None, Some(Expired)),
            (Some(1300), 900, 1305, Some(6), None),
            (Some(1300), 990, 9000, Some(6), None),
            (None, 900, 9000, Some(6), None),
            (None, 900, 1010, Some(7), Some(SequenceUsed)),
            (None, 1005, 1010, Some(7), None),
        ] {
            let source = Address::Account([1; 32]);
            let validity = Validity { source, sequence: 7, until: until.map(at) };
            let sent = Sent { hash: TransactionHash([0; 32]), validity, first_at: at(1000) };
            let absence = Absence { since: at(since), through: at(through), sequence };
            assert_eq!(sent.ending(absence), expected, "{until:?} {since} {through} {sequence:?}");
        }
    }
}
