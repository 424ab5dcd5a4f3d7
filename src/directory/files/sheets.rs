//! Which sheets of a workbook belong to a list.

use anyhow::{Context, bail};

use super::{
    Kind, Sink, cell, comments, header,
    rows::{self, Row},
    table,
    workbook::{self, Sheet},
};

/// Words in the name of a sheet whose addresses may be meant otherwise than the rest.
const APART: &[&str] = &[
    "victim", "reporter", "allow", "white", "approved", "trusted", "cleared", "removed",
    "delisted", "revoked", "archive", "exclu", "false", "our ",
];

/// Every sheet with addresses is read, unless the list's `#` names one, or a column that only some
/// have.
pub(super) fn read(bytes: &[u8], sink: &mut Sink) -> anyhow::Result<()> {
    let mut sheets = workbook::sheets(bytes)?;
    for Sheet { rows, .. } in &mut sheets {
        rows.retain(|row| !comments::is_comment(row.line, &row.cells.join("\t"), sink));
        *rows = rows.drain(..).filter_map(Row::tidied).collect();
    }
    let sheets = chosen(sheets, &mut sink.kind)?;
    if let [_, _, ..] = *sheets {
        sink.report
            .warn(format!("it has addresses on the sheets {}, and all are read", names(&sheets)));
    }
    for Sheet { name, rows, .. } in sheets {
        table::read_rows(&rows, sink).with_context(|| format!("the sheet {name:?}"))?;
    }
    Ok(())
}

/// Takes the name of a sheet off the front of the column's.
fn chosen(mut sheets: Vec<Sheet>, kind: &mut Kind) -> anyhow::Result<Vec<Sheet>> {
    let has_heading = |sheet: &Sheet, name: &str| {
        sheet.rows.iter().flat_map(|row| &row.cells).any(|cell| header::is_named(cell, name))
    };
    if let Kind::List { column: choice @ Some(_), .. } = kind {
        let text = choice.clone().unwrap_or_default();
        let (name, column) = text.split_once('!').map_or((&*text, None), |(a, b)| (a, Some(b)));
        if let Some(place) = sheets.iter().position(|sheet| header::is_named(&sheet.name, name)) {
            let sheet = sheets.swap_remove(place);
            // A sheet may be named after its column.
            let alike = Some(name).filter(|name| has_heading(&sheet, name));
            *choice = column.or(alike).map(str::to_owned);
            return Ok(vec![sheet]);
        }
        if sheets.iter().any(|sheet| has_heading(sheet, &text)) {
            sheets.retain(|sheet| has_heading(sheet, &text));
        }
    }
    let has_addresses = |sheet: &Sheet| sheet.rows.iter().any(rows::may_name_an_address);
    if !sheets.iter().any(has_addresses) {
        // It may be an emptied list, or no list at all. Its first sheet tells which.
        return Ok(Vec::from_iter(sheets.into_iter().find(|sheet| !sheet.rows.is_empty())));
    }
    sheets.retain(has_addresses);
    let is_apart = |sheet: &Sheet| {
        let name = sheet.name.to_lowercase();
        sheet.is_hidden || APART.iter().any(|word| name.contains(word))
    };
    if sheets.len() > 1 && sheets.iter().any(is_apart) {
        bail!(
            "it is unclear which of the sheets {} has the addresses to list; name it, as in \
             --list TAG=FILE#SHEET",
            names(&sheets)
        );
    }
    Ok(sheets)
}

fn names(sheets: &[Sheet]) -> String {
    cell::quoted(sheets.iter().map(|sheet| sheet.name.as_str()))
}
