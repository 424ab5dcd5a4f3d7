//! The sheets of an Excel workbook, as rows of text.

use std::{
    io::{self, Cursor, Read},
    panic,
};

use anyhow::{Context, anyhow, ensure};
use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};
use zip::ZipArchive;

use super::{archive, rows::ListRow, side};

/// For all of its parts, and again for its cells in memory. A cell may repeat a long text.
const MAX_UNPACKED: u64 = 256 << 20;

/// These parts are held in memory, where they take many times their size.
const MAX_PARTS: [(&str, u64); 2] = [("sharedstrings.xml", 64 << 20), ("styles.xml", 8 << 20)];

/// Excel keeps fifteen digits of a number.
const FIRST_ROUNDED: f64 = 1e15;

/// The year 9999, in the days that Excel counts.
const LAST_DAY: f64 = 2_958_465.0;

pub(super) const NO_VALUE: &str = "(a formula without a value)";

/// One sheet, without its empty rows.
pub(super) struct Sheet {
    pub(super) name: String,
    is_hidden: bool,
    pub(super) rows: Vec<ListRow>,
}

impl Sheet {
    /// Whether what it has may be meant otherwise than the rest.
    pub(super) fn is_apart(&self) -> bool {
        self.is_hidden || side::may_be_apart(&self.name)
    }
}

pub(super) fn sheets(bytes: &[u8]) -> anyhow::Result<Vec<Sheet>> {
    // No file may end the guard, whatever faults its reader has.
    let sheets = panic::catch_unwind(|| check_sizes(bytes).and_then(|()| read(bytes)));
    sheets.unwrap_or_else(|_| Err(anyhow!("it is broken"))).context("the workbook cannot be read")
}

/// By unpacking, since a declared size may be false.
fn check_sizes(bytes: &[u8]) -> anyhow::Result<()> {
    let mut zip = ZipArchive::new(Cursor::new(bytes))?;
    let mut left = MAX_UNPACKED;
    for (place, name) in archive::names_in(&zip)?.into_iter().enumerate() {
        let own = MAX_PARTS.iter().find(|(part, _)| name.to_lowercase().ends_with(part));
        let most = own.map_or(left, |(_, most)| left.min(*most));
        let size = io::copy(&mut zip.by_index(place)?.take(most + 1), &mut io::sink())?;
        ensure!(size <= most, "it is too large once it is unpacked; save it as CSV");
        left -= size;
    }
    Ok(())
}

/// Cell by cell, since a whole range would take memory for each empty cell too.
fn read(bytes: &[u8]) -> anyhow::Result<Vec<Sheet>> {
    let mut book = Xlsx::new(Cursor::new(bytes))?;
    let mut sheets = Vec::new();
    let mut size = 0;
    let all = book.sheets_metadata().to_vec();
    for sheet in all.into_iter().filter(|sheet| sheet.typ == SheetType::WorkSheet) {
        let mut reader = book.worksheet_cells_reader(&sheet.name)?;
        let mut rows = Vec::<ListRow>::new();
        while let Some(cell) = reader.next_cell_with_formula_metadata()? {
            let text = match cell.value {
                // A program has written it. Left empty, it would pass for a blank row or memo.
                DataRef::Empty if cell.formula.is_some() => NO_VALUE.to_owned(),
                value => text_of(&value),
            };
            let line = cell.pos.0 as usize + 1;
            let column = cell.pos.1 as usize;
            if rows.last().is_none_or(|last| last.line != line) && !text.is_empty() {
                rows.push(ListRow { line, cells: Vec::new() });
            }
            let row = rows.last_mut().filter(|_| !text.is_empty());
            let added = row.as_ref().map_or(0, |row| column.saturating_sub(row.cells.len()));
            size += ((added + 1) * size_of::<String>() + text.len()) as u64;
            ensure!(size <= MAX_UNPACKED, "it has too many cells; save it as CSV");
            if let Some(ListRow { cells, .. }) = row {
                cells.resize(cells.len().max(column + 1), String::new());
                cells.get_mut(column).into_iter().for_each(|place| place.push_str(&text));
            }
        }
        let is_hidden = sheet.visible != SheetVisible::Visible;
        sheets.push(Sheet { name: sheet.name, is_hidden, rows });
    }
    Ok(sheets)
}

fn text_of(value: &DataRef<'_>) -> String {
    match value {
        DataRef::SharedString(text) => text.trim().to_owned(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            text.trim().to_owned()
        }
        // As Excel shows it, so that a memo that it has rounded does not pass for the real one.
        DataRef::Float(number) if number.abs() >= FIRST_ROUNDED => format!("{number:.5E}"),
        DataRef::Float(number) => number.to_string(),
        DataRef::Int(number) => number.to_string(),
        DataRef::Bool(value) => value.to_string(),
        DataRef::DateTime(time) if (0.0..LAST_DAY).contains(&time.as_f64()) => {
            let (year, month, day, ..) = time.to_ymd_hms_milli();
            format!("{year}-{month:02}-{day:02}")
        }
        DataRef::DateTime(time) => time.to_string(),
        DataRef::Error(error) => error.to_string(),
        DataRef::Empty => String::new(),
    }
}
