//! Finds decisions by what a person has typed: a name, a memo, or part of a hash or address.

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
    transaction::{Address, Envelope, Foreign, HashStart, Party, ShortAddress, canonical_memo},
};

/// After this long, a search gives what it has, and says where to go on.
const PATIENCE: Duration = Duration::from_secs(3);

/// The records that are read in one step.
const STEP: usize = 200;

const SHORTEST_NAME: usize = 3;

/// Each has keys of its own in the index.
const MAX_NAMED: usize = 5000;

/// Everything that one text may mean. A decision matches if any of it does.
#[derive(Default)]
pub(crate) struct Typed {
    words: Vec<String>,
    hash_start: Option<HashStart>,
    request_id: Option<String>,
    /// No index has these two, so every record is read.
    short_address: Option<ShortAddress>,
    foreign_address: Option<Foreign>,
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
        Ok(Self {
            words: words::of(text),
            hash_start: lower.parse().ok(),
            request_id: Some(text.to_owned()),
            accounts,
            customers,
            ..Self::default()
        })
    }

    pub(crate) fn of_customer(account: Address, memo: &str) -> Self {
        Self { customers: HashSet::from_iter([(account, canonical_memo(memo))]), ..Self::default() }
    }

    pub(crate) fn of_short_address(short: ShortAddress) -> Self {
        Self { short_address: Some(short), ..Self::default() }
    }

    pub(crate) fn of_foreign_address(address: Foreign) -> Self {
        Self { foreign_address: Some(address), ..Self::default() }
    }

    /// The accounts that have the name, apart from those of which only a customer has it.
    pub(crate) fn named_accounts(&self) -> &HashSet<Address> {
        &self.accounts
    }

    fn matches(&self, record: &Record) -> bool {
        let has_words = |text: &str| {
            let own = words::of(text);
            !self.words.is_empty() && self.words.iter().all(|word| own.contains(word))
        };
        let has_hash =
            |start: HashStart| start.contains(record.hash) || start.contains(record.inner_hash);
        let is_meant = |address: Address| {
            self.accounts.contains(&address)
                || self.short_address.as_ref().is_some_and(|short| short.matches(&address))
        };
        let in_envelope = |envelope: Envelope| {
            let parties = envelope.parties(record.details.network_id);
            let is_named = |(party, memo): (Party, String)| {
                self.customers.contains(&(party.address, canonical_memo(&memo)))
            };
            envelope.memos(&parties).iter().any(|memo| has_words(memo))
                || self.foreign_address.as_ref().is_some_and(|one| one.occurs_in(envelope.bytes()))
                || envelope.customers(&parties).into_iter().any(is_named)
        };
        self.hash_start.is_some_and(has_hash)
            || self.request_id.is_some() && self.request_id == record.details.request_id
            || record.details.findings.iter().filter_map(|one| one.name.as_deref()).any(has_words)
            || record.details.addresses().any(is_meant)
            || self.short_address.is_none() && record.envelope().is_some_and(in_envelope)
    }

    /// `None` if the index cannot find them all.
    async fn keys(
        &self,
        session: &mut Session,
        filter: &DecisionFilter,
    ) -> Result<Option<Vec<IndexKey>>> {
        if self.short_address.is_some() || self.foreign_address.is_some() {
            return Ok(None);
        }
        let memos = self.customers.iter().map(|(_, memo)| words::of(memo));
        let mut keys =
            Vec::from_iter(memos.filter_map(|words| rarest(&words)).chain(rarest(&self.words)));
        for address in &self.accounts {
            keys.extend(filter.decisions().map(|decision| IndexKey::of_address(address, decision)));
        }
        keys.extend(self.request_id.as_deref().map(IndexKey::of_request));
        let Some(HashStart { first, last }) = self.hash_start else { return Ok(Some(keys)) };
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
