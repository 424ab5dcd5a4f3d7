//! A submission to Horizon: read, decided, and then written afresh or refused.

use bytes::Bytes;
use http::{HeaderMap, HeaderValue};

use super::{Caller, Endpoint, Proxy, decide::Cleared, forward, headers, upstream_outcome};
use crate::{
    decision_log::Outcome,
    http::{
        web,
        web::{GUARD_DECISION, Problem, Request, Response, body, form, form::Accept, urlencoded},
    },
    policy::Decision,
    upstream::{Answer, Attempt, Service},
};

impl Proxy {
    pub(crate) async fn submit(
        &self,
        endpoint: Endpoint,
        request: Request,
        caller: &Caller,
    ) -> Result<Response, Problem> {
        if endpoint == Endpoint::Rpc {
            return Box::pin(self.rpc(request, caller)).await;
        }
        // Boxed, since it is large and soon over, and this future lives until Horizon has answered.
        let (cleared, mut headers, _share_of_memory) =
            Box::pin(self.clear(endpoint, request, caller)).await?;
        headers::label(&mut headers, headers::FORM);
        let form = urlencoded::submission(&cleared.envelope_xdr);
        let sent = self.upstreams.submit(endpoint.into(), headers, form.into()).await;
        let answer = self.conclude(sent, &cleared, caller);
        let mut response = answer.unwrap_or_else(Problem::into_response);
        let decision = HeaderValue::from_static(cleared.verdict.decision.into());
        response.headers_mut().insert(GUARD_DECISION, decision);
        Ok(response)
    }

    /// Also gives the headers for Horizon, and the body, which holds its share of memory.
    async fn clear(
        &self,
        endpoint: Endpoint,
        request: Request,
        caller: &Caller,
    ) -> Result<(Cleared, HeaderMap, Bytes), Problem> {
        let (head, body) = request.into_parts();
        let body = body::read(&head.headers, body).await?;
        let envelope = form::envelope(&head, body.clone(), Accept::Forms).await?;
        let cleared = self.decide(envelope, endpoint, caller).await?;
        Ok((cleared, headers::for_upstream(head.headers, caller), body))
    }

    fn conclude(
        &self,
        sent: Option<Attempt<'_, Answer>>,
        cleared: &Cleared,
        caller: &Caller,
    ) -> Result<Response, Problem> {
        let verdict = &cleared.verdict;
        let Some((horizon, sent)) = sent else {
            self.settle(cleared, || Outcome::NotSent.into());
            return Err(Problem::NotSent(Service::Horizon, verdict.hash));
        };
        let Answer { response, room, refusal } =
            sent.map_err(|failure| self.failed(horizon, &failure, cleared))?;
        let mut answer = forward::for_client(response, horizon, caller);
        self.settle(cleared, || match refusal {
            Some(refusal) => upstream_outcome::refused(answer.status(), refusal),
            None => upstream_outcome::of(answer.status(), answer.body()),
        });
        if verdict.decision == Decision::Annotate {
            forward::annotate(answer.body_mut(), verdict);
        }
        Ok(forward::occupying(room, answer.map(web::full)))
    }
}
