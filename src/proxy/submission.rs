//! A submission to Horizon: read, decided, and then written afresh or refused.

use http::HeaderValue;

use super::{Caller, Endpoint, Proxy, fate, forward::annotated, headers};
use crate::{
    policy::Decision,
    web::{
        self, GUARD_DECISION, Problem, Request, Response, body,
        form::{self, Accept},
    },
};

impl Proxy {
    pub(crate) async fn submit(
        &self,
        endpoint: Endpoint,
        request: Request,
        caller: &Caller,
    ) -> Result<Response, Problem> {
        let (head, body) = request.into_parts();
        let body = body::read(&head.headers, body).await?;
        let envelope = form::envelope(&head, body, Accept::Forms).await?;
        let cleared = self.decide(envelope, endpoint, caller).await?;

        let mut headers = headers::for_upstream(head.headers, caller);
        headers::label(&mut headers, headers::FORM);
        let form = form_urlencoded::Serializer::new(String::new())
            .append_pair("tx", &cleared.envelope_xdr)
            .finish();
        let sent = self.forward(&self.horizon, endpoint.into(), headers, form, caller).await;
        let verdict = &cleared.verdict;
        let mut response = match sent {
            Ok(answer) => {
                self.settle(&cleared, || fate::of(answer.status(), answer.body()));
                let is_annotated = verdict.decision == Decision::Annotate;
                let with_verdict =
                    is_annotated.then(|| annotated(answer.body(), verdict)).flatten();
                answer.map(|body| web::full(with_verdict.unwrap_or(body)))
            }
            Err(failure) => self.failed(&self.horizon, &failure, &cleared).into_response(),
        };
        let decision = HeaderValue::from_static(verdict.decision.into());
        response.headers_mut().insert(GUARD_DECISION, decision);
        Ok(response)
    }
}
