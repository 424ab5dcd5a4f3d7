//! Requests that carry no transaction: passed to Horizon, with its answer streamed back.

use std::sync::Arc;

use bytes::Bytes;
use http::{
    HeaderMap, Method, Uri,
    header::{ACCEPT, ACCEPT_ENCODING},
};
use hyper::body::Incoming;
use percent_encoding::percent_decode;

use super::{
    Caller, headers,
    horizon::require_horizon,
    relay::{GZIP, Relay, Wants},
};
use crate::{
    http::web::{Handled, Problem, Request, body, form},
    upstream::{Service, Target, UpstreamAttempt, Upstreams},
};

/// Passes to Horizon every request that is not the guard's own, and no submission.
pub(crate) struct Passthrough {
    pub(crate) upstreams: Arc<Upstreams>,
    pub(crate) relay: Relay,
}

impl Passthrough {
    /// A GET, HEAD or OPTIONS. A body on one of those is dropped.
    pub(crate) async fn pass(&self, request: Request, caller: &Caller) -> Handled {
        let (head, _) = request.into_parts();
        let gzip = headers::accepts_gzip(&head.headers);
        let wants_events = head.headers.get(ACCEPT).is_some_and(|kind| kind == "text/event-stream");
        let mut headers = headers::for_upstream(head.headers, caller);
        // A compressor would sit on events until it had enough of them.
        if gzip && !wants_events {
            headers.insert(ACCEPT_ENCODING, GZIP);
        }
        let answer = self.ask(head.method.clone(), &head.uri, headers, Bytes::new()).await?;
        self.relay.stream(answer, Wants { head_only: head.method == Method::HEAD, gzip }, caller)
    }

    /// The one POST that is no submission. Its form is written afresh, as a submission's is.
    pub(crate) async fn friendbot(&self, request: Request, caller: &Caller) -> Handled {
        let (head, body) = request.into_parts();
        let fields = form::fields(&head.headers, body::read(&head.headers, body).await?).await?;
        refuse_envelopes(fields.iter().map(|(name, _)| name))?;
        let form = form_urlencoded::Serializer::new(String::new()).extend_pairs(fields).finish();
        let mut headers = headers::for_upstream(head.headers, caller);
        headers::label(&mut headers, headers::FORM);
        let answer = self.ask(Method::POST, &head.uri, headers, form.into()).await?;
        self.relay.stream(answer, Wants::default(), caller)
    }

    async fn ask(
        &self,
        method: Method,
        uri: &Uri,
        headers: HeaderMap,
        body: Bytes,
    ) -> Result<UpstreamAttempt<'_, http::Response<Incoming>>, Problem> {
        require_horizon(&self.upstreams)?;
        let target = uri.path_and_query().map_or("/", |target| target.as_str());
        if !target.starts_with('/') || climbs(uri.path()) {
            return Err(Problem::invalid("path", "it must start with / and have no .. segment"));
        }
        let parameters = uri.query().unwrap_or_default().split(';');
        refuse_envelopes(
            parameters.flat_map(|p| form_urlencoded::parse(p.as_bytes())).map(|p| p.0),
        )?;

        let sent = self.upstreams.pass(method, Target::Horizon(target), headers, body).await;
        sent.ok_or(Problem::UpstreamFailed(Service::Horizon))
    }
}

/// No unscreened `tx` reaches Horizon, whatever a gateway might make of the request.
fn refuse_envelopes(mut names: impl Iterator<Item = impl AsRef<str>>) -> Result<(), Problem> {
    if names.any(|name| name.as_ref() == "tx") {
        return Err(Problem::invalid("method or path", "submit `tx` with POST /transactions"));
    }
    Ok(())
}

/// Whether some server could read `path` as leaving the upstream's path prefix. Gateways differ in
/// how often they decode, and in what they take for a separator.
fn climbs(path: &str) -> bool {
    let once: Vec<u8> = percent_decode(path.as_bytes()).collect();
    let twice: Vec<u8> = percent_decode(&once).collect();
    twice.split(|byte| b"/\\;?#".contains(byte)).any(|segment| segment == b"..")
}
