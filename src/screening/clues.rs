//! Facts that no look-up by address gives: who is named in bytes, who signed, who is imitated, and
//! which domains are named.

use super::signers;
use crate::{
    directory::{Directory, Entry, Held},
    policy::{BlockedDomain, Case, Check, Policy},
    transaction::{AnyAddress, Role},
};

/// Vanity addresses of one owner share their ends, and naming one is enough.
const MAX_TWINS: usize = 32;

pub(super) fn gather(case: &mut Case<'_>, held: &Held, directory: &Directory, policy: &Policy) {
    parties_in_bytes(case, held, policy);
    if policy.acting_rules().any(|rule| rule.check == Check::ListedSignature) {
        signers::gather(case, held, policy);
    }
    if policy.has(Check::Lookalike) {
        twins(case, held, policy);
    }
    if policy.has(Check::BlockedDomain) {
        domains(case, directory);
    }
}

/// In memory only: nearly all such bytes are hashes, and looking each up would hold payments back.
fn parties_in_bytes(Case { survey, facts, .. }: &mut Case<'_>, held: &Held, policy: &Policy) {
    survey.admit_candidates(|address| {
        let is_listed = policy.listed_tags.first_shared(&held.tags(address)).is_some();
        match address {
            _ if !is_listed => {}
            AnyAddress::Stellar(address) => held.note(*address, facts),
            AnyAddress::Foreign(address) => held.note_foreign(address, facts),
        }
        is_listed
    });
}

fn twins(Case { survey, facts, .. }: &mut Case<'_>, held: &Held, policy: &Policy) {
    // Before the cut, or a flood of listed spoofs would hide the genuine address.
    let is_reputable = |Entry { listing, .. }: &&Entry| {
        policy.listed_tags.first_shared(&listing.tags).is_none()
            && policy
                .rules_for(Check::Lookalike)
                .any(|r| r.tags.first_shared(&listing.tags).is_some())
    };
    for destination in survey.in_role(Role::Destination).map(|party| party.address) {
        let alike =
            held.with_ends(destination.ends()).filter(is_reputable).map(|entry| entry.address);
        let twins: Vec<_> = alike.filter(|twin| *twin != destination).take(MAX_TWINS).collect();
        if !twins.is_empty() {
            twins.iter().for_each(|twin| held.note(*twin, facts));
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
