//! The operator's order to send nothing, or nothing from or to one address.

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::Serialize;

use super::{notification::notify, revision};
use crate::{
    store::{Action, Author, Id, Result, Row, Session, Sql, Store},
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
    /// Of the latest change by which somebody asked for it, or lifted it.
    paging_token: Id,
    /// The latest order to freeze the same, if it was somebody else's or gave another reason.
    repeated: Option<Repeat>,
}

/// An order to freeze what was frozen already.
#[derive(Debug, Serialize)]
struct Repeat {
    #[serde(flatten)]
    author: Author,
    time: Timestamp,
}

/// What has come of an order to freeze, or to lift a freeze.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum FreezeEffect {
    Changed,
    /// It was frozen already, or there was nothing to lift.
    Unchanged,
    /// The freeze is no longer the one that was meant to be lifted.
    Overtaken,
}

const IN_FORCE: &str = "SELECT active_freezes.*, history.made_by AS latest_by, \
        history.reason AS latest_reason, history.made_at AS latest_at \
    FROM active_freezes LEFT JOIN history ON history.id = latest_change";

/// All the freezes that hold.
#[derive(Default)]
pub(crate) struct Freezes(BTreeMap<Option<Address>, Freeze>);

impl Freezes {
    pub(crate) async fn read(session: &mut Session) -> Result<Self> {
        let all = session.all(Sql::new(IN_FORCE), Freeze::read).await?;
        Ok(Self(all.into_iter().map(|freeze| (freeze.address, freeze)).collect()))
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Freeze> {
        self.0.values()
    }

    /// Whether the address has a freeze of its own.
    pub(crate) fn name(&self, address: Address) -> bool {
        self.0.contains_key(&Some(address))
    }

    /// Whether a submission in which these addresses act or are paid must wait.
    pub(crate) fn stop(&self, addresses: impl IntoIterator<Item = Address>) -> bool {
        let mut keys = [None].into_iter().chain(addresses.into_iter().map(Some));
        !self.0.is_empty() && keys.any(|key| self.0.contains_key(&key))
    }
}

impl Freeze {
    pub(crate) fn new(address: Option<Address>, frozen: bool, author: Author) -> Self {
        Self {
            address,
            frozen,
            author,
            time: Timestamp::now(),
            paging_token: Id(0),
            repeated: None,
        }
    }

    /// Freezing again keeps the first reason. With `replaces`, only the freeze that has this
    /// `paging_token` is lifted.
    pub(crate) async fn apply(
        &mut self,
        store: &Store,
        replaces: Option<Id>,
    ) -> Result<FreezeEffect> {
        let mut session = store.write_log().await?;
        let effect = self.apply_in(&mut session, replaces).await?;
        session.commit().await?;
        if effect == FreezeEffect::Changed {
            let Self { address, frozen, author: Author { by, .. }, .. } = self;
            let address = address.map(tracing::field::display);
            tracing::info!(address, frozen, by, "the operator changed a freeze");
        }
        Ok(effect)
    }

    pub(super) async fn apply_in(
        &mut self,
        session: &mut Session,
        replaces: Option<Id>,
    ) -> Result<FreezeEffect> {
        let Self { address, frozen, ref author, time, .. } = *self;
        let key = address.map(|address| address.to_string()).unwrap_or_default();
        let select = Sql::new(IN_FORCE).push("WHERE active_freezes.address = ?").bind(key.as_str());
        let holding = session.all(select, Self::read).await?.pop();
        match &holding {
            None if !frozen => return Ok(FreezeEffect::Unchanged),
            Some(one) if frozen && one.was_asked_for_by(author) => {
                return Ok(FreezeEffect::Unchanged);
            }
            Some(one) if replaces.is_some_and(|meant| meant != one.paging_token) => {
                return Ok(FreezeEffect::Overtaken);
            }
            Some(_) | None => {}
        }

        let change = session.audit(Action::Freeze { address, withdrawn: !frozen }, author).await?;
        session.queue(match frozen {
            true => Sql::new(
                "INSERT INTO active_freezes (address, reason, made_by, made_at, latest_change)",
            )
            .push("VALUES (?, ?, ?, ?, ?)")
            .push("ON CONFLICT (address) DO UPDATE SET latest_change = excluded.latest_change")
            .bind(key)
            .bind(author.reason.as_deref())
            .bind(author.by.as_str())
            .bind(time)
            .bind(change),
            false => Sql::new("DELETE FROM active_freezes WHERE address = ?").bind(key),
        });
        revision::advance(session).await?;
        if frozen && holding.is_some() {
            return Ok(FreezeEffect::Unchanged);
        }
        self.paging_token = change;
        notify(session, "freeze.changed", self, &self.sentence(), time)?;
        Ok(FreezeEffect::Changed)
    }

    /// So that a script which repeats its order adds nothing to the history.
    fn was_asked_for_by(&self, author: &Author) -> bool {
        *author == *self.repeated.as_ref().map_or(&self.author, |repeat| &repeat.author)
    }

    pub(crate) fn subject(&self) -> String {
        self.address.map_or("all submissions".to_owned(), |address| address.to_string())
    }

    pub(crate) fn sentence(&self) -> String {
        let verb = if self.frozen { "froze" } else { "lifted the freeze on" };
        format!("{} {verb} {}.{}", self.author.by, self.subject(), self.author.reason_sentence())
    }

    fn read(row: &Row) -> Result<Self> {
        let author = Author::read(row)?;
        let reason = row.get("latest_reason")?;
        let latest = row.get::<Option<_>>("latest_by")?.zip(row.get("latest_at")?);
        let latest = latest.map(|(by, time)| Repeat { author: Author { by, reason }, time });
        Ok(Self {
            address: row.parse_unless_empty("address")?,
            frozen: true,
            repeated: latest.filter(|latest| latest.author != author),
            author,
            time: row.get("made_at")?,
            paging_token: row.get("latest_change")?,
        })
    }
}
