//! The operator's order to send nothing, or nothing for one address.

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::Serialize;

use super::{notification::notify, revision};
use crate::{
    store::{Action, Author, Result, Row, Session, Sql, Store},
    transaction::Address,
};

/// A freeze, or the lifting of one.
#[derive(Debug, Serialize)]
pub(crate) struct Freeze {
    /// `None` for every submission.
    pub(crate) address: Option<Address>,
    pub(crate) frozen: bool,
    #[serde(flatten)]
    pub(crate) author: Author,
    pub(crate) time: Timestamp,
}

/// All the freezes that hold.
#[derive(Default)]
pub(crate) struct Freezes(BTreeMap<Option<Address>, Freeze>);

impl Freezes {
    pub(crate) async fn read(session: &mut Session) -> Result<Self> {
        let all = session.all(Sql::new("SELECT * FROM active_freezes"), Freeze::read).await?;
        Ok(Self(all.into_iter().map(|freeze| (freeze.address, freeze)).collect()))
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Freeze> {
        self.0.values()
    }

    /// Whether a submission in which these addresses act must wait.
    pub(crate) fn stop(&self, addresses: impl IntoIterator<Item = Address>) -> bool {
        let mut keys = [None].into_iter().chain(addresses.into_iter().map(Some));
        !self.0.is_empty() && keys.any(|key| self.0.contains_key(&key))
    }
}

impl Freeze {
    /// Says whether it changed anything. Freezing again keeps the first reason, and lifting what
    /// is not frozen does nothing.
    pub(crate) async fn apply(&self, store: &Store) -> Result<bool> {
        let mut session = store.write_log().await?;
        let has_changed = self.apply_in(&mut session).await?;
        session.commit().await?;
        if has_changed {
            let Self { address, frozen, author: Author { by, .. }, .. } = self;
            let address = address.map(tracing::field::display);
            tracing::info!(address, frozen, by, "the operator changed a freeze");
        }
        Ok(has_changed)
    }

    pub(super) async fn apply_in(&self, session: &mut Session) -> Result<bool> {
        let Self { address, frozen, author, time } = self;
        let key = address.map(|address| address.to_string()).unwrap_or_default();
        let change = match frozen {
            true => Sql::new("INSERT INTO active_freezes (address, reason, made_by, made_at)")
                .push("VALUES (?, ?, ?, ?) ON CONFLICT DO NOTHING")
                .bind(key)
                .bind(author.reason.as_deref())
                .bind(author.by.as_str())
                .bind(*time),
            false => Sql::new("DELETE FROM active_freezes WHERE address = ?").bind(key),
        };
        if session.run(change).await? == 0 {
            return Ok(false);
        }
        revision::advance(session).await?;
        notify(session, "freeze.changed", self, &self.sentence(), *time)?;
        session.audit(Action::Freeze { address: *address, withdrawn: !frozen }, author).await?;
        Ok(true)
    }

    pub(crate) fn subject(&self) -> String {
        self.address.map_or("all submissions".to_owned(), |address| address.to_string())
    }

    pub(crate) fn sentence(&self) -> String {
        let verb = if self.frozen { "froze" } else { "lifted the freeze on" };
        format!("{} {verb} {}.{}", self.author.by, self.subject(), self.author.reason_sentence())
    }

    fn read(row: &Row) -> Result<Self> {
        Ok(Self {
            address: row.parse_unless_empty("address")?,
            frozen: true,
            author: Author::read(row)?,
            time: row.get("made_at")?,
        })
    }
}
