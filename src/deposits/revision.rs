//! Adds to recorded deposits what the lists say now. That never weakens a decision.

use std::{cmp::Reverse, future::ready, pin::pin, sync::Arc};

use futures_util::{StreamExt, TryStreamExt, stream};
use jiff::Timestamp;
use prometheus::IntCounter;
use serde_json::Value;
use tokio::time::Instant;

use super::{
    changes::announce,
    cursor::Cursor,
    deposit::Deposit,
    pace::Pace,
    recording::SCREENED_AT_ONCE,
    search::{DepositFilter, Deposits},
};
use crate::{
    directory::SourcedEntry,
    gate::Screener,
    policy::Finding,
    store::{Id, Lookup, Page, Result, Session, Sql, Store},
    transaction::{Address, Holder},
};

/// The look-back's part in deposits.
pub(crate) struct Reviser {
    pub(crate) store: Store,
    pub(crate) screener: Arc<Screener>,
    pub(crate) flagged_deposits: IntCounter,
}

/// A deposit that is to change, and how.
struct Revision {
    deposit: Deposit,
    news: Vec<Finding>,
    is_now_checked: bool,
}

impl Reviser {
    pub(crate) async fn revise_from(
        &self,
        addresses: &[Address],
        since: Timestamp,
        pace: &mut Pace,
    ) -> Result<()> {
        let select = Sql::new("SELECT sender FROM deposits WHERE sender = ?1 LIMIT 1");
        let mut session = self.store.read().await?;
        let asked = session
            .look_up(Lookup::new(select, addresses.iter().map(|one| [one.to_string().into()])));
        let senders = session.answer(asked).await?;
        drop(session);
        for sender in senders {
            let from = Some(Holder::Address(sender.parse("sender")?));
            let filter = DepositFilter { from, since: Some(since), ..DepositFilter::default() };
            let mut pages =
                pin!(Deposits::new(self.store.clone()).pages([filter].into(), Page::ALL));
            while let Some(page) = pages.try_next().await? {
                self.revise(page, pace).await?;
            }
        }
        Ok(())
    }

    pub(crate) async fn revise_unchecked(&self, pace: &mut Pace) -> Result<()> {
        self.revise_where(|| Sql::new("is_unchecked = 1"), pace).await
    }

