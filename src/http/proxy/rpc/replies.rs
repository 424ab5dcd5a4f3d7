//! JSON-RPC answers: RPC's taken apart, and the client's put together.

use std::collections::BTreeMap;

use http::StatusCode;
use serde_json::{
    Value,
    value::{RawValue, to_raw_value},
};

use super::fault::RpcFault;
use crate::{
    http::{proxy::answer::annotate, web, web::Response},
    policy::Verdict,
};

/// One answer. Its members stay as they were written.
#[derive(serde::Serialize, serde::Deserialize)]
pub(super) struct RpcReply(BTreeMap<String, Box<RawValue>>);

/// RPC's answers that no call has claimed yet, each with its id.
#[derive(Default)]
pub(super) struct Received(Vec<(Value, RpcReply)>);

impl Received {
    /// Empty if `body` is no JSON-RPC.
    pub(super) fn parse(body: &[u8]) -> Self {
        let one = |_| serde_json::from_slice(body).map(|reply| vec![reply]);
        let replies: Vec<RpcReply> = serde_json::from_slice(body).or_else(one).unwrap_or_default();
        let identified = |reply: RpcReply| Some((meaning(reply.0.get("id")?)?, reply));
        Self(replies.into_iter().filter_map(identified).collect())
    }

    /// Whether any of them names a call.
    pub(super) fn has_ids(&self) -> bool {
        self.0.iter().any(|(id, _)| !id.is_null())
    }

    pub(super) fn claim(&mut self, id: &RawValue) -> Option<RpcReply> {
        let wanted = meaning(id)?;
        let position = self.0.iter().position(|(id, _)| *id == wanted)?;
        Some(self.0.remove(position).1)
    }
}

/// RPC may spell an id otherwise than the client did.
fn meaning(id: &RawValue) -> Option<Value> {
    serde_json::from_str(id.get()).ok()
}

impl RpcReply {
    pub(super) fn error(id: &RawValue, fault: &RpcFault) -> Self {
        let members = [
            ("jsonrpc", to_raw_value("2.0")),
            ("id", Ok(id.to_owned())),
            ("error", to_raw_value(fault)),
        ];
        let written =
            members.into_iter().filter_map(|(key, raw)| Some((key.to_owned(), raw.ok()?)));
        Self(written.collect())
    }

    pub(super) fn with_id(mut self, id: &RawValue) -> Self {
        self.0.insert("id".to_owned(), id.to_owned());
        self
    }

    pub(super) fn error_message(&self) -> Option<String> {
        /// The part of RPC's `error` that is read.
        #[derive(serde::Deserialize)]
        struct Error {
            message: String,
        }
        serde_json::from_str::<Error>(self.0.get("error")?.get()).ok().map(|error| error.message)
    }

    pub(super) fn annotate(&mut self, verdict: &Verdict) {
        let Some(result) = self.0.get_mut("result") else { return };
        let mut json = result.get().into();
        annotate(&mut json, verdict);
        if let Ok(json) = serde_json::from_slice(&json) {
            *result = json;
        }
    }
}

pub(super) fn respond(status: StatusCode, is_batch: bool, replies: &[RpcReply]) -> Response {
    match replies {
        [] if status == StatusCode::OK => web::empty(StatusCode::NO_CONTENT),
        [] => web::empty(status),
        [only] if !is_batch => web::json(status, only),
        all => web::json(status, &all),
    }
}
