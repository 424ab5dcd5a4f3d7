//! A decision on its way into the store.

use std::net::IpAddr;

use bytes::Bytes;
use jiff::Timestamp;
use serde::Serialize;

use super::{
    details::{StoredContents, StoredParty},
    index::{IndexEntry, IndexKey},
    spending::StoredSpending,
    words,
};
use crate::{
    policy::{Case, Decision, Finding, Verdict},
    store::{Id, Insert, Result, Session, Value},
    transaction::{Address, Network, Pool, Role, Spending, Token, TransactionHash},
};

const COLUMNS: [&str; 8] = [
    "id",
    "made_at",
    "decision",
    "previously_forwarded",
    "inner_hash",
    "outer_hash",
    "size",
    "details",
];

/// Who submitted a transaction, and how. Stored as JSON, so no field may be renamed.
#[derive(Serialize)]
pub(crate) struct Context {
    pub(crate) route: &'static str,
    pub(crate) client: IpAddr,
    /// The name of its API key.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) client_key: Option<String>,
    /// The name of the policy, unless it was the main one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) client_policy: Option<String>,
    /// The request's `X-Request-Id`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) request_id: Option<String>,
    pub(crate) directory_version: String,
}

/// The `fields` of a record's `StoredContents`. No field may be renamed.
#[derive(Serialize)]
struct Fields<'a> {
    findings: &'a [Finding],
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    truncated: bool,
    exceptions: &'a [String],
    network_id: Network,
    /// Those that the ledger has named, since no envelope does.
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    pools: &'a [Pool],
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    tokens: &'a [Token],
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    cosigned_by: &'a [Address],
    policy_version: &'a str,
    #[serde(flatten)]
    context: &'a Context,
}

/// All of a record that is known before its commit.
pub(crate) struct NewRecord {
    pub(super) decision: Decision,
    pub(super) inner_hash: TransactionHash,
    pub(super) outer_hash: Option<TransactionHash>,
    pub(super) details: Bytes,
    /// About how large the details are when they are read.
    pub(super) size: usize,
    /// By which the index finds it.
    pub(super) keys: Vec<IndexKey>,
}

/// A record, with what its commit has added.
pub(crate) struct Numbered<'a> {
    pub(crate) id: Id,
    pub(crate) time: Timestamp,
    pub(crate) previously_forwarded: bool,
    pub(crate) record: &'a NewRecord,
}

#[cfg(test)]
impl Context {
    pub(crate) fn for_tests() -> Self {
        Self {
            route: "/rpc",
            client: [127, 0, 0, 1].into(),
            client_key: None,
            client_policy: None,
            request_id: None,
            directory_version: String::new(),
        }
    }
}

impl NewRecord {
    pub(crate) fn new(
        case: &Case,
        verdict: &Verdict,
        spending: &Spending,
        context: &Context,
    ) -> Result<Self> {
        let Verdict { decision, hash, ref findings, .. } = *verdict;
        let fields = serde_json::to_string(&Fields {
            findings,
            truncated: verdict.truncated,
            exceptions: &verdict.waivers,
            network_id: case.network,
            pools: &case.assets.pools,
            tokens: &case.assets.tokens,
            cosigned_by: if verdict.is_rejection() { &[] } else { case.cosigning.keys() },
            policy_version: &case.policy.version,
            context,
        })?;
        let parties = case.parties.to_vec();
        let contents = StoredContents {
            envelope: case.envelope.bytes(),
            fields: &fields,
            parties: parties.iter().map(StoredParty::from).collect(),
        };
        let counted = (!verdict.is_rejection())
            .then(|| StoredSpending::new(spending, &verdict.lifted_limits));
        let mut record = Self {
            decision,
            inner_hash: spending.hash,
            outer_hash: (hash != spending.hash).then_some(hash),
            details: contents.pack(counted)?,
            size: contents.size(),
            keys: Vec::new(),
        };
        let memos = case.envelope.memos(&case.parties);
        let names = findings.iter().filter_map(|finding| finding.name.as_deref());
        record.index_by(
            &contents.parties,
            findings.iter().filter_map(|finding| finding.party.address.stellar()),
            memos.iter().map(String::as_str).chain(names),
        );
        record.keys.extend(context.request_id.as_deref().map(IndexKey::of_request));
        Ok(record)
    }

    /// About what it takes in memory, and in the store.
    pub(crate) fn bytes(&self) -> usize {
        self.details.len() + self.keys.len() * IndexEntry::SIZE
    }

    /// `suspects` are the addresses of its findings, and `texts` its memos and its findings' names.
    pub(super) fn index_by<'a>(
        &mut self,
        parties: &[StoredParty<'_>],
        suspects: impl Iterator<Item = Address>,
        texts: impl Iterator<Item = &'a str>,
    ) {
        let decision = self.decision;
        let is_rejection = decision.stops_transaction();
        let hashes = self.outer_hash.into_iter().chain([self.inner_hash]);
        self.keys.extend(hashes.map(|hash| IndexKey::of_hash(hash, is_rejection)));

        let addresses = distinct(parties.iter().filter_map(StoredParty::stellar).chain(suspects));
        self.keys.extend(addresses.iter().map(|address| IndexKey::of_address(address, decision)));

        let is_paid =
            |one: &&StoredParty<'_>| one.role == <&str>::from(Role::Destination) && !is_rejection;
        let payees = parties.iter().filter(is_paid).filter_map(StoredParty::stellar);
        self.keys.extend(payees.map(|payee| IndexKey::of_payee(payee.ends())));

        self.keys
            .extend(distinct(texts.flat_map(words::of)).iter().map(|word| IndexKey::of_word(word)));
    }
}

fn distinct<T: Ord>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut all = Vec::from_iter(items);
    all.sort_unstable();
    all.dedup();
    all
}

impl Numbered<'_> {
    /// Queues their rows, and gives their entries of the index.
    pub(crate) fn insert(all: &[Self], session: &mut Session) -> Vec<IndexEntry> {
        session.insert(Insert::new("decisions", COLUMNS, all.iter().map(Self::row)));
        all.iter().flat_map(|one| one.record.keys.iter().map(|key| key.entry(one.id))).collect()
    }

    fn row(&self) -> [Value; COLUMNS.len()] {
        [
            self.id.into(),
            self.time.into(),
            <&str>::from(self.record.decision).into(),
            self.previously_forwarded.into(),
            self.record.inner_hash.into(),
            self.record.outer_hash.into(),
            self.record.size.into(),
            self.record.details.clone().into(),
        ]
    }
}
