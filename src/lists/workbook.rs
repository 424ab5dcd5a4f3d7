//! The sheets of an Excel workbook, row by row.

use std::{
    io::{self, Cursor, Read},
    mem::take,
    panic::{self, AssertUnwindSafe},
    rc::Rc,
};

use anyhow::{Context, anyhow, bail, ensure};
use calamine::{DataRef, Reader as _, SheetType, SheetVisible, Xlsx};
use zip::ZipArchive;

use super::{
    archive,
    choice::Choice,
    row::{Place, Reader, Row, is_same_text, quoted},
    table::Table,
    text::LONGEST_ROW,
};

/// For all of its parts. One cell may fill them, and takes three times its size to read.
const MAX_UNPACKED: u64 = 128 << 20;

/// For all of its cells, each of which may repeat a long text.
const MAX_CELLS_SIZE: usize = 256 << 20;

/// These parts are held in memory, where they take many times their size.
const MAX_PARTS: [(&str, u64); 2] = [("sharedstrings.xml", 48 << 20), ("styles.xml", 8 << 20)];

/// The same for all that are no sheet.
const MAX_OTHER_PART: u64 = 16 << 20;

/// Excel keeps fifteen digits of a number.
const FIRST_ROUNDED: f64 = 1e15;

/// The year 9999, in the days that Excel counts.
const LAST_DAY: f64 = 2_958_465.0;

/// An open workbook.
pub(super) struct Workbook<'a> {
    book: Xlsx<Cursor<&'a [u8]>>,
    /// What its cells have taken so far.
    size: usize,
}

/// Every sheet that has data is read, unless `choice` names one.
pub(super) fn read(bytes: &[u8], choice: &Choice, reader: &mut impl Reader) -> anyhow::Result<()> {
    // No file may end the guard, whatever faults its reader has.
    let read = AssertUnwindSafe(|| {
        Workbook::open(bytes).context("the workbook cannot be read")?.read(choice, reader)
    });
    panic::catch_unwind(read).unwrap_or_else(|_| Err(anyhow!("the workbook is broken")))
}

/// Empty for a broken workbook, which `read` reports.
pub(super) fn sheet_names(bytes: &[u8]) -> Vec<String> {
    let names = panic::catch_unwind(|| Workbook::open(bytes).map(|open| open.book.sheet_names()));
    names.ok().and_then(Result::ok).unwrap_or_default()
}

impl<'a> Workbook<'a> {
    /// It is unpacked once to check its sizes, since a declared one may be false.
    fn open(bytes: &'a [u8]) -> anyhow::Result<Self> {
        let mut zip = ZipArchive::new(Cursor::new(bytes))?;
        let mut left = MAX_UNPACKED;
        for (place, name) in archive::names_in(&zip)?.into_iter().enumerate() {
            let name = name.to_lowercase();
            let most = match MAX_PARTS.iter().find(|(part, _)| name.ends_with(part)) {
                Some((_, most)) => left.min(*most),
                None if name.ends_with("workbook.xml") || name.ends_with(".rels") => MAX_OTHER_PART,
                None => left,
            };
            let size = io::copy(&mut zip.by_index(place)?.take(most + 1), &mut io::sink())?;
            ensure!(size <= most, "it is too large once it is unpacked; save it as CSV");
            left = left.saturating_sub(size);
        }
        Ok(Self { book: Xlsx::new(Cursor::new(bytes))?, size: 0 })
    }

    fn read(&mut self, choice: &Choice, reader: &mut impl Reader) -> anyhow::Result<()> {
        let mut all = self.book.sheets_metadata().to_vec();
        all.retain(|sheet| sheet.typ == SheetType::WorkSheet);
        if let Some(name) = &choice.sheet {
            let sheet = all.iter().find(|sheet| is_same_text(&sheet.name, name));
            return self.read_sheet(&sheet.context("that sheet has no cells")?.name, "", reader);
        }
        let mut with_data = Vec::new();
        for sheet in &all {
            if self.any_row(&sheet.name, |row| Ok(row.has_data(reader)))? {
                with_data.push(sheet);
            }
        }
        // It may be an emptied list, or no list at all. Its first sheet tells which.
        if let ([], Some(first)) = (&*with_data, all.first()) {
            return self.read_sheet(&first.name, "", reader);
        }
        for sheet in &with_data {
            reader.sheet(&sheet.name, sheet.visible != SheetVisible::Visible)?;
            let section = if with_data.len() > 1 { &sheet.name } else { "" };
            self.read_sheet(&sheet.name, section, reader)?;
        }
        Ok(())
    }

    fn read_sheet(
        &mut self,
        name: &str,
        section: &str,
        reader: &mut impl Reader,
    ) -> anyhow::Result<()> {
        let section = Rc::from(section);
        let mut table = Table::new(reader);
        self.any_row(name, |mut row| {
            row.place.section = Rc::clone(&section);
            table.push(row).map(|()| false)
        })?;
        table.finish()
    }

    /// Cell by cell, since a whole range would take memory for each empty cell too.
    fn any_row(
        &mut self,
        sheet: &str,
        mut is_sought: impl FnMut(Row) -> anyhow::Result<bool>,
    ) -> anyhow::Result<bool> {
        let mut reader = self.book.worksheet_cells_reader(sheet)?;
        let mut place = Place::default();
        let mut cells = Vec::new();
        let mut size_above = self.size;
        while let Some(cell) = reader.next_cell_with_formula_metadata()? {
            let line = cell.pos.0 as usize + 1;
            if line != place.line {
                if is_sought(Row::new(place, take(&mut cells)))? {
                    return Ok(true);
                }
                place = Place::line(line);
                size_above = self.size;
            }
            // A program has written it. Left empty, it would pass for a blank row or memo.
            if cell.value == DataRef::Empty && cell.formula.is_some() {
                bail!(
                    "{place} of {} has a formula without a value; open and save it in a spreadsheet",
                    quoted([sheet])
                );
            }
            let text = text_of(&cell.value);
            let gap =
                if text.is_empty() { 0 } else { (cell.pos.1 as usize).saturating_sub(cells.len()) };
            self.size += (gap + 1) * size_of::<String>() + text.len();
            let fits = self.size <= MAX_CELLS_SIZE && self.size - size_above <= LONGEST_ROW;
            ensure!(fits, "it has too many cells; save it as CSV");
            if !text.is_empty() {
                cells.resize(cells.len() + gap, String::new());
                cells.push(text);
            }
        }
        is_sought(Row::new(place, cells))
    }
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
