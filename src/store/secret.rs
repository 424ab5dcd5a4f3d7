//! The text of an API key. It is random and long, so its plain SHA-256 is safe to store.

use memchr::memmem;
use sha2::{Digest, Sha256};

use super::{Result, StoreError};

const PREFIX: &str = "hg_";
const RANDOM_BYTES: usize = 32;

/// What a client has sent as its key. Only the hash is kept, so that nothing can log the text.
pub(crate) struct Secret {
    pub(crate) hash: String,
}

impl Secret {
    /// Also gives the text.
    pub(super) fn generate() -> Result<(Self, String)> {
        let text = format!("{PREFIX}{}", random_hex::<RANDOM_BYTES>()?);
        Ok((Self::from(text.as_bytes()), text))
    }

    /// Whether `text` holds a key, or enough of one that it must not be passed on.
    pub(crate) fn is_in(text: &[u8]) -> bool {
        let digits_at = |start: usize| text.get(start + PREFIX.len()..)?.get(..RANDOM_BYTES);
        text.len() >= PREFIX.len() + RANDOM_BYTES
            && memmem::find_iter(text, PREFIX)
                .filter_map(digits_at)
                .any(|digits| digits.iter().all(u8::is_ascii_hexdigit))
    }

    /// For free text that is kept, and into which a key may have been pasted.
    pub(crate) fn redact(text: &str) -> String {
        let mut parts = text.split(PREFIX);
        let mut redacted = parts.next().unwrap_or_default().to_owned();
        for part in parts {
            let rest = part.trim_start_matches(|c: char| c.is_ascii_hexdigit());
            let is_key = part.len() - rest.len() >= RANDOM_BYTES;
            redacted.extend(if is_key { [PREFIX, "…", rest] } else { [PREFIX, "", part] });
        }
        redacted
    }
}

impl From<&[u8]> for Secret {
    fn from(text: &[u8]) -> Self {
        Self { hash: hex::encode(Sha256::digest(text.trim_ascii())) }
    }
}

/// It cannot be guessed.
pub(crate) fn random_hex<const BYTES: usize>() -> Result<String> {
    let mut random = [0; BYTES];
    aws_lc_rs::rand::fill(&mut random)
        .map_err(|_| StoreError::Unavailable("the system gives no random numbers".into()))?;
    Ok(hex::encode(random))
}
