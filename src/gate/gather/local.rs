//! Facts from memory that no look-up by address gives: who is named in bytes, who signed, who is
//! imitated, and which domains are named.

use super::{allow_lists, signers};
use crate::{
    directory::{Directory, Entry, Snapshot},
    gate::screener::Screener,
    policy::{BlockedDomain, Case, Facts, Needs},
    store::ImitatedPayees,
    transaction::{Address, AnyAddress, FreeText, Role},
};

/// Vanity addresses of one owner share their ends, and naming one is enough.
const MAX_SIMILAR_ENTRIES: usize = 32;

/// Finds listed addresses inside long values. Gives those of which only the directory can say whether
/// a customer's entry covers the account.
pub(super) fn search_bytes(
    Case { parties, facts, policy, .. }: &mut Case,
    snapshot: &Snapshot,
) -> Vec<Address> {
    parties.search_long_values(|key| snapshot.has(key), |one| snapshot.has_ethereum(one));
    let in_doubt = |one: &Address| {
        facts.lacks_a_mirror && snapshot.has_customers(*one, &policy.needs.listed_tags)
    };
    parties.stellar_candidates().filter(in_doubt).collect()
}

pub(super) fn gather(case: &mut Case, snapshot: &Snapshot, screener: &Screener) {
    let Screener { directory, overrides, .. } = screener;
    snapshot.note_customers(|| case.envelope.customers(&case.parties), &mut case.facts);
    parties_in_bytes(case, snapshot);
    if !case.policy.active_needs.signer_tags.is_empty() {
        signers::gather(case, snapshot);
    }
    let destinations = case.parties.in_role(Role::Destination).map(|party| party.address);
    similar_entries(destinations, &mut case.facts, &case.policy.needs, snapshot);
    similar_payees(case, &overrides.imitated_payees());
    if case.policy.needs.blocked_domains {
        domains(case, directory);
    }
    if !case.policy.active_needs.allowing_tags.is_empty() {
        allow_lists::gather(case, (directory, snapshot), overrides.entered(case.now).as_deref());
    }
}

/// In memory only: nearly all such bytes are hashes, and looking each up would hold payments back.
fn parties_in_bytes(Case { parties, facts, policy, .. }: &mut Case, snapshot: &Snapshot) {
    parties.admit_candidates(|address| {
        let is_listed = policy.needs.listed_tags.first_shared(&snapshot.tags(address)).is_some();
        match address {
            _ if !is_listed => {}
            AnyAddress::Stellar(address) => snapshot.note(*address, facts),
            AnyAddress::Foreign(address) => snapshot.note_foreign(address, facts),
        }
        is_listed
    });
}

pub(super) fn similar_entries(
    strangers: impl IntoIterator<Item = Address>,
    facts: &mut Facts,
    needs: &Needs,
    snapshot: &Snapshot,
) {
    if needs.reputable_tags.is_empty() {
        return;
    }
    // Before the cut, or a flood of listed spoofs would hide the genuine address.
    let is_reputable = |Entry { listing, .. }: &&Entry| {
        needs.listed_tags.first_shared(&listing.tags).is_none()
            && needs.reputable_tags.first_shared(&listing.tags).is_some()
    };
    for stranger in strangers {
        let reputable = snapshot.with_ends(stranger.ends()).filter(is_reputable);
        let others = reputable.map(|entry| entry.address).filter(|other| *other != stranger);
        let similar: Vec<_> = others.take(MAX_SIMILAR_ENTRIES).collect();
        if !similar.is_empty() {
            similar.iter().for_each(|other| snapshot.note(*other, facts));
            facts.similar_entries.insert(stranger, similar);
        }
    }
}

fn similar_payees(Case { parties, facts, .. }: &mut Case, imitated: &ImitatedPayees) {
    if !imitated.is_empty() {
        let destinations = parties.in_role(Role::Destination).map(|party| party.address);
        let pairs = destinations.filter_map(|one| Some((one, *imitated.get(&one.ends())?)));
        facts.similar_payees.extend(pairs.filter(|(destination, payee)| destination != payee));
    }
}

fn domains(Case { envelope, texts, facts, .. }: &mut Case, directory: &Directory) {
    let blocked = directory.blocked_domains();
    facts.has_blocked_domains = blocked.len() > 0;
    let outside = texts.iter().map(|(place, text)| FreeText {
        place: *place,
        operation: None,
        text: text.into(),
    });
    facts.blocked_domains.extend(envelope.texts().into_iter().chain(outside).filter_map(|free| {
        let domain = blocked.find_in(&free.text)?.into();
        Some(BlockedDomain { domain, place: free.place, operation: free.operation })
    }));
    for BlockedDomain { domain, .. } in &facts.blocked_domains {
        directory.note_sources_of_domain(domain, &mut facts.sources);
    }
}
