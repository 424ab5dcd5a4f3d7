//! What the log can add to a request for approval, and to a verdict that is only a preview.

use std::pin::pin;

use futures_util::TryStreamExt;
use jiff::Timestamp;

use super::{Filter, Record, Records, clearance::inform};
use crate::{
    controls::{Commitments, Intent, Paid, Recheck, Request, Scope},
    directory::Order,
    policy::Approval,
    store::{Page, Result},
    support::sync::compute,
    transaction::Outcome,
};

/// The most decisions that are read to tell whether the payees of one request were paid before.
const MAX_SEARCHED: usize = 10_000;

impl Records {
    /// What a commit would make of a verdict, and the request that it would wait on.
    pub(crate) async fn preview(
        &self,
        intent: &Intent,
        scope: &Scope,
    ) -> Result<(Recheck, Option<Approval>)> {
        let session = &mut self.store.read().await?;
        let (intents, now) = ([intent].into_iter(), Timestamp::now());
        let asked = Commitments::ask(session, intents, [].into_iter(), scope, now);
        let mut commitments = asked.answer(session).await?;
        inform(&mut commitments, session).await?;
        Ok((commitments.recheck(intent), commitments.requests.waiting(intent)))
    }

    /// Brings the outcome of the transaction that used the previous request up to date.
    pub(crate) async fn update_previous(&self, request: &mut Request) -> Result<()> {
        if let Some(previous) = &mut request.state.previous
            && let Some(attempts) = self.attempts_at(previous.hash).await?
        {
            previous.outcome = attempts.outcome;
        }
        Ok(())
    }

    /// Does `update_previous`, and finds out which of its payees were paid before it was made.
    pub(crate) async fn add_history(&self, request: &mut Request) -> Result<()> {
        self.update_previous(request).await?;
        let until = request.id.time();
        let payees = request.review.as_mut().map_or(&mut [][..], |review| &mut review.payees);
        let share = MAX_SEARCHED / payees.len().max(1);
        for paid in payees {
            paid.paid_before = self.was_paid(paid, until, share).await?;
        }
        Ok(())
    }

    /// `None` if the payee's last `limit` decisions do not tell.
    async fn was_paid(&self, paid: &Paid, until: Timestamp, limit: usize) -> Result<Option<bool>> {
        let filter =
            Filter { address: Some(paid.payee.address), until: Some(until), ..Filter::default() };
        let page = Page { order: Order::Desc, limit, cursor: None };
        let (mut pages, mut read) = (pin!(self.pages(filter, page)), 0);
        while let Some(records) = pages.try_next().await? {
            read += records.len();
            let paid = paid.clone();
            if compute(move || records.iter().any(|record| pays(record, &paid))).await {
                return Ok(Some(true));
            }
        }
        Ok((read < limit).then_some(false))
    }
}

/// Only a success counts, or anyone could make a payee look known with an unsigned payment.
fn pays(record: &Record, Paid { from, payee, .. }: &Paid) -> bool {
    let spending = (record.upstream.outcome == Outcome::Succeeded).then(|| record.spending());
    spending.flatten().is_some_and(|spending| {
        let mut own = spending.debits().filter(|debit| debit.account == *from);
        own.any(|debit| debit.payees.iter().flatten().any(|other| other == payee))
    })
}
