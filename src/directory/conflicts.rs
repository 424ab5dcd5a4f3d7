//! What a private list does that its owner may not expect, given what the directory knows: it blocks
//! a known exchange, as public scam lists do by mistake, or its memos narrow a block or fail to.

use std::{
    collections::{BTreeSet, HashSet},
    sync::{Arc, Mutex},
};

use foldhash::HashMap;
use serde::Serialize;

use super::{Entry, Snapshot, index::Index};
use crate::{
    lists::{EntryKey, Scope},
    policy::{EXCHANGE, Listing, MEMO_REQUIRED, Policy, Tags},
    support::sync::lock,
    transaction::Address,
};

/// The memos that one remark names.
const MEMOS_SHOWN: usize = 5;

/// Finds the remarks, and logs each once.
pub(super) struct Conflicts {
    tags: Mutex<RuleTags>,
    /// What a service without a mirror has said of addresses on lists, and so bounded by those.
    looked_up: Mutex<HashMap<Address, Listing>>,
    logged: Mutex<HashSet<(Arc<str>, String)>>,
    /// `None` until all sources have been read.
    blocked_exchanges: Mutex<Option<BTreeSet<BlockedExchange>>>,
}

/// The tags by which the policies' rules block and allow.
#[derive(Clone)]
struct RuleTags {
    listed: Tags,
    allowing: Tags,
}

/// A known exchange or anchor, all of whose customers a list blocks.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub(crate) struct BlockedExchange {
    pub(crate) address: Address,
    pub(crate) source: Arc<str>,
    name: Box<str>,
    #[serde(skip)]
    pub(crate) message: String,
}

/// A sentence about one address of a list.
pub(super) struct Remark {
    address: Address,
    pub(super) is_warning: bool,
    pub(super) text: String,
    /// The exchange's name, if it is one and is blocked whole.
    blocked_exchange: Option<Box<str>>,
}

impl RuleTags {
    fn of(policies: &[Arc<Policy>]) -> Self {
        let needs = || policies.iter().map(|policy| &policy.needs);
        Self {
            listed: needs().flat_map(|needs| needs.listed_tags.iter()).collect(),
            allowing: needs().flat_map(|needs| needs.allowing_tags.iter()).collect(),
        }
    }
}

impl Remark {
    fn blocked_exchange(&self, list: &Index) -> Option<BlockedExchange> {
        let source = Arc::clone(&list.provenance.source);
        let message = format!("The list {source} {}.", self.text);
        Some(BlockedExchange {
            address: self.address,
            name: self.blocked_exchange.clone()?,
            source,
            message,
        })
    }
}

impl Conflicts {
    pub(super) fn new(policies: &[Arc<Policy>]) -> Self {
        let (looked_up, logged, blocked_exchanges) = Default::default();
        Self { tags: Mutex::new(RuleTags::of(policies)), looked_up, logged, blocked_exchanges }
    }

    pub(super) fn set_policies(&self, policies: &[Arc<Policy>]) {
        *lock(&self.tags) = RuleTags::of(policies);
    }

    pub(super) fn blocked_exchanges(&self) -> Option<Vec<BlockedExchange>> {
        lock(&self.blocked_exchanges).clone().map(Vec::from_iter)
    }

    /// `is_whole` says that `snapshot` has every directory. Takes long if the list is large.
    pub(super) fn of_list(&self, list: &Index, snapshot: &Snapshot, is_whole: bool) -> Vec<Remark> {
        let tags = lock(&self.tags).clone();
        let looked_up = lock(&self.looked_up).clone();
        let remarks = list.entries().iter().filter_map(|entry| {
            let mut public = looked_up.get(&entry.address).filter(|_| !is_whole).cloned();
            for known in snapshot.public.iter().filter_map(|index| index.get(&entry.address)) {
                public.get_or_insert_default().absorb(&known.listing);
            }
            remark(
                entry,
                list,
                &public.or_else(|| is_whole.then(Listing::default))?,
                snapshot,
                &tags,
            )
        });
        remarks.collect()
    }

    pub(super) fn log_all(&self, snapshot: &Snapshot, is_whole: bool, is_loaded: bool) {
        lock(&self.looked_up)
            .retain(|one, _| snapshot.private.iter().any(|l| l.get(one).is_some()));
        let mut current = HashSet::new();
        let mut exchanges = BTreeSet::new();
        for list in &snapshot.private {
            for remark in self.of_list(list, snapshot, is_whole) {
                self.log(list, &remark);
                exchanges.extend(remark.blocked_exchange(list));
                current.insert((Arc::clone(&list.provenance.source), remark.text));
            }
        }
        *lock(&self.logged) = current;
        *lock(&self.blocked_exchanges) = is_loaded.then_some(exchanges);
    }

