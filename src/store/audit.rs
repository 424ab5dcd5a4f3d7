//! The part of the change history that changes no list: keys, exports, votes and freezes.

use jiff::Timestamp;
use serde::Serialize;
use serde_json::{Map, Value};
use strum::{EnumDiscriminants, EnumString, IntoStaticStr};

use super::{Author, Id, Page, Result, Session, Store, row::Row, sql::Sql};
use crate::transaction::Address;

/// What somebody did. Stored as JSON, so no field may be renamed.
#[derive(Serialize, EnumDiscriminants)]
#[serde(untagged)]
#[strum_discriminants(name(ActionKind), derive(EnumString, IntoStaticStr))]
#[strum_discriminants(strum(serialize_all = "snake_case"))]
pub(crate) enum Action<'a> {
    Key {
        name: &'a str,
        role: &'a str,
        policy: Option<&'a str>,
        expires_at: Option<Timestamp>,
        withdrawn: bool,
    },
    Export {
        /// Such as `decisions`, or `lists/NAME`.
        name: &'a str,
        /// The format and the filters, as they were given.
        query: &'a str,
    },
    Vote {
        /// The id of the request.
        approval: &'a str,
        approves: bool,
    },
    Freeze {
        /// `None` for every submission.
        address: Option<Address>,
        withdrawn: bool,
    },
}

/// An `Action`, as it is read back.
#[derive(Serialize)]
pub(crate) struct AuditEvent {
    pub(super) paging_token: Id,
    kind: String,
    #[serde(flatten)]
    details: Map<String, Value>,
    #[serde(flatten)]
    author: Author,
    time: Timestamp,
}

const EVENTS: &str =
    "SELECT * FROM (SELECT revision AS id, audit_events.* FROM audit_events) AS c WHERE 1 = 1";

impl Store {
    /// For an action that changes nothing else in the store.
    pub(crate) async fn audit(&self, action: Action<'_>, author: &Author) -> Result<()> {
        let mut session = self.write().await?;
        session.audit(action, author).await?;
        session.commit().await
    }

    pub(super) async fn audit_events(
        &self,
        kind: Option<ActionKind>,
        address: Option<Address>,
        page: Page,
    ) -> Result<Vec<AuditEvent>> {
        let select = Sql::new(EVENTS)
            .maybe("AND kind = ?", kind.map(<&str>::from))
            .maybe("AND address = ?", address.map(|address| address.to_string()));
        self.read().await?.all(select.paged(page), AuditEvent::read).await
    }
}

impl Session {
    /// The action and its record are committed together. This comes last in a transaction, so that
    /// nothing waits for another lock while it holds up all other changes.
    pub(crate) async fn audit(&mut self, action: Action<'_>, author: &Author) -> Result<()> {
        let address = if let Action::Freeze { address, .. } = action { address } else { None };
        let insert = Sql::new(
            "INSERT INTO audit_events (revision, kind, address, details, reason, made_by, made_at) \
            VALUES (?, ?, ?, ?, ?, ?, ?)",
        )
        .bind(self.next_revision().await?)
        .bind(<&str>::from(ActionKind::from(&action)))
        .bind(address.map(|address| address.to_string()))
        .bind(serde_json::to_string(&action)?)
        .bind(author.reason.as_deref())
        .bind(author.by.as_str())
        .bind(Timestamp::now());
        self.queue(insert);
        Ok(())
    }
}

impl AuditEvent {
    fn read(row: &Row) -> Result<Self> {
        let mut details: Map<String, Value> = row.json("details")?;
        // Released clients expect these two in every record of the history.
        details.entry("address").or_insert(Value::Null);
        details.entry("withdrawn").or_insert(false.into());
        Ok(Self {
            paging_token: row.get("id")?,
            kind: row.get("kind")?,
            details,
            author: Author::read(row)?,
            time: row.get("made_at")?,
        })
    }
}
