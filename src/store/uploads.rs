//! The lists that admins have uploaded. The history has the terms of each version.

use bytes::Bytes;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::{Author, ChangeKind, Id, Result, Row, Sql, Store, history::ChangeSubject};
use crate::lists::ListReport;

/// Every replica holds all of them in memory.
const MAX_LISTS: i64 = 50;

/// Only those who change a list take it.
const UPLOADS_LOCK: i64 = 0x6867_5f75_706c_6f61;

/// One version of a list. Stored as JSON, so no field may be renamed.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct ListTerms {
    pub(crate) tag: String,
    pub(crate) column: Option<String>,
    pub(crate) lenient: bool,
    pub(crate) entries: usize,
    pub(crate) added: usize,
    pub(crate) dropped: usize,
    #[serde(flatten)]
    pub(crate) report: ListReport,
}

/// The upload or the removal of one list.
#[derive(Debug, Serialize)]
#[serde(tag = "kind", rename = "list")]
pub(crate) struct ListChange {
    pub(crate) paging_token: Id,
    pub(crate) name: String,
    #[serde(flatten)]
    pub(crate) terms: Option<ListTerms>,
    withdrawn: bool,
    #[serde(flatten)]
    pub(crate) author: Author,
    time: Timestamp,
}

/// Why a list was not changed.
pub(crate) enum ListRefusal {
    /// The store does not have the version that was to be replaced.
    Overtaken,
    TooMany,
}

impl Store {
    /// The changes that still hold, by name.
    pub(crate) async fn uploaded_lists(&self) -> Result<Vec<ListChange>> {
        let select = "SELECT * FROM history WHERE details IS NOT NULL \
            AND id IN (SELECT MAX(id) FROM history WHERE kind = 'list' GROUP BY list) ORDER BY list";
        self.follow().await?.all(Sql::new(select), ListChange::read).await
    }

    /// `None` if that version has been replaced or removed.
    pub(crate) async fn entries_of_upload(&self, name: &str, version: Id) -> Result<Option<Bytes>> {
        let select = Sql::new("SELECT entries FROM uploaded_lists WHERE name = ?").bind(name);
        let select = select.push("AND ? = (").bind(version).append(latest_version(name)).push(")");
        Ok(self.follow().await?.all(select, Row::first).await?.pop())
    }

    /// No `content` removes the list. `replaces` is the version that it has now, or zero.
    pub(crate) async fn set_list(
        &self,
        name: &str,
        content: Option<(ListTerms, Bytes)>,
        replaces: Id,
        author: Author,
    ) -> Result<std::result::Result<ListChange, ListRefusal>> {
        let mut session = self.write().await?;
        session.lock(vec![UPLOADS_LOCK]);
        let delete = Sql::new("DELETE FROM uploaded_lists WHERE name = ?").bind(name);
        let current = match session.run(delete).await? {
            0 => 0,
            _ => session.number(latest_version(name)).await?,
        };
        if Id(current) != replaces {
            return Ok(Err(ListRefusal::Overtaken));
        }
        let (terms, entries) = content.unzip();
        if let Some(entries) = entries {
            if session.number(Sql::new("SELECT COUNT(*) FROM uploaded_lists")).await? >= MAX_LISTS {
                return Ok(Err(ListRefusal::TooMany));
            }
            let insert = Sql::new("INSERT INTO uploaded_lists (name, entries) VALUES (?, ?)");
            session.run(insert.bind(name).bind(entries)).await?;
        }
        // Only now, so that no payment waits while the entries are sent.
        session.lock_log();
        let subject = ChangeSubject::List(name);
        let row = session.record_change(ChangeKind::List, subject, terms, &author).await?;
        session.commit().await?;
        ListChange::read(&row).map(Ok)
    }
}

fn latest_version(name: &str) -> Sql {
    Sql::new("SELECT MAX(id) FROM history WHERE kind = 'list' AND list = ?").bind(name)
}

impl ListChange {
    fn read(row: &Row) -> Result<Self> {
        let terms: Option<ListTerms> = row.json("details")?;
        Ok(Self {
            paging_token: row.get("id")?,
            name: row.get("list")?,
            withdrawn: terms.is_none(),
            terms,
            author: Author::read(row)?,
            time: row.get("made_at")?,
        })
    }
}
