//! The `pkcs11:` URI of a key (RFC 7512). No message quotes it, since it may hold a PIN.

use std::{fmt, path::PathBuf};

use anyhow::{Context, bail, ensure};
use cryptoki::{object::Attribute, slot::TokenInfo};
use percent_encoding::percent_decode_str;

use crate::support::text;

const SCHEME: &str = "pkcs11:";

/// A module, a token in it, and a key on that token. What is `None` matches anything.
#[derive(Clone, Default, PartialEq, Eq)]
pub(crate) struct Pkcs11Uri {
    pub(super) module: PathBuf,
    token: Option<String>,
    serial: Option<String>,
    model: Option<String>,
    manufacturer: Option<String>,
    object: Option<String>,
    id: Option<Vec<u8>>,
    pin: Option<Pin>,
}

/// Where the token's PIN is.
#[derive(Clone, PartialEq, Eq)]
enum Pin {
    Value(String),
    File(PathBuf),
}

impl Pkcs11Uri {
    /// `None` if `text` has another scheme, or none.
    pub(crate) fn parse(text: &str) -> Option<anyhow::Result<Self>> {
        let (scheme, attributes) = text.split_at_checked(SCHEME.len())?;
        scheme.eq_ignore_ascii_case(SCHEME).then(|| Self::from_attributes(attributes))
    }

    fn from_attributes(attributes: &str) -> anyhow::Result<Self> {
        let mut uri = Self::default();
        for attribute in attributes.split([';', '?', '&']).filter(|one| !one.is_empty()) {
            let (name, value) =
                attribute.split_once('=').context("each attribute is written NAME=VALUE")?;
            let value = percent_decode_str(value);
            let text =
                || value.clone().decode_utf8().map(String::from).context("a value is not UTF-8");
            match name {
                "module-path" => uri.module = text()?.into(),
                "token" => uri.token = Some(text()?),
                "serial" => uri.serial = Some(text()?),
                "model" => uri.model = Some(text()?),
                "manufacturer" => uri.manufacturer = Some(text()?),
                "object" => uri.object = Some(text()?),
                "id" => uri.id = Some(value.collect()),
                "pin-value" => uri.pin = Some(Pin::Value(text()?)),
                "pin-source" => {
                    uri.pin = Some(Pin::File(text()?.trim_start_matches("file:").into()))
                }
                // Tools print it, and both halves of the key are needed.
                "type" => {}
                _ => bail!(
                    "the guard knows only the attributes token, serial, model, manufacturer, \
                     object, id, type, module-path, pin-source and pin-value"
                ),
            }
        }
        ensure!(
            !uri.module.as_os_str().is_empty(),
            "add ?module-path=FILE, with the module's library"
        );
        ensure!(uri.object.is_some() || uri.id.is_some(), "name the key, as in ;object=cosigner");
        Ok(uri)
    }

    pub(super) fn matches(&self, token: &TokenInfo) -> bool {
        let fits =
            |wanted: &Option<String>, own: &str| wanted.as_deref().is_none_or(|one| one == own);
        fits(&self.token, token.label())
            && fits(&self.serial, token.serial_number())
            && fits(&self.model, token.model())
            && fits(&self.manufacturer, token.manufacturer_id())
    }

    /// What both halves of the key are found by.
    pub(super) fn names(&self) -> impl Iterator<Item = Attribute> {
        let label = self.object.clone().map(|label| Attribute::Label(label.into()));
        label.into_iter().chain(self.id.clone().map(Attribute::Id))
    }

    /// A file is read each time, so that a new PIN needs no restart.
    pub(super) fn pin(&self) -> anyhow::Result<Option<String>> {
        Ok(match &self.pin {
            None => None,
            Some(Pin::Value(pin)) => Some(pin.clone()),
            Some(Pin::File(path)) => {
                let pin = text::read_exactly(path).context("cannot read its pin-source")?;
                Some(pin.trim_end_matches(['\r', '\n']).to_owned())
            }
        })
    }
}

impl fmt::Display for Pkcs11Uri {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let token = self.token.iter().map(|token| format!("token={token}"));
        let object = self.object.iter().map(|object| format!("object={object}"));
        let id = self.id.iter().map(|id| format!("id={}", hex::encode(id)));
        write!(f, "{SCHEME}{}", Vec::from_iter(token.chain(object).chain(id)).join(";"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_uri_is_read_and_its_pin_is_never_shown() {
        let shown = |text: &str| match Pkcs11Uri::parse(text) {
            Some(Ok(uri)) => format!("{uri} {} {:?}", uri.module.display(), uri.pin().ok()),
            Some(Err(error)) => error.to_string(),
            None => "a file".to_owned(),
        };
        for (text, expected) in [
            (
                "pkcs11:token=My%20HSM;object=a;type=private?module-path=/m.so&pin-value=s%26cret",
                "pkcs11:token=My HSM;object=a /m.so Some(Some(\"s&cret\"))",
            ),
            ("PKCS11:id=%00%ff?module-path=m", "pkcs11:id=00ff m Some(None)"),
            ("pkcs11:object=a?module-path=m&pin-source=file:/none", "pkcs11:object=a m None"),
            ("pkcs11:object=a?pin-value=secret", "add ?module-path=FILE"),
            ("pkcs11:token=a?module-path=m", "name the key"),
            ("pkcs11:object=a?module-path=m&pin-value=s&cret", "each attribute is written"),
            ("pkcs11:object=a?module-path=m&pin-value=s&cret=1", "the guard knows only"),
            ("pkcs11.key", "a file"),
            ("pkcs11é", "a file"),
        ] {
            assert!(shown(text).starts_with(expected), "{}", shown(text));
        }
    }
}
