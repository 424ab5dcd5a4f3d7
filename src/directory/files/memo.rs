//! The memo that narrows an entry to one of an exchange's customers.
//!
//! A wrong memo would block nobody, so whatever is doubtful is `Scope::Unclear`.

use serde_json::{Map, Value};

use super::{Field, cell, link, rows};
use crate::{
    directory::Scope,
    support::text::has_stray_bytes,
    transaction::{Payee, fits_in_a_memo},
};

/// What people write where there is no memo, or no single one.
const PLACEHOLDERS: &[&str] = &[
    "0", "n/a", "na", "nan", "inf", "infinity", "null", "nil", "none", "no memo", "unknown", "tbd",
    "any", "all", "yes", "no", "true", "false", "required",
];

/// Words in a heading that make it something other than the memo, as in "Memo type".
const NOT_THE_MEMO: &[&str] =
    &["memor", "type", "kind", "date", "flag", "need", "requir", "hasmemo", "internal", "legal"];

/// The columns that hold the memo. Exports have one for each of its types.
#[derive(Default)]
pub(super) struct MemoColumns(Vec<usize>);

impl MemoColumns {
    pub(super) fn under(headings: &[String]) -> Self {
        Self(under_the_plainest(headings.iter().map(String::as_str).zip(0..)))
    }

    pub(super) fn without(mut self, column: usize) -> Self {
        self.0.retain(|own| *own != column);
        self
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn contains(&self, column: usize) -> bool {
        self.0.contains(&column)
    }

    pub(super) fn read(&self, cells: &[String]) -> Scope {
        agreed(self.0.iter().filter_map(|column| cells.get(*column)).map(|text| in_cell(text)))
    }
}

/// For a heading's letters in lower case, such as `depositmemo`.
pub(super) fn may_be_headed(letters: &str) -> bool {
    letters.contains("memo") && !NOT_THE_MEMO.iter().any(|word| letters.contains(word))
}

/// The memo among the fields of a JSON object.
pub(super) fn in_fields(object: &Map<String, Value>) -> Scope {
    let fields = object.iter().map(|(key, value)| (key.as_str(), value));
    agreed(under_the_plainest(fields).into_iter().map(|value| match value {
        Value::Null => Scope::Account,
        Value::String(text) => in_cell(text),
        Value::Number(number) => in_cell(&number.to_string()),
        Value::Bool(_) | Value::Array(_) | Value::Object(_) => Scope::Unclear,
    }))
}

/// A "Bank memo" counts only where nothing is called just "Memo".
fn under_the_plainest<'a, T>(fields: impl Iterator<Item = (&'a str, T)>) -> Vec<T> {
    let ranked = Vec::from_iter(fields.filter_map(|(name, own)| match Field::named(name)? {
        (Field::Memo, rank) => Some((rank, own)),
        _ => None,
    }));
    let best = ranked.iter().map(|(rank, _)| *rank).min();
    ranked.into_iter().filter(|(rank, _)| Some(*rank) == best).map(|(_, own)| own).collect()
}

fn agreed(memos: impl Iterator<Item = Scope>) -> Scope {
    let given = memos.filter(|memo| *memo != Scope::Account);
    given.reduce(|one, other| if one == other { one } else { Scope::Unclear }).unwrap_or_default()
}

/// The id of a muxed address.
pub(super) fn in_address(word: &str) -> Scope {
    let word = cell::trim(word);
    let payee = word.starts_with(['M', 'm']).then(|| Payee::parse(&word.to_ascii_uppercase()));
    payee.and_then(|payee| payee.ok()?.muxed_id).map(|id| id.to_string()).into()
}

/// What follows the word "memo" in a note, as in `(memo 7001)` or `Memo ID: 7001`.
pub(super) fn in_note(note: &str) -> Scope {
    let lower = note.to_ascii_lowercase();
    let is_word = |at: &usize| {
        let [before, after] = [lower.get(..*at), lower.get(at + "memo".len()..)];
        !before.is_some_and(|text| text.ends_with(char::is_alphanumeric))
            && !after.is_some_and(|text| text.starts_with(|c: char| c.is_alphabetic() || c == '-'))
    };
    let mut places = lower.match_indices("memo").map(|(at, _)| at).filter(is_word);
    match (places.next(), places.next()) {
        (Some(at), None) => after_the_word(note, at).unwrap_or_default(),
        (Some(_), Some(_)) => Scope::Unclear,
        (None, _) => Scope::Account,
    }
}

