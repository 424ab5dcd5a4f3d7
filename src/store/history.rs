//! The change history: overrides and uploaded lists, in one order.

use serde::Serialize;

use super::{Change, Id, ListChange, Page, Result, Store};
use crate::{directory::Order, transaction::Address};

/// One record of the history.
#[derive(Serialize)]
#[serde(untagged)]
pub(crate) enum AnyChange {
    Override(Change),
    List(ListChange),
}

impl Store {
    /// With an `address`, only the changes to its overrides.
    pub(crate) async fn history(
        &self,
        address: Option<Address>,
        page: Page,
    ) -> Result<Vec<AnyChange>> {
        // What is committed between the two reads could leave a gap behind the cursor.
        let latest = Id(self.revisions().await?.overrides);
        let below = Id(latest.0.saturating_add(1));
        let page = match page.order {
            Order::Asc => page,
            Order::Desc => {
                Page { cursor: Some(page.cursor.map_or(below, |c| c.min(below))), ..page }
            }
        };
        let overrides = self.changes(address, page).await?.into_iter().map(AnyChange::Override);
        let lists = if address.is_none() { self.list_changes(page).await? } else { Vec::new() };
        let mut all = Vec::from_iter(overrides.chain(lists.into_iter().map(AnyChange::List)));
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
        }
    }
}
