//! What a private list does that its owner may not expect, given what the directory knows: it blocks
//! a known exchange, as public scam lists do by mistake, or its memos narrow a block or fail to.

use std::{collections::HashSet, sync::Mutex};

use foldhash::HashMap;

use super::{Entry, Snapshot, index::Index};
use crate::{
    policy::{EXCHANGE, Listing, MEMO_REQUIRED, Tags},
    support::sync::lock,
    transaction::Address,
};

/// The memos that one remark names.
const MEMOS_SHOWN: usize = 5;

/// Finds the remarks, and logs each once.
pub(super) struct Conflicts {
    listed_tags: Mutex<Tags>,
    /// What a service without a mirror has said of addresses on lists, and so bounded by those.
    looked_up: Mutex<HashMap<Address, Listing>>,
    logged: Mutex<HashSet<String>>,
}

/// A sentence about one address of a list.
pub(super) struct Remark {
    address: Address,
    pub(super) is_warning: bool,
    pub(super) text: String,
}

impl Conflicts {
    pub(super) fn new(listed_tags: Tags) -> Self {
        let listed_tags = Mutex::new(listed_tags);
        Self { listed_tags, looked_up: Mutex::default(), logged: Mutex::default() }
    }

    pub(super) fn set_listed_tags(&self, tags: Tags) {
        *lock(&self.listed_tags) = tags;
    }

    /// `is_whole` says that `snapshot` has every directory. Takes long if the list is large.
    pub(super) fn of_list(&self, list: &Index, snapshot: &Snapshot, is_whole: bool) -> Vec<Remark> {
        let tags = lock(&self.listed_tags).clone();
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

    pub(super) fn log_all(&self, snapshot: &Snapshot, is_whole: bool) {
        lock(&self.looked_up)
            .retain(|one, _| snapshot.private.iter().any(|l| l.get(one).is_some()));
        let mut current = HashSet::new();
        for list in &snapshot.private {
            for remark in self.of_list(list, snapshot, is_whole) {
                self.log(list, &remark);
                current.insert(remark.text);
            }
        }
        *lock(&self.logged) = current;
    }

    /// `public` is all that the directories say of `address`.
    pub(super) fn note_look_up(&self, address: Address, public: Option<&Listing>, all: &Snapshot) {
        for (list, entry) in all.private.iter().filter_map(|l| Some((l, l.get(&address)?))) {
            let public = public.cloned().unwrap_or_default();
            let tags = lock(&self.listed_tags).clone();
            remark(entry, list, &public, all, &tags).inspect(|remark| self.log(list, remark));
            lock(&self.looked_up).insert(address, public);
        }
    }

    fn log(&self, list: &Index, Remark { address, is_warning, text }: &Remark) {
        let source = &*list.provenance.source;
        match (lock(&self.logged).insert(text.clone()), is_warning) {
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
    listed_tags: &Tags,
) -> Option<Remark> {
    let blocking = |listing: &Listing| {
        listed_tags.iter().find(|tag| listing.tags.contains(tag) && !public.tags.contains(tag))
    };
    let tag = blocking(listing)?;
    let who = || match &*public.name {
        "" => address.to_string(),
        name => format!("{address} ({name})"),
    };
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
            let kind = [EXCHANGE, "anchor"].into_iter().find(|tag| public.tags.contains(tag))?;
            let advice = match public.tags.contains(MEMO_REQUIRED) {
                true => ", so give the memo of the customer who is meant",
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
    Some(Remark { address: *address, is_warning, text })
}

fn some_of<'a>(mut memos: impl Iterator<Item = &'a str>) -> String {
    let first = Vec::from_iter(memos.by_ref().take(MEMOS_SHOWN).map(|memo| format!("{memo:?}")));
    match (first.as_slice(), memos.count()) {
        ([only], _) => format!("the memo {only}"),
        (_, 0) => format!("the memos {}", first.join(", ")),
        (_, more) => format!("the memos {} and {more} more", first.join(", ")),
    }
}
