//! The memo that narrows an entry to one of an exchange's customers.
//!
//! A wrong memo would block nobody, so whatever is doubtful is `Scope::Unclear`.

use anyhow::ensure;

use super::{
    entry::{EVERY_CUSTOMER, Scope},
    row::{Heading, Row, is_among, is_digits, trim},
};
use crate::{support::text::has_stray_bytes, transaction::fits_in_a_memo};

pub(super) const UNCLEAR: &str = "its memo is unclear; write one memo in full, as text, in a \
    column named `memo` or as (memo 7001) after the address";

/// The keys of the headings of a memo column.
const HEADINGS: &str = "memo memoid memotext memovalue memotag tagmemo depositmemo stellarmemo \
    destinationtag addresstag desttag";

/// Parts of a heading that is about the memo, and does not give it.
const ABOUT_THE_MEMO: &[&str] = &["memor", "type", "date", "needsmemo", "memoneeded", "hasmemo"];

/// What may stand before a memo that follows its address, the longer of two alike first.
const LABELS: &str = "memo id,memo_id,memo text,memo no.,memo,destination tag,address tag,tag";

/// What people write where there is no memo.
const NONE: &[&str] =
    &["", "-", "–", "—", "n/a", "na", "nan", "null", "none", "no memo", "required"];

/// What they write where there is no single one.
const PLACEHOLDERS: &[&str] = &["0", "unknown", "tbd", "any", "all", "yes", "no", "true", "false"];

pub(super) fn is_heading(heading: &Heading) -> bool {
    is_among(&heading.key, HEADINGS)
}

/// What the columns of a row say. Exports have one for each type of memo.
pub(super) fn in_row(headings: &[Heading], row: &Row) -> Scope {
    let under = |is_meant: fn(&Heading) -> bool| {
        let columns = (0..).zip(headings).filter(|(_, heading)| is_meant(heading));
        columns.map(|(column, _)| in_cell(row.cell(column))).reduce(Scope::and)
    };
    // A "Tag" or a "Bank memo" may be the customer's, or something else.
    let tag = under(|heading| heading.key == "tag");
    let has_tag = tag.is_some_and(|tag| tag.memo().is_some_and(is_digits));
    let scope = match under(is_heading) {
        _ if has_tag => return Scope::Unclear,
        Some(scope) => scope,
        None if under(may_be_heading).unwrap_or_default() == Scope::Account => {
            return Scope::Account;
        }
        None => return Scope::Unclear,
    };
    // A stray delimiter may have put another cell in its place.
    let surplus = row.cells.get(headings.len()..).unwrap_or_default();
    let is_text = scope.memo().is_some_and(|memo| !is_digits(memo));
    if surplus.iter().any(|text| is_text || !text.is_empty()) { Scope::Unclear } else { scope }
}

/// For a JSON object that holds addresses under another key.
pub(super) fn refuse_if_apart(headings: &[Heading], row: &Row) -> anyhow::Result<()> {
    let has_none = in_row(headings, row) == Scope::Account;
    ensure!(has_none, "{}: put the memo into one object with its address", row.place);
    Ok(())
}

fn may_be_heading(Heading { key, .. }: &Heading) -> bool {
    key.contains("memo") && !ABOUT_THE_MEMO.iter().any(|part| key.contains(part))
}

