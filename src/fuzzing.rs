//! Entry points for `tests/fuzz`, one for each parser of ours. Each panics if a property fails.
//!
//! Compiled only by cargo-fuzz and for tests, and so no part of the library's API.
#![allow(missing_docs, unreachable_pub, clippy::unwrap_used)]

use std::{
    future::ready,
    sync::{Arc, LazyLock},
};

use base64_simd::STANDARD;
use bytes::Bytes;
use futures_util::FutureExt;
use jiff::Timestamp;
use serde_json::json;
use stellar_xdr::{
    DiagnosticEvent, Limited, Limits, ReadXdr, ScContractInstance, ScVec,
    SorobanAuthorizationEntry, SorobanTransactionData, TransactionEnvelope, VecM, WriteXdr,
};

pub use crate::lists::fuzzing::{archive, assets, batch, domains, workbook};
use crate::{
    directory::{self, Upload, UploadTerms},
    http::web::{CheckRequest, Problem, credentials, form, form::Accept},
    lists::Purpose,
    policy::{Case, Diagnostic, Policy, Standing, builtin_text, judge},
    store::Secret,
    transaction::{
        Address, Asset, AssetCode, Envelope, Identity, Network, PUBLIC_PASSPHRASE, Proposal,
        TokenEvent,
    },
    upstream::{Links, Rewriter},
};

/// What is forwarded reads back as the very envelope that was screened.
pub fn form(data: &[u8]) {
    for kind in ["application/x-www-form-urlencoded", "multipart/form-data; boundary=b"] {
        let (head, ()) =
            http::Request::post("/").header("content-type", kind).body(()).unwrap().into_parts();
        let found = form::envelope(&head, Bytes::copy_from_slice(data), Accept::FormsAndJson);
        if let Ok(envelope) = found.now_or_never().unwrap() {
            let written = form::submission(&envelope.to_base64());
            let fields: Vec<_> = form_urlencoded::parse(written.as_bytes()).into_owned().collect();
            assert_eq!(fields, [("tx".to_owned(), envelope.to_base64())]);
        }
    }
}

/// Any XDR that decodes can be hashed, judged and described.
pub fn envelope(data: &[u8]) {
    let text = STANDARD.encode_to_string(data);
    let Ok(envelope) = text.parse::<Envelope>() else { return };
    let case = judged(envelope.into());
    let envelope = &case.envelope;
    envelope.summary();
    assert!(case.describe().effects.len() >= envelope.operations().len());
    let domains = directory::Domains::from_iter(["a.example"]);
    envelope.texts().iter().for_each(|free| _ = domains.find_in(&free.text));
    assert_eq!(envelope.to_base64(), text);
}

fn public() -> Network {
    Network::new(PUBLIC_PASSPHRASE)
}

fn judged(proposal: Proposal) -> Case {
    static POLICY: LazyLock<Arc<Policy>> = LazyLock::new(|| {
        Policy::parse(builtin_text("exchange").unwrap(), Timestamp::MIN).unwrap().0.into()
    });
    let case = Case::of_proposal(proposal, public(), POLICY.clone(), Timestamp::MIN);
    judge(&case, &Standing::default()).unwrap();
    case.spending();
    case
}

/// The input is the body of a request for a check, or else the XDR of an authorization. Only a
/// whole transaction has a hash and a fee.
pub fn proposal(data: &[u8]) {
    let (head, ()) = http::Request::post("/").body(()).unwrap().into_parts();
    let auth = json!({"auth": STANDARD.encode_to_string(data), "authorizer": Address::UNNAMED});
    for body in [data.to_vec(), auth.to_string().into()] {
        let read = async {
            let request = CheckRequest::read(&head, body.into()).await?;
            request.simulates()?;
            request.proposal(ready(Ok::<_, Problem>(public()))).await
        };
        let Ok(proposal) = read.now_or_never().unwrap() else { continue };
        let case = judged(proposal);
        let shown = serde_json::to_value(case.describe()).unwrap();
        assert_eq!(shown.get("max_fee").is_none(), case.hash.is_none());
    }
}

