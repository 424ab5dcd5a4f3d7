//! Paging through any table by its `id`.

use super::{Id, sql::Sql};
use crate::directory::Order;

/// The first id, and the one after the last.
type Span = [Option<Id>; 2];

/// Which rows to read.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Page {
    pub(crate) cursor: Option<Id>,
    pub(crate) order: Order,
    pub(crate) limit: usize,
}

impl Page {
    pub(crate) const ALL: Self = Self { cursor: None, order: Order::Asc, limit: usize::MAX };
}

impl Sql {
    pub(crate) fn paged(self, page: Page) -> Self {
        self.paged_within([None, None], page)
    }

    pub(crate) fn paged_within(self, span: Span, page: Page) -> Self {
        self.within(span, page, ["AND id >= ?", "AND id < ?"]).ordered(page)
    }

    /// One bound on each side, since SQLite would use only one of two.
    pub(crate) fn within(
        self,
        [start, end]: Span,
        page: Page,
        [from, to]: [&'static str; 2],
    ) -> Self {
        let (after, before) = match page.order {
            Order::Asc => (page.cursor.map(|cursor| Id(cursor.0.saturating_add(1))), None),
            Order::Desc => (None, page.cursor),
        };
        self.maybe(from, after.max(start)).maybe(to, before.into_iter().chain(end).min())
    }

    pub(crate) fn ordered(self, page: Page) -> Self {
        let order = match page.order {
            Order::Asc => "ORDER BY id LIMIT ?",
            Order::Desc => "ORDER BY id DESC LIMIT ?",
        };
        self.push(order).bind(page.limit)
    }
}
