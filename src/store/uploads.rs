//! The lists that admins have uploaded, and the history of who changed them.

use bytes::Bytes;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::{Author, Id, Page, Result, Store, row::Row, sql::Sql};
use crate::directory::Report;

/// Every replica holds all of them in memory.
const MAX_LISTS: i64 = 50;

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
    pub(crate) report: Report,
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

const CHANGES: &str =
    "SELECT * FROM (SELECT revision AS id, list_changes.* FROM list_changes) AS c WHERE 1 = 1";

impl Store {
    /// The changes that still hold, by name.
    pub(crate) async fn uploaded_lists(&self) -> Result<Vec<ListChange>> {
        let select =
            Sql::new(CHANGES).push("AND id IN (SELECT revision FROM uploaded_lists) ORDER BY name");
        self.follow().await?.all(select, ListChange::read).await
    }

    /// `None` if that version has been replaced or removed.
    pub(crate) async fn entries_of_upload(&self, revision: Id) -> Result<Option<Bytes>> {
        let select = Sql::new("SELECT entries FROM uploaded_lists WHERE revision = ?");
        Ok(self.follow().await?.all(select.bind(revision), Row::first).await?.pop())
    }

    pub(super) async fn list_changes(&self, page: Page) -> Result<Vec<ListChange>> {
        self.read().await?.all(Sql::new(CHANGES).paged(page), ListChange::read).await
    }

    /// No `content` removes the list. `replaces` is the revision that it has now, or zero.
    pub(crate) async fn set_list(
        &self,
        name: &str,
        content: Option<(ListTerms, Bytes)>,
        replaces: Id,
        author: Author,
    ) -> Result<std::result::Result<ListChange, ListRefusal>> {
        let mut session = self.write().await?;
        let revision = session.next_revision().await?;
        let current = Sql::new("SELECT revision FROM uploaded_lists WHERE name = ?").bind(name);
        if session.number(current).await? != replaces.0 {
            return Ok(Err(ListRefusal::Overtaken));
        }
        session.run(Sql::new("DELETE FROM uploaded_lists WHERE name = ?").bind(name)).await?;
        let (terms, entries) = content.unzip();
        if let Some(entries) = entries {
            if session.number(Sql::new("SELECT COUNT(*) FROM uploaded_lists")).await? >= MAX_LISTS {
                return Ok(Err(ListRefusal::TooMany));
            }
            let insert = Sql::new(
                "INSERT INTO uploaded_lists (name, revision, entries) \
            VALUES (?, ?, ?)",
            );
            session.queue(insert.bind(name).bind(revision).bind(entries));
        }
        let time = Timestamp::now();
        let insert = Sql::new(
            "INSERT INTO list_changes (revision, name, terms, reason, made_by, made_at) \
            VALUES (?, ?, ?, ?, ?, ?)",
        )
        .bind(revision)
        .bind(name)
        .bind(terms.as_ref().map(serde_json::to_string).transpose()?)
        .bind(author.reason.as_deref())
        .bind(author.by.as_str())
        .bind(time);
        session.queue(insert);
        session.commit().await?;
        let (name, withdrawn) = (name.to_owned(), terms.is_none());
        Ok(Ok(ListChange { paging_token: revision, name, terms, withdrawn, author, time }))
    }
}

impl ListChange {
    fn read(row: &Row) -> Result<Self> {
        let terms: Option<ListTerms> = row.json("terms")?;
        Ok(Self {
            paging_token: row.get("id")?,
            name: row.get("name")?,
            withdrawn: terms.is_none(),
            terms,
            author: Author::read(row)?,
            time: row.get("made_at")?,
        })
    }
}
