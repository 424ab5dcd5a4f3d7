//! The operator's own entries and exceptions, and the history of who changed them.
//!
//! Their table keeps its released name, `rulings`.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use strum::{EnumString, IntoStaticStr};

use super::{
    Entered, Id, Insert, Page, Result, Secret, Store, StoreError, row::Row, session::Session,
    sql::Sql,
};
use crate::transaction::{Address, Customer};

/// The kinds of override. An address has at most one of each, and an entry for each customer.
#[derive(Debug, Clone, Copy, PartialEq, Eq, EnumString, IntoStaticStr, Serialize)]
#[strum(serialize_all = "snake_case")]
#[serde(rename_all = "snake_case")]
pub(crate) enum OverrideKind {
    /// Screened, and never served.
    Entry,
    /// Screened, and served by `/directory`.
    Listing,
    Exception,
}

/// Stored as JSON, so no field may be renamed.
#[derive(Debug, Serialize, Deserialize)]
#[serde(untagged)]
pub(crate) enum Terms {
    Tagged {
        name: String,
        domain: String,
        tags: Vec<String>,
        /// The only customers of the account that it is about.
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        memos: Vec<String>,
    },
    /// `None` is every rule, and for good.
    Excepted { rules: Option<Vec<String>>, expires: Option<Timestamp> },
}

/// The column `terms`.
#[derive(Serialize, Deserialize)]
struct Stored {
    #[serde(flatten)]
    terms: Terms,
    /// Only for an entry that has replaced another. Otherwise all dates from the change.
    #[serde(skip_serializing_if = "Option::is_none")]
    since: Option<Entered>,
}

/// Who made a change, and why.
#[derive(Debug, Serialize)]
pub(crate) struct Author {
    /// The name of an API key, or of the user who ran a command.
    pub(crate) by: String,
    pub(crate) reason: Option<String>,
}

/// The making or withdrawal of one override.
#[derive(Debug, Serialize)]
pub(crate) struct Change {
    pub(crate) paging_token: Id,
    pub(crate) kind: OverrideKind,
    pub(crate) address: Address,
    /// For the entry of one customer.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) memo: Option<Box<str>>,
    #[serde(flatten)]
    pub(crate) terms: Option<Terms>,
    withdrawn: bool,
    #[serde(flatten)]
    pub(crate) author: Author,
    pub(crate) time: Timestamp,
    #[serde(skip)]
    since: Option<Entered>,
}

/// `changes`, with `revision` as the `id` that paging goes by.
const CHANGES: &str = "SELECT * FROM (SELECT revision AS id, * FROM changes \
    LEFT JOIN customer_changes USING (revision)) AS c WHERE 1 = 1";

impl Store {
    /// Every change that still holds.
    pub(crate) async fn all_overrides(&self) -> Result<Vec<Change>> {
        let select = Sql::new(CHANGES).push("AND id IN (SELECT revision FROM rulings)");
        self.follow().await?.all(select, Change::read).await
    }

    /// No `terms` withdraws the override, and gives `None` if there was none.
    pub(crate) async fn set_override(
        &self,
        kind: OverrideKind,
        subject: &Customer,
        terms: Option<Terms>,
        author: Author,
    ) -> Result<Option<Change>> {
        let mut session = self.write().await?;
        let change = session.set_override(kind, subject, terms, author).await?;
        // Otherwise every replica would reload for nothing.
        if change.is_some() {
            session.commit().await?;
        }
        Ok(change)
    }

    /// The changes that still hold.
    pub(crate) async fn overrides(
        &self,
        kind: Option<OverrideKind>,
        address: Option<Address>,
        page: Page,
    ) -> Result<Vec<Change>> {
        let select = Sql::new(CHANGES)
            .push("AND id IN (SELECT revision FROM rulings)")
            .maybe("AND kind = ?", kind.map(<&str>::from))
            .maybe("AND address = ?", address.map(|address| address.to_string()));
        self.read().await?.all(select.paged(page), Change::read).await
    }

    pub(crate) async fn changes(
        &self,
        kind: Option<OverrideKind>,
        address: Option<Address>,
        page: Page,
    ) -> Result<Vec<Change>> {
        let select = Sql::new(CHANGES)
            .maybe("AND kind = ?", kind.map(<&str>::from))
            .maybe("AND address = ?", address.map(|address| address.to_string()));
        self.read().await?.all(select.paged(page), Change::read).await
    }
}