fn after_the_word(note: &str, at: usize) -> Option<Scope> {
    let before = note.get(..at)?;
    let all = note.get(at + "memo".len()..)?;
    let is_lead = |c: char| c.is_whitespace() || ":=#_".contains(c);
    let after = all.trim_start_matches(is_lead);
    let kind = after.split(is_lead).next().unwrap_or_default();
    let names_a_kind =
        ["id", "text", "number", "no.", "nr."].iter().any(|word| word.eq_ignore_ascii_case(kind));
    let after =
        if names_a_kind { after.get(kind.len()..)?.trim_start_matches(is_lead) } else { after };
    if let Some((inside, _)) = after.split_once(')').filter(|_| before.trim_end().ends_with('(')) {
        return Some(in_cell(inside));
    }
    let mut words = rows::words(after).map(|word| word.trim_end_matches([')', '.']));
    let word = words.next()?;
    let lead = all.get(..all.len() - after.len())?;
    // In "see memo 2026-14", that word is none. In "memo 7001 and 7002", it is not the only one.
    let is_meant = word.chars().all(char::is_numeric) || lead.contains([':', '=']);
    let next = words.find(|word| !["and", "or", "to", "&", "+", "/", "-"].contains(word));
    let goes_on = next.is_some_and(|next| next.chars().all(char::is_numeric));
    Some(if is_meant && !goes_on { in_cell(word) } else { Scope::Unclear })
}

/// A blank cell is the whole account.
pub(crate) fn in_cell(text: &str) -> Scope {
    let memo = cell::trim(text);
    let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    // Programs that take a column for fractions write this, and are exact up to fifteen digits.
    let memo = memo.strip_suffix(".0").filter(|n| is_digits(n) && n.len() <= 15).unwrap_or(memo);
    // Such as 7,001 or 1.23E+18, or several memos.
    let numbers = memo.to_lowercase().replace(" and ", " ").replace(" or ", " ");
    let is_garbled = numbers.contains(|c: char| c.is_whitespace() || ".,;/|+&'".contains(c))
        && !numbers.contains(|c: char| c.is_alphabetic() && c != 'e');
    let is_placeholder = PLACEHOLDERS.contains(&numbers.trim_start_matches('#'))
        || !memo.contains(char::is_alphanumeric);
    match memo {
        "" => Scope::Account,
        _ if has_stray_bytes(memo) => Scope::Unclear,
        _ if is_garbled || is_placeholder || !fits_in_a_memo(memo) => Scope::Unclear,
        _ => Scope::Customer(memo.into()),
    }
}

/// Splits `G… (memo 7001)`, where the address may be a link. Any other cell is all address.
pub(super) fn split(text: &str) -> (&str, Scope) {
    let parts = text.find('(').and_then(|at| text.split_at_checked(at));
    let is_memo = |note: &str| note.trim_end().ends_with(')') && !rows::quotes_an_address(note);
    let (address, noted) = match parts.filter(|(_, note)| is_memo(note)) {
        Some((address, note)) if in_note(note) != Scope::Account => (address, in_note(note)),
        Some(_) | None => (text, Scope::Account),
    };
    let address = link::unlinked(address);
    (address, in_address(address).or(|| noted))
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
            "memo_id 7001.",
            "(memo no. 7001)",
        ] {
            assert_eq!(in_note(note).memo(), Some("7001"), "{note}");
        }
        assert_eq!(in_note("(memo two words)").memo(), Some("two words"));
        for note in ["", "Memory Ltd", "memo-required", "(memo)"] {
            assert_eq!(in_note(note), Scope::Account, "{note}");
        }
        for note in [
            "no memo given",
            "per memo 2026-14",
            "memo 7001 and 7002",
            "(memo 1) (memo 2)",
            "(memo 1, 2)",
        ] {
            assert_eq!(in_note(note), Scope::Unclear, "{note}");
        }
    }

    #[test]
    fn what_a_spreadsheet_has_made_of_a_memo_is_not_believed() {
        for (cell, memo) in [("7001.0", "7001"), ("'007", "007"), ("1e5", "1e5"), ("a-1", "a-1")] {
            assert_eq!(in_cell(cell).memo(), Some(memo));
        }
        let long = "reported by the police on a Monday";
        for cell in [
            "1.23457E+18",
            "1E+18",
            "7,001",
            "7 001",
            "1; 2",
            "N/A",
            "#N/A",
            "-",
            "*",
            "a\u{fffd}",
            long,
        ] {
            assert_eq!(in_cell(cell), Scope::Unclear, "{cell}");
        }
    }
}
