//! From the text that a client or a server sent to XDR, within bounds.

use stellar_xdr::{Limited, Limits, ReadXdr};

use super::{Address, AddressError};

/// Twice the 500 that the contract host reads, and well within a 2 MiB stack.
const MAX_XDR_DEPTH: u32 = 1000;

/// Why text is not a transaction envelope.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Malformed {
    #[error("it is empty; was a shell variable unset?")]
    Empty,
    #[error("it is a secret key, which must never be sent anywhere")]
    SecretKey,
    #[error("it is an address; send the base64 XDR of a transaction")]
    Address,
    #[error("it is hex, and must be base64")]
    Hex,
    #[error("it is JSON, and must be base64 XDR")]
    Json,
    #[error("it was URL-encoded once too often, and still holds % escapes")]
    Escaped,
    #[error("it starts with `tx=`, which is the field's name and no part of its value")]
    FieldName,
    #[error("it is a file name; to send a file with curl, write --data-urlencode tx@FILE")]
    FileName,
    #[error("it is an unexpanded shell variable; use double quotes, not single ones")]
    ShellVariable,
    #[error("it is not valid base64: it has the character {0:?}")]
    Base64Character(char),
    #[error("it is not valid base64: its length or padding is wrong, so it may be cut short")]
    Base64Length,
    #[error("its XDR is cut short, or declares a length longer than the data")]
    Truncated,
    #[error("its XDR has {0} trailing bytes after the envelope")]
    Trailing(usize),
    #[error("its XDR is nested too deeply")]
    TooDeep,
    #[error("its XDR declares a length over the protocol's limit, near byte {0}")]
    TooLong(usize),
    #[error(
        "its XDR is invalid near byte {0}: a wrong type or declared length, or a newer protocol"
    )]
    Invalid(usize),
}

/// For what a server has written, which needs no mending.
pub(crate) fn from_base64<T: ReadXdr>(text: &str) -> Result<T, Malformed> {
    decode_base64(text).map(|(_, value)| value)
}

/// Decodes `text`, undoing what shells and forms do to base64.
///
/// Guessing is safe: whatever comes out is what gets screened, and only that is forwarded.
pub(super) fn decode<T: ReadXdr>(text: &str) -> Result<(Vec<u8>, T), Malformed> {
    let plain = decode_base64(text);
    if plain.is_ok() {
        return plain;
    }
    let bare = text.trim_matches(|c: char| c.is_whitespace() || "\"'\u{feff}".contains(c));
    if let Some(slip) = recognise_slip(bare) {
        return Err(slip);
    }
    let cleaned = bare.replace(['\r', '\n', '\t'], "").replace('-', "+").replace('_', "/");
    // A space is a `+` that was not escaped in a form, or a line break that a shell joined.
    let mut unescaped = cleaned.replace(' ', "+");
    if text.trim_end_matches(['\r', '\n']).ends_with(' ') && !unescaped.ends_with('=') {
        unescaped.extend(std::iter::repeat_n('+', unescaped.len().wrapping_neg() % 4));
    }
    decode_base64(&unescaped)
        .or_else(|error| decode_base64(&cleaned.replace(' ', "")).map_err(|_| error))
}

fn recognise_slip(text: &str) -> Option<Malformed> {
    Some(match text.parse::<Address>() {
        _ if text.is_empty() => Malformed::Empty,
        Ok(_) => Malformed::Address,
        Err(AddressError::SecretKey) => Malformed::SecretKey,
        _ if text.starts_with("tx=") => Malformed::FieldName,
        _ if text.starts_with('@') => Malformed::FileName,
        _ if text.starts_with('$') => Malformed::ShellVariable,
        _ if text.starts_with('{') => Malformed::Json,
        _ if text.starts_with("0000000") => Malformed::Hex,
        _ if text.starts_with("AAAA") && text.contains('%') => Malformed::Escaped,
        _ => return None,
    })
}

fn decode_base64<T: ReadXdr>(text: &str) -> Result<(Vec<u8>, T), Malformed> {
    let bytes = base64_simd::STANDARD_NO_PAD.decode_to_vec(text.trim_end_matches('='));
    let bytes = bytes.map_err(|_| {
        let stray = text.chars().find(|c| !c.is_ascii_alphanumeric() && !"+/=".contains(*c));
        stray.map_or(Malformed::Base64Length, Malformed::Base64Character)
    })?;
    let value = decode_xdr(&bytes)?;
    Ok((bytes, value))
}

pub(super) fn decode_xdr<T: ReadXdr>(bytes: &[u8]) -> Result<T, Malformed> {
    use stellar_xdr::Error;

    // Byte fields allocate their declared size, so `len` is what bounds memory.
    let mut reader = Limited::new(bytes, Limits { depth: MAX_XDR_DEPTH, len: bytes.len() });
    let outcome = T::read_xdr(&mut reader);
    let unread = reader.inner.len();
    match outcome {
        Ok(value) if unread == 0 => Ok(value),
        Ok(_) => Err(Malformed::Trailing(unread)),
        Err(Error::LengthLimitExceeded | Error::Io(_)) => Err(Malformed::Truncated),
        Err(Error::DepthLimitExceeded) => Err(Malformed::TooDeep),
        Err(Error::LengthExceedsMax) => Err(Malformed::TooLong(bytes.len() - unread)),
        Err(_) => Err(Malformed::Invalid(bytes.len() - unread)),
    }
}
