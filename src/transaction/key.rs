//! A signer of any kind: a key, a hash, a pre-authorized transaction or a signed payload.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use stellar_xdr::SignerKey;

use super::{Address, AddressError};

/// It is written as G…, X…, T… or P….
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Key(pub(super) SignerKey);

impl Key {
    /// `None` unless it is a key, which can sign any number of transactions.
    pub(crate) fn address(&self) -> Option<Address> {
        let SignerKey::Ed25519(key) = &self.0 else { return None };
        Some(Address::Account(key.0))
    }
}

impl From<Address> for Key {
    fn from((Address::Account(key) | Address::Contract(key)): Address) -> Self {
        Self(SignerKey::Ed25519(key.into()))
    }
}

impl FromStr for Key {
    type Err = AddressError;

    fn from_str(text: &str) -> Result<Self, AddressError> {
        text.parse()
            .map(Self)
            .map_err(|_| text.parse::<Address>().err().unwrap_or(AddressError::Kind))
    }
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl Serialize for Key {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Key {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(de::Error::custom)
    }
}
