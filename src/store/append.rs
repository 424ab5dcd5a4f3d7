//! Writes a batch of decisions and outcomes in one transaction.

use std::collections::HashMap;

use jiff::Timestamp;

use super::{
    Fate, Id, Result, Store, Submission, precedent::Precedent, session::Session, sql::Sql,
};
use crate::{
    policy::{Decision, Earlier},
    transaction::{Address, TransactionHash},
};

/// Rows in one statement; well within both databases' limits on values.
const CHUNK: usize = 1000;

pub(super) struct NewRecord {
    pub(super) id: Id,
    pub(super) began: Id,
    pub(super) inner_hash: TransactionHash,
    outer_hash: Option<TransactionHash>,
    decision: Decision,
    addresses: Vec<Address>,
    details: String,
}

impl NewRecord {
    pub(super) fn new(submission: &Submission<'_>) -> Result<Self> {
        let Submission { hash, inner_hash, decision, began, parties, findings, .. } = *submission;
        let parties = parties.iter().chain(findings.iter().map(|finding| &finding.party));
        let mut addresses: Vec<_> = parties.filter_map(|party| party.address.stellar()).collect();
        addresses.sort_unstable();
        addresses.dedup();
        Ok(Self {
            id: Id::new(),
            began: Id::first_at(began),
            inner_hash,
            outer_hash: (hash != inner_hash).then_some(hash),
            decision,
            addresses,
            details: serde_json::to_string(submission)?,
        })
    }

    pub(super) fn size(&self) -> usize {
        self.details.len()
    }

    pub(super) fn is_rejection(&self) -> bool {
        self.decision == Decision::Reject
    }
}

impl Store {
    /// `is_durable` says that the records' transactions are still waiting. Otherwise they have
    /// left, and this may be a second attempt to write them.
    pub(super) async fn append(
        &self,
        records: &[&NewRecord],
        fates: &[(Id, Fate)],
        is_durable: bool,
    ) -> Result<Vec<Precedent>> {
        let mut session = self.write().await?;
        session.lock(records.iter().map(|record| record.inner_hash.prefix()).collect()).await?;
        // Before the precedents, which an outcome of "not sent" changes.
        let is_new = |(id, _): &&(Id, Fate)| records.iter().any(|record| record.id == *id);
        let (of_new, of_old): (Vec<_>, Vec<_>) = fates.iter().partition(is_new);
        session.settle(&of_old).await?;
        let precedents = session.precedents(records, is_durable).await?;
        session.insert(records, &precedents, is_durable).await?;
        session.settle(&of_new).await?;
        // Success must mean that the store can be written, and an outcome may match no row.
        if records.is_empty() {
            let probe = Sql::new("UPDATE state SET probed_at = ?").bind(Timestamp::now());
            session.run(probe).await?;
        }
        session.commit().await?;
        Ok(precedents)
    }
}

impl Session {
    async fn insert(
        &mut self,
        records: &[&NewRecord],
        precedents: &[Precedent],
        is_durable: bool,
    ) -> Result<()> {
        if records.is_empty() {
            return Ok(());
        }
        let on_conflict = if is_durable { "" } else { "ON CONFLICT DO NOTHING" };
        let insert = Sql::new(
            "INSERT INTO decisions \
             (id, inner_hash, outer_hash, decision, previously_forwarded, outcome, details) VALUES",
        );
        let rows = records.iter().zip(precedents);
        let insert = insert.join(",", rows, |sql, (record, precedent)| {
            sql.push("(?, ?, ?, ?, ?, ?, ?)")
                .bind(record.id)
                .bind(record.inner_hash.to_string())
                .bind(record.outer_hash.map(|hash| hash.to_string()))
                .bind(<&str>::from(record.decision))
                .bind(*precedent == Precedent::Rejected(Earlier::Forwarded))
                .bind(<&str>::from(precedent.outcome()))
                .bind(record.details.as_str())
        });
        self.run(insert.push(on_conflict)).await?;

        let mut parties = Vec::new();
        for record in records {
            parties.extend(record.addresses.iter().map(|address| (address, record)));
        }
        for chunk in parties.chunks(CHUNK) {
            let insert =
                Sql::new("INSERT INTO parties VALUES").join(",", chunk, |sql, (address, of)| {
                    sql.push("(?, ?, ?)")
                        .bind(address.to_string())
                        .bind(<&str>::from(of.decision))
                        .bind(of.id)
                });
            self.run(insert.push(on_conflict)).await?;
        }
        Ok(())
    }

    /// Most of a batch shares one fate, and so one statement.
    async fn settle(&mut self, fates: &[&(Id, Fate)]) -> Result<()> {
        let mut groups: HashMap<&Fate, Vec<Id>> = HashMap::new();
        for (id, fate) in fates {
            groups.entry(fate).or_default().push(*id);
        }
        for (fate, ids) in &groups {
            for ids in ids.chunks(CHUNK) {
                let update = "UPDATE decisions SET outcome = ?, upstream_status = ?, \
                    upstream_result = ? WHERE outcome = 'unknown' AND id IN (";
                let update = (Sql::new(update).bind(<&str>::from(fate.outcome)))
                    .bind(fate.upstream_status)
                    .bind(fate.upstream_result.as_deref())
                    .join(",", ids, |sql, id| sql.push("?").bind(*id));
                self.run(update.push(")")).await?;
            }
        }
        Ok(())
    }
}
