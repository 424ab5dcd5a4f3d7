//! The principals whose votes stand. A vote lapses when its key is revoked.

use foldhash::HashSet;
use jiff::Timestamp;

use super::request::{ApprovalRequest, Vote};
use crate::store::{PrincipalId, Result, Row, Session, Sql};

/// All who have not been revoked.
pub(super) struct Voters(HashSet<PrincipalId>);

impl Voters {
    pub(super) async fn read(session: &mut Session) -> Result<Self> {
        let select = Sql::new("SELECT principal FROM keys WHERE revoked_at IS NULL");
        Ok(Self(session.all(select, Row::first).await?.into_iter().collect()))
    }

    pub(super) fn uphold(&self, vote: &Vote) -> bool {
        vote.voter.as_ref().is_some_and(|voter| self.0.contains(voter))
    }
}

impl ApprovalRequest {
    /// The only way to read requests, so that none is seen with a vote that has lapsed.
    pub(super) async fn from_rows(
        rows: &[Row],
        session: &mut Session,
        now: Timestamp,
    ) -> Result<Vec<Self>> {
        let mut all = rows.iter().map(|row| Self::read(row, now)).collect::<Result<Vec<_>>>()?;
        if all.iter().any(Self::has_a_vote_for_it) {
            let voters = Voters::read(session).await?;
            for request in &mut all {
                request.drop_lapsed_votes(|vote| voters.uphold(vote));
            }
        }
        Ok(all)
    }
}
