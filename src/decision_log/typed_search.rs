//! Finds decisions by what a person has typed: a name, a memo, or the start of a hash.

use std::{sync::Arc, time::Duration};

use foldhash::HashSet;
use futures_util::Stream;
use tokio::time::Instant;

use super::{DecisionFilter, Record, Records, search::filled_by};
use crate::{
    directory::Snapshot,
    lists::EntryKey,
    store::{
        Id, Page, Result, Session,
        decisions::{
            index::{self, IndexKey},
            words,
        },
    },
    support::sync::compute,
    transaction::{Address, Envelope, Party, TransactionHash, canonical_memo},
};

/// After this long, a search gives what it has, and says where to go on.
const PATIENCE: Duration = Duration::from_secs(3);

/// The records that are read in one step.
const STEP: usize = 200;

/// Fewer digits would find strangers' hashes for every numeric memo.
const SHORTEST_HASH: usize = 6;
const SHORTEST_NAME: usize = 3;

/// Each has keys of its own in the index.
const MAX_NAMED: usize = 5000;

/// Everything that one text may mean. A decision matches if any of it does.
pub(crate) struct Typed {
    words: Vec<String>,
    /// In lower case.
    hash_start: Option<String>,
    /// Those that have the name now.
    accounts: HashSet<Address>,
    customers: HashSet<(Address, String)>,
}

/// The text is in so many names that the search would take too long.
#[derive(Debug, thiserror::Error)]
#[error("over {MAX_NAMED} entries have that in their names, so type more of it")]
pub(crate) struct TooManyNames;

/// One page of a search.
#[derive(Default)]
pub(crate) struct SearchResult {
    pub(crate) records: Vec<Record>,
    /// The cursor from which to go on, if the time ran out before the page was full.
    pub(crate) resume: Option<Id>,
}

impl Typed {
    /// Takes long if there are many entries.
    pub(crate) fn new(text: &str, directory: &Snapshot) -> std::result::Result<Self, TooManyNames> {
        let lower = Vec::from_iter(text.split_whitespace()).join(" ").to_lowercase();
        let digits = lower.trim_end_matches(['…', '.']).trim_start_matches("0x");
        let is_hash =
            digits.len() >= SHORTEST_HASH && digits.bytes().all(|b| b.is_ascii_hexdigit());
        let mut accounts = HashSet::default();
        let mut customers = HashSet::default();
        let is_name = lower.chars().count() >= SHORTEST_NAME;
        let named = is_name.then(|| directory.named(&lower)).into_iter().flatten();
        for (address, scope) in
            named.filter_map(|EntryKey { address, scope }| Some((address.stellar()?, scope)))
        {
            match scope.memo() {
                Some(memo) => customers.insert((address, canonical_memo(memo))),
                None => accounts.insert(address),
            };
            if accounts.len() + customers.len() > MAX_NAMED {
                return Err(TooManyNames);
            }
        }
        let hash_start = is_hash.then(|| digits.to_owned());
        Ok(Self { words: words::of(text), hash_start, accounts, customers })
    }

    fn matches(&self, record: &Record) -> bool {
        let has_words = |text: &str| {
            let own = words::of(text);
            !self.words.is_empty() && self.words.iter().all(|word| own.contains(word))
        };
        let has_hash = |start| {
            [record.hash, record.inner_hash].iter().any(|h| h.to_string().starts_with(start))
        };
        let in_envelope = |envelope: Envelope| {
            let parties = envelope.parties(record.details.network_id);
            let is_named = |(party, memo): (Party, String)| {
                self.customers.contains(&(party.address, canonical_memo(&memo)))
            };
            envelope.memos(&parties).iter().any(|memo| has_words(memo))
                || envelope.customers(&parties).into_iter().any(is_named)
        };
        self.hash_start.as_deref().is_some_and(has_hash)
            || record.details.findings.iter().filter_map(|one| one.name.as_deref()).any(has_words)
            || record.details.addresses().any(|address| self.accounts.contains(&address))
            || record.envelope().is_some_and(in_envelope)
    }

    /// `None` if the index cannot find the hashes.
    async fn keys(
        &self,
        session: &mut Session,
        filter: &DecisionFilter,
    ) -> Result<Option<Vec<IndexKey>>> {
        let memos = self.customers.iter().map(|(_, memo)| words::of(memo));
        let mut keys =
            Vec::from_iter(memos.filter_map(|words| rarest(&words)).chain(rarest(&self.words)));
        for address in &self.accounts {
            keys.extend(filter.decisions().map(|decision| IndexKey::of_address(address, decision)));
        }
        let bound = |fill| {
            let digits = self.hash_start.as_deref()?.chars().chain(std::iter::repeat(fill));
            String::from_iter(digits.take(2 * size_of::<TransactionHash>())).parse().ok()
        };
        let Some((first, last)) = bound('0').zip(bound('f')) else { return Ok(Some(keys)) };
        Ok(index::hashes_between(session, [first, last])
            .await?
            .map(|hashes| [keys, hashes].concat()))
    }
}

/// Going by its look: a number tells more than "invoice" does.
fn rarest(words: &[String]) -> Option<IndexKey> {
    let word = words.iter().max_by_key(|word| (word.contains(char::is_numeric), word.len()))?;
    Some(IndexKey::of_word(word))
}

impl Records {
    pub(crate) async fn find(
        &self,
        typed: &Arc<Typed>,
        filter: DecisionFilter,
        page: Page,
    ) -> Result<SearchResult> {
        let deadline = Instant::now() + PATIENCE;
        let keys = typed.keys(&mut self.store.read().await?, &filter).await?;
        let mut found = SearchResult::default();
        let mut step = Page { limit: STEP, ..page };
        loop {
            let (mut candidates, cursor) = self.candidates(keys.as_deref(), &filter, step).await?;
            let typed = Arc::clone(typed);
            let matches = compute(move || {
                candidates.retain(|record| filter.matches(record) && typed.matches(record));
                candidates
            });
            found.records.extend(matches.await);
            if let Some(count) = filled_by(&found.records, page) {
                found.records.truncate(count);
                break;
            }
            if cursor.is_none() || Instant::now() > deadline {
                found.resume = cursor;
                break;
            }
            step.cursor = cursor;
        }
        Ok(SearchResult { records: self.shown(found.records).await, ..found })
    }

    /// All that `find` gives, however long it takes, in little memory.
    pub(crate) fn find_all(
        &self,
        typed: Arc<Typed>,
        filter: DecisionFilter,
        page: Page,
    ) -> impl Stream<Item = Result<Vec<Record>>> + Send + use<> {
        let log = self.clone();
        let read = move |mut page: Page| {
            let log = log.clone();
            let typed = Arc::clone(&typed);
            async move {
                loop {
                    match log.find(&typed, filter, page).await? {
                        SearchResult { records, resume: resume @ Some(_) }
                            if records.is_empty() =>
                        {
                            page.cursor = resume
                        }
                        SearchResult { records, .. } => return Ok(records),
                    }
                }
            }
        };
        page.in_parts(read, |record| record.id)
    }
}
