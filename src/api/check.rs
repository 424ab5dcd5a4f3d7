//! `POST /guard/check`: the verdict that a submission would get. Sends nothing.

use http::StatusCode;

use crate::{
    proxy::Proxy,
    screening::Screened,
    web::{
        self, Problem, Request, Response, body,
        form::{self, Accept},
    },
};

pub(crate) async fn answer(proxy: &Proxy, request: Request) -> Result<Response, Problem> {
    let (head, body) = request.into_parts();
    let body = body::read(&head.headers, body).await?;
    let envelope = form::envelope(&head, body, Accept::FormsAndJson).await?;
    let Screened { verdict, parties } = proxy.screen(&envelope).await?;
    let verdict = verdict.for_client(proxy.screener.policy.explain);
    Ok(web::json(StatusCode::OK, &Screened { verdict, parties }))
}
