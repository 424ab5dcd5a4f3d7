//! Facts that no look-up by address gives: who is named in bytes, who signed, who is imitated, and
//! which domains are named.

use std::collections::BTreeSet;

use crate::{
    directory::{Directory, Entry, Held},
    policy::{BlockedDomain, Case, Check, Policy, Signer, Tags},
    transaction::{Address, AnyAddress, Role},
};

/// Above the 40 signatures of a fee bump, with room for listed keys that share a hint.
const MAX_VERIFICATIONS: usize = 128;

/// Vanity addresses of one owner share their ends, and naming one is enough.
const MAX_TWINS: usize = 32;

pub(super) fn gather(case: &mut Case<'_>, held: &Held, directory: &Directory, policy: &Policy) {
    parties_in_bytes(case, held, policy);
    if policy.acting_rules().any(|rule| rule.check == Check::ListedSignature) {
        signers(case, held, policy);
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

fn signers(Case { envelope, network, survey, facts }: &mut Case<'_>, held: &Held, policy: &Policy) {
    let is_listed = |tags: &Tags| {
        policy.rules_for(Check::ListedSignature).any(|rule| rule.tags.first_shared(tags).is_some())
    };
    // Without a mirror, the parties are the only keys that the directory has been asked about.
    let mut looked_up = BTreeSet::new();
    if facts.lacks_a_mirror {
        looked_up.extend(survey.addresses().filter_map(|key| Some((key.hint()?, key))));
    }
    let mut verifications = 0;
    'signatures: for signature in envelope.signatures() {
        let is_suspect = |key, tags: &Tags| {
            is_listed(tags) && signature.speaks_for_another(key, survey.in_role(Role::Source))
        };
        let listed = held.with_hint(signature.hint);
        let listed = listed.filter(|entry| is_suspect(entry.address, &entry.listing.tags));
        let parties = looked_up.range((signature.hint, Address::Account([0; 32]))..);
        let parties = parties.take_while(|(hint, _)| *hint == signature.hint);
        for key in listed.map(|entry| entry.address).chain(parties.map(|(_, key)| *key)) {
            verifications += 1;
            if verifications > MAX_VERIFICATIONS {
                facts.unverified_signer = Some(key);
                return;
            }
            if signature.is_by(key, *network) {
                held.note(key, facts);
                if is_suspect(key, &facts.tags(&key)) {
                    facts.signers.push(Signer { key, removal: signature.removal_of(key) });
                }
                continue 'signatures;
            }
        }
        if facts.lacks_a_mirror {
            facts.unexplained_signatures.push(signature.carrier());
        }
    }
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
