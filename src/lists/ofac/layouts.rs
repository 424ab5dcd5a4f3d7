//! Where each of OFAC's three XML layouts keeps a party's name and addresses.

use std::{collections::HashMap, mem::take};

use anyhow::ensure;
use quick_xml::events::BytesStart;

use super::{MARKER, Sink, add, plain};

const MAX_CURRENCIES: usize = 10_000;
const LONGEST_NAME: usize = 200;

/// Is told of each element by its path, such as `/sdnList/sdnEntry`.
pub(super) trait Layout {
    fn open(&mut self, _path: &str, _: &BytesStart<'_>) -> anyhow::Result<()> {
        Ok(())
    }

    fn close(&mut self, path: &str, text: &str, sink: &mut Sink<'_>) -> anyhow::Result<()>;
}

/// `sdn.xml`
#[derive(Default)]
pub(super) struct Original {
    name: String,
    label: String,
    number: String,
}

/// `SDN_ADVANCED.XML`, whose features refer to a table of types at its start.
#[derive(Default)]
pub(super) struct Advanced {
    /// By the id of the type.
    currencies: HashMap<String, String>,
    has_types: bool,
    /// Of the type or the feature that is open.
    type_id: String,
    name: String,
    /// Whether the party's primary name is open.
    is_naming: bool,
}

/// `SDN_ENHANCED.XML`
#[derive(Default)]
pub(super) struct Enhanced {
    name: String,
    /// Whether the name, and its translation, are the primary ones.
    is_primary: [bool; 2],
    label: String,
    value: String,
}

impl Layout for Original {
    fn close(&mut self, path: &str, text: &str, sink: &mut Sink<'_>) -> anyhow::Result<()> {
        match last_two(path) {
            ("sdnEntry", "firstName" | "lastName") => add_to_name(&mut self.name, text),
            (_, "idType") => text.clone_into(&mut self.label),
            (_, "idNumber") => text.clone_into(&mut self.number),
            (_, "id") => {
                labelled(&take(&mut self.label), &take(&mut self.number), &self.name, sink)?
            }
            (_, "sdnEntry") => self.name.clear(),
            _ => {}
        }
        Ok(())
    }
}

impl Layout for Advanced {
    fn open(&mut self, path: &str, element: &BytesStart<'_>) -> anyhow::Result<()> {
        match last_two(path) {
            (_, "FeatureType") => self.type_id = attribute(element, "ID")?,
            (_, "Feature") => {
                ensure!(self.has_types, "it lacks the table FeatureTypeValues before its parties");
                self.type_id = attribute(element, "FeatureTypeID")?;
            }
            (_, "Alias") => {
                self.is_naming = self.name.is_empty() && attribute(element, "Primary")? == "true";
            }
            _ => {}
        }
        Ok(())
    }

    fn close(&mut self, path: &str, text: &str, sink: &mut Sink<'_>) -> anyhow::Result<()> {
        match last_two(path) {
            (_, "FeatureType") => {
                self.has_types = true;
                ensure!(self.currencies.len() < MAX_CURRENCIES, "it has too many currencies");
                self.currencies.extend(currency(text).map(|one| (take(&mut self.type_id), one)));
            }
            (_, "NamePartValue") if self.is_naming => add_to_name(&mut self.name, text),
            // The others are in other scripts.
            (_, "DocumentedName") => self.is_naming = false,
            (_, "VersionDetail") if let Some(currency) = self.currencies.get(&self.type_id) => {
                add(text, currency, &self.name, sink)?;
            }
            (_, "Feature") => self.type_id.clear(),
            (_, "DistinctParty") => self.name.clear(),
            _ => {}
        }
        Ok(())
    }
}

impl Layout for Enhanced {
    fn open(&mut self, path: &str, element: &BytesStart<'_>) -> anyhow::Result<()> {
        if let (_, "entity" | "feature") = last_two(path) {
            let is_whole = attribute(element, "action")?.is_empty();
            ensure!(is_whole, "it is one of OFAC's delta files, which has only changes");
        }
        Ok(())
    }

    fn close(&mut self, path: &str, text: &str, sink: &mut Sink<'_>) -> anyhow::Result<()> {
        let [name, translation] = &mut self.is_primary;
        match last_two(path) {
            ("name", "isPrimary") => *name = text == "true",
            ("translation", "isPrimary") => *translation = text == "true",
            (_, "formattedFullName") if self.name.is_empty() || *name && *translation => {
                self.name.clear();
                add_to_name(&mut self.name, text);
            }
            ("feature", "type") => text.clone_into(&mut self.label),
            ("feature", "value") => text.clone_into(&mut self.value),
            (_, "feature") => {
                labelled(&take(&mut self.label), &take(&mut self.value), &self.name, sink)?;
            }
            (_, "entity") => *self = Self::default(),
            _ => {}
        }
        Ok(())
    }
}

/// The names of the parent and the element.
fn last_two(path: &str) -> (&str, &str) {
    let mut names = path.rsplit('/');
    let own = names.next().unwrap_or_default();
    (names.next().unwrap_or_default(), own)
}

fn attribute(element: &BytesStart<'_>, name: &str) -> anyhow::Result<String> {
    let value = element.try_get_attribute(name)?.map(|own| format!("{:.100}", own.value.trim()));
    Ok(value.unwrap_or_default())
}

fn add_to_name(name: &mut String, part: &str) {
    *name = format!("{:.LONGEST_NAME$}", format!("{name} {part}").trim());
}

fn currency(label: &str) -> Option<String> {
    let label = label.starts_with("Digital").then(|| plain(label))?;
    label.strip_prefix(MARKER).map(|currency| format!("{currency:.20}"))
}

fn labelled(label: &str, value: &str, name: &str, sink: &mut Sink<'_>) -> anyhow::Result<()> {
    currency(label).map_or(Ok(()), |currency| add(value, &currency, name, sink))
}
