//! Decisions as CSV, with a line for each.

use std::io;

use foldhash::HashSet;
use serde_json::Value;

use super::{SEPARATOR, memo_for};
use crate::{
    decision_log::Record,
    transaction::{Described, Description, Outflow},
};

/// What a spreadsheet takes for the start of a formula, in both widths.
const FORMULA_STARTS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];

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

pub(super) fn heading() -> io::Result<Vec<u8>> {
    row(RECORD_COLUMNS.into_iter().chain(PAYMENT_COLUMNS))
}

pub(super) fn line(Described { subject, description }: &Described<Record>) -> io::Result<Vec<u8>> {
    let fields = serde_json::to_value(subject)?;
    let of_record = RECORD_COLUMNS.map(|column| match fields.get(column) {
        _ if column == "messages" => Vec::from_iter(subject.of_findings("message")).join(" "),
        None | Some(Value::Null) => String::new(),
        Some(Value::String(text)) => text.clone(),
        Some(other) => other.to_string(),
    });
    let of_payment = description.as_ref().map(payment).unwrap_or_default();
    row(of_record.iter().chain(&of_payment).map(|cell| defused(cell)))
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

fn row(cells: impl Iterator<Item: AsRef<[u8]>>) -> io::Result<Vec<u8>> {
    let mut writer =
        csv::WriterBuilder::new().terminator(csv::Terminator::CRLF).from_writer(Vec::new());
    writer.write_record(cells)?;
    writer.into_inner().map_err(|error| error.into_error())
}

/// Puts an apostrophe wherever a formula could start. That is not only the cell's start: a
/// spreadsheet set to another delimiter cuts the line elsewhere.
fn defused(cell: &str) -> String {
    let (mut safe, mut may_start) = (String::with_capacity(cell.len()), true);
    for character in cell.chars() {
        if may_start && FORMULA_STARTS.contains(&character) {
            safe.push('\'');
        }
        let is_skipped = character.is_whitespace() || character.is_control() || character == '"';
        may_start = ",;\t\r\n".contains(character) || may_start && is_skipped;
        safe.push(character);
    }
    safe
}

#[cfg(test)]
mod tests {
    use super::defused;

    #[test]
    fn no_piece_of_a_cell_starts_a_formula() {
        for (cell, expected) in [
            ("=1+1", "'=1+1"),
            (" \t@SUM(A1)", " \t'@SUM(A1)"),
            ("a;\"-2\n＝3", "a;\"'-2\n'＝3"),
            ("AAAA+b== memo-required", "AAAA+b== memo-required"),
        ] {
            assert_eq!(defused(cell), expected);
        }
    }
}
