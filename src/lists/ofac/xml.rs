//! Walks OFAC's XML, which is large, and nearly all of no interest. It holds one element at a time.

use std::io::Read;

use anyhow::{Context, anyhow, ensure};
use quick_xml::{Reader, escape::resolve_predefined_entity, events::Event};

use super::{
    Sink,
    layouts::{Advanced, Enhanced, Layout, Original},
};
use crate::lists::text::Text;

const LONGEST_ELEMENT: usize = 1 << 20;

/// At the forty bytes of a usual one, that is five times OFAC's largest file.
const MAX_ELEMENTS: usize = 15_000_000;

/// OFAC's are under 200 characters.
const LONGEST_PATH: usize = 4096;

pub(in crate::lists) fn starts(text: &Text<'_>) -> bool {
    let start = text.start.trim_start();
    let mut reader = Reader::from_str(start);
    while start.starts_with('<') {
        match reader.read_event() {
            Ok(Event::Start(root) | Event::Empty(root)) => {
                return layout_of(root.local_name().as_ref()).is_some();
            }
            Ok(Event::Eof) | Err(_) => break,
            Ok(_) => {}
        }
    }
    false
}

fn layout_of(root: &str) -> Option<Box<dyn Layout>> {
    match root {
        "sdnList" => Some(Box::<Original>::default()),
        "Sanctions" => Some(Box::<Advanced>::default()),
        "sanctionsData" => Some(Box::<Enhanced>::default()),
        _ => None,
    }
}

pub(in crate::lists) fn read(file: Text<'_>, sink: &mut Sink<'_>) -> anyhow::Result<()> {
    let mut reader = Reader::from_reader(file.up_to(u64::MAX).reader().take(0));
    let mut buffer = Vec::new();
    reader.config_mut().expand_empty_elements = true;
    let mut path = String::new();
    let mut text = String::new();
    let mut layout = None;
    let mut elements = 0;
    sink.begin_published()?;
    loop {
        buffer.clear();
        reader.get_mut().set_limit(LONGEST_ELEMENT as u64);
        let event = reader.read_event_into(&mut buffer);
        ensure!(
            reader.get_ref().limit() > 0
                && text.len() < LONGEST_ELEMENT
                && path.len() < LONGEST_PATH,
            "its XML has an element that is too long, or nested too deeply"
        );
        match event.map_err(|error| broken(error, reader.error_position()))? {
            Event::Start(element) => {
                elements += 1;
                ensure!(elements <= MAX_ELEMENTS, "its XML has over {MAX_ELEMENTS} elements");
                let name = element.local_name();
                if path.is_empty() {
                    layout = layout_of(name.as_ref());
                }
                path.extend(["/", name.as_ref()]);
                text.clear();
                layout.as_mut().context("it is not OFAC's XML")?.open(&path, &element)?;
            }
            Event::Text(piece) => text.push_str(&piece),
            Event::CData(piece) => text.push_str(&piece),
            Event::GeneralRef(entity) => {
                text.extend(entity.resolve_char_ref()?);
                text.extend(resolve_predefined_entity(&entity));
            }
            Event::End(_) => {
                layout.as_mut().context("it is not OFAC's XML")?.close(&path, text.trim(), sink)?;
                path.truncate(path.rfind('/').unwrap_or_default());
                text.clear();
            }
            Event::Eof => break,
            _ => {}
        }
    }
    ensure!(path.is_empty(), "its XML ends inside an element; is the file cut short?");
    Ok(())
}

fn broken(error: quick_xml::Error, position: u64) -> anyhow::Error {
    match error {
        quick_xml::Error::Io(cause) => anyhow!("{cause}"),
        error => anyhow!("its XML is broken near byte {position}: {error}"),
    }
}
