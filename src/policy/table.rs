//! Typed access to TOML that remembers where each value stood.

use std::{
    fmt::Display,
    ops::{Range, RangeInclusive},
    time::Duration,
};

use toml::{
    Spanned,
    de::{DeTable, DeValue},
};

use super::{Decision, Diagnostic, misspelt_tag};
use crate::transaction::{Address, AddressError, Credit, CreditError, Stroops};

const LONGEST_DURATION: Duration = Duration::from_hours(24 * 366);

/// A value from the file, or what is wrong with it.
pub(super) type Diagnosed<T> = Result<T, Diagnostic>;

/// The top level of a file, or one of its sections.
#[derive(Clone)]
pub(super) struct Table<'a> {
    entries: &'a DeTable<'a>,
    span: Range<usize>,
}

/// A value, with its key and its place in the file.
#[derive(Clone, Copy)]
pub(super) struct TomlValue<'a> {
    key: &'static str,
    value: &'a Spanned<DeValue<'a>>,
}

impl<'a> Table<'a> {
    pub(super) fn root(entries: &'a DeTable<'a>) -> Self {
        Self { entries, span: 0..0 }
    }

    /// A misspelt key would otherwise be a setting that silently does nothing.
    pub(super) fn allow_only(&self, known: &[&str]) -> Diagnosed<()> {
        match self.entries.keys().find(|key| !known.contains(&key.get_ref().as_ref())) {
            Some(key) => Err(Diagnostic::unknown(key.span(), "key", key.get_ref(), known)),
            None => Ok(()),
        }
    }

