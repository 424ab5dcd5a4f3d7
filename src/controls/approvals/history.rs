//! What the log can add to a request for approval.

use std::pin::pin;

use futures_util::TryStreamExt;

use super::request::{ApprovalRequest, Paid};
use crate::{
    decision_log::{DecisionFilter, Record, Records},
    directory::Order,
    store::{Page, Result},
    transaction::Outcome,
};

/// The most decisions that are read to tell whether the payees of one request were paid before.
const MAX_SEARCHED: usize = 10_000;

impl ApprovalRequest {
    /// Brings the outcome of the transaction that used the previous request up to date.
    pub(crate) async fn update_previous(&mut self, log: &Records) -> Result<()> {
        if let Some(previous) = &mut self.state.previous
            && let Some(attempts) = log.attempts_at(previous.hash).await?
        {
            previous.outcome = attempts.outcome;
        }
        Ok(())
    }

    /// Does `update_previous`, and finds out which of its payees were paid before it was made.
    pub(crate) async fn add_history(&mut self, log: &Records) -> Result<()> {
        self.update_previous(log).await?;
        let payees = self.review.as_mut().map_or(&mut [][..], |review| &mut review.payees);
        let limit = MAX_SEARCHED / payees.len().max(1);
        let earlier = Page { order: Order::Desc, limit, cursor: Some(self.id) };
        for paid in payees {
            paid.paid_before = was_paid(paid, log, earlier).await?;
        }
        Ok(())
    }
}

/// `None` if the payee's decisions on `page` do not tell.
async fn was_paid(paid: &Paid, log: &Records, page: Page) -> Result<Option<bool>> {
    let filter = DecisionFilter { address: Some(paid.payee.address), ..DecisionFilter::default() };
    let mut pages = pin!(log.pages(filter, page));
    let mut read = 0;
    while let Some(records) = pages.try_next().await? {
        read += records.len();
        if records.iter().any(|record| pays(record, paid)) {
            return Ok(Some(true));
        }
    }
    Ok((read < page.limit).then_some(false))
}

/// Only a success counts, or anyone could make a payee look known with an unsigned payment.
fn pays(record: &Record, Paid { from, payee, .. }: &Paid) -> bool {
    let debits = record.details.spending.iter().flat_map(|spending| spending.debits());
    let mut own = debits.filter(|debit| debit.account == *from);
    record.upstream.outcome == Outcome::Succeeded
        && own.any(|debit| debit.payees.iter().flatten().any(|other| other == payee))
}
