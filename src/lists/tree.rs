//! JSON and YAML as rows. An object is a row under its keys, and any other value a row of one cell.

use std::{
    cell::Cell,
    fmt,
    io::{self, BufRead, Read},
    mem::replace,
};

use anyhow::{anyhow, bail};
use serde::de::{
    self, DeserializeOwned, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess,
    Visitor,
};

use super::{
    row::{Aside, Heading, Place, Reader, Row},
    text::{LONGEST_ROW, Text, is_comment},
};

/// YAML cannot be read as a stream.
const LARGEST_YAML: u64 = 16 << 20;
const MAX_YAML_NODES: usize = 1_000_000;

/// The rows of one document so far.
struct Walk<'a, R> {
    reader: &'a mut R,
    place: Place,
    /// Where the parser is.
    line: &'a Cell<usize>,
    is_in_an_array: bool,
    /// The reader's error, which serde would reduce to text.
    refusal: Option<anyhow::Error>,
}

/// Appends each text and number within a value to a cell, on a line of its own.
struct Flatten<'a> {
    cell: &'a mut Option<String>,
    room: usize,
}

/// Counts lines, and blanks the comments between them.
struct Uncommented<'a, R> {
    bytes: io::Bytes<R>,
    line: &'a Cell<usize>,
    is_at_start: bool,
    is_in_comment: bool,
}

/// A title may start with a bracket too.
pub(super) fn is_json(text: &Text<'_>) -> bool {
    let first = text.first_line();
    let inside = first.strip_prefix('[').map(str::trim_start);
    first.starts_with('{') || inside.is_some_and(|s| s.is_empty() || s.starts_with(['{', '"', ']']))
}

pub(super) fn read_json(text: Text<'_>, reader: &mut impl Reader) -> anyhow::Result<()> {
    let is_whole = serde_json::from_str::<IgnoredAny>(text.first_line()).is_ok();
    if is_whole && text.first_lines().nth(1).is_some() {
        return read_json_lines(text, reader);
    }
    let line = Cell::new(1);
    let bytes = text.reader().bytes();
    let input = Uncommented { bytes, line: &line, is_at_start: true, is_in_comment: false };
    let mut json = serde_json::Deserializer::from_reader(input);
    let mut walk = Walk::new(reader, &line, Some(0));
    while json.end().is_err() {
        let Err(error) = walk.deserialize(&mut json) else { continue };
        return Err(walk.refusal.unwrap_or_else(|| match error.is_io() {
            true => io::Error::from(error).into(),
            false => anyhow!("it is not valid JSON: {error}"),
        }));
    }
    Ok(())
}

/// A broken line is handed on as no entry, and need not cost the rest.
fn read_json_lines(text: Text<'_>, reader: &mut impl Reader) -> anyhow::Result<()> {
    let mut lines = text.lines();
    while let Some((number, line)) = lines.next()? {
        let row = |text: &str| Row::new(Place::line(number), vec![text.to_owned()]);
        match line.trim() {
            "" => {}
            line if is_comment(line) => {
                reader.aside(Aside::Comment, &row(line))?;
            }
            line if serde_json::from_str::<IgnoredAny>(line).is_err() => {
                reader.broken(&Place::line(number))?;
            }
            line => {
                let number = Cell::new(number);
                let mut walk = Walk::new(reader, &number, None);
                let outcome = walk.deserialize(&mut serde_json::Deserializer::from_str(line));
                outcome.map_err(|error| walk.refusal.unwrap_or_else(|| error.into()))?;
            }
        }
    }
    Ok(())
}

pub(super) fn whole_yaml(text: Text<'_>) -> io::Result<String> {
    io::read_to_string(text.up_to(LARGEST_YAML).reader())
}

pub(super) fn parse_yaml<T: DeserializeOwned>(text: &str) -> anyhow::Result<T> {
    Ok(serde_saphyr::from_str_with_options(text, yaml_options())?)
}

pub(super) fn read_yaml(text: &str, reader: &mut impl Reader) -> anyhow::Result<()> {
    let line = Cell::new(0);
    let mut walk = Walk::new(reader, &line, Some(0));
    let outcome =
        serde_saphyr::with_deserializer_from_str_with_options(text, yaml_options(), |yaml| {
            walk.deserialize(yaml)
        });
    outcome.map_err(|error| walk.refusal.unwrap_or_else(|| error.into()))
}

/// Real lists have more nodes than the parser allows by default. Aliases stay limited.
fn yaml_options() -> serde_saphyr::Options {
    let budget = serde_saphyr::budget! {
        max_nodes: MAX_YAML_NODES,
        max_events: 2 * MAX_YAML_NODES,
        max_total_scalar_bytes: 2 * LARGEST_YAML as usize,
    };
    serde_saphyr::options! { budget: budget, with_snippet: false }
}

impl<'a, R: Reader> Walk<'a, R> {
    fn new(reader: &'a mut R, line: &'a Cell<usize>, entry: Option<usize>) -> Self {
        let place = Place { entry, is_value: true, ..Place::default() };
        Self { reader, place, line, is_in_an_array: false, refusal: None }
    }

