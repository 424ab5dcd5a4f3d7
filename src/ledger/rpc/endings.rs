//! Asks one RPC server how a transaction has ended.

use anyhow::{Context, bail};
use serde::Deserialize;
use serde_json::{Value, json};

use super::entries::sequence_of;
use crate::{
    ledger::ending::{Absence, Ending, Latest, Sent},
    transaction::TransactionHash,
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
            sequence: sequence.filter(|_| match sent.is_signed {
                true => as_of == found.latest_ledger,
                false => as_of <= found.latest_ledger,
            }),
        }),
        _ => bail!("its status is not one of RPC's"),
    })
}

pub(super) async fn envelope_of(rpc: &Member, hash: TransactionHash) -> anyhow::Result<String> {
    /// The result of `getTransaction`, for one that is in a ledger.
    #[derive(Deserialize)]
    #[serde(rename_all = "camelCase")]
    struct Found {
        envelope_xdr: Option<String>,
    }
    let found: Found = rpc.call("getTransaction", json!({"hash": hash})).await?;
    found.envelope_xdr.context("it does not have the transaction")
}