/// A blank cell is the whole account.
pub(crate) fn in_cell(text: &str) -> Scope {
    let memo = trim(text);
    // Programs that take a column for fractions write this, and are exact up to fifteen digits.
    let memo = memo.strip_suffix(".0").filter(|n| is_digits(n) && n.len() <= 15).unwrap_or(memo);
    let lower = memo.to_lowercase();
    // Such as 7,001 or 1.23E+18, or several memos.
    let is_number = !lower.contains(|c: char| c.is_alphabetic() && c != 'e');
    let is_garbled = is_number && lower.contains(['.', ',', ';', '/', '|', '+', '&', '\''])
        || memo.starts_with(char::is_numeric) && memo.contains(char::is_whitespace);
    match &*lower {
        word if NONE.contains(&word) => Scope::Account,
        EVERY_CUSTOMER => Scope::Customer(EVERY_CUSTOMER.into()),
        word if PLACEHOLDERS.contains(&word) || word.starts_with('#') => Scope::Unclear,
        _ if is_garbled || has_stray_bytes(memo) || is_mentioned_in(memo) => Scope::Unclear,
        _ if fits_in_a_memo(memo) => Scope::Customer(memo.into()),
        // No transaction can carry it, so it is a remark.
        _ if memo.contains(' ') && !memo.contains(char::is_numeric) => Scope::Account,
        _ => Scope::Unclear,
    }
}

/// The memo in what follows an address, as in `(memo 7001)` or `, memo: 7001`, and the other words.
pub(super) fn after_address(mut text: &str) -> (Scope, String) {
    let mut scope = Scope::Account;
    let mut rest = String::new();
    let mut is_bracketed = false;
    let mut follows_a_memo = false;
    loop {
        let is_memo = labelled(text, is_bracketed).is_some();
        let ends = if is_memo && is_bracketed { ")]" } else { ",;|\t\n()[]" };
        let (piece, after) = text.split_at(text.find(|c| ends.contains(c)).unwrap_or(text.len()));
        match labelled(piece, is_bracketed) {
            Some(memo) => scope = scope.and(in_cell(memo)),
            None => {
                // As in `memo 7,001`, `(tag 7) or 8` and `see memo 7001`.
                let mut words =
                    piece.split_whitespace().filter(|one| !is_among(one, "and or to & + / -"));
                if follows_a_memo && words.next().is_some_and(is_digits) || is_mentioned_in(piece) {
                    scope = Scope::Unclear;
                }
                rest.push_str(piece);
            }
        }
        let mut after = after.chars();
        let Some(end) = after.next() else { return (scope, rest) };
        rest.push(end);
        follows_a_memo = is_memo || follows_a_memo && piece.trim().is_empty();
        is_bracketed = matches!(end, '(' | '[');
        text = after.as_str();
    }
}

/// What follows the label at the start of `text`. `memo attached` and `(tag scam)` have no memo.
fn labelled(text: &str, is_bracketed: bool) -> Option<&str> {
    let text = text.trim_start_matches([' ', '\u{a0}', '-', '"']);
    let has =
        |label: &&str| text.get(..label.len()).is_some_and(|own| own.eq_ignore_ascii_case(label));
    let mut labels = LABELS.split(',').filter(has);
    labels.find_map(|label| {
        let after = text.get(label.len()..)?;
        let memo = after.trim_start_matches([' ', '\u{a0}', ':', '=', '#']);
        let is_set_off = after.len() > memo.len()
            && (is_bracketed || after.trim_start().starts_with([':', '=']));
        let mut word = memo.chars().take_while(|c| c.is_alphanumeric());
        let is_code = label != "tag" || word.any(char::is_numeric);
        (memo.starts_with(char::is_numeric) || is_set_off && is_code).then_some(memo)
    })
}

/// A comment that starts with a memo was meant to name the customer, and does not.
pub(super) fn in_comment(comment: &str) -> Scope {
    labelled(comment.trim_start_matches('#'), false).map_or(Scope::Account, |_| Scope::Unclear)
}

/// Whether a word for a memo stands right before a number, or one word before it.
pub(super) fn is_mentioned_in(text: &str) -> bool {
    let words =
        Vec::from_iter(text.split(|c: char| !c.is_alphanumeric()).filter(|one| !one.is_empty()));
    let is_label = |word: &&str| {
        ["memo", "memos", "tag", "tags"].iter().any(|one| one.eq_ignore_ascii_case(word))
    };
    let mut numbers = (0_usize..).zip(&words).filter(|(_, word)| is_digits(word));
    numbers.any(|(at, _)| words.iter().take(at).skip(at.saturating_sub(2)).any(is_label))
}
