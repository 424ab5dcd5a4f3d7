//! A URL that may hold a key.

use std::{fmt, str::FromStr};

use url::Url;

/// Hosted providers put keys in the path, the query or the user name, so only the origin is ever
/// printed.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct SecretUrl(Url);

/// Why text is no usable URL. Never quotes the text.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum UrlError {
    #[error("a URL starts with http:// or https://")]
    Scheme,
    #[error("the URL is not valid: {0}")]
    Syntax(url::ParseError),
}

impl SecretUrl {
    /// For building requests. Never log the result.
    pub(crate) fn expose(&self) -> &Url {
        &self.0
    }

    pub(crate) fn host(&self) -> &str {
        self.0.host_str().unwrap_or_default()
    }
}

impl FromStr for SecretUrl {
    type Err = UrlError;

    fn from_str(text: &str) -> Result<Self, UrlError> {
        match Url::parse(text) {
            Ok(url) if matches!(url.scheme(), "http" | "https") => Ok(Self(url)),
            Ok(_) | Err(url::ParseError::RelativeUrlWithoutBase) => Err(UrlError::Scheme),
            Err(error) => Err(UrlError::Syntax(error)),
        }
    }
}

impl fmt::Display for SecretUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let hidden = if self.0.path() == "/" && self.0.query().is_none() { "" } else { "/…" };
        write!(f, "{}{hidden}", self.0.origin().ascii_serialization())
    }
}

impl fmt::Debug for SecretUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_origin_is_shown() {
        let url: SecretUrl = "https://me:secret@host.example:8/secret?key=secret".parse().unwrap();
        assert_eq!(format!("{url} {url:?}"), "https://host.example:8/… https://host.example:8/…");
        assert_eq!("localhost:8000".parse::<SecretUrl>(), Err(UrlError::Scheme));
    }
}
