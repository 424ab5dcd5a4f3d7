//! Writes a batch of decisions and outcomes in one transaction, and deletes old ones.

use std::collections::{HashMap, HashSet};

use jiff::Timestamp;

use super::{Fate, Id, Outcome, Result, Store, Submission, session::Session, sql::Sql};
use crate::{
    policy::{Decision, Earlier},
    transaction::{Address, TransactionHash},
};

/// Rows in one statement; well within both databases' limits on values.
const CHUNK: usize = 1000;

pub(super) struct NewRecord {
    pub(super) id: Id,
    began: Id,
    inner_hash: TransactionHash,
    outer_hash: Option<TransactionHash>,
    decision: Decision,
    addresses: Vec<Address>,
    details: String,
}

/// What the record knew of a transaction when its decision was written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Precedent {
    /// For a rejection.
    Forwarding(Earlier),
    /// It was cleared, but a later submission of it was rejected meanwhile. That client was told
    /// that nothing had been sent, so nothing may be.
    Overtaken,
    None,
}

impl NewRecord {
    pub(super) fn new(submission: &Submission<'_>) -> Result<Self> {
        let Submission { hash, inner_hash, decision, began, parties, findings, .. } = *submission;
        let parties = parties.iter().chain(findings.iter().map(|finding| &finding.party));
        let mut addresses: Vec<_> = parties.map(|party| party.address).collect();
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

    fn is_rejection(&self) -> bool {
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

    /// From now on, no rejection claims that its transaction was never forwarded.
    pub(crate) async fn admit_gaps(&self) -> Result<()> {
        self.change(Sql::new("UPDATE state SET has_gaps = 1 WHERE has_gaps = 0")).await.map(drop)
    }

    /// Deletes some of the decisions made before `cutoff`, and gives their number.
    pub(super) async fn expire(&self, cutoff: Timestamp) -> Result<u64> {
        let oldest =
            "SELECT MAX(id) FROM (SELECT id FROM decisions WHERE id < ? ORDER BY id LIMIT ?) AS t";
        let oldest = Sql::new(oldest).bind(Id::first_at(cutoff)).bind(CHUNK);
        let last = self.read().await?.number(oldest).await?;
        if last == 0 {
            return Ok(0);
        }
        self.admit_gaps().await?;
        let mut session = self.write().await?;
        session.run(Sql::new("DELETE FROM parties WHERE id <= ?").bind(last)).await?;
        let deleted =
            session.run(Sql::new("DELETE FROM decisions WHERE id <= ?").bind(last)).await?;
        session.commit().await?;
        Ok(deleted)
    }
}

impl Session {
    async fn precedents(
        &mut self,
        records: &[&NewRecord],
        is_durable: bool,
    ) -> Result<Vec<Precedent>> {
        let (rejections, cleared): (Vec<&NewRecord>, Vec<_>) =
            records.iter().partition(|record| record.is_rejection());
        let mut forwarded = self.forwarded(&rejections).await?;
        let has_gaps = !rejections.is_empty()
            && self.number(Sql::new("SELECT has_gaps FROM state")).await? != 0;
        let rejected = match cleared.iter().map(|record| record.began).min() {
            Some(since) if is_durable => self.rejected_since(since).await?,
            _ => HashMap::new(),
        };
        let is_overtaken = |record: &NewRecord| {
            !rejected.is_empty()
                && rejected.get(&record.inner_hash.to_string()).is_some_and(|at| *at > record.began)
        };
        if !rejections.is_empty() {
            let leaving = cleared.iter().filter(|record| !is_overtaken(record));
            forwarded.extend(leaving.map(|record| record.inner_hash.to_string()));
        }
        let precedent = |record: &&NewRecord| match record.is_rejection() {
            false if is_overtaken(record) => Precedent::Overtaken,
            false => Precedent::None,
            true if forwarded.contains(&record.inner_hash.to_string()) => {
                Precedent::Forwarding(Earlier::Forwarded)
            }
            true if has_gaps => Precedent::Forwarding(Earlier::Unknown),
            true => Precedent::Forwarding(Earlier::Never),
        };
        Ok(records.iter().map(precedent).collect())
    }

    /// Those of the inner hashes that may have left.
    async fn forwarded(&mut self, records: &[&NewRecord]) -> Result<HashSet<String>> {
        if records.is_empty() {
            return Ok(HashSet::new());
        }
        let select = Sql::new("SELECT DISTINCT inner_hash FROM decisions WHERE inner_hash IN (")
            .join(",", records, |sql, record| sql.push("?").bind(record.inner_hash.to_string()))
            .push(") AND outcome <> 'blocked' AND outcome <> 'not_sent'");
        Ok(self.all(select, |row| row.get("inner_hash")).await?.into_iter().collect())
    }

    /// The last rejection of each inner hash that told its client of no forward.
    async fn rejected_since(&mut self, since: Id) -> Result<HashMap<String, Id>> {
        let select = "SELECT inner_hash, id FROM decisions \
            WHERE decision = 'reject' AND id > ? AND previously_forwarded = 0 ORDER BY id";
        let select = Sql::new(select).bind(since);
        let rows = self.all(select, |row| Ok((row.get("inner_hash")?, Id(row.get("id")?)))).await?;
        Ok(rows.into_iter().collect())
    }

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
        let insert =
            insert.join(",", records.iter().zip(precedents), |sql, (record, precedent)| {
                let outcome = match precedent {
                    Precedent::Forwarding(_) => Outcome::Blocked,
                    Precedent::Overtaken => Outcome::NotSent,
                    Precedent::None => Outcome::Unknown,
                };
                (sql.push("(?, ?, ?, ?, ?, ?, ?)")
                    .bind(record.id)
                    .bind(record.inner_hash.to_string()))
                .bind(record.outer_hash.map(|hash| hash.to_string()))
                .bind(<&str>::from(record.decision))
                .bind(*precedent == Precedent::Forwarding(Earlier::Forwarded))
                .bind(<&str>::from(outcome))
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
