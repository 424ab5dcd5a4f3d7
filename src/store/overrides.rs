//! The operator's own entries and exceptions.
//!
//! Their terms are in the history. The table `rulings` says which of its records still hold.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use strum::{EnumString, IntoStaticStr};

use super::{
    Author, ChangeKind, Entered, Id, Page, Result, Row, Session, Sql, Store, StoreError,
    history::ChangeSubject,
};
use crate::transaction::{Address, Customer};

/// The kinds of override. An address has at most one of each, and each of its customers one
/// entry and one exception.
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

/// The column `details`.
#[derive(Serialize, Deserialize)]
struct StoredTerms {
    #[serde(flatten)]
    terms: Terms,
    /// Only for an entry that has replaced another. Otherwise all dates from the change.
    #[serde(skip_serializing_if = "Option::is_none")]
    since: Option<Entered>,
}

/// The making or withdrawal of one override.
#[derive(Debug, Serialize)]
pub(crate) struct OverrideChange {
    pub(crate) paging_token: Id,
    pub(crate) kind: OverrideKind,
    pub(crate) address: Address,
    /// If it is for one customer.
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

/// Why an override stays as it is.
pub(crate) enum OverrideRefusal {
    /// There is none to withdraw.
    Missing,
    /// It is no longer the one that was meant.
    Overtaken,
}

const IN_FORCE: &str = "SELECT * FROM history WHERE id IN (SELECT revision FROM rulings)";

impl Store {
    /// Every change that still holds, and what is wrong with the first that is damaged.
    pub(crate) async fn all_overrides(&self) -> Result<(Vec<OverrideChange>, Option<StoreError>)> {
        let read = |row: &Row| Ok(OverrideChange::read(row));
        let mut all = self.follow().await?.all(Sql::new(IN_FORCE), read).await?;
        let damage = all.extract_if(.., |change| change.is_err()).find_map(Result::err);
        Ok((all.into_iter().flatten().collect(), damage))
    }

    /// No `terms` withdraws the override. With `replaces`, that must be the `paging_token` of the
    /// one in force, or zero if there is none.
    pub(crate) async fn set_override(
        &self,
        kind: OverrideKind,
        subject: &Customer,
        terms: Option<Terms>,
        replaces: Option<Id>,
        author: Author,
    ) -> Result<std::result::Result<OverrideChange, OverrideRefusal>> {
        let mut session = self.write_log().await?;
        let select = "SELECT revision FROM rulings WHERE kind = ? AND address = ?";
        let holding = Id(session.number(for_ruling(select, kind, subject)).await?);
        let change = match replaces.is_none_or(|meant| meant == holding) {
            true => {
                let change = session.set_override(kind, subject, terms, author).await?;
                change.ok_or(OverrideRefusal::Missing)
            }
            false => Err(OverrideRefusal::Overtaken),
        };
        session.commit().await?;
        Ok(change)
    }

    /// The changes that still hold.
    pub(crate) async fn overrides(
        &self,
        kind: Option<OverrideKind>,
        address: Option<Address>,
        page: Page,
    ) -> Result<Vec<OverrideChange>> {
        let select = Sql::new(IN_FORCE)
            .maybe("AND kind = ?", kind.map(<&str>::from))
            .maybe("AND address = ?", address.map(|address| address.to_string()));
        self.read().await?.all(select.paged(page), OverrideChange::read).await
    }

    pub(crate) async fn override_of(
        &self,
        kind: OverrideKind,
        subject: &Customer,
    ) -> Result<Option<OverrideChange>> {
        self.read().await?.override_of(kind, subject).await
    }
}

impl Session {
    /// Only in a transaction from `write_log`. `None` if there is nothing to withdraw.
    pub(super) async fn set_override(
        &mut self,
        kind: OverrideKind,
        subject: &Customer,
        terms: Option<Terms>,
        author: Author,
    ) -> Result<Option<OverrideChange>> {
        let earlier = self.rows(in_force(kind, subject)).await?.pop();
        if terms.is_none() && earlier.is_none() {
            return Ok(None);
        }
        // A damaged entry must not stand in the way of its repair.
        let entered = earlier.and_then(|row| OverrideChange::read(&row).ok()?.entered());
        let since = match (&terms, entered) {
            (Some(Terms::Tagged { tags, memos, .. }), Some(entered)) => {
                Some(Entered::new(tags, memos, Timestamp::now(), Some(&entered)))
            }
            _ => None,
        };
        let stored = terms.map(|terms| StoredTerms { terms, since });
        let about = match &subject.memo {
            Some(memo) => ChangeSubject::Customer(subject.address, memo),
            None => ChangeSubject::Address(subject.address),
        };
        let row = self.record_change(kind.into(), about, stored, &author).await?;
        let change = OverrideChange::read(&row)?;

        self.queue(for_ruling("DELETE FROM rulings WHERE kind = ? AND address = ?", kind, subject));
        if !change.withdrawn {
            let insert = "INSERT INTO rulings (kind, address, revision) VALUES (?, ?, ?)";
            self.queue(for_ruling(insert, kind, subject).bind(change.paging_token));
        }
        Ok(Some(change))
    }

    pub(super) async fn override_of(
        &mut self,
        kind: OverrideKind,
        subject: &Customer,
    ) -> Result<Option<OverrideChange>> {
        Ok(self.all(in_force(kind, subject), OverrideChange::read).await?.pop())
    }
}

fn in_force(kind: OverrideKind, subject: &Customer) -> Sql {
    let select = "SELECT * FROM history \
        WHERE id IN (SELECT revision FROM rulings WHERE kind = ? AND address = ?)";
    for_ruling(select, kind, subject)
}

/// Binds the key of a row of `rulings`.
fn for_ruling(
    text: &'static str,
    kind: OverrideKind,
    Customer { address, memo }: &Customer,
) -> Sql {
    let key = memo.as_ref().map_or_else(|| address.to_string(), |memo| format!("{address}#{memo}"));
    Sql::new(text).bind(<&str>::from(kind)).bind(key)
}

impl From<OverrideKind> for ChangeKind {
    fn from(kind: OverrideKind) -> Self {
        match kind {
            OverrideKind::Entry => Self::Entry,
            OverrideKind::Listing => Self::Listing,
            OverrideKind::Exception => Self::Exception,
        }
    }
}

impl OverrideChange {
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
        let kind: OverrideKind = row.parse("kind")?;
        let stored: Option<StoredTerms> = row.json("details")?;
        let (terms, since) = stored.map(|StoredTerms { terms, since }| (terms, since)).unzip();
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
