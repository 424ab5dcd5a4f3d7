//! Flags forwarded transactions whose counterparty has been listed since. The decision log is only
//! appended to, so the flags are kept beside it.

use std::sync::Arc;

use jiff::Timestamp;
use serde::Serialize;
use tokio::time::Instant;

use super::{LookBack, walk::Search};
use crate::{
    controls::notify,
    decision_log::{Record, Records},
    deposits::Pace,
    directory::Order,
    policy::{Case, Finding, RecordedFinding},
    store::{Id, Page, Result, Row, Sql, Store},
    transaction::{Address, Described, Role, TransactionHash},
};

/// One flag, as it is shown.
#[derive(Serialize)]
pub(crate) struct FlaggedPayment {
    pub(crate) paging_token: Id,
    flagged_at: Timestamp,
    decision_id: Id,
    /// When it was forwarded.
    time: Timestamp,
    inner_hash: TransactionHash,
    listed_since: RecordedFinding,
}

/// The `data` of `payment.flagged`.
#[derive(Serialize)]
struct Notice<'a> {
    #[serde(flatten)]
    decision: &'a Described<Record>,
    listed_since: &'a Finding,
}

impl FlaggedPayment {
    pub(crate) async fn page(store: &Store, page: Page) -> Result<Vec<Self>> {
        let read = |row: &Row| {
            Ok(Self {
                paging_token: row.get("id")?,
                flagged_at: row.get("flagged_at")?,
                decision_id: row.get("record")?,
                time: row.get("forwarded_at")?,
                inner_hash: row.get("inner_hash")?,
                listed_since: row.json("finding")?,
            })
        };
        let select = Sql::new("SELECT * FROM flagged_payments WHERE 1 = 1");
        store.read().await?.all(select.paged(page), read).await
    }
}

impl LookBack {
    pub(super) async fn flag_payments_to(
        &self,
        addresses: &[Address],
        since: Timestamp,
        pace: &mut Pace,
    ) -> Result<()> {
        // A receiver must not be able to submit what it is told of.
        let log = Records::new(self.store.clone()).without_signatures();
        let snapshot = self.screener.directory.snapshot();
        let search = Search {
            screener: Arc::clone(&self.screener),
            log: log.clone(),
            snapshot: snapshot.clone(),
            since,
            order: Order::Asc,
            wants: Box::new(is_news),
        };
        let mut walk = search.for_addresses(addresses.to_vec());
        let mut began = Instant::now();
        while let Some(found) = walk.step().await? {
            let (records, findings): (Vec<_>, Vec<_>) = found.into_iter().unzip();
            self.flag(&log.describe(records, snapshot.clone()).await?, &findings).await?;
            pace.rest_after(began.elapsed()).await;
            began = Instant::now();
        }
        Ok(())
    }

    /// A transaction that was submitted several times is flagged once.
    async fn flag(&self, decisions: &[Described<Record>], findings: &[Finding]) -> Result<()> {
        if decisions.is_empty() {
            return Ok(());
        }
        let now = Timestamp::now();
        let mut flagged = Vec::new();
        // The log's ids are in the order of their commits, so no flag appears behind a cursor.
        let mut session = self.store.write_log().await?;
        let ids = session.ask_ids(decisions.len(), now).answer(&mut session).await?;
        // All at once, since payments wait for this lock.
        let mut inserts = Vec::new();
        for ((decision, listed_since), id) in decisions.iter().zip(findings).zip(ids) {
            inserts.push(session.ask(insertion(id, now, &decision.subject, listed_since)?));
        }
        for ((decision, listed_since), insert) in decisions.iter().zip(findings).zip(inserts) {
            if session.answer(insert).await?.is_empty() {
                continue;
            }
            let Record { hash, time, .. } = decision.subject;
            let text = format!(
                "The transaction {hash} was forwarded at {time:.0}, and its counterparty has been \
                 listed since. {}",
                listed_since.message
            );
            let notice = Notice { decision, listed_since };
            notify(&mut session, "payment.flagged", &notice, &text, now)?;
            flagged.push((hash, listed_since));
        }
        session.commit().await?;
        for (hash, finding) in flagged {
            self.flagged_payments.inc();
            tracing::warn!(%hash, %finding, "a payment's counterparty has been listed since");
        }
        Ok(())
    }
}

/// It gives a row only if the flag is new.
fn insertion(id: Id, now: Timestamp, record: &Record, finding: &Finding) -> Result<Sql> {
    Ok(Sql::new("INSERT INTO flagged_payments")
        .push("(id, flagged_at, record, forwarded_at, inner_hash, address, action, finding)")
        .push("VALUES (?, ?, ?, ?, ?, ?, ?, ?)")
        .push("ON CONFLICT (inner_hash, address, action) DO NOTHING RETURNING id")
        .bind(id)
        .bind(now)
        .bind(record.id)
        .bind(record.time)
        .bind(record.inner_hash)
        .bind(finding.party.address.to_string())
        .bind(<&str>::from(finding.action))
        .bind(serde_json::to_string(finding)?))
}

/// Whether the record lacks it, it is about someone who was paid or called, and funds can have moved.
fn is_news(finding: &Finding, record: &Record, case: &Case) -> bool {
    let is_own =
        |address| case.parties.in_role(Role::Source).any(|own| Some(own.address) == address);
    let is_counterparty = match finding.party.role {
        Role::Destination | Role::Contract | Role::ContractParty => {
            !is_own(finding.party.address.stellar())
        }
        Role::Source | Role::Signer | Role::Issuer | Role::Other => false,
    };
    is_counterparty
        && !record.upstream.outcome.frees(case.envelope.has_address_credentials())
        && finding.adds_to(&record.details.findings, &case.policy.active_needs.listed_tags)
}
