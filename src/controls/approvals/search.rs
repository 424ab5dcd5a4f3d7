//! Finds requests for those who read them, and deletes old ones.

use std::time::Duration;

use jiff::Timestamp;
use serde::Serialize;

use super::request::ApprovalRequest;
use crate::{
    decision_log::Record,
    policy::ApprovalStatus,
    store::{Id, Page, Result, Session, Sql, Store},
    support::time::before,
};

/// After their opening. Otherwise a client could open and withdraw without end, and flood approvers.
const WITHDRAWN_COUNT_FOR: Duration = Duration::from_hours(1);

pub(super) const WITHOUT_REVIEWS: &str = "SELECT id, token, payment, status, opened_at, expires_at, state, \
    'null' AS review FROM approvals WHERE";

/// A request, as a record of the decision log names it.
#[derive(Serialize)]
pub(crate) struct HeldBy {
    id: String,
    status: ApprovalStatus,
}

impl ApprovalRequest {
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
        let mut found = Self::from_rows(&rows, session, now).await?;
        Self::learn_outcomes(&mut found, session, now).await?;
        Ok(found.pop())
    }

    /// Without their reviews.
    pub(super) async fn unexpired(session: &mut Session, now: Timestamp) -> Result<Vec<Self>> {
        let rows = session.rows(Sql::new(WITHOUT_REVIEWS).push("expires_at > ?").bind(now)).await?;
        Self::from_rows(&rows, session, now).await
    }

    /// The ids of those that are pending, or approved. Their stored status knows of no revocation.
    async fn with_open_status(session: &mut Session, status: ApprovalStatus) -> Result<Vec<Id>> {
        let all = Self::unexpired(session, Timestamp::now()).await?;
        Ok(all.iter().filter(|one| one.status == status).map(|one| one.id).collect())
    }

    pub(crate) async fn page(
        store: &Store,
        status: Option<ApprovalStatus>,
        page: Page,
    ) -> Result<Vec<Self>> {
        let all = Sql::new("SELECT * FROM approvals WHERE");
        let now = Timestamp::now();
        let session = &mut store.read().await?;
        let select = match status {
            None => all.push("1 = 1"),
            Some(open @ (ApprovalStatus::Pending | ApprovalStatus::Approved)) => {
                let ids = Self::with_open_status(session, open).await?;
                if ids.is_empty() {
                    return Ok(Vec::new());
                }
                all.push("id").among(ids)
            }
            Some(ApprovalStatus::Expired) => {
                all.push("status IN ('pending', 'approved') AND expires_at <= ?").bind(now)
            }
            Some(
                closed @ (ApprovalStatus::Declined
                | ApprovalStatus::Used
                | ApprovalStatus::Withdrawn),
            ) => all.push("status = ?").bind(<&str>::from(closed)),
        };
        let rows = session.rows(select.paged(page)).await?;
        let mut found = Self::from_rows(&rows, session, now).await?;
        Self::learn_outcomes(&mut found, session, now).await?;
        Ok(found)
    }

    /// The request that a rejection has opened, or has waited on.
    pub(crate) async fn holding(store: &Store, record: &Record) -> Result<Option<HeldBy>> {
        let Some(payment) = record.held_payment() else { return Ok(None) };
        let select = Sql::new(WITHOUT_REVIEWS)
            .push("payment = ? AND id <= ? AND expires_at >= ? ORDER BY id DESC LIMIT 1")
            .bind(payment)
            .bind(record.id)
            .bind(record.time);
        let session = &mut store.read().await?;
        let rows = session.rows(select).await?;
        let request = Self::from_rows(&rows, session, Timestamp::now()).await?.pop();
        Ok(request.map(|request| HeldBy { id: request.token, status: request.status }))
    }

    /// How many wait for a vote.
    pub(crate) async fn count_pending(store: &Store) -> Result<usize> {
        Ok(Self::with_open_status(&mut store.read().await?, ApprovalStatus::Pending).await?.len())
    }

    /// No vote that has been cast lets a new transaction pass after this.
    pub(in crate::controls) fn lapse_all(session: &mut Session, time: Timestamp) {
        let update = Sql::new("UPDATE approvals SET expires_at = ? WHERE expires_at > ?");
        session.queue(update.bind(time).bind(time).push("AND status <> 'declined'"));
    }

    /// Deletes those that lapsed, or would have, before `cutoff`.
    pub(crate) async fn expire(store: &Store, cutoff: Timestamp) -> Result<()> {
        store
            .change(Sql::new("DELETE FROM approvals WHERE expires_at < ?").bind(cutoff))
            .await
            .map(drop)
    }
}

pub(super) fn count_open(now: Timestamp) -> Sql {
    // `|| ''` keeps the planner off the index that has every lapsed request too.
    Sql::new("SELECT (SELECT COUNT(*) FROM approvals")
        .push("WHERE expires_at > ? AND status || '' IN ('pending', 'approved'))")
        .push("+ (SELECT COUNT(*) FROM approvals WHERE status = 'withdrawn' AND id >= ?)")
        .bind(now)
        .bind(Id::first_at(before(now, WITHDRAWN_COUNT_FOR)))
}
