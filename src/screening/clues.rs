//! Facts that no look-up by address gives: who signed, who is imitated, which domains are named.

use crate::{
    directory::{Directory, Entry, Held},
    policy::{BlockedDomain, Case, Check, Policy, Signer},
    transaction::Role,
};

/// Above the 40 signatures of a fee bump, with room for listed keys that share a hint.
const MAX_VERIFICATIONS: usize = 128;

/// Vanity addresses of one owner share their ends, and naming one is enough.
const MAX_TWINS: usize = 32;

pub(super) fn gather(case: &mut Case<'_>, held: &Held, directory: &Directory, policy: &Policy) {
    signers(case, held, policy);
    if policy.has(Check::Lookalike) {
        twins(case, held, policy);
    }
    if policy.has(Check::BlockedDomain) {
        domains(case, directory);
    }
}

/// A key that is the only source has no other account to sign for.
fn signers(Case { envelope, network, survey, facts }: &mut Case<'_>, held: &Held, policy: &Policy) {
    let mut verifications = 0;
    for signature in envelope.signatures() {
        let suspects = held.with_hint(signature.hint()).filter(|entry| {
            let mut rules = policy.rules_for(Check::ListedSignature);
            rules.any(|rule| rule.tags.first_shared(&entry.listing.tags).is_some())
                && survey.in_role(Role::Source).any(|source| source.address != entry.address)
        });
        for key in suspects.map(|entry| entry.address) {
            verifications += 1;
            if verifications > MAX_VERIFICATIONS {
                facts.unverified_signer = Some(key);
                return;
            }
            if signature.is_by(key, *network) {
                held.note(key, facts);
                facts.signers.push(Signer { key, removal: signature.removal_of(key) });
                break;
            }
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
