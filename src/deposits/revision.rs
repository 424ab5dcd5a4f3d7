//! Adds to recorded deposits what the lists say now. A decision only ever gets stronger.

use std::{cmp::Reverse, pin::pin, sync::Arc};

use futures_util::{StreamExt, TryStreamExt, stream};
use jiff::Timestamp;
use prometheus::IntCounter;
use tokio::time::Instant;

use super::{
    cursor::Cursor,
    deposit::Deposit,
    pace::Pace,
    recording::SCREENED_AT_ONCE,
    search::{DepositFilter, Deposits},
};
use crate::{
    gate::Screener,
    policy::{Decision, Finding},
    store::{Lookup, Page, Result, Session, Sql, Store},
    transaction::{Address, Holder},
};

/// The look-back's part in deposits.
pub(crate) struct Reviser {
    pub(crate) store: Store,
    pub(crate) screener: Arc<Screener>,
    pub(crate) flagged_deposits: IntCounter,
}

/// A deposit that is to change, and what it was before.
struct Revision {
    deposit: Deposit,
    earlier_decision: Decision,
    has_news: bool,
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
            let mut pages = pin!(Deposits::new(self.store.clone()).pages(filter, Page::ALL));
            while let Some(page) = pages.try_next().await? {
                self.revise(page, pace).await?;
            }
        }
        Ok(())
    }

    pub(crate) async fn revise_unchecked(&self, pace: &mut Pace) -> Result<()> {
        let read = |page| async move {
            let select = Sql::new("SELECT * FROM deposits WHERE is_unchecked = 1").paged(page);
            self.store.read().await?.all(select, Deposit::read).await
        };
        let mut pages = pin!(Page::ALL.in_parts(read, |deposit| deposit.paging_token));
        while let Some(page) = pages.try_next().await? {
            self.revise(page, pace).await?;
        }
        Ok(())
    }

    async fn revise(&self, deposits: Vec<Deposit>, pace: &mut Pace) -> Result<()> {
        let began = Instant::now();
        let now = Timestamp::now();
        let Some(network) = Cursor::read(&mut self.store.read().await?).await?.network else {
            return Ok(());
        };
        let revisions = stream::iter(deposits).map(|deposit| async move {
            let (mut findings, is_unchecked) =
                self.screener.listings_in_deposit((&deposit.movement, deposit.hash), network).await;
            let tags = &self.screener.policy().active_needs.listed_tags;
            findings.retain(|finding| finding.adds_to(&deposit.details.findings, tags));
            Revision::of(deposit, &findings, is_unchecked, now)
        });
        let revisions: Vec<_> = revisions.buffered(SCREENED_AT_ONCE).try_collect().await?;
        if revisions.iter().any(Option::is_some) {
            let mut session = self.store.write().await?;
            let mut flagged = Vec::new();
            for revision in revisions.into_iter().flatten() {
                if revision.store(&mut session, now).await? && revision.has_news {
                    flagged.push(revision.deposit);
                }
            }
            session.commit().await?;
            self.flagged_deposits.inc_by(flagged.len() as u64);
            flagged
                .iter()
                .for_each(|deposit| deposit.log("a deposit's party has been listed since"));
        }
        pace.rest_after(began.elapsed()).await;
        Ok(())
    }
}

impl Revision {
    /// `None` if nothing changes.
    fn of(
        mut deposit: Deposit,
        news: &[Finding],
        is_unchecked: bool,
        now: Timestamp,
    ) -> Result<Option<Self>> {
        let has_news = !news.is_empty();
        let is_now_checked = deposit.is_unchecked && !is_unchecked;
        if !has_news && !is_now_checked {
            return Ok(None);
        }
        let earlier_decision = deposit.decision;
        deposit.is_unchecked &= is_unchecked;
        deposit.decision =
            news.iter().map(|finding| finding.action).fold(earlier_decision, Ord::max);
        let details = &mut deposit.details;
        details.revised_at = has_news.then_some(now).or(details.revised_at);
        details.findings.splice(
            ..0,
            news.iter().map(Finding::recorded).collect::<serde_json::Result<Vec<_>>>()?,
        );
        details.findings.sort_by_key(|finding| Reverse(finding.action.stops_transaction()));
        Ok(Some(Self { deposit, earlier_decision, has_news }))
    }

    /// Says whether it was stored. It is not if another replica has changed the deposit meanwhile.
    async fn store(&self, session: &mut Session, now: Timestamp) -> Result<bool> {
        let Self { deposit, .. } = self;
        let update = Sql::new("UPDATE deposits SET decision = ?, is_unchecked = ?, details = ?,")
            .push("revision = revision + 1 WHERE id = ? AND revision = ?")
            .bind(<&str>::from(deposit.decision))
            .bind(deposit.is_unchecked)
            .bind(serde_json::to_string(&deposit.details)?)
            .bind(deposit.paging_token)
            .bind(deposit.revision);
        let is_stored = session.run(update).await? == 1;
        if is_stored
            && deposit.decision.stops_transaction()
            && !self.earlier_decision.stops_transaction()
        {
            deposit.notify(session, now)?;
        }
        Ok(is_stored)
    }
}
