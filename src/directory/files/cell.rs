//! Single values, as they are typed and pasted.

use crate::{
    policy::{Tags, misspelt_tag},
    support::text::is_invisible,
    transaction::{AnyAddress, Foreign, is_federation_name, is_of_another_chain},
};

/// Strips the spaces, invisible marks and quotes that copying and spreadsheets add.
pub(super) fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || is_invisible(c) || "\"'‘’“”=".contains(c))
}

/// Its letters alone, in lower case, by which headings and keys are compared.
pub(super) fn letters(text: &str) -> String {
    text.chars().filter(|c| c.is_alphabetic()).flat_map(char::to_lowercase).collect()
}

/// `None` is an address of a chain that the guard does not know.
pub(super) type Found = Option<AnyAddress>;

/// A Stellar address in any letter case: the checksum still catches a slip.
pub(super) fn address(text: &str) -> Result<Found, String> {
    let text = trim(text);
    let upper = text.to_ascii_uppercase();
    let error = match upper.parse() {
        Ok(address) => return Ok(Some(AnyAddress::Stellar(address))),
        Err(_) if let Some(address) = Foreign::recognise(text) => {
            return Ok(Some(AnyAddress::Foreign(address)));
        }
        Err(_) if is_of_another_chain(text) => return Ok(None),
        Err(error) => error,
    };
    // Other text is not quoted: it may be a secret key, or a server's echo of an API key.
    let starts = |starts: &[&str]| {
        starts.iter().any(|start| upper.starts_with(start))
            && text.chars().all(char::is_alphanumeric)
    };
    Err(if starts(&["G", "C", "M"]) {
        format!("`{text:.80}` is not an address: {error}")
    } else if starts(&["0X", "BC1", "1", "3"]) {
        format!(
            "`{text:.8}…` is no valid Ethereum or Bitcoin address: its length or checksum is wrong"
        )
    } else if text.split_once("://").is_some_and(|(before, _)| before.contains(' ')) {
        "a link stands for an address only at the start of its cell".to_owned()
    } else if text.contains("://") {
        "it is a link, but not to an account or a contract".to_owned()
    } else if text.is_empty() {
        "the address is missing".to_owned()
    } else {
        format!("not a Stellar address: {error}")
    })
}

/// Whether `word` was meant as an address, right or wrong. Links and hashes in hex are not.
pub(super) fn is_address_like(word: &str) -> bool {
    let word = trim(word);
    let hash = word.len() == 64 && word.bytes().all(|byte| byte.is_ascii_hexdigit());
    let is_camel_case = |run: &str| {
        run.contains(char::is_lowercase)
            && run.contains(char::is_uppercase)
            && !run.contains(char::is_numeric)
    };
    let no_word = |run: &str| run.len() >= if is_camel_case(run) { 40 } else { 24 };
    !hash && !word.contains("://") && runs(word).any(no_word)
}

/// Stricter than `is_address_like`: an address, or a slip of one, and no case id or transaction hash.
pub(super) fn has_the_shape_of_an_address(word: &str) -> bool {
    let word = trim(word).trim_matches(|c: char| c.is_ascii_punctuation());
    let is_plain = word.bytes().all(|byte| byte.is_ascii_alphanumeric());
    match word.len() {
        ..26 => false,
        length if word.starts_with("0x") => is_plain && length < 50,
        40..=75 if is_plain && word.starts_with(['G', 'C', 'M']) && is_address_like(word) => true,
        _ => address(word).is_ok(),
    }
}

/// Rightly or wrongly written, or as a federation name.
pub(super) fn may_be_an_address(word: &str) -> bool {
    has_the_shape_of_an_address(word) || is_federation_name(trim(word))
}

/// Whether text that is not address-like holds one all the same: abbreviated, in groups, or in a
/// link.
pub(super) fn hides_an_address(text: &str) -> bool {
    let abbreviated = |word: &str| {
        let letters = word.replace(['…', '.'], "");
        let is_strkey = letters.starts_with(['G', 'C', 'M'])
            && letters.chars().all(|c| matches!(c, 'A'..='Z' | '2'..='7'));
        let is_no_word =
            word.contains('…') || word.contains("..") || word.contains(char::is_numeric);
        is_strkey && letters.len() >= 8 && is_no_word
    };
    text.split_whitespace().any(abbreviated)
        || runs(text).any(|run| address(run).is_ok())
        || address(&runs(text).collect::<String>()).is_ok()
}

/// Names from a file, for a message.
pub(super) fn quoted<'a>(names: impl Iterator<Item = &'a str>) -> String {
    Vec::from_iter(names.take(20).map(|name| format!("{:?}", format!("{name:.40}")))).join(", ")
}

fn runs(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_ascii_alphanumeric())
}

/// However they are separated, up to a ` # ` comment. `#12` starts none.
pub(super) fn tags(text: &str) -> Result<Tags, String> {
    let text = text.split(" # ").next().unwrap_or_default().to_lowercase();
    if text.contains("system.object[]") {
        return Err("PowerShell wrote a type's name for the tags; join them with -join".to_owned());
    }
    let spaced = text.split_whitespace().collect::<Vec<_>>().join(" ");
    let joined =
        spaced.replace("memo required", "memo-required").replace("memo_required", "memo-required");
    let tags: Tags = joined.split(|c| " ,;:.|/+&#()[]{}\"'".contains(c)).map(trim).collect();
    for tag in tags.iter() {
        if let Some(meant) = misspelt_tag(tag) {
            return Err(format!("unknown tag {tag:?}; did you mean `{meant}`?"));
        }
        if matches!(tag, "no" | "not" | "non") {
            return Err(format!("a tag cannot be negated with `{tag}`; leave it out"));
        }
    }
    Ok(tags)
}