/// The input is an envelope, a footprint, the trees and the events, one after the other. RPC gets
/// no signature, and no bound on what leaves is lost.
pub fn simulation(data: &[u8]) {
    let mut rest = Limited::new(data, Limits { depth: 200, len: data.len() });
    let Ok(envelope) = TransactionEnvelope::read_xdr(&mut rest) else { return };
    let Ok(footprint) = SorobanTransactionData::read_xdr(&mut rest) else { return };
    let Ok(trees) = VecM::<SorobanAuthorizationEntry>::read_xdr(&mut rest) else { return };
    let Ok(events) = VecM::<DiagnosticEvent>::read_xdr(&mut rest) else { return };
    let result = json!({
        "latestLedger": 1,
        "error": String::from_utf8_lossy(rest.inner),
        "events": Vec::from_iter(events.iter().map(encoded)),
        "results": [{"auth": Vec::from_iter(trees.iter().map(encoded))}],
        "transactionData": encoded(&footprint),
    });
    let mut case = judged(encoded(&envelope).parse::<Envelope>().unwrap().into());
    let Ok(sent) = case.envelope.to_simulate() else { return };
    assert_eq!(sent.parse::<Envelope>().unwrap().into_unsigned(), Some(sent));
    let mut simulation =
        case.envelope.simulated(&serde_json::from_value(result).unwrap(), public());
    if let Some(prepared) = simulation.take_prepared() {
        let had_outflows = !case.describe().outflows.is_empty();
        case = judged(Arc::into_inner(prepared).unwrap().into());
        assert!(!had_outflows || !case.describe().outflows.is_empty());
    }
    case.add_simulation(simulation);
    judge(&case, &Standing::default()).unwrap();
    serde_json::to_string(&case.describe()).unwrap();
}

/// Whatever a contract's instance says, its symbol is short and plain text.
pub fn token(data: &[u8]) {
    let instance = ScContractInstance::from_xdr(data, Limits { depth: 50, len: data.len() });
    let Some(Identity::Custom(claim)) = instance.ok().as_ref().and_then(Identity::of) else {
        return;
    };
    assert!(
        claim.symbol.len() <= 160
            && claim.symbol.bytes().all(|b| b == b' ' || b.is_ascii_graphic())
    );
    claim.reads_as(AssetCode::XLM);
    claim.figure(u128::MAX.into());
}

fn encoded(value: &impl WriteXdr) -> String {
    STANDARD.encode_to_string(value.to_xdr(Limits::none()).unwrap())
}

/// The input is a vector of an event's topics and then its data. Whatever a contract emits, it
/// cannot pass for a classic asset.
pub fn event(data: &[u8]) {
    let limits = Limits { depth: 50, len: data.len() };
    let Ok(values) = ScVec::from_xdr(data, limits) else { return };
    let values = Vec::from_iter(values.iter().map(encoded));
    let Some((data, topics)) = values.split_last() else { return };
    let Ok(Some(event)) = TokenEvent::decode(topics) else { return };
    let emitter = Address::Contract([1; 32]);
    let Ok(Some(movement)) = event.movement(emitter, data, public()) else { return };
    assert_eq!(movement.asset, Asset::Token(emitter));
    assert!(event.concerns(|address| *address == movement.to));
    assert!(movement.sentence().starts_with(&movement.to.to_string()));
    serde_json::to_string(&movement).unwrap();
}

/// How a body is cut into pieces changes nothing.
pub fn links(data: &[u8]) {
    let Some((size, body)) = data.split_first() else { return };
    let links = Arc::new(Links::new(&"https://h.example/key".parse().unwrap(), None));
    let rewritten = |size: usize| {
        let mut rewriter = Rewriter::new(&links, "http://guard");
        let mut output: Vec<u8> =
            body.chunks(size).flat_map(|piece| rewriter.push(piece)).collect();
        output.extend(rewriter.finish());
        output
    };
    assert_eq!(rewritten(usize::from(*size) + 1), links.rewritten(body, "http://guard"));
    links.relocate(&links.conceal(body), "http://guard");
}

