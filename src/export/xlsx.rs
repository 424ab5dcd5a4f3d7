//! Records as an Excel workbook.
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

use super::{Exported, FilePieces};
use crate::support::sync::compute;

/// All that a sheet holds below its heading.
pub(super) const MAX_ROWS: u32 = 1_048_575;

/// Excel keeps this many digits of a number.
const EXACT_DIGITS: usize = 15;

/// In characters. A decision's findings stand in each of its rows, and there can be thousands.
const LONGEST_CELL: usize = 2000;

const PIECE: u64 = 64 << 10;

/// A workbook whose rows wait in a temporary file, so that a long one needs little memory.
pub(super) struct Workbook {
    book: rust_xlsxwriter::Workbook,
    /// Below the heading.
    rows: u32,
    columns: u16,
}

/// A value, by the type that it has in the sheet.
pub(crate) enum Cell {
    Time(jiff::Timestamp),
    Amount(String),
    Index(usize),
    Text(String),
}

impl Workbook {
    pub(super) fn new<R: Exported>() -> anyhow::Result<Self> {
        let mut book = rust_xlsxwriter::Workbook::new();
        let sheet = book.set_tempdir(env::temp_dir())?.add_worksheet_with_constant_memory()?;
        sheet.set_name(R::TITLE)?.set_freeze_panes(1, 0)?;
        for (column, &(name, width)) in (0..).zip(R::SHEET_COLUMNS) {
            sheet.set_column_width(column, width)?;
            sheet.write_string_with_format(0, column, name, &Format::new().set_bold())?;
        }
        Ok(Self { book, rows: 0, columns: R::SHEET_COLUMNS.len().try_into()? })
    }

    /// `None` if the sheet has no room for them.
    pub(super) fn with(mut self, records: &[impl Exported]) -> anyhow::Result<Option<Self>> {
        let sheet = self.book.worksheet_from_index(0)?;
        for row in records.iter().flat_map(Exported::sheet_rows) {
            if self.rows == MAX_ROWS {
                return Ok(None);
            }
            self.rows += 1;
            for (column, cell) in (0..).zip(row) {
                cell.map(|cell| cell.write(sheet, self.rows, column)).transpose()?;
            }
        }
        Ok(Some(self))
    }

    pub(super) fn save(mut self) -> anyhow::Result<File> {
        self.book.worksheet_from_index(0)?.autofilter(0, 0, self.rows, self.columns - 1)?;
        let mut file = tempfile::tempfile()?;
        self.book.save_to_writer(&mut file)?;
        file.rewind()?;
        Ok(file)
    }
}

pub(super) fn pieces(file: File) -> FilePieces {
    let next = |mut file: File| {
        let mut piece = Vec::new();
        file.by_ref().take(PIECE).read_to_end(&mut piece)?;
        io::Result::Ok((!piece.is_empty()).then(|| (Bytes::from(piece), file)))
    };
    stream::try_unfold(file, move |file| compute(move || next(file))).boxed()
}

impl Cell {
    pub(crate) fn text(value: impl ToString) -> Self {
        Self::Text(value.to_string())
    }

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
