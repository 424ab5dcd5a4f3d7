//! `POST /directory/requests`: anyone may propose an entry.

use std::num::NonZeroU32;

use governor::Quota;
use http::StatusCode;
use serde_json::json;

use super::input::{self, Input, LONGEST_NAME, LONGEST_NOTE};
use crate::{
    http::{
        proxy::Caller,
        web::{self, Handled, Problem, RateLimit, Request},
    },
    policy::KNOWN_TAGS,
    store::{ProposedEntry, RequestStatus, Store},
};

const PER_HOUR: NonZeroU32 = NonZeroU32::new(10).unwrap();

/// Takes proposals for the directory from anyone.
pub(crate) struct ListingRequests {
    store: Store,
    /// `None` unless the operator takes them.
    limit: Option<RateLimit>,
}

impl ListingRequests {
    pub(crate) fn new(store: Store, is_on: bool) -> Self {
        Self { store, limit: is_on.then(|| RateLimit::new(Quota::per_hour(PER_HOUR))) }
    }

    pub(crate) async fn propose(&self, request: Request, caller: &Caller) -> Handled {
        let input = Input::read(request).await?;
        let off = Problem::NotFound("This guard takes no listing requests.");
        let limit = self.limit.as_ref().ok_or(off)?;
        let input = input.allow_only(&["address", "name", "domain", "tags", "evidence"])?;
        let proposal = ProposedEntry {
            address: input::whole_account(input.required("address", LONGEST_NAME)?)?,
            name: input.required("name", LONGEST_NAME)?.to_owned(),
            domain: input.domain()?,
            tags: input.tags()?.iter().map(str::to_owned).collect(),
            evidence: input.text("evidence", LONGEST_NOTE)?.unwrap_or_default().to_owned(),
        };
        if !proposal.tags.iter().all(|tag| KNOWN_TAGS.contains(&tag.as_str())) {
            return Err(Problem::invalid("tags", format!("choose from {}", KNOWN_TAGS.join(", "))));
        }
        // Last, so that mending a slip costs none of the few requests.
        limit.admit(&caller.client()).await?;
        let id = self.store.propose(&proposal).await?.ok_or(Problem::QueueFull)?;
        tracing::info!(%id, address = %proposal.address, client = %caller.address.ip, "a listing was requested");
        Ok(web::json(StatusCode::ACCEPTED, &json!({"id": id, "status": RequestStatus::Pending})))
    }
}
