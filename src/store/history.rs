//! The change history: overrides, uploaded lists and audit events, in one order.

use std::str::FromStr;

use serde::Serialize;

use super::{
    Change, Id, ListChange, OverrideKind, Page, Result, Sql, Store,
    audit::{ActionKind, AuditEvent},
};
use crate::{directory::Order, transaction::Address};

/// One record of the history.
#[derive(Serialize)]
#[serde(untagged)]
pub(crate) enum AnyChange {
    Override(Change),
    List(ListChange),
    Audit(AuditEvent),
}

/// The values of a record's `kind`.
#[derive(Clone, Copy)]
pub(crate) enum ChangeKind {
    Override(OverrideKind),
    List,
    Audit(ActionKind),
}

impl Store {
    /// With an `address` and no `kind`, only the changes to its overrides.
    pub(crate) async fn history(
        &self,
        kind: Option<ChangeKind>,
        address: Option<Address>,
        page: Page,
    ) -> Result<Vec<AnyChange>> {
        // What is committed between the reads could leave a gap behind the cursor.
        let latest = Id(self.read().await?.number(Sql::new("SELECT revision FROM state")).await?);
        let below = Id(latest.0.saturating_add(1));
        let page = match page.order {
            Order::Asc => page,
            Order::Desc => {
                Page { cursor: Some(page.cursor.map_or(below, |c| c.min(below))), ..page }
            }
        };
        let (mut overrides, mut lists, mut events) = (Vec::new(), Vec::new(), Vec::new());
        match (kind, address) {
            (None, None) => {
                overrides = self.changes(None, None, page).await?;
                lists = self.list_changes(page).await?;
                events = self.audit_events(None, None, page).await?;
            }
            (None, Some(_)) => overrides = self.changes(None, address, page).await?,
            (Some(ChangeKind::Override(kind)), _) => {
                overrides = self.changes(Some(kind), address, page).await?;
            }
            (Some(ChangeKind::List), None) => lists = self.list_changes(page).await?,
            (Some(ChangeKind::List), Some(_)) => {}
            (Some(ChangeKind::Audit(kind)), _) => {
                events = self.audit_events(Some(kind), address, page).await?;
            }
        }
        let mut all = Vec::from_iter(overrides.into_iter().map(AnyChange::Override));
        all.extend(lists.into_iter().map(AnyChange::List));
        all.extend(events.into_iter().map(AnyChange::Audit));
        all.retain(|change| change.paging_token() <= latest);
        all.sort_by(|one, other| page.compare(one.paging_token(), other.paging_token()));
        all.truncate(page.limit);
        Ok(all)
    }
}

impl AnyChange {
    pub(crate) fn paging_token(&self) -> Id {
        match self {
            Self::Override(change) => change.paging_token,
            Self::List(change) => change.paging_token,
            Self::Audit(event) => event.paging_token,
        }
    }
}

impl FromStr for ChangeKind {
    type Err = strum::ParseError;

    fn from_str(text: &str) -> std::result::Result<Self, Self::Err> {
        match text {
            "list" => Ok(Self::List),
            _ => text.parse().map(Self::Override).or_else(|_| text.parse().map(Self::Audit)),
        }
    }
}
