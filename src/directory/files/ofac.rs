//! The US Treasury's list of Specially Designated Nationals, as `sdn.csv` or `sdn.xml`.

use std::{collections::HashMap, io::BufRead};

use anyhow::{Context, ensure};
use memchr::memmem;
use quick_xml::{Reader, escape::resolve_predefined_entity, events::Event};

use super::Sink;
use crate::{
    policy::{Tags, category},
    support::text,
};

const MARKER: &str = "Digital Currency Address - ";
const COLUMNS: usize = 12;

/// Longer remarks are cut, even inside an address, and go on in `sdn_comments.csv`.
const LONGEST_REMARKS: usize = 1000;

/// How much of a file's start tells its format.
const SAMPLE: usize = 4096;

pub(in crate::directory) fn is_sdn_xml(bytes: &[u8]) -> bool {
    let start = bytes.get(..SAMPLE).unwrap_or(bytes);
    let start = start.strip_prefix("\u{feff}".as_bytes()).unwrap_or(start).trim_ascii_start();
    start.starts_with(b"<") && memmem::find(start, b"sdnList").is_some()
}

/// It has no header: a number, and `-0-` for each empty cell.
pub(in crate::directory) fn is_sdn_csv(bytes: &[u8]) -> bool {
    let start = text::decode(bytes.get(..SAMPLE).unwrap_or(bytes));
    let first = start.ok().and_then(|start| rows(start.content.trim_start()).next()?.ok());
    first.is_some_and(|row| {
        row.len() == COLUMNS && is_number(row.get(0)) && row.iter().any(|cell| cell.trim() == "-0-")
    })
}

pub(super) fn read_csv(
    bytes: &[u8],
    comments: Option<&[u8]>,
    sink: &mut Sink<'_>,
) -> anyhow::Result<()> {
    let mut continued = comments.map(continuations).transpose().context("sdn_comments.csv")?;
    let is_blank = continued.as_ref().is_some_and(HashMap::is_empty);
    sink.is_published = true;
    for row in rows(&whole(bytes)?) {
        let row = row?;
        let line = row.position().map_or(0, csv::Position::line);
        ensure!(
            row.len() == COLUMNS,
            "line {line}: it lacks OFAC's 12 columns; is the file cut short?"
        );
        let [number, name, remarks] = [0, 1, COLUMNS - 1].map(|n| row.get(n).unwrap_or_default());
        let rest = continued.as_mut().and_then(|all| all.remove(number.trim()));
        if rest.is_none() && remarks.chars().count() >= LONGEST_REMARKS && remarks.contains(MARKER)
        {
            ensure!(!is_blank, "sdn_comments.csv is empty, and the remarks on line {line} need it");
            sink.warn(
                "long remarks are cut, and addresses with them; put sdn_comments.csv beside it"
                    .into(),
            );
        }
        for mention in [remarks, &rest.unwrap_or_default()].concat().split(MARKER).skip(1) {
            let mut words = mention.split([' ', ';', '.']).filter(|word| !word.is_empty());
            if let (Some(currency), Some(address)) = (words.next(), words.next()) {
                sink.add_published(address, currency, name, Tags::from_iter([category::OFAC]))?;
            }
        }
    }
    Ok(())
}

fn whole(bytes: &[u8]) -> anyhow::Result<String> {
    let text = plain(&text::decode(bytes)?.content);
    ensure!(
        text.matches('"').count().is_multiple_of(2),
        "it ends inside a quote; is the file cut short?"
    );
    Ok(text)
}

/// Undoes what an editor does to the marker.
fn plain(text: &str) -> String {
    text.replace(['–', '—'], "-").replace('\u{a0}', " ")
}

/// By the number of the entry.
fn continuations(bytes: &[u8]) -> anyhow::Result<HashMap<String, String>> {
    let mut all: HashMap<String, String> = HashMap::new();
    for row in rows(&whole(bytes)?) {
        let row = row?;
        let line = row.position().map_or(0, csv::Position::line);
        ensure!(
            row.len() == 2 && is_number(row.get(0)),
            "line {line}: it is not a number and a remark"
        );
        let [number, remarks] = [0, 1].map(|n| row.get(n).unwrap_or_default());
        all.entry(number.trim().to_owned()).or_default().push_str(remarks);
    }
    Ok(all)
}

/// A spreadsheet that saved the file may have used another delimiter. It follows the first number.
fn rows(text: &str) -> impl Iterator<Item = csv::Result<csv::StringRecord>> {
    let delimiter = text.bytes().find(|byte| b",;\t".contains(byte)).unwrap_or(b',');
    let mut builder = csv::ReaderBuilder::new();
    let reader =
        builder.has_headers(false).flexible(true).delimiter(delimiter).from_reader(text.as_bytes());
    let is_blank =
        |cell: &str| cell.trim_matches(|c: char| c.is_whitespace() || c == '\u{1a}').is_empty();
    reader.into_records().filter(move |row| !row.as_ref().is_ok_and(|row| row.iter().all(is_blank)))
}

fn is_number(cell: Option<&str>) -> bool {
    cell.is_some_and(|cell| cell.trim().parse::<u64>().is_ok())
}

/// Holds one element's text at a time.
pub(super) fn read_xml(file: impl BufRead, sink: &mut Sink<'_>) -> anyhow::Result<()> {
    const ENTRY_FIELD: usize = 3;
    let (mut reader, mut buffer) = (Reader::from_reader(file), Vec::new());
    let [mut text, mut name, mut kind, mut number] = [const { String::new() }; 4];
    let mut depth = 0_usize;
    sink.is_published = true;
    loop {
        buffer.clear();
        let event = reader.read_event_into(&mut buffer);
        match event
            .with_context(|| format!("its XML is broken near byte {}", reader.error_position()))?
        {
            Event::Start(_) => {
                depth += 1;
                text.clear();
            }
            Event::Text(piece) => text.push_str(&piece),
            Event::CData(piece) => text.push_str(&piece),
            Event::GeneralRef(entity) => {
                text.extend(entity.resolve_char_ref()?);
                text.extend(resolve_predefined_entity(&entity));
            }
            Event::End(element) => {
                match element.local_name().as_ref() {
                    // Deeper down, these are aliases.
                    "firstName" | "lastName" if depth == ENTRY_FIELD => {
                        name = format!("{name} {text}")
                    }
                    "idType" => kind = plain(&text),
                    "idNumber" => number.clone_from(&text),
                    "id" => {
                        let (kind, number) =
                            (std::mem::take(&mut kind), std::mem::take(&mut number));
                        if let Some(currency) = kind.trim().strip_prefix(MARKER) {
                            sink.add_published(
                                &number,
                                currency,
                                &name,
                                Tags::from_iter([category::OFAC]),
                            )?;
                        }
                    }
                    "sdnEntry" => name.clear(),
                    _ => {}
                }
                depth = depth.saturating_sub(1);
            }
            Event::Eof => break,
            _ => {}
        }
    }
    ensure!(depth == 0, "its XML ends inside an element; is the file cut short?");
    Ok(())
}
