//! Facts that no look-up by address gives: who is named in bytes, who signed, who is imitated, and
//! which domains are named.

use super::signers;
use crate::{
    directory::{Directory, Entry, Snapshot},
    policy::{BlockedDomain, Case, Check, Policy},
    transaction::{AnyAddress, Role},
};

/// Vanity addresses of one owner share their ends, and naming one is enough.
const MAX_TWINS: usize = 32;

pub(super) fn gather(
    case: &mut Case<'_>,
    snapshot: &Snapshot,
    directory: &Directory,
    policy: &Policy,
) {
    parties_in_bytes(case, snapshot, policy);
    if policy.acting_rules().any(|rule| rule.check == Check::ListedSignature) {
        signers::gather(case, snapshot, policy);
    }
    if policy.has(Check::Lookalike) {
        twins(case, snapshot, policy);
    }
    if policy.has(Check::BlockedDomain) {
        domains(case, directory);
    }
}

/// In memory only: nearly all such bytes are hashes, and looking each up would hold payments back.
fn parties_in_bytes(
    Case { parties, facts, .. }: &mut Case<'_>,
    snapshot: &Snapshot,
    policy: &Policy,
) {
    parties.admit_candidates(|address| {
        let is_listed = policy.listed_tags.first_shared(&snapshot.tags(address)).is_some();
        match address {
            _ if !is_listed => {}
            AnyAddress::Stellar(address) => snapshot.note(*address, facts),
            AnyAddress::Foreign(address) => snapshot.note_foreign(address, facts),
        }
        is_listed
    });
}

fn twins(Case { parties, facts, .. }: &mut Case<'_>, snapshot: &Snapshot, policy: &Policy) {
    // Before the cut, or a flood of listed spoofs would hide the genuine address.
    let is_reputable = |Entry { listing, .. }: &&Entry| {
        policy.listed_tags.first_shared(&listing.tags).is_none()
            && policy
                .rules_for(Check::Lookalike)
                .any(|r| r.tags.first_shared(&listing.tags).is_some())
    };
    for destination in parties.in_role(Role::Destination).map(|party| party.address) {
        let alike =
            snapshot.with_ends(destination.ends()).filter(is_reputable).map(|entry| entry.address);
        let twins: Vec<_> = alike.filter(|twin| *twin != destination).take(MAX_TWINS).collect();
        if !twins.is_empty() {
            twins.iter().for_each(|twin| snapshot.note(*twin, facts));
            facts.twins.insert(destination, twins);
        }
    }
}

fn domains(Case { envelope, facts, .. }: &mut Case<'_>, directory: &Directory) {
    facts.blocked_domains.extend(envelope.texts().into_iter().filter_map(|free| {
        let domain = directory.blocked_domains().find_in(&free.text)?.into();
        Some(BlockedDomain { domain, place: free.place, operation: free.operation })
    }));
}