    fn hand_on<E: de::Error>(
        &mut self,
        line: usize,
        cells: Vec<String>,
        read: impl FnOnce(&mut R, &Row) -> anyhow::Result<()>,
    ) -> Result<(), E> {
        self.place.entry = self.place.entry.map(|earlier| earlier + 1);
        let row = Row::new(Place { line, ..self.place.clone() }, cells);
        self.refusal = read(self.reader, &row).err();
        self.refusal.as_ref().map_or(Ok(()), |_| Err(E::custom("refused")))
    }
}

impl<'de, R: Reader> DeserializeSeed<'de> for &mut Walk<'_, R> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

/// What both visitors say and do about the values that are no text.
macro_rules! visit_scalars_as_text {
    () => {
        type Value = ();

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("any value")
        }

        fn visit_bool<E: de::Error>(self, value: bool) -> Result<(), E> {
            self.visit_str(&value.to_string())
        }

        fn visit_i64<E: de::Error>(self, number: i64) -> Result<(), E> {
            self.visit_str(&number.to_string())
        }

        fn visit_u64<E: de::Error>(self, number: u64) -> Result<(), E> {
            self.visit_str(&number.to_string())
        }

        /// With an exponent if it is large, so that a rounded memo does not pass for the real one.
        fn visit_f64<E: de::Error>(self, number: f64) -> Result<(), E> {
            self.visit_str(&format!("{number:?}"))
        }
    };
}

impl<'de, R: Reader> Visitor<'de> for &mut Walk<'_, R> {
    visit_scalars_as_text!();

    fn visit_str<E: de::Error>(self, text: &str) -> Result<(), E> {
        self.hand_on(self.line.get(), vec![text.to_owned()], |reader, row| {
            refuse_if_too_long(row, text.len())?;
            reader.row(&[], row)
        })
    }

    fn visit_unit<E: de::Error>(self) -> Result<(), E> {
        self.visit_str("null")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        let outer = replace(&mut self.is_in_an_array, true);
        while items.next_element_seed(&mut *self)?.is_some() {}
        self.is_in_an_array = outer;
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<(), A::Error> {
        let line = self.line.get();
        let mut headings = Vec::new();
        let mut cells = Vec::new();
        let mut size = 0;
        let mut holds_entries = false;
        while let Some(key) = object.next_key::<String>()? {
            let heading = Heading::new(&key);
            if self.reader.holds_entries(&heading, self.is_in_an_array) {
                holds_entries = true;
                let section = format!("{}/{}", self.place.section, heading.key);
                let outer = replace(&mut self.place.section, section.into());
                object.next_value_seed(&mut *self)?;
                self.place.section = outer;
            } else if key == "_links" || size > LONGEST_ROW {
                object.next_value::<IgnoredAny>()?;
            } else {
                let mut cell = None;
                object.next_value_seed(Flatten { cell: &mut cell, room: LONGEST_ROW - size })?;
                let Some(cell) = cell else { continue };
                size += size_of::<Heading>() + key.len() + cell.len();
                headings.push(heading);
                cells.push(cell);
            }
        }
        self.hand_on(line, cells, |reader, row| match holds_entries {
            true => reader.surroundings(&headings, row),
            false => refuse_if_too_long(row, size).and_then(|()| reader.row(&headings, row)),
        })
    }
}

fn refuse_if_too_long(row: &Row, size: usize) -> anyhow::Result<()> {
    if size > LONGEST_ROW {
        bail!("{} has over {} MiB", row.place, LONGEST_ROW >> 20);
    }
    Ok(())
}

impl<'de> DeserializeSeed<'de> for Flatten<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Flatten<'_> {
    visit_scalars_as_text!();

    fn visit_str<E: de::Error>(self, text: &str) -> Result<(), E> {
        let cell = self.cell.get_or_insert_default();
        if cell.len() <= self.room {
            cell.extend((!cell.is_empty()).then_some('\n'));
            cell.push_str(text.trim());
        }
        Ok(())
    }

    fn visit_unit<E: de::Error>(self) -> Result<(), E> {
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        self.cell.get_or_insert_default();
        while items.next_element_seed(Flatten { cell: self.cell, room: self.room })?.is_some() {}
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<(), A::Error> {
        while object.next_key_seed(Flatten { cell: self.cell, room: self.room })?.is_some() {
            object.next_value_seed(Flatten { cell: self.cell, room: self.room })?;
        }
        Ok(())
    }
}

/// One byte at a time, as the parser asks for them.
impl<R: BufRead> Read for Uncommented<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Some(first) = buffer.first_mut() else { return Ok(0) };
        let Some(byte) = self.bytes.next().transpose()? else { return Ok(0) };
        self.line.set(self.line.get() + usize::from(byte == b'\n'));
        let ends_line = matches!(byte, b'\n' | b'\r');
        let starts_comment = self.is_at_start && matches!(byte, b'#' | b'/' | b'`' | 0x1a);
        self.is_in_comment = !ends_line && (self.is_in_comment || starts_comment);
        self.is_at_start = ends_line || self.is_at_start && byte.is_ascii_whitespace();
        *first = if self.is_in_comment { b' ' } else { byte };
        Ok(1)
    }
}
