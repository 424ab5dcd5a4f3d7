//! The change history: who changed what, and why. It is only appended to.

use jiff::Timestamp;
use serde::Serialize;
use serde_json::{Map, Value};
use strum::{EnumString, IntoStaticStr};

use super::{Id, Page, Result, Row, Secret, Session, Sql, Store, damaged};
use crate::transaction::{Address, Payee};

/// The values of a record's `kind`.
#[derive(Clone, Copy, PartialEq, Eq, EnumString, IntoStaticStr, Serialize)]
#[strum(serialize_all = "snake_case")]
#[serde(rename_all = "snake_case")]
pub(crate) enum ChangeKind {
    Entry,
    Listing,
    Exception,
    List,
    Key,
    Export,
    Vote,
    Freeze,
    Withdrawal,
    Release,
    ListingRequest,
}

/// Who made a change, and why.
#[derive(Debug, PartialEq, Eq, Serialize)]
pub(crate) struct Author {
    /// The name of a principal, or of the user who ran a command.
    pub(crate) by: String,
    pub(crate) reason: Option<String>,
}

/// What a change is about.
pub(super) enum ChangeSubject<'a> {
    None,
    Address(Address),
    Customer(Address, &'a str),
    List(&'a str),
}

/// A change of any kind, as the history shows it.
#[derive(Serialize)]
pub(crate) struct HistoryRecord {
    pub(crate) paging_token: Id,
    kind: ChangeKind,
    #[serde(flatten)]
    fields: Map<String, Value>,
    #[serde(flatten)]
    author: Author,
    time: Timestamp,
}

impl Store {
    /// With an `address` and no `kind`, only the changes to its overrides. A muxed one leaves out
    /// those to the overrides of other customers.
    pub(crate) async fn history(
        &self,
        kind: Option<ChangeKind>,
        address: Option<Payee>,
        page: Page,
    ) -> Result<Vec<HistoryRecord>> {
        let mut select = Sql::new("SELECT * FROM history WHERE 1 = 1")
            .maybe("AND kind = ?", kind.map(<&str>::from))
            .maybe("AND address = ?", address.map(|payee| payee.address.to_string()))
            .maybe(
                "AND (memo IS NULL OR memo = ?)",
                address.and_then(|payee| payee.muxed_id).map(|id| id.to_string()),
            );
        if kind.is_none() && address.is_some() {
            select = select.push("AND kind IN ('entry', 'listing', 'exception')");
        }
        self.read().await?.all(select.paged(page), HistoryRecord::read).await
    }

    /// A copy in memory is out of date once this differs. It is zero before the first change.
    pub(crate) async fn latest_change(&self, kinds: &[ChangeKind]) -> Result<Id> {
        // One kind at a time, since only then does the index give the answer at once.
        let each = Sql::default().join("UNION ALL", kinds, |sql, kind| {
            sql.push("SELECT MAX(id) AS id FROM history WHERE kind = ?").bind(<&str>::from(kind))
        });
        let latest = Sql::new("SELECT MAX(id) FROM (").append(each).push(") AS latest");
        self.follow().await?.number(latest).await.map(Id)
    }
}

impl Session {
    /// Only in a transaction that holds the log's lock, and that makes the change itself.
    /// Gives the new row.
    pub(super) async fn record_change(
        &mut self,
        kind: ChangeKind,
        subject: ChangeSubject<'_>,
        details: Option<impl Serialize>,
        author: &Author,
    ) -> Result<Row> {
        let (address, memo, list) = match subject {
            ChangeSubject::None => (None, None, None),
            ChangeSubject::Address(address) => (Some(address), None, None),
            ChangeSubject::Customer(address, memo) => (Some(address), Some(memo), None),
            ChangeSubject::List(name) => (None, None, Some(name)),
        };
        let details = details.map(|details| serde_json::to_string(&details)).transpose()?;
        let id = self.next_id().await?;
        let insert = Sql::new(
            "INSERT INTO history (id, kind, address, memo, list, details, reason, made_by, made_at) \
             VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?) RETURNING *",
        )
        .bind(id)
        .bind(<&str>::from(kind))
        .bind(address.map(|address| address.to_string()))
        .bind(memo)
        .bind(list)
        .bind(details)
        .bind(author.reason.as_deref())
        .bind(author.by.as_str())
        .bind(Timestamp::now());
        self.rows(insert).await?.pop().ok_or_else(|| damaged("id"))
    }
}

impl Author {
    pub(crate) fn new(by: String, reason: Option<&str>) -> Self {
        let reason = reason.map(str::trim).filter(|reason| !reason.is_empty());
        Self { by, reason: reason.map(Secret::redact) }
    }

    pub(crate) fn read(row: &Row) -> Result<Self> {
        Ok(Self { by: row.get("made_by")?, reason: row.get("reason")? })
    }

    /// With a space before it. Empty if no reason was given.
    pub(crate) fn reason_sentence(&self) -> String {
        let reason = self.reason.as_deref().map(|reason| reason.trim_end_matches('.'));
        reason.map(|reason| format!(" The reason: {reason}.")).unwrap_or_default()
    }
}

impl HistoryRecord {
    fn read(row: &Row) -> Result<Self> {
        let kind = row.parse("kind")?;
        let details: Option<Map<String, Value>> = row.json("details")?;
        let withdrawn = details.is_none();
        let mut fields = details.unwrap_or_default();
        if let ChangeKind::Entry | ChangeKind::Listing | ChangeKind::Exception | ChangeKind::List =
            kind
        {
            fields.insert("withdrawn".into(), withdrawn.into());
        }
        // An entry keeps this only for its cool-down.
        fields.remove("since");
        for (column, field) in [("address", "address"), ("memo", "memo"), ("list", "name")] {
            if let Some(text) = row.get::<Option<String>>(column)? {
                fields.insert(field.into(), text.into());
            }
        }
        Ok(Self {
            paging_token: row.get("id")?,
            kind,
            fields,
            author: Author::read(row)?,
            time: row.get("made_at")?,
        })
    }
}
