//! The two tables that hold decisions, and what is asked of both.

use super::Record;
use crate::{
    directory::Order,
    store::{Page, Result, Session, Sql},
};

/// A page ends early past this size: one record can name thousands of parties.
pub(super) const PAGE_BYTES: usize = 4 << 20;

/// A table of decisions.
#[derive(Clone, Copy)]
pub(super) enum Table {
    Records,
    /// What versions 1 and 2 of the store wrote. A replica that is not upgraded still adds to it.
    Decisions,
}

impl Table {
    pub(super) const ALL: [Self; 2] = [Self::Records, Self::Decisions];

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Records => "records",
            Self::Decisions => "decisions",
        }
    }

    /// The records whose ids `ids` gives, up to the one that passes `PAGE_BYTES`.
    pub(super) async fn load(
        self,
        session: &mut Session,
        ids: Sql,
        page: Page,
    ) -> Result<Vec<Record>> {
        let select = Sql::new(match self {
            Self::Records => "SELECT * FROM records LEFT JOIN outcomes USING (id)",
            Self::Decisions => {
                "SELECT id, decision, previously_forwarded, unhex(inner_hash) AS inner_hash, \
                     unhex(outer_hash) AS outer_hash, CAST(LENGTH(details) AS BIGINT) AS size, \
                     details, outcome, upstream_status, upstream_result FROM decisions"
            }
        });
        let ids = self.within_page_bytes(ids, page.order);
        let select = select.push("WHERE id IN (").append(ids).push(")").ordered(page);
        session.all(select, Record::read).await
    }

    /// Selects the first of `ids`, up to the one whose record passes `PAGE_BYTES`.
    pub(super) fn within_page_bytes(self, ids: Sql, order: Order) -> Sql {
        let sizes = match self {
            Self::Records => "SELECT id, size FROM records",
            Self::Decisions => "SELECT id, LENGTH(details) AS size FROM decisions",
        };
        Sql::new("SELECT id FROM (SELECT id, SUM(size) OVER (ORDER BY id")
            .push(if order == Order::Desc { "DESC" } else { "" })
            .push(") - size AS earlier FROM (")
            .push(sizes)
            .push("WHERE id IN (")
            .append(ids)
            .push(")) AS sizes) AS sums WHERE earlier < ?")
            .bind(PAGE_BYTES)
    }
}
