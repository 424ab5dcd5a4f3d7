//! Single values, as they are typed and pasted.

use crate::{
    policy::{Tags, misspelt_tag},
    transaction::{Address, AddressError},
};

/// Longer than any word, and shorter than an address that lost half of itself.
const ADDRESS_LIKE_RUN: usize = 24;

/// Strips the spaces, invisible marks and quotes that copying and spreadsheets add.
pub(super) fn trim(text: &str) -> &str {
    let invisible = |c| matches!(c, '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}');
    text.trim_matches(|c: char| c.is_whitespace() || invisible(c) || "\"'‘’“”=".contains(c))
}

/// In any letter case: the checksum still catches a slip.
pub(super) fn address(text: &str) -> Result<Address, String> {
    let text = trim(text);
    text.to_ascii_uppercase().parse().map_err(|error| match error {
        _ if text.is_empty() => "the address is missing".to_owned(),
        AddressError::SecretKey => format!("not an address: {error}"),
        // A damaged secret key is still mostly a secret.
        _ if runs(text).any(|run| run.starts_with(['S', 's']) && run.len() >= ADDRESS_LIKE_RUN) => {
            format!("not an address: {error}")
        }
        _ => format!("`{:.80}` is not an address: {error}", crate::text::printable(text)),
    })
}

/// Whether `word` was meant as an address, right or wrong. Hashes in hex are not.
pub(super) fn is_address_like(word: &str) -> bool {
    let word = trim(word);
    let hash = word.len() == 64 && word.bytes().all(|byte| byte.is_ascii_hexdigit());
    !hash && !word.contains("://") && runs(word).any(|run| run.len() >= ADDRESS_LIKE_RUN)
}

fn runs(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_ascii_alphanumeric())
}

/// Each text may hold several tags, however they are separated.
pub(super) fn tags(texts: &[String]) -> Result<Tags, String> {
    let joined = texts.join(",").to_lowercase();
    let joined =
        joined.replace("memo required", "memo-required").replace("memo_required", "memo-required");
    let separates = |c: char| c.is_whitespace() || ",;|/+&[]{}\"'".contains(c);
    let tags: Tags = joined.split(separates).map(trim).collect();
    let slip = tags.iter().find_map(|tag| Some((tag, misspelt_tag(tag)?)));
    match slip {
        Some((tag, meant)) => Err(format!("unknown tag {tag:?}; did you mean `{meant}`?")),
        None => Ok(tags),
    }
}
