//! Why a call has failed, in one line.

use stellar_xdr::{ContractEventBody, ContractEventType, DiagnosticEvent, ScError, ScVal};

/// In characters, for each of the two parts.
const LONGEST: usize = 200;

/// RPC's `error` starts with a code, and goes on with a log of many lines. The host's own reason
/// is in the first event that has the same code as the last.
pub(super) fn explain(error: &str, events: &[DiagnosticEvent]) -> String {
    let reasons = Vec::from_iter(events.iter().filter_map(reason));
    let last = reasons.last().map(|(code, _)| code);
    let first = reasons.iter().find(|(code, _)| Some(code) == last);
    let code = plain(error.lines().next().unwrap_or_default());
    first.map_or(code.clone(), |(_, reason)| format!("{} ({code})", plain(reason)))
}

/// Only the host emits events of this type with this topic.
fn reason(DiagnosticEvent { event, .. }: &DiagnosticEvent) -> Option<(&ScError, String)> {
    let ContractEventBody::V0(body) = &event.body;
    let [ScVal::Symbol(name), ScVal::Error(code)] = body.topics.as_slice() else { return None };
    let data = if let ScVal::Vec(Some(parts)) = &body.data { parts.first()? } else { &body.data };
    let ScVal::String(text) = data else { return None };
    (event.type_ == ContractEventType::Diagnostic && name.as_slice() == b"error")
        .then(|| (code, text.to_utf8_string_lossy()))
}

fn plain(text: &str) -> String {
    let shown = |c: char| if c.is_ascii_graphic() { c } else { ' ' };
    text.trim().chars().take(LONGEST).map(shown).collect()
}
