//! The columns of an export of decisions. CSV has a line for each decision, and Excel a row for
//! each transfer.

use std::io;

use foldhash::HashSet;

use super::Record;
use crate::{
    export::{Cell, Exported, field_text},
    support::text::once_each,
    transaction::{Described, DescribedEffect, Description, EffectKind, Outflow, Payee},
};

/// Stands between the values of a cell that has several.
const SEPARATOR: &str = "; ";

/// Each is a field of the record, except `messages`.
const RECORD_COLUMNS: [&str; 18] = [
    "time",
    "id",
    "hash",
    "inner_hash",
    "decision",
    "previously_forwarded",
    "outcome",
    "upstream_status",
    "upstream_result",
    "route",
    "client",
    "policy_version",
    "directory_version",
    "messages",
    "findings",
    "exceptions",
    "parties",
    "envelope_xdr",
];

const PAYMENT_COLUMNS: [&str; 5] = ["sender", "payee", "amount", "asset", "memo"];

/// Fields of the record too. They come last, so that no other column moves.
const CLIENT_COLUMNS: [&str; 3] = ["client_key", "client_policy", "request_id"];

const SHEET_COLUMNS: [(&str, u16); 18] = [
    ("time", 20),
    ("decision", 10),
    ("outcome", 11),
    ("sender", 20),
    ("payee", 20),
    ("amount", 22),
    ("bound", 11),
    ("asset", 20),
    ("memo", 22),
    ("effect", 80),
    ("messages", 60),
    ("operation", 11),
    ("id", 21),
    ("hash", 20),
    ("route", 20),
    ("client", 16),
    ("policy_version", 18),
    ("client_key", 18),
];

impl Exported for Described<Record> {
    const TITLE: &str = "Decisions";
    const SHEET_COLUMNS: &[(&str, u16)] = &SHEET_COLUMNS;

    fn csv_columns() -> impl Iterator<Item = &'static str> {
        RECORD_COLUMNS.into_iter().chain(PAYMENT_COLUMNS).chain(CLIENT_COLUMNS)
    }

    fn csv_row(&self) -> io::Result<Vec<String>> {
        let fields = serde_json::to_value(&self.subject)?;
        let of_record = RECORD_COLUMNS.map(|column| match column {
            "messages" => Vec::from_iter(self.subject.messages()).join(" "),
            _ => field_text(&fields, column),
        });
        let of_payment = self.description.as_ref().map(payment).unwrap_or_default();
        let of_client = CLIENT_COLUMNS.map(|column| field_text(&fields, column));
        Ok(of_record.into_iter().chain(of_payment).chain(of_client).collect())
    }

    /// A decision without a transfer gets a row too, or an audit would miss it.
    fn sheet_rows(&self) -> impl Iterator<Item = impl IntoIterator<Item = Option<Cell>>> {
        let lacks_transfers = transfers(self).next().is_none();
        let all = transfers(self).map(Some).chain(lacks_transfers.then_some(None));
        all.map(|transfer| row(self, transfer))
    }
}

/// The sender, amount and asset have a value for each outflow, and the others for each payee.
fn payment(description: &Description) -> [String; PAYMENT_COLUMNS.len()] {
    let of_outflows = |value: fn(&Outflow) -> String| {
        Vec::from_iter(description.outflows.iter().map(value)).join(SEPARATOR)
    };
    let kinds = description.effects.iter().map(|one| &one.effect.kind);
    let payees = kinds.filter(|kind| kind.outflow().is_some()).flat_map(|kind| kind.payees());
    let mut seen = HashSet::default();
    let (payees, mut memos): (Vec<_>, Vec<_>) = payees
        .filter(|payee| seen.insert(*payee))
        .map(|payee| (payee.address.to_string(), memo_for(Some(payee), description)))
        .unzip();
    if seen.iter().all(|payee| payee.muxed_id.is_none()) {
        memos = vec![memo_for(None, description)];
    }
    [
        of_outflows(|outflow| outflow.account.to_string()),
        payees.join(SEPARATOR),
        of_outflows(|outflow| outflow.funds.amount_text().unwrap_or_default()),
        of_outflows(|outflow| outflow.funds.asset.to_string()),
        memos.join(SEPARATOR),
    ]
}

fn effects(record: &Described<Record>) -> impl Iterator<Item = &DescribedEffect> {
    record.description.iter().flat_map(|description| &description.effects)
}

fn transfers(record: &Described<Record>) -> impl Iterator<Item = &DescribedEffect> {
    effects(record).filter(|one| matches!(one.effect.kind, EffectKind::Transfer(_)))
}

fn row(
    record: &Described<Record>,
    one: Option<&DescribedEffect>,
) -> [Option<Cell>; SHEET_COLUMNS.len()] {
    let Described { subject, description } = record;
    let (kind, operation) = one.map(|one| (&one.effect.kind, one.effect.operation)).unzip();
    let funds = kind.and_then(EffectKind::funds);
    let payees = kind.map(EffectKind::payees).unwrap_or_default();
    let addresses = Vec::from_iter(payees.iter().map(|payee| payee.address.to_string()));
    let effect = match one {
        Some(one) => one.message.clone(),
        None => once_each(effects(record).map(|one| one.message.as_str())).join(" "),
    };
    let text = |value: &dyn ToString| Some(Cell::Text(value.to_string()));
    [
        Some(Cell::Time(subject.time)),
        text(&subject.decision),
        text(&subject.upstream.outcome),
        kind.and_then(|kind| text(&kind.account())),
        text(&addresses.join(SEPARATOR)),
        funds.and_then(|funds| funds.amount_text()).map(Cell::Amount),
        funds.and_then(|funds| text(&funds.amount.bound().name())),
        funds.and_then(|funds| text(&funds.asset)),
        description.as_ref().and_then(|all| text(&memo_for(payees.first().copied(), all))),
        text(&effect),
        text(&messages(subject, operation)),
        operation.map(Cell::Index),
        text(&subject.id),
        text(&subject.hash),
        text(&subject.details.route),
        text(&subject.details.client),
        text(&subject.details.policy_version),
        subject.details.client_key.as_ref().and_then(|name| text(name)),
    ]
}

/// Those about the row's own operation come first, since a long cell is cut.
fn messages(record: &Record, operation: Option<usize>) -> String {
    let mut all = Vec::from_iter(&record.details.findings);
    all.sort_by_key(|finding| finding.operation != operation);
    once_each(all.into_iter().map(|finding| finding.message.as_str())).join(" ")
}

/// What tells a payee's customers apart: its muxed id, or else the transaction's memo.
fn memo_for(payee: Option<Payee>, description: &Description) -> String {
    let muxed_id = payee.and_then(|payee| payee.muxed_id).map(|id| id.to_string());
    muxed_id.or_else(|| description.memo.clone()).unwrap_or_default()
}