    /// `public` is all that the directories say of `address`.
    pub(super) fn note_look_up(&self, address: Address, public: Option<&Listing>, all: &Snapshot) {
        for (list, entry) in all.private.iter().filter_map(|l| Some((l, l.get(&address)?))) {
            let public = public.cloned().unwrap_or_default();
            let tags = lock(&self.tags).clone();
            if let Some(remark) = remark(entry, list, &public, all, &tags) {
                self.log(list, &remark);
                if let Some(exchanges) = &mut *lock(&self.blocked_exchanges) {
                    exchanges.extend(remark.blocked_exchange(list));
                }
            }
            lock(&self.looked_up).insert(address, public);
        }
    }

    fn log(&self, list: &Index, Remark { address, is_warning, text, .. }: &Remark) {
        let source = &*list.provenance.source;
        match (lock(&self.logged).insert((source.into(), text.clone())), is_warning) {
            (true, true) => tracing::warn!(%address, source, "a private list {text}"),
            (true, false) => tracing::info!(%address, source, "a private list {text}"),
            (false, _) => {}
        }
    }
}

/// Its text follows the list's name, or the word "it".
fn remark(
    Entry { address, listing }: &Entry,
    list: &Index,
    public: &Listing,
    snapshot: &Snapshot,
    tags: &RuleTags,
) -> Option<Remark> {
    let blocking = |listing: &Listing| {
        tags.listed.iter().find(|tag| listing.tags.contains(tag) && !public.tags.contains(tag))
    };
    let Some(tag) = blocking(listing) else {
        return idle_allowance(*address, list, public, snapshot, &tags.allowing);
    };
    let who = || named(*address, public);
    let kind = [EXCHANGE, "anchor"].into_iter().find(|tag| public.tags.contains(tag));
    let kind = kind.or(public.tags.contains(MEMO_REQUIRED).then_some(EXCHANGE));
    let customers = list.customers.get(address);
    let (is_warning, text) = match customers.map(|own| (own, own.doubtful_memo())) {
        Some((own, _)) if own.whole.as_ref().and_then(blocking).is_none() => {
            let who = who();
            let memos = some_of(own.memos());
            if snapshot.is_pooled(*address, Some(public)) {
                (false, format!("tags as {tag} only those customers of {who} who have {memos}"))
            } else {
                let text = format!(
                    "has {who} with {memos}, but tags all of that account as {tag}, since it is \
                     not tagged {MEMO_REQUIRED}"
                );
                (true, text)
            }
        }
        Some((_, Some(memo))) => {
            let text = format!(
                "has {} with the memo {memo:?}, but tags all of that account as {tag}, since only \
                 a memo of one plain word narrows a block",
                who()
            );
            (true, text)
        }
        Some((_, None)) | None => {
            let kind = kind?;
            let advice = match public.tags.contains(MEMO_REQUIRED) {
                true => ", so list its customer by memo, and give the account an exception",
                false => "",
            };
            let text = format!(
                "tags as {tag} all of {}, which the directory knows as an {kind}; \
                 if that is a mistake, it blocks honest payments{advice}",
                who()
            );
            (true, text)
        }
    };
    let blocked_exchange = (is_warning && kind.is_some()).then(|| public.name.clone());
    Some(Remark { address: *address, is_warning, text, blocked_exchange })
}

/// An entry of an allow-list that names no customer of a pooled account.
fn idle_allowance(
    address: Address,
    list: &Index,
    public: &Listing,
    snapshot: &Snapshot,
    allowing: &Tags,
) -> Option<Remark> {
    let whole = list.listing(&EntryKey { address: address.into(), scope: Scope::Account })?;
    allowing.first_shared(&whole.tags).filter(|_| snapshot.is_pooled(address, Some(public)))?;
    let text = format!(
        "has {} without a memo, which allows none of its customers; give the memo, or * for all",
        named(address, public)
    );
    Some(Remark { address, is_warning: true, text, blocked_exchange: None })
}

fn named(address: Address, public: &Listing) -> String {
    match &*public.name {
        "" => address.to_string(),
        name => format!("{address} ({name})"),
    }
}

fn some_of<'a>(mut memos: impl Iterator<Item = &'a str>) -> String {
    let first = Vec::from_iter(memos.by_ref().take(MEMOS_SHOWN).map(|memo| format!("{memo:?}")));
    match (first.as_slice(), memos.count()) {
        ([only], _) => format!("the memo {only}"),
        (_, 0) => format!("the memos {}", first.join(", ")),
        (_, more) => format!("the memos {} and {more} more", first.join(", ")),
    }
}
