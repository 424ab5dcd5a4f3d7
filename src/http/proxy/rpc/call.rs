//! JSON-RPC requests, read strictly and written afresh.
//!
//! Stellar RPC matches keys in any letter case and lets the last duplicate win. So a call is taken
//! apart here, and RPC gets only the parts that were understood.

use std::fmt;

use serde::{
    Deserialize, Deserializer, Serialize,
    de::{MapAccess, Visitor},
};
use serde_json::{
    json,
    value::{RawValue, to_raw_value},
};

use super::fault::RpcFault;
use crate::transaction::Envelope;

const SEND: &str = "sendTransaction";
const MAX_BATCH: usize = 1000;

/// A string, a number or null, spelt as the client did. `None` for a notification.
pub(super) type CallId = Option<Box<RawValue>>;

/// The calls of one request, in the client's order.
pub(super) struct Calls {
    pub(super) is_batch: bool,
    pub(super) each: Vec<(CallId, Result<Call, RpcFault>)>,
}

/// A call that was understood.
pub(super) enum Call {
    Send { envelope: Box<Envelope>, xdr_format: Option<String> },
    Other { method: String, params: Option<Box<RawValue>> },
}

/// A call as RPC receives it.
#[derive(Serialize)]
pub(super) struct Outgoing {
    jsonrpc: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    id: CallId,
    method: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    params: Option<Box<RawValue>>,
}

impl Outgoing {
    pub(super) fn new(id: &CallId, method: String, params: Option<Box<RawValue>>) -> Self {
        Self { jsonrpc: "2.0", id: id.clone(), method, params }
    }

    /// RPC answers a batch in any order, and a client may give several calls one id.
    pub(super) fn number(&mut self, place: usize) {
        if self.id().is_some() {
            self.id = to_raw_value(&place).ok();
        }
    }

    /// `None` if RPC will not answer, as it takes a null id for none.
    pub(super) fn id(&self) -> Option<&RawValue> {
        self.id.as_deref().filter(|id| id.get() != "null")
    }

    pub(super) fn send(id: &CallId, envelope_xdr: &str, xdr_format: Option<String>) -> Self {
        let params = match xdr_format {
            Some(format) => json!({"transaction": envelope_xdr, "xdrFormat": format}),
            None => json!({"transaction": envelope_xdr}),
        };
        Self::new(id, SEND.to_owned(), to_raw_value(&params).ok())
    }
}

pub(super) fn parse(body: &[u8]) -> Result<Calls, RpcFault> {
    let is_batch = body.trim_ascii_start().starts_with(b"[");
    let calls: Vec<&RawValue> = if is_batch {
        serde_json::from_slice(body).map_err(RpcFault::not_json)?
    } else {
        vec![serde_json::from_slice(body).map_err(RpcFault::not_json)?]
    };
    if !(1..=MAX_BATCH).contains(&calls.len()) {
        return Err(RpcFault::bad_request(format!("a batch holds 1 to {MAX_BATCH} calls")));
    }
    Ok(Calls { is_batch, each: calls.into_iter().map(identified).collect() })
}

/// A faulty call is answered even if it has no id, since it may have been meant to have one.
fn identified(call: &RawValue) -> (CallId, Result<Call, RpcFault>) {
    let members = serde_json::from_str::<Members<'_>>(call.get());
    let Ok(members) = members else {
        return (null_id(), Err(RpcFault::bad_request("a call must be a JSON object")));
    };
    match members.get("id") {
        Ok(id) if id.is_none_or(is_valid_id) => {
            let call = understood(&members);
            (
                if id.is_none() && call.is_err() { null_id() } else { id.map(RawValue::to_owned) },
                call,
            )
        }
        _ => (
            null_id(),
            Err(RpcFault::bad_request("a call has one `id`: a string, a number or null")),
        ),
    }
}

pub(super) fn null_id() -> CallId {
    Some(RawValue::NULL.to_owned())
}

/// Anything but an object, an array or a boolean.
fn is_valid_id(id: &RawValue) -> bool {
    !id.get().starts_with(['{', '[', 't', 'f'])
}

fn understood(call: &Members<'_>) -> Result<Call, RpcFault> {
    if call.text("jsonrpc").map_err(RpcFault::bad_request)?.as_deref() != Some("2.0") {
        return Err(RpcFault::bad_request(r#"`jsonrpc` must be "2.0""#));
    }
    let method = call.text("method").map_err(RpcFault::bad_request)?;
    let method = method.ok_or_else(|| RpcFault::bad_request("`method` is missing"))?;
    let params = call.get("params").map_err(RpcFault::bad_request)?;
    if method == SEND {
        return submission(params).map_err(RpcFault::bad_params);
    }
    // No gateway, however it trims or folds a name, may read one that passes as a submission.
    let is_plain = method.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._".contains(&byte));
    if !is_plain || method.replace('_', "").to_lowercase().contains("sendtransaction") {
        return Err(RpcFault::no_method(format!("to submit, spell it `{SEND}`")));
    }
    // Not parsed: as a tree, some JSON takes a hundred times its size.
    Ok(Call::Other { method, params: params.map(RawValue::to_owned) })
}

fn submission(params: Option<&RawValue>) -> Result<Call, String> {
    const SHAPE: &str = r#"`params` must be {"transaction": "<base64>"}"#;
    let params = params.and_then(|params| serde_json::from_str::<Members<'_>>(params.get()).ok());
    let params = params.ok_or(SHAPE)?;
    let envelope = params.text("transaction")?.ok_or(SHAPE)?.parse();
    let envelope = envelope.map_err(|cause| format!("`transaction` is no envelope: {cause}"))?;
    Ok(Call::Send { envelope: Box::new(envelope), xdr_format: params.text("xdrFormat")? })
}

/// An object's members, duplicates included.
struct Members<'a>(Vec<(String, &'a RawValue)>);

impl<'a> Members<'a> {
    /// In any letter case, as RPC reads it. Upper case folds `ſ`, as Go does.
    fn get(&self, name: &str) -> Result<Option<&'a RawValue>, String> {
        let wanted = name.to_uppercase();
        let mut values = self.0.iter().filter(|(key, _)| key.to_uppercase() == wanted);
        match (values.next(), values.next()) {
            (only, None) => Ok(only.map(|(_, value)| *value)),
            _ => Err(format!("`{name}` is given twice")),
        }
    }

    fn text(&self, name: &str) -> Result<Option<String>, String> {
        let value = self.get(name)?.unwrap_or(RawValue::NULL);
        serde_json::from_str(value.get()).map_err(|_| format!("`{name}` must be a string"))
    }
}

impl<'de> Deserialize<'de> for Members<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Members<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut object: A) -> Result<Self, A::Error> {
        while let Some(member) = object.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}

/// A call that passes unscreened is still no submission when it is read again.
#[cfg(any(fuzzing, test))]
pub(crate) fn fuzz(body: &[u8]) {
    for (id, call) in parse(body).map(|calls| calls.each).unwrap_or_default() {
        let Ok(Call::Other { method, params }) = call else { continue };
        let written =
            serde_json::to_vec(&Outgoing::new(&id, method.clone(), params)).unwrap_or_default();
        let again = parse(&written).map(|calls| calls.each).unwrap_or_default();
        assert!(
            matches!(again.as_slice(), [(_, Ok(Call::Other { method: same, .. }))] if *same == method)
        );
        assert!(!method.to_uppercase().contains("SENDTRANSACTION"));
    }
    super::replies::Received::parse(body);
}
