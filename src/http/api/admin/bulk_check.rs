//! `/api/bulk-check`: screens the addresses and envelopes of a text or a file. Nothing is recorded.

use std::io;

use futures_util::{StreamExt, stream};
use http::StatusCode;
use serde::Serialize;
use serde_json::json;
use tokio::{sync::Semaphore, task::yield_now};

use super::{ApiCall, export};
use crate::{
    export::{Cell, Exported},
    gate::{AddressVerdict, Gate, Screened, screened_at_once},
    http::web::{self, Handled, Problem, Request, body},
    lists::{BatchInput, BatchItem, BatchLimits, BatchSubject, ListReport, read_batch},
    policy::{Decision, Finding, SourceNames, Tags},
    support::{
        sync::{blocking, compute},
        text::once_each,
    },
    transaction::{AnyAddress, Envelope, TransactionHash},
};

const MAX_FILE: usize = 16 << 20;
const LIMITS: BatchLimits = BatchLimits { bytes: MAX_FILE as u64, items: 10_000 };

/// Of one envelope, which can have thousands.
const MAX_EFFECTS: usize = 10;

static BULK_CHECKS: Semaphore = Semaphore::const_new(2);

/// The result for one address or envelope. It has a decision or an error.
#[derive(Default, Serialize)]
struct Checked {
    /// The line of the text, or the row of the sheet.
    line: String,
    decision: Option<Decision>,
    error: Option<String>,
    address: Option<AnyAddress>,
    memo: Option<Box<str>>,
    hash: Option<TransactionHash>,
    name: Option<Box<str>>,
    tags: Tags,
    findings: Vec<Finding>,
    /// Whether a freeze would stop it now, whatever the decision.
    frozen: bool,
    /// What an envelope does, and whatever else the decision does not show.
    notes: Vec<String>,
}

pub(super) async fn answer(call: ApiCall<'_>, request: Request) -> Handled {
    let (head, body) = request.into_parts();
    let turns = (&BULK_CHECKS, "bulk checks");
    let (mut file, _turn) = body::spool(&head.headers, body, MAX_FILE, turns).await?;
    let format = export::format_alone(&head.uri)?;
    let batch = blocking(move || read_batch(&mut file, LIMITS, "")).await;
    let BatchInput { items, report } =
        batch.map_err(|error| Problem::invalid("file", format!("{error:#}")))?;
    if items.is_empty() {
        return Err(Problem::invalid("file", "it has nothing to check"));
    }
    let at_once = screened_at_once(&items);
    let checks = stream::iter(items).map(|item| check(call.gate, item));
    let results: Vec<_> = checks.buffered(at_once).collect().await;
    match format {
        Some(format) => export::attachment(format, stream::iter([Ok(results)])).await,
        None => {
            let ListReport { skipped, warnings } = report;
            let page = move || json!({"_embedded": {"records": results}, "skipped": skipped, "warnings": warnings});
            Ok(compute(move || web::json(StatusCode::OK, &page())).await)
        }
    }
}

async fn check(gate: &Gate, BatchItem { origin, subject }: BatchItem) -> Checked {
    // Screening from memory never waits, and would keep this thread from payments.
    yield_now().await;
    let outcome = match &subject {
        BatchSubject::Envelope(text) => envelope(gate, text.clone()).await,
        BatchSubject::Address(key) => {
            gate.screener.screen_address(key).await.map(Checked::from).map_err(|e| e.to_string())
        }
        BatchSubject::Unreadable(cause) => Err(cause.clone()),
    };
    let address = if let BatchSubject::Address(key) = subject { Some(key.address) } else { None };
    let mut checked =
        outcome.unwrap_or_else(|error| Checked { error: Some(error), ..Checked::default() });
    let stellar = address.as_ref().and_then(AnyAddress::stellar);
    checked.frozen |= stellar.is_some_and(|one| gate.controls.state().freezes.stop([one]));
    checked.notes.extend(checked.frozen.then(|| "A freeze would stop it now.".to_owned()));
    Checked { line: origin.trim_start_matches(':').to_owned(), address, ..checked }
}

async fn envelope(gate: &Gate, text: String) -> Result<Checked, String> {
    let envelope = compute(move || text.parse::<Envelope>()).await;
    let envelope = envelope.map_err(|cause| format!("not an address or an envelope: {cause}"))?;
    let screened = gate
        .preview(envelope, &gate.screener.policies.main)
        .await
        .map_err(|cause| cause.to_string())?;
    let Screened { case, verdict, frozen, .. } = screened;
    let description = compute(move || case.describe()).await;
    let mut notes = once_each(description.messages());
    notes.truncate(MAX_EFFECTS);
    Ok(Checked {
        decision: Some(verdict.decision),
        hash: Some(verdict.hash),
        memo: description.memo.map(Into::into),
        findings: verdict.findings,
        frozen,
        notes: [notes, verdict.waivers].concat(),
        ..Checked::default()
    })
}

impl From<AddressVerdict> for Checked {
    fn from(
        AddressVerdict { decision, memo, name, tags, findings, notes, .. }: AddressVerdict,
    ) -> Self {
        let name = findings.iter().find_map(|finding| finding.name.clone()).or(name);
        Self { decision: Some(decision), memo, name, tags, findings, notes, ..Self::default() }
    }
}

impl Exported for Checked {
    const TITLE: &str = "Checks";
    const SHEET_COLUMNS: &[(&str, u16)] = &[
        ("line", 8),
        ("decision", 10),
        ("address", 64),
        ("memo", 22),
        ("hash", 20),
        ("name", 30),
        ("tags", 24),
        ("source", 24),
        ("messages", 80),
    ];

    fn csv_row(&self) -> io::Result<Vec<String>> {
        Ok(self.cells().into())
    }

    fn sheet_rows(&self) -> impl Iterator<Item = impl IntoIterator<Item = Option<Cell>>> {
        [self.cells().map(|text| Some(Cell::Text(text)))].into_iter()
    }
}

impl Checked {
    fn cells(&self) -> [String; 9] {
        let sources =
            SourceNames::from_iter(self.findings.iter().flat_map(|one| one.source.iter()));
        let messages = self.findings.iter().map(|finding| &finding.message);
        let messages = self.error.iter().chain(messages).chain(&self.notes).map(String::as_str);
        [
            self.line.clone(),
            self.decision.map_or("error", <&str>::from).to_owned(),
            self.address.as_ref().map(ToString::to_string).unwrap_or_default(),
            self.memo.as_deref().unwrap_or_default().to_owned(),
            self.hash.as_ref().map(ToString::to_string).unwrap_or_default(),
            self.name.as_deref().unwrap_or_default().to_owned(),
            self.tags.to_string(),
            sources.to_string(),
            once_each(messages).join(" "),
        ]
    }
}
