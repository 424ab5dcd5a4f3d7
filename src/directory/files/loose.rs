//! Addresses that stand among other words, as in a list without headings.

use super::{
    cell::{self, Found},
    memo, rows,
};
use crate::{directory::Scope, transaction::is_federation_name};

/// Every address in some cells, but for those in a `#` comment. The rest names them.
pub(super) struct Loose<'a> {
    pub(super) addresses: Vec<(Found, Scope)>,
    pub(super) note: Vec<&'a str>,
    /// Whether words stand between two addresses, so that the second may be part of a note.
    may_quote: bool,
    /// What is wrong with the first word that was meant as an address, and is none.
    pub(super) flaw: Option<String>,
}

impl<'a> Loose<'a> {
    pub(super) fn of(cells: &'a [impl AsRef<str>]) -> Self {
        let mut all =
            Self { addresses: Vec::new(), note: Vec::new(), may_quote: false, flaw: None };
        let mut is_in_note = false;
        for text in cells.iter().map(AsRef::as_ref) {
            let (content, comment) = match text.split_once('#') {
                Some(parts @ (content, _))
                    if !all.addresses.is_empty() || rows::has_address(content) =>
                {
                    parts
                }
                Some(_) | None => (text, ""),
            };
            let mut after_the_word_memo = false;
            for word in rows::words(content) {
                // A memo may be as long as some addresses.
                let is_memo = after_the_word_memo && !cell::has_the_shape_of_an_address(word);
                after_the_word_memo = word.to_ascii_lowercase().contains("memo");
                if cell::is_address_like(word) && !is_memo {
                    all.read(word);
                    all.may_quote |= is_in_note;
                } else {
                    all.note.push(word);
                    is_in_note = !all.addresses.is_empty();
                }
            }
            all.note.extend(comment.split_whitespace());
        }
        if all.addresses.is_empty() && all.flaw.is_none() {
            let name = all.note.iter().copied().find(|word| is_federation_name(cell::trim(word)));
            let first = cells.iter().map(AsRef::as_ref).find(|cell| !cell.is_empty());
            all.read(name.or(first).unwrap_or_default());
        }
        // Nothing says to which of several addresses a memo belongs.
        let noted = match memo::in_note(&all.note.join(" ")) {
            Scope::Customer(_) if all.addresses.len() > 1 => Scope::Unclear,
            noted => noted,
        };
        for (_, scope) in all.addresses.iter_mut().filter(|(_, scope)| *scope == Scope::Account) {
            scope.clone_from(&noted);
        }
        all
    }

    fn read(&mut self, word: &str) {
        match cell::address(word) {
            Ok(address) => self.addresses.push((address, memo::in_address(word))),
            Err(error) => _ = self.flaw.get_or_insert(error),
        }
    }

    pub(super) fn without_quotes(self) -> Result<Self, String> {
        if self.may_quote && self.flaw.is_none() {
            return Err("it is unclear whether its second address is to be listed; give that one \
                        a row of its own, or put a # before the note"
                .to_owned());
        }
        Ok(self)
    }

    pub(super) fn without_flaw(self) -> Result<Vec<(Found, Scope)>, String> {
        self.flaw.map_or(Ok(self.addresses), Err)
    }
}