    pub(super) fn get(&self, key: &'static str) -> Option<TomlValue<'a>> {
        self.entries.get(key).map(|value| TomlValue { key, value })
    }

    pub(super) fn require(&self, key: &'static str, example: &str) -> Diagnosed<TomlValue<'a>> {
        self.get(key).ok_or_else(|| {
            let help = format!("add a line such as: {key} = {example}");
            Diagnostic::new(self.span.clone(), format!("`{key}` is missing"), help)
        })
    }

    /// The list at `key`, if there is one, of some of `known`.
    pub(super) fn choices<T: Display + Clone>(
        &self,
        key: &'static str,
        what: &str,
        known: &[T],
    ) -> Diagnosed<Option<Vec<T>>> {
        self.get(key).map(|list| list.list(|item| item.choice(what, known))).transpose()
    }

    /// The `[[key]]` sections.
    pub(super) fn sections(&self, key: &'static str) -> Diagnosed<Vec<Self>> {
        let Some(sections) = self.get(key) else { return Ok(Vec::new()) };
        let wrong = || sections.wrong_type("a list of sections", &format!("write [[{key}]]"));
        let items = sections.value.get_ref().as_array().ok_or_else(wrong)?;
        let section = |item: &'a Spanned<DeValue<'a>>| {
            let entries = item.get_ref().as_table().ok_or_else(wrong)?;
            Ok(Self { entries, span: item.span() })
        };
        items.iter().map(section).collect()
    }
}

impl<'a> TomlValue<'a> {
    pub(super) fn raw(&self) -> &'a DeValue<'a> {
        self.value.get_ref()
    }

    pub(super) fn span(&self) -> Range<usize> {
        self.value.span()
    }

    pub(super) fn complain(
        &self,
        message: impl Into<String>,
        help: impl Into<String>,
    ) -> Diagnostic {
        Diagnostic::new(self.span(), message, help)
    }

    pub(super) fn wrong_type(&self, expected: &str, help: &str) -> Diagnostic {
        self.complain(format!("`{}` must be {expected}", self.key), help)
    }

    pub(super) fn text(&self) -> Diagnosed<&'a str> {
        match self.raw().as_str() {
            Some(text) if !text.trim().is_empty() => Ok(text),
            Some(_) => Err(self.complain(format!("`{}` is empty", self.key), "fill it in")),
            None => Err(self.wrong_type("text", "write one value in double quotes")),
        }
    }

    pub(super) fn boolean(&self) -> Diagnosed<bool> {
        let wrong = || self.wrong_type("true or false", "write it without quotes");
        self.raw().as_bool().ok_or_else(wrong)
    }

    pub(super) fn number(&self, range: RangeInclusive<u8>) -> Diagnosed<u8> {
        let number =
            self.raw().as_integer().and_then(|n| u8::from_str_radix(n.as_str(), n.radix()).ok());
        let expected = format!("a whole number from {} to {}", range.start(), range.end());
        let wrong = || self.wrong_type(&expected, "write it without quotes");
        number.filter(|number| range.contains(number)).ok_or_else(wrong)
    }

    /// In whole units, as text or as an integer. A TOML float could be rounded.
    pub(super) fn amount(&self) -> Diagnosed<Stroops> {
        let help = r#"write it as "100" or "0.5""#;
        let text = match self.raw() {
            DeValue::String(text) => text.trim(),
            DeValue::Integer(number) if number.radix() == 10 => number.as_str(),
            _ => return Err(self.wrong_type("an amount in double quotes, or a whole number", help)),
        };
        text.parse().map_err(|error| self.complain(format!("not an amount: {error}"), help))
    }

    pub(super) fn duration(&self) -> Diagnosed<Duration> {
        let duration = self.raw().as_str().and_then(|text| humantime::parse_duration(text).ok());
        let is_sound = |length: &Duration| {
            length.subsec_nanos() == 0 && !length.is_zero() && *length <= LONGEST_DURATION
        };
        let expected = "a duration in whole seconds, from one second to a year";
        let wrong = || self.wrong_type(expected, r#"write it as "30m", "24h" or "7d""#);
        duration.filter(is_sound).ok_or_else(wrong)
    }

    /// A G or C address. `what` is that which would cover all of a muxed address's account.
    pub(super) fn account(&self, what: &str) -> Diagnosed<Address> {
        let text = self.text()?.trim();
        match text.parse::<Address>() {
            Ok(address) if address.to_string() == text => Ok(address),
            Ok(address) => Err(self.complain(
                format!("{what} covers a whole account, not one muxed address of it"),
                format!("if that is what you want, write {address}"),
            )),
            Err(error) => Err(Diagnostic {
                secret: error == AddressError::SecretKey,
                ..self.complain(format!("not an address: {error}"), "copy the whole address again")
            }),
        }
    }

    pub(super) fn credit(&self) -> Diagnosed<Credit> {
        self.text()?.trim().parse().map_err(|error| Diagnostic {
            secret: error == CreditError::Issuer(AddressError::SecretKey),
            ..self.complain(format!("not an asset: {error}"), r#"write it as "USDC:G…""#)
        })
    }

    pub(super) fn tag(&self) -> Diagnosed<String> {
        let tag = self.text()?.trim().to_lowercase();
        if let Some(meant) = misspelt_tag(&tag) {
            return Err(Diagnostic::unknown(self.span(), "tag", &tag, &[meant]));
        }
        if tag.contains([',', ';', ' ']) {
            let help = r#"give each tag its own quotes: ["malicious", "unsafe"]"#;
            return Err(self.complain("a tag is one word", help));
        }
        Ok(tag)
    }

    pub(super) fn action(&self) -> Diagnosed<Decision> {
        self.choice("action", &Decision::ALL)
    }

    /// What to do when a fact cannot be had. Forwarding in silence is not on offer.
    pub(super) fn fallback(&self) -> Diagnosed<Decision> {
        self.choice("action", &[Decision::Reject, Decision::Annotate])
    }

    /// One of `choices`, by name.
    pub(super) fn choice<T: Display + Clone>(&self, what: &str, choices: &[T]) -> Diagnosed<T> {
        let text = self.text()?;
        let names: Vec<String> = choices.iter().map(T::to_string).collect();
        let chosen = choices.iter().zip(&names).find(|(_, name)| *name == text);
        chosen.map(|(choice, _)| choice.clone()).ok_or_else(|| {
            let names: Vec<&str> = names.iter().map(String::as_str).collect();
            Diagnostic::unknown(self.span(), what, text, &names)
        })
    }

    /// A list with at least one item: an empty one would switch its rule off unnoticed.
    pub(super) fn list<T>(&self, read: impl FnMut(Self) -> Diagnosed<T>) -> Diagnosed<Vec<T>> {
        let key = self.key;
        let wrong = || self.wrong_type("a list", &format!("use brackets: {key} = [\"…\"]"));
        let items = self.raw().as_array().ok_or_else(wrong)?;
        if items.is_empty() {
            let message = format!("`{key}` is empty, so nothing would match");
            return Err(self.complain(message, "name at least one"));
        }
        items.iter().map(|value| Self { key, value }).map(read).collect()
    }
}
