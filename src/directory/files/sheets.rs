//! Which sheets of a workbook belong to a list.

use anyhow::{Context, bail};

use super::{
    Kind, Sink, cell, comments, header,
    rows::{self, ListRow},
    table,
    workbook::{self, Sheet},
};

/// Every sheet with addresses is read, unless the list's `#` names one, or a column that only some
/// have.
pub(super) fn read(bytes: &[u8], sink: &mut Sink) -> anyhow::Result<()> {
    let mut sheets = workbook::sheets(bytes)?;
    for Sheet { name, rows, .. } in &mut sheets {
        if rows.iter().flat_map(|row| &row.cells).any(|text| text == workbook::NO_VALUE) {
            sink.report.warn(format!(
                "the sheet {name:?} has formulas without values; open and save it in a spreadsheet"
            ));
        }
        rows.retain(|row| !comments::is_comment(row.line, &row.cells.join("\t"), sink));
        *rows = rows.drain(..).filter_map(ListRow::tidied).collect();
    }
    let sheets = chosen(sheets, sink)?;
    if let [_, _, ..] = *sheets {
        sink.report
            .warn(format!("it has addresses on the sheets {}, and all are read", names(&sheets)));
    }
    for Sheet { name, mut rows, .. } in sheets {
        let lines = Vec::from_iter(rows.iter().map(|row| (row.line, row.cells.join(" "))));
        table::skip_the_honest(&mut rows, lines.into_iter(), sink);
        table::read_rows(&rows, sink).with_context(|| format!("the sheet {name:?}"))?;
    }
    Ok(())
}

/// Takes the name of a sheet off the front of the column's.
fn chosen(mut sheets: Vec<Sheet>, sink: &mut Sink) -> anyhow::Result<Vec<Sheet>> {
    let has_heading = |sheet: &Sheet, name: &str| {
        sheet.rows.iter().flat_map(|row| &row.cells).any(|cell| header::is_named(cell, name))
    };
    let has_addresses = |sheet: &Sheet| sheet.rows.iter().any(rows::may_name_an_address);
    if let Kind::List { column: choice @ Some(_), .. } = &mut sink.kind {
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
            for other in sheets.extract_if(.., |sheet| !has_heading(sheet, &text)) {
                if has_addresses(&other) {
                    let name = names(&[other]);
                    sink.report.warn(format!("the sheet {name} lacks the column, and is not read"));
                }
            }
        }
    }
    sheets.retain(|sheet| !sheet.rows.is_empty());
    if !sheets.iter().any(has_addresses) {
        // It may be an emptied list, or no list at all. Its first sheet tells which.
        return Ok(Vec::from_iter(sheets.into_iter().next()));
    }
    if sheets.len() > 1 && sheets.iter().any(|sheet| has_addresses(sheet) && sheet.is_apart()) {
        bail!(
            "it is unclear which of the sheets {} has the addresses to list; name it, as in \
             --list TAG=FILE#SHEET",
            names(&sheets)
        );
    }
    sheets.retain(has_addresses);
    Ok(sheets)
}

fn names(sheets: &[Sheet]) -> String {
    cell::quoted(sheets.iter().map(|sheet| sheet.name.as_str()))
}