    /// For these, a second order with a tag that was known already is news too.
    pub(crate) async fn revise_released(&self, since: Timestamp, pace: &mut Pace) -> Result<()> {
        let condition = || {
            Sql::new("revision > 0 AND decision || '' = 'annotate' AND closed_at + 0 >= ?")
                .push(r#"AND details LIKE '%"release":%'"#)
                .bind(since)
        };
        self.revise_where(condition, pace).await
    }

    async fn revise_where(&self, condition: impl Fn() -> Sql, pace: &mut Pace) -> Result<()> {
        let condition = &condition;
        let read = |page| async move {
            let select = Sql::new("SELECT * FROM deposits WHERE").append(condition()).paged(page);
            self.store.read().await?.all(select, Deposit::read).await
        };
        let mut pages = pin!(Page::ALL.in_parts(read, |deposit| deposit.paging_token));
        while let Some(page) = pages.try_next().await? {
            self.revise(page, pace).await?;
        }
        Ok(())
    }

    /// A deposit that was released meanwhile is read again, or it would miss its new finding.
    async fn revise(&self, mut deposits: Vec<Deposit>, pace: &mut Pace) -> Result<()> {
        loop {
            let overtaken = self.try_to_revise(deposits, pace).await?;
            if overtaken.is_empty() {
                return Ok(());
            }
            let select = Sql::new("SELECT * FROM deposits WHERE id").among(overtaken);
            deposits =
                self.store.read().await?.all(select.push("ORDER BY id"), Deposit::read).await?;
        }
    }

    /// As `store_all`.
    async fn try_to_revise(&self, deposits: Vec<Deposit>, pace: &mut Pace) -> Result<Vec<Id>> {
        let began = Instant::now();
        let now = Timestamp::now();
        let Some(network) = Cursor::read(&mut self.store.read().await?).await?.network else {
            return Ok(Vec::new());
        };
        let revisions = stream::iter(deposits).map(|deposit| async move {
            let (mut news, is_unchecked) =
                self.screener.listings_in_deposit((&deposit.movement, deposit.hash), network).await;
            let tags = &self.screener.policy().active_needs.listed_tags;
            news.retain(|finding| {
                finding.adds_to(&deposit.findings, tags) || self.undoes_release(finding, &deposit)
            });
            let is_now_checked = deposit.is_unchecked && !is_unchecked;
            (is_now_checked || !news.is_empty()).then_some(Revision {
                deposit,
                news,
                is_now_checked,
            })
        });
        let revisions: Vec<_> =
            revisions.buffered(SCREENED_AT_ONCE).filter_map(ready).collect().await;
        let overtaken = self.store_all(revisions, now).await?;
        pace.rest_after(began.elapsed()).await;
        Ok(overtaken)
    }

    /// Whether it rejects by an entry that the admin who released the deposit could not have seen.
    fn undoes_release(&self, finding: &Finding, deposit: &Deposit) -> bool {
        let release = deposit.release.as_ref().filter(|_| !deposit.decision.stops_transaction());
        let Some((release, address)) = release.zip(finding.party.address.stellar()) else {
            return false;
        };
        let was_recorded = |source: &str| {
            let recorded =
                finding.among(&deposit.findings).filter_map(|old| old.rest.get("source"));
            recorded.filter_map(Value::as_str).any(|all| all.split(", ").any(|one| one == source))
        };
        let is_new = |entry: &SourcedEntry| match entry.added_at() {
            Some(time) => time > release.time,
            None => !was_recorded(&entry.source),
        };
        let entries = self.screener.directory.entries_in_memory(address, false);
        let mut grounds = entries.iter().filter(|entry| finding.source.contains(&entry.source));
        finding.action.stops_transaction() && grounds.any(is_new)
    }

    /// Gives the keys of the deposits that somebody else has changed meanwhile.
    async fn store_all(&self, revisions: Vec<Revision>, now: Timestamp) -> Result<Vec<Id>> {
        let mut overtaken = Vec::new();
        if revisions.is_empty() {
            return Ok(overtaken);
        }
        let mut session = self.store.write().await?;
        let mut flagged = Vec::new();
        for mut revision in revisions {
            let earlier = revision.deposit.decision;
            if !revision.store(&mut session, now).await? {
                overtaken.push(revision.deposit.paging_token);
            } else if !revision.news.is_empty() {
                flagged.push((earlier, revision.deposit));
            }
        }
        let changed = flagged.iter().filter(|(earlier, deposit)| deposit.decision != *earlier);
        announce(&Vec::from_iter(changed.map(|(_, deposit)| deposit)), &mut session).await?;
        session.commit().await?;
        self.flagged_deposits.inc_by(flagged.len() as u64);
        for (_, deposit) in flagged {
            deposit.log("a deposit's party has been listed since");
        }
        Ok(overtaken)
    }
}

impl Revision {
    /// As `Deposit::update`.
    async fn store(&mut self, session: &mut Session, now: Timestamp) -> Result<bool> {
        let Self { deposit, news, is_now_checked } = self;
        let was_stopped = deposit.decision.stops_transaction();
        deposit.is_unchecked &= !*is_now_checked;
        for finding in news.iter().rev() {
            deposit.decision = deposit.decision.max(finding.action);
            deposit.findings.insert(0, finding.recorded()?);
            deposit.revised_at = Some(now);
        }
        deposit.findings.sort_by_key(|finding| Reverse(finding.action.stops_transaction()));

        let is_stored = deposit.update(session).await?;
        if is_stored && deposit.decision.stops_transaction() && !was_stopped {
            deposit.notify(session, now)?;
        }
        Ok(is_stored)
    }
}
