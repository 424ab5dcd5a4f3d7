//! Strangers' proposals for the public directory. None counts until a moderator approves it.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use strum::{EnumString, IntoStaticStr};

use super::{Action, Author, Id, OverrideKind, Page, Result, Store, Terms, row::Row, sql::Sql};
use crate::transaction::{Address, Customer};

const MAX_PENDING: usize = 1000;
const QUEUE_LOCK: i64 = 0x6867_5f71_7565_7565;

/// Stored as JSON, so no field may be renamed.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct ProposedEntry {
    pub(crate) address: Address,
    pub(crate) name: String,
    pub(crate) domain: String,
    pub(crate) tags: Vec<String>,
    pub(crate) evidence: String,
}

/// What a moderator has made of a listing request.
#[derive(Debug, Clone, Copy, PartialEq, Eq, EnumString, IntoStaticStr, Serialize)]
#[strum(serialize_all = "snake_case")]
#[serde(rename_all = "snake_case")]
pub(crate) enum RequestStatus {
    Pending,
    Approved,
    Declined,
}

/// A proposal, with what became of it.
#[derive(Debug, Serialize)]
pub(crate) struct ListingRequest {
    pub(crate) id: Id,
    paging_token: Id,
    time: Timestamp,
    pub(crate) status: RequestStatus,
    #[serde(flatten)]
    pub(crate) proposal: ProposedEntry,
    reason: Option<String>,
    decided_by: Option<String>,
    decided_at: Option<Timestamp>,
}

impl Store {
    /// `None` if the queue is full.
    pub(crate) async fn propose(&self, proposal: &ProposedEntry) -> Result<Option<Id>> {
        let insert = "INSERT INTO listing_requests (id, status, proposal) SELECT ?, 'pending', ? \
            WHERE (SELECT COUNT(*) FROM listing_requests WHERE status = 'pending') < ?";
        let id = Id::new();
        let insert =
            Sql::new(insert).bind(id).bind(serde_json::to_string(proposal)?).bind(MAX_PENDING);
        Ok(self.insert_alone(QUEUE_LOCK, insert).await?.then_some(id))
    }

    pub(crate) async fn count_pending_proposals(&self) -> Result<i64> {
        let count = Sql::new("SELECT COUNT(*) FROM listing_requests WHERE status = 'pending'");
        self.read().await?.number(count).await
    }

    pub(crate) async fn listing_requests(
        &self,
        status: Option<RequestStatus>,
        page: Page,
    ) -> Result<Vec<ListingRequest>> {
        let select = Sql::new("SELECT * FROM listing_requests WHERE 1 = 1")
            .maybe("AND status = ?", status.map(<&str>::from));
        self.read().await?.all(select.paged(page), ListingRequest::read).await
    }

    /// `None` unless the request was pending. To an earlier listing of the address, an approval
    /// only adds its tags, so that no request can wash out an accusation or a name.
    pub(crate) async fn moderate(
        &self,
        id: Id,
        status: RequestStatus,
        author: Author,
    ) -> Result<Option<ListingRequest>> {
        let update = "UPDATE listing_requests SET status = ?, reason = ?, decided_by = ?, \
            decided_at = ? WHERE id = ? AND status = 'pending' RETURNING *";
        let update = (Sql::new(update).bind(<&str>::from(status)).bind(author.reason.as_deref()))
            .bind(author.by.as_str())
            .bind(Timestamp::now())
            .bind(id);
        let mut session = self.write_log().await?;
        let request = session.all(update, ListingRequest::read).await?.pop();
        if let (Some(request), RequestStatus::Approved) = (&request, status) {
            let ProposedEntry { address, name, domain, tags, .. } = &request.proposal;
            let subject = Customer { address: *address, memo: None };
            let earlier = session.override_of(OverrideKind::Listing, &subject).await?;
            let mut terms =
                earlier.and_then(|change| change.terms).unwrap_or_else(|| Terms::Tagged {
                    name: name.clone(),
                    domain: domain.clone(),
                    tags: Vec::new(),
                    memos: Vec::new(),
                });
            if let Terms::Tagged { tags: all, .. } = &mut terms {
                all.retain(|tag| !tags.contains(tag));
                all.extend_from_slice(tags);
            }
            session.set_override(OverrideKind::Listing, &subject, Some(terms), author).await?;
        } else if let Some(ListingRequest {
            proposal: ProposedEntry { address, name, tags, .. },
            ..
        }) = &request
        {
            session
                .audit(Action::DeclinedListing { address: *address, name, tags }, &author)
                .await?;
        }
        session.commit().await?;
        Ok(request)
    }
}

impl ListingRequest {
    fn read(row: &Row) -> Result<Self> {
        let id: Id = row.get("id")?;
        Ok(Self {
            id,
            paging_token: id,
            time: id.time(),
            status: row.parse("status")?,
            proposal: row.json("proposal")?,
            reason: row.get("reason")?,
            decided_by: row.get("decided_by")?,
            decided_at: row.get("decided_at")?,
        })
    }
}
