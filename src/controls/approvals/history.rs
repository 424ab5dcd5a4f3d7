//! What the log can add to a request for approval.

use std::{pin::pin, time::Duration};

use foldhash::{HashMap, HashSet};
use futures_util::TryStreamExt;
use jiff::Timestamp;
use tokio::{sync::Semaphore, time::timeout};

use super::request::{ApprovalRequest, Paid};
use crate::{
    decision_log::{DecisionFilter, Record, Records, outcomes_of_transactions},
    directory::Order,
    store::{Page, Result, Session},
    transaction::{Address, Customer, Outcome, Spending},
};

/// The most decisions that are read to tell whether the payees of one request were paid before.
const MAX_SEARCHED: usize = 10_000;

/// The same for a request that is about to be opened, whose client waits.
const MAX_SEARCHED_AT_OPENING: usize = 500;
const PATIENCE_AT_OPENING: Duration = Duration::from_secs(1);

/// Anyone who may submit can start such a search.
static SEARCHES_AT_OPENING: Semaphore = Semaphore::const_new(2);

/// Whether each account has paid each of its payees before, as far as a short search can tell.
#[derive(Default)]
pub(crate) struct EarlierPayments(HashMap<(Address, Customer), bool>);

impl EarlierPayments {
    /// If the store fails or is slow, it tells of fewer payees.
    pub(crate) async fn find(spending: &Spending, log: &Records) -> Self {
        let payees = payees_of(spending);
        let limit = (MAX_SEARCHED_AT_OPENING / payees.len().max(1)).max(1);
        let latest = Page { order: Order::Desc, limit, cursor: None };
        let mut found = Self::default();
        let search = async {
            let _turn = SEARCHES_AT_OPENING.acquire().await;
            for (from, payee) in payees {
                if let Ok(Some(is_paid)) = was_paid(from, &payee, log, latest).await {
                    found.0.insert((from, payee), is_paid);
                }
            }
        };
        timeout(PATIENCE_AT_OPENING, search).await.ok();
        found
    }

    pub(super) fn has(&self, from: Address, payee: &Customer) -> Option<bool> {
        self.0.get(&(from, payee.clone())).copied()
    }
}

/// Each once, with the account that pays it.
pub(super) fn payees_of(spending: &Spending) -> Vec<(Address, Customer)> {
    let mut seen = HashSet::default();
    let all = spending.debits().flat_map(|debit| {
        debit.payees.iter().flatten().map(|payee| (debit.account, payee.clone()))
    });
    all.filter(|paid| seen.insert(paid.clone())).collect()
}

impl ApprovalRequest {
    /// Brings up to date what has become of their own transactions, and of the previous ones.
    pub(super) async fn learn_outcomes(
        all: &mut [Self],
        session: &mut Session,
        now: Timestamp,
    ) -> Result<()> {
        let hashes = all.iter().flat_map(Self::transactions).collect();
        let attempts = outcomes_of_transactions(session, &hashes, Outcome::Succeeded).await?;
        let outcomes = attempts.into_iter().map(|(hash, all)| (hash, all.outcome)).collect();
        for request in all {
            request.learn(&outcomes, now);
        }
        Ok(())
    }

    /// Finds out which of its payees were paid before it was made.
    pub(crate) async fn add_history(&mut self, log: &Records) -> Result<()> {
        let payees = self.review.as_mut().map_or(&mut [][..], |review| &mut review.payees);
        let limit = MAX_SEARCHED / payees.len().max(1);
        let earlier = Page { order: Order::Desc, limit, cursor: Some(self.id) };
        for Paid { from, payee, paid_before } in payees {
            if *paid_before != Some(true) {
                *paid_before = was_paid(*from, payee, log, earlier).await?;
            }
        }
        Ok(())
    }
}

/// `None` if the payee's decisions on `page` do not tell.
async fn was_paid(
    from: Address,
    payee: &Customer,
    log: &Records,
    page: Page,
) -> Result<Option<bool>> {
    let filter = DecisionFilter { address: Some(payee.address), ..DecisionFilter::default() };
    let mut pages = pin!(log.pages(filter, page));
    let mut read = 0;
    while let Some(records) = pages.try_next().await? {
        read += records.len();
        if records.iter().any(|record| pays(record, from, payee)) {
            return Ok(Some(true));
        }
    }
    Ok((read < page.limit).then_some(false))
}

/// Only a success counts, or anyone could make a payee look known with an unsigned payment.
fn pays(record: &Record, from: Address, payee: &Customer) -> bool {
    let debits = record.details.spending.iter().flat_map(|spending| spending.debits());
    let mut own = debits.filter(|debit| debit.account == from);
    record.upstream.outcome == Outcome::Succeeded
        && own.any(|debit| debit.payees.iter().flatten().any(|other| other == payee))
}
