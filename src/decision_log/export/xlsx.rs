//! Decisions as an Excel workbook, with a row for each transfer.
//!
//! Each cell has a type, so Excel rounds no id, guesses no encoding and runs no formula.

use std::{
    env,
    fs::File,
    io::{self, Read, Seek},
};

use bytes::Bytes;
use futures_util::{StreamExt, stream};
use rust_xlsxwriter::{ExcelDateTime, Format, Worksheet, XlsxError};
use serde_json::Value;

use super::{Pieces, SEPARATOR, memo_for};
use crate::{
    decision_log::Record,
    support::{sync::compute, text::once_each},
    transaction::{Described, DescribedEffect, EffectKind},
};

/// All that a sheet holds below its heading.
pub(super) const MAX_ROWS: usize = 1_048_575;

/// Excel keeps this many digits of a number.
const EXACT_DIGITS: usize = 15;

/// In characters. A decision's findings stand in each of its rows, and there can be thousands.
const LONGEST_CELL: usize = 2000;

const PIECE: u64 = 64 << 10;

/// Each with its width, in characters.
const COLUMNS: [(&str, u16); 17] = [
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
];

/// A workbook whose rows wait in a temporary file, so that a long one needs little memory.
pub(super) struct Workbook {
    book: rust_xlsxwriter::Workbook,
    /// Below the heading.
    rows: u32,
}

/// A value, by the type that it has in the sheet.
enum Cell {
    Time(jiff::Timestamp),
    Amount(String),
    Index(usize),
    Text(String),
}

impl Workbook {
    pub(super) fn new() -> anyhow::Result<Self> {
        let mut book = rust_xlsxwriter::Workbook::new();
        let sheet = book.set_tempdir(env::temp_dir())?.add_worksheet_with_constant_memory()?;
        sheet.set_name("Decisions")?.set_freeze_panes(1, 0)?;
        for (column, (name, width)) in (0..).zip(COLUMNS) {
            sheet.set_column_width(column, width)?;
            sheet.write_string_with_format(0, column, name, &Format::new().set_bold())?;
        }
        Ok(Self { book, rows: 0 })
    }

    pub(super) fn has_room_for(&self, records: &[Described<Record>]) -> bool {
        let needed: usize = records.iter().map(|record| transfers(record).count().max(1)).sum();
        self.rows as usize + needed <= MAX_ROWS
    }

    /// A decision without a transfer gets a row too, or an audit would miss it.
    pub(super) fn with(mut self, records: &[Described<Record>]) -> anyhow::Result<Self> {
        let sheet = self.book.worksheet_from_index(0)?;
        for record in records {
            let lacks_transfers = transfers(record).next().is_none();
            for transfer in transfers(record).map(Some).chain(lacks_transfers.then_some(None)) {
                self.rows += 1;
                for (column, cell) in (0..).zip(row(record, transfer)) {
                    cell.map(|cell| cell.write(sheet, self.rows, column)).transpose()?;
                }
            }
        }
        Ok(self)
    }

    pub(super) fn save(mut self) -> anyhow::Result<File> {
        self.book.worksheet_from_index(0)?.autofilter(0, 0, self.rows, COLUMNS.len() as u16 - 1)?;
        let mut file = tempfile::tempfile()?;
        self.book.save_to_writer(&mut file)?;
        file.rewind()?;
        Ok(file)
    }
}

pub(super) fn pieces(file: File) -> Pieces {
    let next = |mut file: File| {
        let mut piece = Vec::new();
        file.by_ref().take(PIECE).read_to_end(&mut piece)?;
        io::Result::Ok((!piece.is_empty()).then(|| (Bytes::from(piece), file)))
    };
    stream::try_unfold(file, move |file| compute(move || next(file))).boxed()
}

fn effects(record: &Described<Record>) -> impl Iterator<Item = &DescribedEffect> {
    record.description.iter().flat_map(|description| &description.effects)
}

fn transfers(record: &Described<Record>) -> impl Iterator<Item = &DescribedEffect> {
    effects(record).filter(|one| matches!(one.effect.kind, EffectKind::Transfer(_)))
}

fn row(record: &Described<Record>, one: Option<&DescribedEffect>) -> [Option<Cell>; COLUMNS.len()] {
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
    let stored = |field| text(&subject.details.rest.get(field).and_then(Value::as_str)?);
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
        stored("route"),
        stored("client"),
        text(&subject.details.policy_version),
    ]
}

/// Those about the row's own operation come first, since a long cell is cut.
fn messages(record: &Record, operation: Option<usize>) -> String {
    let mut all = Vec::from_iter(record.of_findings("message").zip(&record.details.findings));
    let own = Value::from(operation);
    all.sort_by_key(|(_, finding)| finding.get("operation") != Some(&own));
    once_each(all.into_iter().map(|(message, _)| message)).join(" ")
}

impl Cell {
    fn write(self, sheet: &mut Worksheet, row: u32, column: u16) -> Result<(), XlsxError> {
        let shown_as = |pattern| Format::new().set_num_format(pattern);
        match self {
            Self::Time(time) => {
                let time = ExcelDateTime::from_timestamp(time.as_second())?;
                sheet.write_datetime_with_format(
                    row,
                    column,
                    time,
                    &shown_as("yyyy-mm-dd hh:mm:ss"),
                )
            }
            Self::Amount(text) => match exact_number(&text) {
                Some(number) => {
                    let pattern = if text.contains('.') { "0.0000000" } else { "0" };
                    sheet.write_number_with_format(row, column, number, &shown_as(pattern))
                }
                None => sheet.write_string(row, column, text),
            },
            Self::Index(index) => sheet.write_number(row, column, index as f64),
            Self::Text(mut text) => {
                if let Some((end, _)) = text.char_indices().nth(LONGEST_CELL) {
                    text.replace_range(end.., "…");
                }
                sheet.write_string(row, column, text)
            }
        }
        .map(drop)
    }
}

/// `None` if Excel would round it.
fn exact_number(amount: &str) -> Option<f64> {
    let digits = amount.replace('.', "");
    amount.parse().ok().filter(|_| digits.trim_matches('0').len() <= EXACT_DIGITS)
}

#[cfg(test)]
mod tests {
    use super::exact_number;

    #[test]
    fn an_amount_is_a_number_only_if_no_digit_is_lost() {
        for (amount, expected) in [
            ("0.0000001", Some(1e-7)),
            ("99999999.9999999", Some(99_999_999.999_999_9)),
            ("100000000.0000001", None),
            ("900000000000.0000000", Some(9e11)),
            ("1234567890123456", None),
        ] {
            assert_eq!(exact_number(amount), expected, "{amount}");
        }
    }
}
