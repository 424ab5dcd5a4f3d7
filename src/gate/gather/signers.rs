//! Finds the listed keys that have signed, and the signatures that nobody could be asked about.

use std::{collections::BTreeSet, sync::Arc};

use crate::{
    directory::Snapshot,
    policy::{Case, Signer, Tags},
    transaction::{Address, Hint, Role, Signature},
};

/// Above the 40 signatures of a fee bump, with room for listed keys that share a hint.
const MAX_VERIFICATIONS: usize = 128;

/// The search for one transaction's signers, with its bound on work.
struct Search<'a> {
    snapshot: &'a Snapshot,
    /// Without a mirror, the only keys that the directory has answered for. Otherwise empty.
    looked_up: BTreeSet<(Hint, Address)>,
    verifications: usize,
}

pub(super) fn gather(case: &mut Case, snapshot: &Snapshot) {
    let mut search = Search { snapshot, looked_up: BTreeSet::new(), verifications: 0 };
    if case.facts.lacks_a_mirror {
        let answered = case.parties.addresses().filter(|key| !case.facts.unchecked.contains(key));
        search.looked_up.extend(answered.filter_map(|key| Some((key.hint()?, key))));
    }
    let envelope = Arc::clone(&case.envelope);
    for signature in envelope.signatures() {
        let is_explained = match signature.named_key() {
            Some(key) => search.by_key(key, &signature, case),
            None => search.by_hint(&signature, case),
        };
        if case.facts.lacks_a_mirror && !is_explained {
            case.facts.unexplained_signatures.push(signature.carrier());
        }
    }
}

impl Search<'_> {
    /// Says whether the directory has answered for `key`.
    fn by_key(&mut self, key: Address, signature: &Signature<'_>, case: &mut Case) -> bool {
        self.snapshot.note(key, &mut case.facts);
        if !is_suspect(key, &case.facts.tags(&key), signature, case) {
            return self.looked_up.contains(&(signature.hint, key));
        }
        // Past the bound the name counts, or junk signatures could hide a real one behind them.
        let is_valid = self.may_verify().then(|| signature.is_by(key, case.network));
        if is_valid != Some(false) {
            let removal = is_valid.and_then(|_| signature.removal_of(key));
            case.facts.signers.push(Signer { key, removal });
        }
        true
    }

    /// Says whether the signer was found.
    fn by_hint(&mut self, signature: &Signature<'_>, case: &mut Case) -> bool {
        let listed = self.snapshot.with_hint(signature.hint);
        let listed = listed.filter(|e| is_suspect(e.address, &e.listing.tags, signature, case));
        let looked_up = self.looked_up.range((signature.hint, Address::Account([0; 32]))..);
        let looked_up = looked_up.take_while(|(hint, _)| *hint == signature.hint);
        let keys = listed.map(|entry| entry.address).chain(looked_up.map(|(_, key)| *key));
        for key in Vec::from_iter(keys.take(MAX_VERIFICATIONS + 1)) {
            if !self.may_verify() {
                case.facts.unverified_signer = Some(key);
                break;
            }
            if signature.is_by(key, case.network) {
                self.snapshot.note(key, &mut case.facts);
                if is_suspect(key, &case.facts.tags(&key), signature, case) {
                    case.facts.signers.push(Signer { key, removal: signature.removal_of(key) });
                }
                return true;
            }
        }
        false
    }

    fn may_verify(&mut self) -> bool {
        self.verifications += 1;
        self.verifications <= MAX_VERIFICATIONS
    }
}

fn is_suspect(key: Address, tags: &Tags, signature: &Signature<'_>, case: &Case) -> bool {
    case.policy.needs.signer_tags.first_shared(tags).is_some()
        && signature.speaks_for_another(key, case.parties.in_role(Role::Source))
}
