//! JSON and JSON Lines: entries, arrays of entries or addresses, and saved SEP-37 pages.
//!
//! Read through a visitor, so that every error carries its line.

use std::fmt;

use serde::{
    Deserialize,
    de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor},
};
use serde_json::{Map, Value, value::RawValue};

use super::{
    Field, Sink,
    cell::{self, Found},
    memo, rows,
};
use crate::{directory::Scope, policy::Tags};

/// The keys under which an object holds entries.
pub(super) const CONTAINERS: [&str; 4] = ["_embedded", "records", "entries", "addresses"];

/// A title may start with a bracket too.
pub(super) fn starts(text: &str) -> bool {
    let text = text.trim_start();
    let inside = text.strip_prefix('[').map(str::trim_start);
    text.starts_with('{') || inside.is_some_and(|s| s.is_empty() || s.starts_with(['{', '"', ']']))
}

pub(super) fn read(text: &str, sink: &mut Sink) -> anyhow::Result<()> {
    let mut lines = (1..).zip(text.lines()).filter(|(_, line)| !line.trim().is_empty());
    let is_whole = |(_, line)| serde_json::from_str::<&RawValue>(line).is_ok();
    // In JSON Lines, a broken line need not cost the rest.
    if sink.is_lenient() && lines.clone().next().is_some_and(is_whole) {
        return lines.try_for_each(|(number, line)| match read_documents(line, sink) {
            Ok(()) => Ok(()),
            Err(_) => sink.flaw(format_args!("line {number}"), "it is no entry in valid JSON"),
        });
    }
    read_documents(text, sink)
}

fn read_documents(text: &str, sink: &mut Sink) -> anyhow::Result<()> {
    let mut documents = serde_json::Deserializer::from_str(text).into_iter::<&RawValue>();
    while let Some(document) = documents.next() {
        let document = document.map_err(|error| placed(&error, 0))?.get();
        let mut json = serde_json::Deserializer::from_str(document);
        Entries(sink).deserialize(&mut json).map_err(|error| {
            let before = text.bytes().take(documents.byte_offset() - document.len());
            placed(&error, before.filter(|byte| *byte == b'\n').count())
        })?;
    }
    Ok(())
}

fn placed(error: &serde_json::Error, lines_before: usize) -> anyhow::Error {
    let place = format!(" at line {} column {}", error.line(), error.column());
    let cause = error.to_string().replace(&place, "");
    let syntax = if error.is_data() { "" } else { "not valid JSON: " };
    anyhow::anyhow!("line {}: {syntax}{cause}", lines_before + error.line())
}

/// Reads any JSON value that may hold entries, straight into the sink.
struct Entries<'a>(&'a mut Sink);

impl Entries<'_> {
    fn flaw<E: de::Error>(self, cause: impl fmt::Display) -> Result<(), E> {
        if !self.0.is_lenient() {
            return Err(E::custom(cause));
        }
        self.0.report.skip("an entry", cause);
        Ok(())
    }
}

impl<'de> DeserializeSeed<'de> for Entries<'_> {
    type Value = ();

    fn deserialize<D: de::Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Entries<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an entry, an address, or a list of them")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<(), E> {
        let outcome = address_in(text).and_then(|address| self.0.add(address, "", "", None));
        outcome.or_else(|error| self.flaw(error))
    }

    fn visit_unit<E: de::Error>(self) -> Result<(), E> {
        self.flaw("null is no entry")
    }

    fn visit_u64<E: de::Error>(self, _: u64) -> Result<(), E> {
        self.flaw("a number is no entry")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        while items.next_element_seed(Entries(self.0))?.is_some() {}
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<(), A::Error> {
        let mut address = None;
        let mut name = None;
        let mut domain = None;
        let mut memos = Map::new();
        let mut tags: Option<Tags> = None;
        let mut is_container = false;
        let mut unread = None;
        while let Some(key) = object.next_key::<String>()? {
            match Field::named(&key) {
                _ if CONTAINERS.contains(&key.as_str()) => {
                    is_container = true;
                    object.next_value_seed(Entries(self.0))?;
                }
                Some((Field::Address, 0)) if address.is_some() => {
                    return Err(de::Error::custom("the entry has two addresses"));
                }
                Some((Field::Address, 0)) if self.0.is_lenient() => {
                    address =
                        Some(address_in(object.next_value::<Value>()?.as_str().unwrap_or("")));
                }
                Some((Field::Address, 0)) => {
                    address = Some(Ok(object.next_value_seed(AddressText)?))
                }
                Some((Field::Name, 0)) => name = text_of(&mut object, self.0)?,
                Some((Field::Domain, 0)) => domain = text_of(&mut object, self.0)?,
                Some((Field::Tags, _)) if self.0.is_lenient() => _ = text_of(&mut object, self.0)?,
                Some((Field::Memo, 0)) => _ = memos.insert(key, object.next_value()?),
                Some((Field::Tags, _)) => {
                    let texts = match object.next_value::<Option<TagTexts>>()? {
                        Some(TagTexts::One(text)) => vec![text],
                        Some(TagTexts::Many(texts)) => texts,
                        None => continue,
                    };
                    let tags = tags.get_or_insert_default();
                    for text in texts {
                        tags.extend(self.0.tags(&text).map_err(de::Error::custom)?.iter());
                    }
                }
                field => {
                    let value = object.next_value::<&RawValue>()?.get();
                    if let Some((Field::Memo, _)) = field
                        && let Ok(value @ (Value::String(_) | Value::Number(_))) = value.parse()
                    {
                        memos.insert(key.clone(), value);
                    }
                    if rows::has_address(value) && !["_links", "paging_token"].contains(&&*key) {
                        unread = Some(key);
                    }
                }
            }
        }
        if let Some(key) = unread {
            self.0.report.warn(format!("the addresses under {key:?} are not read"));
        }
        match address {
            Some(Ok((address, own))) => {
                let name = name.unwrap_or_default();
                let domain = domain.unwrap_or_default();
                let memo = own.or(|| memo::in_fields(&memos));
                self.0.add((address, memo), &name, &domain, tags).map_err(de::Error::custom)
            }
            Some(Err(error)) => self.flaw(error),
            None if is_container => Ok(()),
            None => self.flaw("the entry has no `address`"),
        }
    }
}

/// An entry's tags, in either of the ways that people write them.
#[derive(Deserialize)]
#[serde(untagged, expecting = "`tags` must be text, or a list of texts")]
enum TagTexts {
    One(String),
    Many(Vec<String>),
}

/// Parses inside the visitor, where an error gets the line of the address itself.
struct AddressText;

impl<'de> DeserializeSeed<'de> for AddressText {
    type Value = (Found, Scope);

    fn deserialize<D: de::Deserializer<'de>>(
        self,
        deserializer: D,
    ) -> Result<Self::Value, D::Error> {
        deserializer.deserialize_str(self)
    }
}

impl Visitor<'_> for AddressText {
    type Value = (Found, Scope);

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an address")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Self::Value, E> {
        address_in(text).map_err(E::custom)
    }
}

fn address_in(text: &str) -> Result<(Found, Scope), String> {
    let (address, scope) = memo::split(text);
    Ok((cell::address(address)?, scope))
}

/// In a lenient list, a value of another type counts as none.
fn text_of<'de, A: MapAccess<'de>>(
    object: &mut A,
    sink: &Sink,
) -> Result<Option<String>, A::Error> {
    match sink.is_lenient() {
        true => Ok(object.next_value::<Value>()?.as_str().map(str::to_owned)),
        false => object.next_value(),
    }
}
