//! Finds requests for those who read them, and deletes old ones.

use jiff::Timestamp;

use super::request::Request;
use crate::{
    policy::ApprovalStatus,
    store::{Page, Result, Session, Sql, Store},
};

impl Request {
    pub(crate) async fn find(store: &Store, token: &str) -> Result<Option<Self>> {
        Self::find_in(&mut store.read().await?, token, Timestamp::now()).await
    }

    pub(super) async fn find_in(
        session: &mut Session,
        token: &str,
        now: Timestamp,
    ) -> Result<Option<Self>> {
        if !token.bytes().all(|byte| byte.is_ascii_hexdigit()) {
            return Ok(None);
        }
        let rows =
            session.rows(Sql::new("SELECT * FROM approvals WHERE token = ?").bind(token)).await?;
        rows.first().map(|row| Self::read(row, now)).transpose()
    }

    pub(crate) async fn page(
        store: &Store,
        status: Option<ApprovalStatus>,
        page: Page,
    ) -> Result<Vec<Self>> {
        let (all, now) = (Sql::new("SELECT * FROM approvals WHERE"), Timestamp::now());
        let select = match status {
            None => all.push("1 = 1"),
            Some(open @ (ApprovalStatus::Pending | ApprovalStatus::Approved)) => {
                all.push("status = ? AND expires_at > ?").bind(<&str>::from(open)).bind(now)
            }
            Some(ApprovalStatus::Expired) => {
                all.push("status IN ('pending', 'approved') AND expires_at <= ?").bind(now)
            }
            Some(closed @ (ApprovalStatus::Declined | ApprovalStatus::Used)) => {
                all.push("status = ?").bind(<&str>::from(closed))
            }
        };
        let rows = store.read().await?.rows(select.paged(page)).await?;
        rows.iter().map(|row| Self::read(row, now)).collect()
    }

    /// How many wait for a vote.
    pub(crate) async fn count_pending(store: &Store) -> Result<i64> {
        store
            .read()
            .await?
            .number(count_open(Some(ApprovalStatus::Pending), Timestamp::now()))
            .await
    }

    /// Deletes those that lapsed, or would have, before `cutoff`.
    pub(crate) async fn expire(store: &Store, cutoff: Timestamp) -> Result<()> {
        store
            .change(Sql::new("DELETE FROM approvals WHERE expires_at < ?").bind(cutoff))
            .await
            .map(drop)
    }
}

pub(super) fn count_open(status: Option<ApprovalStatus>, now: Timestamp) -> Sql {
    // `|| ''` keeps the planner off the index that has every lapsed request too.
    Sql::new("SELECT COUNT(*) FROM approvals")
        .push("WHERE expires_at > ? AND status || '' IN ('pending', 'approved')")
        .bind(now)
        .maybe("AND status || '' = ?", status.map(<&str>::from))
}
