//! The words by which a memo or a name is found. The index stores their digests, so the way in which
//! a text is cut must not change.

use crate::transaction::canonical_memo;

/// A memo has no more, and a name is known by its first.
const MAX_WORDS: usize = 14;

/// Each in lower case, and a number without leading zeros.
pub(crate) fn of(text: &str) -> Vec<String> {
    let whole = canonical_memo(text);
    if !whole.contains(char::is_alphanumeric) || whole.chars().all(char::is_alphanumeric) {
        return Vec::from_iter(Some(whole).filter(|whole| !whole.is_empty()));
    }
    let words = whole.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    words.take(MAX_WORDS).map(canonical_memo).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_text_is_cut_as_the_index_has_it() {
        for (text, words) in
            [("Invoice #0042/B", "invoice 42 b"), ("7001", "7001"), (" 🎁 ", "🎁"), (" ", "")]
        {
            assert_eq!(super::of(text).join(" "), words);
        }
    }
}
