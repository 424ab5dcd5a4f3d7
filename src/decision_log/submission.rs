//! What the gate hands to the log.

use std::net::IpAddr;

use jiff::Timestamp;
use serde::Serialize;

use crate::{
    policy::{Decision, Finding},
    transaction::{AnyAddress, Network, Party, Pool, TransactionHash},
};

/// A decision to be recorded. What is serialized becomes the JSON in the record's `details`.
#[derive(Serialize)]
pub(crate) struct Submission<'a> {
    #[serde(skip)]
    pub(crate) hash: TransactionHash,
    #[serde(skip)]
    pub(crate) decision: Decision,
    /// When screening began.
    #[serde(skip)]
    pub(crate) began: Timestamp,
    #[serde(skip)]
    pub(crate) parties: &'a [Party<AnyAddress>],
    /// Its memo and its muxed ids.
    #[serde(skip)]
    pub(crate) memos: &'a [String],
    #[serde(skip)]
    pub(crate) envelope: &'a [u8],
    pub(crate) findings: &'a [Finding],
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(crate) truncated: bool,
    pub(crate) exceptions: &'a [String],
    pub(crate) network_id: Network,
    /// Those that the ledger has named, since no envelope does.
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    pub(crate) pools: &'a [Pool],
    pub(crate) route: &'static str,
    pub(crate) client: IpAddr,
    /// The name of its API key.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) client_key: Option<&'a str>,
    /// The name of the policy, unless it was the main one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) client_policy: Option<&'a str>,
    pub(crate) policy_version: &'a str,
    pub(crate) directory_version: &'a str,
}