pub fn rpc(data: &[u8]) {
    crate::http::proxy::fuzz_rpc(data);
}

/// What follows a form feed stands for `sdn_comments.csv`.
pub fn lists(data: &[u8]) {
    let mut files = data.splitn(2, |byte| *byte == 0x0c);
    crate::lists::fuzzing::lists(files.next().unwrap_or_default(), files.next());
}

/// What is read can be stored, and comes back the same.
pub fn published(file: &[u8]) {
    let terms = UploadTerms {
        name: "a".into(),
        tag: "x".into(),
        column: None,
        is_lenient: false,
        purpose: Purpose::Block,
    };
    let Ok(upload) = Upload::read(Box::new(std::io::Cursor::new(file.to_vec())), terms, None)
    else {
        return;
    };
    let stored = Upload::unpack(&upload.pack().unwrap(), ("a", "x".into()), 0, Default::default());
    let shown = |upload: Upload| serde_json::to_string(&upload.entries()).unwrap();
    assert_eq!(shown(stored.unwrap()), shown(upload));
}

/// Every complaint can be shown.
pub fn policy(data: &[u8]) {
    let text = String::from_utf8_lossy(data);
    let complaints = Policy::parse(&text, Timestamp::UNIX_EPOCH)
        .map_or_else(|errors| errors, |(_, warnings)| warnings);
    let rendered = Diagnostic::render_all(&complaints, "p", &text);
    assert!(rendered.iter().all(|complaint| complaint.starts_with("p:")));
}

/// The same for the file of `--config`.
pub fn config(data: &[u8]) {
    let text = String::from_utf8_lossy(data);
    let complaints = crate::cli::complaints_about_config(&text);
    let rendered = Diagnostic::render_all(&complaints, "c", &text);
    assert!(rendered.iter().all(|complaint| complaint.starts_with("c:")));
}

/// The input is a header on each line. None that is left holds a key.
pub fn credentials(data: &[u8]) {
    let header = |line: &[u8]| {
        let (name, value) = line.split_at(memchr::memchr(b' ', line)?);
        Some((name.try_into().ok()?, value.trim_ascii().try_into().ok()?))
    };
    let mut headers: http::HeaderMap =
        data.split(|byte| *byte == b'\n').filter_map(header).collect();
    credentials::take(&mut headers).ok();
    assert!(!headers.values().any(|value| Secret::is_in(value.as_bytes())));
    assert!(credentials::take(&mut headers).is_err());
}

#[test]
fn the_seeds_and_past_finds_pass() {
    type Target = fn(&[u8]);
    let targets: [(&str, Target); 19] = [
        ("config", config),
        ("credentials", credentials),
        ("form", form),
        ("envelope", envelope),
        ("event", event),
        ("proposal", proposal),
        ("simulation", simulation),
        ("token", token),
        ("links", links),
        ("rpc", rpc),
        ("lists", lists),
        ("policy", policy),
        ("ofac-xml", published),
        ("open-sanctions", published),
        ("archive", archive),
        ("workbook", workbook),
        ("domains", domains),
        ("batch", batch),
        ("assets", assets),
    ];
    for (name, target) in targets {
        let seeds =
            std::fs::read_dir(format!("{}/tests/fuzz/seeds/{name}", env!("CARGO_MANIFEST_DIR")));
        let seeds: Vec<_> =
            seeds.unwrap().map(|seed| std::fs::read(seed.unwrap().path()).unwrap()).collect();
        assert!(!seeds.is_empty(), "{name}");
        seeds.iter().for_each(|seed| target(seed));
    }
}
