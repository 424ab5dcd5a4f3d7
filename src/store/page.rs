//! Paging through any table by its `id`.

use std::cmp::Ordering;

use futures_util::{Stream, stream};

use super::{Id, Result, sql::Sql};
use crate::directory::Order;

/// The rows that a stream reads at once.
const STREAM_PAGE: usize = 200;

/// The ids from `start`, and before `end`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Span {
    pub(crate) start: Id,
    pub(crate) end: Id,
}

/// Which rows to read.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Page {
    pub(crate) cursor: Option<Id>,
    pub(crate) order: Order,
    pub(crate) limit: usize,
}

impl Span {
    pub(crate) const ALL: Self = Self { start: Id(0), end: Id(i64::MAX) };

    pub(crate) fn contains(self, id: Id) -> bool {
        (self.start..self.end).contains(&id)
    }
}

impl Page {
    pub(crate) const ALL: Self = Self { cursor: None, order: Order::Asc, limit: usize::MAX };

    /// The part of `span` that lies beyond the cursor.
    pub(crate) fn narrow(self, span: Span) -> Span {
        match (self.cursor, self.order) {
            (None, _) => span,
            (Some(Id(last)), Order::Asc) => {
                Span { start: span.start.max(Id(last.saturating_add(1))), ..span }
            }
            (Some(last), Order::Desc) => Span { end: span.end.min(last), ..span },
        }
    }

    /// Reads up to `limit` rows, however many that is, in little memory.
    pub(crate) fn in_parts<R, F: Future<Output = Result<Vec<R>>>>(
        self,
        read: impl Fn(Self) -> F,
        id_of: fn(&R) -> Id,
    ) -> impl Stream<Item = Result<Vec<R>>> {
        stream::try_unfold(self, move |left| {
            let reading = Box::pin(read(Self { limit: left.limit.min(STREAM_PAGE), ..left }));
            async move {
                let rows = reading.await?;
                let Some(last) = rows.last() else { return Ok(None) };
                let left =
                    Self { cursor: Some(id_of(last)), limit: left.limit - rows.len(), ..left };
                Ok(Some((rows, left)))
            }
        })
    }

    /// `Less` if `one` comes first on the page.
    pub(crate) fn compare(self, one: Id, other: Id) -> Ordering {
        match self.order {
            Order::Asc => one.cmp(&other),
            Order::Desc => other.cmp(&one),
        }
    }
}

impl Sql {
    pub(crate) fn paged(self, page: Page) -> Self {
        self.paged_within(Span::ALL, page)
    }

    /// One bound on each side, since SQLite would use only one of two.
    pub(crate) fn paged_within(self, span: Span, page: Page) -> Self {
        self.within(page.narrow(span), ["AND id >= ?", "AND id < ?"]).ordered(page)
    }

    /// A bound that shuts nothing out is left out, so that it draws the planner to no index.
    pub(crate) fn within(self, Span { start, end }: Span, [from, to]: [&'static str; 2]) -> Self {
        self.maybe(from, Some(start).filter(|_| start > Span::ALL.start))
            .maybe(to, Some(end).filter(|_| end < Span::ALL.end))
    }

    pub(crate) fn ordered(self, page: Page) -> Self {
        let order = match page.order {
            Order::Asc => "ORDER BY id LIMIT ?",
            Order::Desc => "ORDER BY id DESC LIMIT ?",
        };
        self.push(order).bind(page.limit)
    }
}
