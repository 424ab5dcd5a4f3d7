//! The keys whose votes stand. A vote lapses when its key is revoked.

use foldhash::HashMap;
use jiff::Timestamp;

use super::request::{Request, Vote};
use crate::store::{Result, Row, Session, Sql};

/// When the key in force under each name was made. A revoked key's name can be given to a new one.
pub(super) struct Voters(HashMap<String, Timestamp>);

impl Voters {
    pub(super) async fn read(session: &mut Session) -> Result<Self> {
        let select = Sql::new("SELECT name, created_at FROM api_keys WHERE revoked_at IS NULL");
        let read = |row: &Row| Ok((row.get("name")?, row.get("created_at")?));
        Ok(Self(session.all(select, read).await?.into_iter().collect()))
    }

    pub(super) fn key_made_at(&self, vote: &Vote) -> Option<Timestamp> {
        self.0.get(&vote.by).copied()
    }
}

impl Request {
    /// The only way to read requests, so that none is seen with a vote that has lapsed.
    pub(super) async fn from_rows(
        rows: &[Row],
        session: &mut Session,
        now: Timestamp,
    ) -> Result<Vec<Self>> {
        let mut all = rows.iter().map(|row| Self::read(row, now)).collect::<Result<Vec<_>>>()?;
        if all.iter().any(Self::has_a_vote_for_it) {
            let voters = Voters::read(session).await?;
            let stands = |vote: &Vote| voters.key_made_at(vote).is_some_and(|at| at <= vote.time);
            all.iter_mut().for_each(|request| request.drop_lapsed_votes(stands));
        }
        Ok(all)
    }
}
