//! When an account was first seen, and who created it.

use jiff::Timestamp;
use serde::Deserialize;

use super::{
    payment::{Dealing, Payment},
    reader::Reader,
};
use crate::{ledger::answerer::NoAnswer, support::net::HalPage, transaction::Address};

/// The minimum balance. Whoever created an account with less only sponsored it.
const LEAST_FUNDING: f64 = 1.0;

/// How an account's history begins.
#[derive(Clone, Copy, Default)]
pub(super) struct AccountOrigin {
    pub(super) first_seen: Option<Timestamp>,
    /// The ledger of the payment that `first_seen` is from.
    pub(super) first_ledger: Option<u32>,
    pub(super) funder: Option<Address>,
}

/// The part of Horizon's effect record that is read.
#[derive(Deserialize)]
struct Effect {
    #[serde(rename = "type")]
    kind: String,
    /// The operation's, a hyphen, and a number.
    paging_token: String,
}

impl Reader {
    /// By the oldest payment that Horizon has kept.
    pub(super) async fn origin(&self, account: Address) -> Result<AccountOrigin, NoAnswer> {
        let Some(first) = self.payments(account, "order=asc&limit=1").await?.pop() else {
            return Ok(AccountOrigin::default());
        };
        let funder = self.creation(account, &first).await?.and_then(funder_of);
        Ok(AccountOrigin { first_seen: first.created_at, first_ledger: first.ledger(), funder })
    }

    /// The creation of `account` in `ledger`, if that is when it was created.
    pub(super) async fn creation_in(
        &self,
        account: Address,
        ledger: u32,
    ) -> Result<Option<Dealing>, NoAnswer> {
        // A paging token has the ledger in its upper half. A merge may come first in the ledger.
        let query = format!("order=asc&limit=10&cursor={}", u64::from(ledger) << 32);
        let payments = self.payments(account, &query).await?;
        let mut in_ledger = payments.iter().filter(|payment| payment.ledger() == Some(ledger));
        match in_ledger.find(|payment| payment.may_create(account).is_some()) {
            Some(payment) => self.creation(account, payment).await,
            None => Ok(None),
        }
    }

    async fn creation(
        &self,
        account: Address,
        payment: &Payment,
    ) -> Result<Option<Dealing>, NoAnswer> {
        let Some(dealing) = payment.may_create(account) else { return Ok(None) };
        let is_creation = payment.funder.is_some() || self.has_created(account, payment).await?;
        Ok(is_creation.then_some(dealing))
    }

    /// A contract's transfer looks the same whether or not it created the account. Only its
    /// effects tell.
    async fn has_created(&self, account: Address, payment: &Payment) -> Result<bool, NoAnswer> {
        let Some(operation) = payment.operation() else { return Ok(false) };
        let path = format!("/accounts/{account}/effects?order=asc&limit=10&cursor={operation}-0");
        let effects: Vec<Effect> =
            self.get(&path).await?.map_or_else(Vec::new, HalPage::into_records);
        let prefix = format!("{operation}-");
        Ok(effects
            .iter()
            .any(|e| e.kind == "account_created" && e.paging_token.starts_with(&prefix)))
    }

    pub(super) async fn payments(
        &self,
        account: Address,
        query: &str,
    ) -> Result<Vec<Payment>, NoAnswer> {
        let page = self.get(&format!("/accounts/{account}/payments?{query}")).await?;
        Ok(page.map_or_else(Vec::new, HalPage::into_records))
    }
}

/// `creation` has the lumens with which an account was created.
pub(super) fn funder_of(creation: Dealing) -> Option<Address> {
    (creation.received >= LEAST_FUNDING).then_some(creation.with)
}
