//! Whom an operator's entry allows, and since when. A cool-down runs from then.

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

/// Stands for the whole account, where a memo would be.
const ANY_MEMO: &str = "";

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
        let memos = memos.iter().map(String::as_str).chain(memos.is_empty().then_some(ANY_MEMO));
        let memos = memos.map(|memo| dated(memo, earlier.and_then(|old| old.covers_since(memo))));
        Self { tags: tags.collect(), memos: memos.collect() }
    }

    /// The tags that it gives to the customer with `memo`, each with its time.
    pub(crate) fn tags_of(&self, memo: Option<&str>) -> impl Iterator<Item = (&str, Timestamp)> {
        let covered = self.covers_since(memo.unwrap_or(ANY_MEMO));
        self.tags.iter().filter_map(move |(tag, since)| Some((tag.as_str(), covered?.max(*since))))
    }

    fn covers_since(&self, memo: &str) -> Option<Timestamp> {
        self.memos.get(memo).or(self.memos.get(ANY_MEMO)).copied()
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
            (4, "a", "8", [None, None, Some(3)]),
            (5, "b", "8", [None, None, None]),
            (6, "a", "8", [None, None, Some(6)]),
        ] {
            let now = Timestamp::from_second(second).unwrap();
            let new = Entered::new(&words(tags), &words(memos), now, entry.as_ref());
            let since =
                |memo| new.tags_of(memo).find(|(tag, _)| *tag == "a").map(|(_, at)| at.as_second());
            assert_eq!([None, Some("7"), Some("8")].map(since), expected, "{second}");
            entry = Some(new);
        }
    }
}
