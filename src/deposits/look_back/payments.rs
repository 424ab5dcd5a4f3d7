//! Flags forwarded transactions whose counterparty has been listed since. The decision log is only
//! appended to, so the flags are kept beside it.

use std::{pin::pin, sync::Arc};

use futures_util::TryStreamExt;
use jiff::Timestamp;
use serde::Serialize;
use serde_json::Value;
use tokio::time::Instant;

use super::{LookBack, is_news};
use crate::{
    controls::notify,
    decision_log::{Filter, Record, Records},
    deposits::pace::Pace,
    gate::Screener,
    policy::{Decision, Facts, Finding},
    store::{Id, Page, Result, Row, Sql, Store},
    support::sync::compute,
    transaction::{Address, Described, Envelope, TransactionHash},
};

/// Replicas flag in turn, so that the ids are in the order of the commits.
const LOCK: i64 = 0x6867_5f66_6c61_6773;

/// One flag, as it is shown.
#[derive(Serialize)]
pub(crate) struct FlaggedPayment {
    pub(crate) paging_token: Id,
    flagged_at: Timestamp,
    decision_id: Id,
    /// When it was forwarded.
    time: Timestamp,
    inner_hash: TransactionHash,
    listed_since: Value,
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
            let (paging_token, decision_id): (Id, Id) = (row.get("id")?, row.get("record")?);
            Ok(Self {
                paging_token,
                flagged_at: paging_token.time(),
                decision_id,
                time: decision_id.time(),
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
        for address in log.parties_among(addresses, since).await? {
            let known = Arc::new(self.screener.public_facts(address).await);
            for decision in Decision::CLEARED {
                let filter = Filter {
                    address: Some(address),
                    decision: Some(decision),
                    ..Filter::from_time(since)
                };
                let (mut pages, mut began) = (pin!(log.pages(filter, Page::ALL)), Instant::now());
                while let Some(page) = pages.try_next().await? {
                    let (screener, known) = (Arc::clone(&self.screener), Arc::clone(&known));
                    let flagged =
                        move |record| Some((news_of(&record, address, &screener, &known)?, record));
                    let (findings, records): (Vec<_>, _) =
                        compute(move || page.into_iter().filter_map(flagged).unzip()).await;
                    let records = log.describe(records, self.screener.directory.snapshot()).await?;
                    self.flag(&records, &findings).await?;
                    pace.rest_after(began.elapsed()).await;
                    began = Instant::now();
                }
            }
        }
        Ok(())
    }

    /// A transaction that was submitted several times is flagged once.
    async fn flag(&self, decisions: &[Described<Record>], findings: &[Finding]) -> Result<()> {
        if decisions.is_empty() {
            return Ok(());
        }
        let (now, mut session, mut flagged) =
            (Timestamp::now(), self.store.write().await?, Vec::new());
        session.lock(vec![LOCK]);
        for (decision, listed_since) in decisions.iter().zip(findings) {
            let Record { id, inner_hash, hash, time, .. } = decision.subject;
            let insert = Sql::new(
                "INSERT INTO flagged_payments (id, inner_hash, address, action, record, finding) \
            VALUES (?, ?, ?, ?, ?, ?)",
            )
            .push("ON CONFLICT (inner_hash, address, action) DO NOTHING")
            .bind(Id::new())
            .bind(inner_hash)
            .bind(listed_since.party.address.to_string())
            .bind(<&str>::from(listed_since.action))
            .bind(id)
            .bind(serde_json::to_string(listed_since)?);
            if session.run(insert).await? == 1 {
                let text = format!(
                    "The transaction {hash} was forwarded at {time:.0}, and its counterparty has been \
                     listed since. {}",
                    listed_since.message
                );
                notify(
                    &mut session,
                    "payment.flagged",
                    &Notice { decision, listed_since },
                    &text,
                    now,
                )?;
                flagged.push((hash, listed_since));
            }
        }
        session.commit().await?;
        for (hash, finding) in flagged {
            self.flagged_payments.inc();
            tracing::warn!(%hash, %finding, "a payment's counterparty has been listed since");
        }
        Ok(())
    }
}

/// The strongest finding on `address` that `record` lacks. `None` if nothing can have moved.
fn news_of(
    record: &Record,
    address: Address,
    screener: &Screener,
    known: &Facts,
) -> Option<Finding> {
    let envelope: Envelope = record.details.envelope_xdr.parse().ok()?;
    if record.upstream.outcome.frees(envelope.has_address_credentials()) {
        return None;
    }
    let tags = &screener.policy().active_needs.listed_tags;
    let mut findings =
        screener.listed_counterparties((&envelope, record.details.network_id), known).into_iter();
    findings.find(|one| {
        one.party.address.stellar() == Some(address) && is_news(one, &record.details.findings, tags)
    })
}
