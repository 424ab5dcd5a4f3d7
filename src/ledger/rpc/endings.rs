//! Asks one RPC server how a transaction has ended.

use anyhow::{Context, bail};
use serde::Deserialize;
use serde_json::{Value, json};

use super::entries::sequence_of;
use crate::{
    ledger::ending::{Absence, Ending, Latest, Sent},
    upstream::{Member, close_time},
};

pub(super) async fn ask(rpc: &Member, sent: Sent) -> anyhow::Result<Option<Ending>> {
    /// The result of `getTransaction`.
    #[derive(Deserialize)]
    #[serde(rename_all = "camelCase")]
    struct Found {
        status: String,
        latest_ledger: u32,
        latest_ledger_close_time: Value,
        oldest_ledger_close_time: Value,
    }
    let (sequence, as_of) = sequence_of(rpc, sent.validity.source).await?;
    let found: Found = rpc.call("getTransaction", json!({"hash": sent.hash})).await?;
    let time = |value| close_time(value).context("it does not say which ledgers it has");
    Ok(match found.status.as_str() {
        status @ ("SUCCESS" | "FAILED") => Some(Ending::in_ledger(status == "SUCCESS")),
        "NOT_FOUND" => sent.ending(Absence {
            since: time(&found.oldest_ledger_close_time)?,
            through: Latest {
                ledger: found.latest_ledger,
                closed_at: time(&found.latest_ledger_close_time)?,
            },
            sequence: sequence.filter(|_| as_of <= found.latest_ledger),
        }),
        _ => bail!("its status is not one of RPC's"),
    })
}
