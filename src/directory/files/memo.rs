//! The memo that narrows an entry to one of an exchange's customers.

use super::{cell, rows};
use crate::transaction::Payee;

/// The id of a muxed address.
pub(super) fn in_address(word: &str) -> Option<String> {
    let word = cell::trim(word);
    let payee = word.starts_with(['M', 'm']).then(|| Payee::parse(&word.to_ascii_uppercase()));
    Some(payee?.ok()?.muxed_id?.to_string())
}

/// What follows the word "memo" in a note, as in `(memo 7001)` or `Memo ID: 7001`.
pub(super) fn in_note(note: &str) -> Option<String> {
    let lower = note.to_ascii_lowercase();
    let is_word = |at: &usize| {
        let [before, after] = [lower.get(..*at), lower.get(at + "memo".len()..)];
        !before.is_some_and(|text| text.ends_with(char::is_alphanumeric))
            && !after.is_some_and(|text| text.starts_with(|c: char| c.is_alphabetic() || c == '-'))
    };
    let at = lower.match_indices("memo").map(|(at, _)| at).find(is_word)?;
    let (before, after) = (note.get(..at)?, note.get(at + "memo".len()..)?);
    let is_lead = |c: char| c.is_whitespace() || ":=#_".contains(c);
    let after = after.trim_start_matches(is_lead);
    let kind = after.split(is_lead).next().unwrap_or_default();
    let names_a_kind = ["id", "text"].iter().any(|word| word.eq_ignore_ascii_case(kind));
    let after =
        if names_a_kind { after.get(kind.len()..)?.trim_start_matches(is_lead) } else { after };
    let memo = match after.split_once(')') {
        Some((inside, _)) if before.trim_end().ends_with('(') => inside,
        _ => rows::words(after).next()?.trim_end_matches(')'),
    };
    in_cell(memo)
}

/// A blank cell is the whole account.
pub(super) fn in_cell(text: &str) -> Option<String> {
    Some(cell::trim(text)).filter(|memo| !memo.is_empty()).map(str::to_owned)
}

/// Splits `G… (memo 7001)`. Any other cell is all address.
pub(super) fn split(text: &str) -> (&str, Option<String>) {
    let noted = text.find('(').and_then(|at| Some((text.get(..at)?, in_note(text.get(at..)?)?)));
    match noted {
        Some((address, memo)) if text.trim_end().ends_with(')') && !rows::has_address(&memo) => {
            (address, in_address(address).or(Some(memo)))
        }
        Some(_) | None => (text, in_address(text)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_note_names_its_memo_in_many_ways() {
        for note in [
            "(memo 7001)",
            "Kraken, Memo: 7001",
            "memo=7001 ours",
            "(Ann, MEMO ID 7001)",
            "memo_id 7001",
        ] {
            assert_eq!(in_note(note).as_deref(), Some("7001"), "{note}");
        }
        assert_eq!(in_note("(memo two words)").as_deref(), Some("two words"));
        for note in ["", "Memory Ltd", "memo-required", "(memo)"] {
            assert_eq!(in_note(note), None, "{note}");
        }
    }
}
