//! Horizon's door: a submission is read, decided, and then written afresh or refused.

use std::{pin::pin, sync::Arc};

use bytes::Bytes;
use http::{HeaderMap, HeaderValue, request::Parts};

use super::{Caller, answer, headers, upstream_outcome};
use crate::{
    gate::{Cleared, Gate},
    http::web::{
        self, GUARD_DECISION, Handled, Problem,
        form::{self, Accept},
    },
    upstream::{Answer, Service, Target, UpstreamAttempt, Upstreams},
};

/// Horizon's two routes for submissions.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::IntoStaticStr)]
pub(crate) enum Endpoint {
    #[strum(serialize = "/transactions")]
    Sync,
    #[strum(serialize = "/transactions_async")]
    Async,
}

/// Takes submissions in Horizon's format, and answers as Horizon does.
pub(crate) struct HorizonDoor {
    pub(crate) gate: Arc<Gate>,
    pub(crate) upstreams: Arc<Upstreams>,
}

impl HorizonDoor {
    pub(crate) async fn submit(
        &self,
        endpoint: Endpoint,
        head: Parts,
        body: Bytes,
        caller: &Caller,
    ) -> Handled {
        require_horizon(&self.upstreams)?;
        // Boxed, since it is large and soon over, and this future lives until Horizon has answered.
        let (cleared, mut headers) = Box::pin(self.clear(endpoint, head, &body, caller)).await?;
        headers::label(&mut headers, headers::FORM);
        let form = form::submission(cleared.envelope_xdr());
        let sending =
            pin!(self.upstreams.submit(Target::Horizon(endpoint.into()), headers, form.into()));
        let sent = self.gate.watch(&[&cleared], sending).await;
        let answer = self.conclude(sent, &cleared, caller);
        let mut response = answer.unwrap_or_else(Problem::into_response);
        let decision = HeaderValue::from_static(cleared.verdict().decision.into());
        response.headers_mut().insert(GUARD_DECISION, decision);
        Ok(response)
    }

    /// Also gives the headers for Horizon.
    async fn clear(
        &self,
        endpoint: Endpoint,
        head: Parts,
        body: &Bytes,
        caller: &Caller,
    ) -> Result<(Cleared, HeaderMap), Problem> {
        let envelope = form::envelope(&head, body.clone(), Accept::Forms).await?;
        let origin = caller.origin(endpoint.into());
        let cleared = self.gate.decide(envelope, origin).await.map_err(Problem::Stopped)?;
        Ok((cleared, headers::for_upstream(head.headers, caller)))
    }

    fn conclude(
        &self,
        sent: Option<UpstreamAttempt<'_, Answer>>,
        cleared: &Cleared,
        caller: &Caller,
    ) -> Handled {
        let verdict = cleared.verdict();
        let (horizon, sent) =
            sent.ok_or_else(|| answer::without_a_server(&self.gate, Service::Horizon, cleared))?;
        let Answer { response, room, refusal } =
            sent.map_err(|failure| answer::failed(&self.gate, horizon, &failure, cleared))?;
        let mut answer = answer::for_client(response, horizon, caller);
        self.gate.settle(cleared, || match refusal {
            Some(refusal) => upstream_outcome::refused(answer.status(), refusal),
            None => upstream_outcome::of_horizon(answer.status(), answer.body()),
        });
        if verdict.decision.has_findings() {
            answer::annotate(answer.body_mut(), verdict);
        }
        Ok(answer::occupying(room, answer.map(web::full)))
    }
}

pub(super) fn require_horizon(upstreams: &Upstreams) -> Result<(), Problem> {
    upstreams.has(Service::Horizon).then_some(()).ok_or(Problem::NotFound(
        "This guard runs without --horizon, so it has none of Horizon's routes, and this answer \
         says nothing about the ledger. Use Stellar RPC at /rpc. Nothing was sent.",
    ))
}
