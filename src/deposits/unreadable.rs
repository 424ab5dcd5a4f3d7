//! Events that may be deposits, and that cannot be read. They are kept for a person to look at.

use jiff::Timestamp;
use serde::Serialize;
use serde_json::{Map, Value as Json, json};

use super::deposit::ledger_of;
use crate::{
    ledger::Unreadable,
    store::{Id, Page, Result, Row, Session, Sql, Store, Value},
};

/// One of them, as it is shown.
#[derive(Serialize)]
pub(crate) struct UnreadableEvent {
    pub(crate) paging_token: Id,
    ledger: u32,
    noticed_at: Timestamp,
    #[serde(flatten)]
    details: Map<String, Json>,
}

impl UnreadableEvent {
    pub(crate) async fn page(store: &Store, page: Page) -> Result<Vec<Self>> {
        let read = |row: &Row| {
            let paging_token = row.get("id")?;
            let noticed_at = row.get("noticed_at")?;
            let ledger = ledger_of(paging_token);
            Ok(Self { paging_token, ledger, noticed_at, details: row.json("details")? })
        };
        let select = Sql::new("SELECT * FROM unreadable_events WHERE 1 = 1");
        store.read().await?.all(select.paged(page), read).await
    }

    pub(super) async fn last_noticed_at(session: &mut Session) -> Result<Option<Timestamp>> {
        let select = Sql::new("SELECT noticed_at FROM unreadable_events ORDER BY id DESC LIMIT 1");
        Ok(session.all(select, Row::first).await?.pop())
    }

    pub(super) fn row(
        key: Id,
        Unreadable { cause, text }: &Unreadable,
        now: Timestamp,
    ) -> [Value; 3] {
        [key.into(), now.into(), json!({"cause": cause, "event": text}).to_string().into()]
    }
}