impl Session {
    pub(super) async fn set_override(
        &mut self,
        kind: OverrideKind,
        subject: &Customer,
        terms: Option<Terms>,
        author: Author,
    ) -> Result<Option<Change>> {
        let revision = self.next_revision().await?;
        let Customer { address, memo } = subject;
        let key =
            memo.as_ref().map_or_else(|| address.to_string(), |memo| format!("{address}#{memo}"));
        let keyed = |text| Sql::new(text).bind(<&str>::from(kind)).bind(key.as_str());
        let now = Timestamp::now();
        let mut since = None;
        if let Some(Terms::Tagged { tags, memos, .. }) = &terms {
            let current =
                keyed("AND id IN (SELECT revision FROM rulings WHERE kind = ? AND address = ?)");
            let earlier = self.rows(Sql::new(CHANGES).append(current)).await?;
            // A damaged entry must not stand in the way of its repair.
            let earlier = earlier.first().and_then(|row| Change::read(row).ok()?.entered());
            since = earlier.map(|earlier| Entered::new(tags, memos, now, Some(&earlier)));
        }
        let removed = self.run(keyed("DELETE FROM rulings WHERE kind = ? AND address = ?")).await?;
        if terms.is_some() {
            self.run(
                keyed(
                    "INSERT INTO rulings (kind, address, revision) \
            VALUES (?, ?, ?)",
                )
                .bind(revision),
            )
            .await?;
        } else if removed == 0 {
            return Ok(None);
        }
        let insert = "INSERT INTO changes \
            (kind, address, revision, terms, reason, made_by, made_at) \
            VALUES (?, ?, ?, ?, ?, ?, ?)";
        let insert = Sql::new(insert)
            .bind(<&str>::from(kind))
            .bind(address.to_string())
            .bind(revision)
            .bind(terms.map(|terms| serde_json::to_string(&Stored { terms, since })).transpose()?)
            .bind(author.reason)
            .bind(author.by)
            .bind(now);
        self.queue(insert);
        let customer = memo.as_deref().map(|memo| [revision.into(), memo.into()]);
        self.insert(Insert::new("customer_changes", ["revision", "memo"], customer));
        Ok(self.all(Sql::new(CHANGES).push("AND id = ?").bind(revision), Change::read).await?.pop())
    }

    /// Its row lock puts the changes of all replicas in one order, so a change that depends on an
    /// earlier one draws it first.
    pub(super) async fn next_revision(&mut self) -> Result<Id> {
        let next = Sql::new("UPDATE state SET revision = revision + 1 RETURNING revision");
        Ok(Id(self.number(next).await?))
    }
}

impl Author {
    pub(crate) fn new(by: String, reason: Option<&str>) -> Self {
        Self { by, reason: reason.map(Secret::redact) }
    }

    pub(super) fn read(row: &Row) -> Result<Self> {
        Ok(Self { by: row.get("made_by")?, reason: row.get("reason")? })
    }

    /// With a space before it. Empty if no reason was given.
    pub(crate) fn reason_sentence(&self) -> String {
        let reason = self.reason.as_deref().map(|reason| reason.trim_end_matches('.'));
        reason.map(|reason| format!(" The reason: {reason}.")).unwrap_or_default()
    }
}

impl Change {
    pub(crate) fn subject(&self) -> Customer {
        Customer { address: self.address, memo: self.memo.clone() }
    }

    /// `None` unless it is a private entry.
    pub(crate) fn entered(&self) -> Option<Entered> {
        let (OverrideKind::Entry, Some(Terms::Tagged { tags, memos, .. })) =
            (self.kind, &self.terms)
        else {
            return None;
        };
        Some(Entered::new(tags, memos, self.time, self.since.as_ref()))
    }

    fn read(row: &Row) -> Result<Self> {
        let (kind, stored): (OverrideKind, Option<Stored>) =
            (row.parse("kind")?, row.json("terms")?);
        let (terms, since) = stored.map(|Stored { terms, since }| (terms, since)).unzip();
        // Any object reads as an exception, which would free what a damaged entry should block.
        if terms.as_ref().is_some_and(|t| {
            matches!(t, Terms::Excepted { .. }) != (kind == OverrideKind::Exception)
        }) {
            return Err(StoreError::Damaged(
                "a stored override is damaged: its fields are not those of its kind".into(),
            ));
        }
        Ok(Self {
            paging_token: row.get("id")?,
            kind,
            address: row.parse("address")?,
            memo: row.get::<Option<String>>("memo")?.map(Into::into),
            withdrawn: terms.is_none(),
            terms,
            author: Author::read(row)?,
            time: row.get("made_at")?,
            since: since.flatten(),
        })
    }
}
