//! Whom an operator's entry allows, and since when. A cool-down runs from then.

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::lists::EVERY_CUSTOMER;

/// Stands for the whole account, where a memo would be.
const NO_MEMO: &str = "";

/// An entry's tags and memos, each with the time from which it has had them without a break.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Entered {
    tags: BTreeMap<String, Timestamp>,
    memos: BTreeMap<String, Timestamp>,
}

impl Entered {
    /// What is also in `earlier` keeps its time. No `memos` is the whole account.
    pub(super) fn new(
        tags: &[String],
        memos: &[String],
        now: Timestamp,
        earlier: Option<&Self>,
    ) -> Self {
        let dated = |name: &str, since: Option<Timestamp>| (name.to_owned(), since.unwrap_or(now));
        let tags =
            tags.iter().map(|tag| dated(tag, earlier.and_then(|old| old.tags.get(tag).copied())));
        let memos = memos.iter().map(String::as_str).chain(memos.is_empty().then_some(NO_MEMO));
        // An entry without a memo may have allowed nobody, so its time passes to no memo.
        let since = |memo| earlier?.memos.get(memo).or(earlier?.memos.get(EVERY_CUSTOMER)).copied();
        let memos = memos.map(|memo| dated(memo, since(memo)));
        Self { tags: tags.collect(), memos: memos.collect() }
    }

    /// The tags that it gives to the customer with `memo`, each with its time. If it names no memo,
    /// it gives none at an account that `is_pooled`.
    pub(crate) fn tags_of(
        &self,
        memo: Option<&str>,
        is_pooled: bool,
    ) -> impl Iterator<Item = (&str, Timestamp)> {
        let own = memo.filter(|memo| *memo != NO_MEMO);
        let memos = [own, Some(EVERY_CUSTOMER), (!is_pooled).then_some(NO_MEMO)];
        let covered = memos.into_iter().filter_map(|memo| self.memos.get(memo?)).min().copied();
        self.tags.iter().filter_map(move |(tag, since)| Some((tag.as_str(), covered?.max(*since))))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_edit_restarts_the_cool_down_only_of_what_it_adds() {
        let words = |text: &str| Vec::from_iter(text.split_whitespace().map(String::from));
        let mut entry = None;
        for (second, tags, memos, expected) in [
            (1, "a", "7", [None, Some(1), None]),
            (2, "a b", "7 8", [None, Some(1), Some(2)]),
            (3, "a", "", [Some(3), Some(3), Some(3)]),
            (4, "a", "8", [None, None, Some(4)]),
            (5, "b", "8", [None, None, None]),
            (6, "a", "8", [None, None, Some(6)]),
            (7, "a", "8 *", [Some(7), Some(7), Some(6)]),
        ] {
            let now = Timestamp::from_second(second).unwrap();
            let new = Entered::new(&words(tags), &words(memos), now, entry.as_ref());
            let since = |memo| {
                new.tags_of(memo, false).find(|(tag, _)| *tag == "a").map(|(_, at)| at.as_second())
            };
            assert_eq!([None, Some("7"), Some("8")].map(since), expected, "{second}");
            entry = Some(new);
        }
    }
}
