//! `POST /guard/check`: the verdict that a submission would get. Sends nothing.

use http::StatusCode;

use crate::{
    proxy::Proxy,
    screening::Screened,
    transaction::Envelope,
    web::{
        self, Problem, Request, Response, body,
        form::{self, Accept},
    },
};

pub(crate) async fn answer(proxy: &Proxy, request: Request) -> Result<Response, Problem> {
    let (screened, _) = proxy.screen(&envelope(request).await?).await?;
    let verdict = screened.verdict.for_client(screened.policy.explain);
    Ok(web::json(StatusCode::OK, &Screened { verdict, ..screened }))
}

pub(super) async fn envelope(request: Request) -> Result<Envelope, Problem> {
    let (head, body) = request.into_parts();
    let body = body::read(&head.headers, body).await?;
    form::envelope(&head, body, Accept::FormsAndJson).await
}
