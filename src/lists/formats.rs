//! Tells a file's format from its content, and hands its rows to a reader.

use super::{
    archive::Content, choice::Choice, delimited::Delimited, row::Reader, table::Table, text::Text,
    tree, workbook,
};

/// `choice`, with the name of a sheet told from that of a column.
pub(super) fn choice_within(content: &Content<'_>, choice: &Choice) -> Choice {
    match content {
        Content::Workbook(bytes) if choice.column.is_some() => {
            choice.among_sheets(&workbook::sheet_names(bytes))
        }
        Content::Workbook(_) | Content::Text(..) => choice.clone(),
    }
}

pub(super) fn read(
    content: Content<'_>,
    choice: &Choice,
    reader: &mut impl Reader,
) -> anyhow::Result<()> {
    match content {
        Content::Workbook(bytes) => workbook::read(&bytes, choice, reader),
        Content::Text(text, _) if tree::is_json(&text) => tree::read_json(text, reader),
        Content::Text(text, _) => read_table(text, reader),
    }
}

pub(super) fn read_table(text: Text<'_>, reader: &mut impl Reader) -> anyhow::Result<()> {
    let mut rows = Delimited::new(text);
    let mut table = Table::new(reader);
    while let Some(row) = rows.next(|line| table.is_comment(line))? {
        table.push(row)?;
    }
    table.finish()
}
