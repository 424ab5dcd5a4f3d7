//! What one authorization has added to the tallies, and which attempts keep it there. Pure.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::key::CounterKey;
use crate::{
    decision_log::UpstreamOutcome,
    store::Id,
    transaction::{Authorization, AuthorizationKind, Outcome},
};

/// Beyond this many, the oldest is forgotten, and the amounts stay for the whole window.
const MAX_ATTEMPTS: usize = 32;

/// The start of the account, the sequence number or nonce, and the digest. An account's
/// transactions thus lie in their order, and a commit changes few pages however many there are.
pub(super) type ReservationId = [u8; 48];

/// Stored in Postcard's encoding, so no field may move.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Reservation {
    /// The second from which it counts.
    pub(super) second: i64,
    /// In base units. `u128::MAX` is no bound.
    pub(super) amounts: Vec<(CounterKey, u128)>,
    /// The records of those that are not known to have come to nothing.
    pub(super) attempts: Vec<i64>,
    /// Whether something that is not among `attempts` may still move the funds.
    is_kept: bool,
    pub(super) has_succeeded: bool,
}

/// The end of one attempt, in a way that may free its amounts.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Release {
    pub(crate) attempt: Id,
    pub(crate) outcome: Outcome,
    /// Whether it may have been in a ledger, where even a failure costs its fee.
    pub(crate) may_be_charged: bool,
}

impl Release {
    /// `None` unless the outcome may free something of what this attempt has counted.
    pub(crate) fn of(attempt: Id, upstream: &UpstreamOutcome) -> Option<Self> {
        let outcome = upstream.outcome;
        outcome.frees(false).then(|| Self {
            attempt,
            outcome,
            may_be_charged: upstream.may_be_charged(),
        })
    }
}

pub(super) fn id_of(
    Authorization { account, number, digest, .. }: &Authorization,
) -> ReservationId {
    let account = account.to_bytes().into_iter().take(8);
    let mut bytes = account.chain(number.to_be_bytes()).chain(*digest);
    std::array::from_fn(|_| bytes.next().unwrap_or_default())
}

impl Reservation {
    /// Adding the same attempt again changes nothing, so the log can be counted at any time.
    pub(super) fn add(
        &mut self,
        attempt: Id,
        second: i64,
        amounts: Vec<(CounterKey, u128)>,
        is_recount: bool,
    ) {
        self.amounts = self.merged(amounts, is_recount);
        if self.has_succeeded {
            return;
        }
        self.second = self.second.max(second);
        if !self.attempts.contains(&attempt.0) {
            self.attempts.push(attempt.0);
        }
        if self.attempts.len() > MAX_ATTEMPTS {
            self.attempts.remove(0);
            self.is_kept = true;
        }
    }

    fn merged(
        &self,
        amounts: Vec<(CounterKey, u128)>,
        is_recount: bool,
    ) -> Vec<(CounterKey, u128)> {
        let new = BTreeMap::from_iter(amounts);
        let keys = BTreeSet::from_iter(new.keys().chain(self.amounts.iter().map(|(key, _)| key)));
        let both = |key: &CounterKey| [self.amount(key), new.get(key).copied().unwrap_or(0)];
        let merged = keys.into_iter().map(|key| {
            let [old, new] = both(key);
            let amount = match key.deducted_from().map(|all| both(&all)) {
                None => old.max(new),
                Some([old_all, _]) if old_all > 0 && (is_recount || self.has_succeeded) => old,
                // Any one attempt may land, so it counts as the one that has the least taken off.
                Some([old_all, new_all]) => {
                    let counted = old_all.saturating_sub(old).max(new_all.saturating_sub(new));
                    old_all.max(new_all) - counted
                }
            };
            (key.clone(), amount)
        });
        merged.filter(|(_, amount)| *amount > 0).collect()
    }

    pub(super) fn land(&mut self, by_second: i64) {
        self.has_succeeded = true;
        self.second = self.second.min(by_second);
    }

    /// Says whether the amounts are now free.
    pub(super) fn release(&mut self, release: Release, kind: AuthorizationKind) -> bool {
        self.attempts.retain(|attempt| *attempt != release.attempt.0);
        self.is_kept |= match kind {
            AuthorizationKind::Transaction => !release.outcome.frees(false),
            AuthorizationKind::Credential => !release.outcome.frees(true),
            AuthorizationKind::Fee => release.may_be_charged,
        };
        !self.has_succeeded && !self.is_kept && self.attempts.is_empty()
    }

    pub(super) fn amount(&self, key: &CounterKey) -> u128 {
        let place = self.amounts.binary_search_by(|(own, _)| own.cmp(key)).ok();
        place.and_then(|place| self.amounts.get(place)).map_or(0, |(_, amount)| *amount)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What is counted after attempts that each have an amount, and are approved or not.
    fn counted(attempts: impl IntoIterator<Item = (u128, bool)>, is_recount: bool) -> u128 {
        let whole = CounterKey(vec![0]);
        let lifted = whole.lifted_from("daily");
        let mut reservation = Reservation::default();
        for (id, (amount, is_approved)) in (1..).zip(attempts) {
            let keys = [whole.clone()].into_iter().chain(is_approved.then(|| lifted.clone()));
            reservation.add(Id(id), 0, keys.map(|key| (key, amount)).collect(), is_recount);
        }
        reservation.amount(&whole) - reservation.amount(&lifted)
    }

    #[test]
    fn the_largest_attempt_without_an_approval_counts() {
        assert_eq!(counted([(80, true), (80, true)], false), 0);
        assert_eq!(counted([(80, true), (80, false)], false), 80);
        assert_eq!(counted([(80, false), (80, true)], false), 80);
        assert_eq!(counted([(5, false), (900, true), (3, false)], false), 5);
        assert_eq!(counted((1..=40).map(|attempt| (80, attempt < 40)), false), 80);
    }

    #[test]
    fn a_recount_leaves_what_is_taken_off_as_it_is() {
        assert_eq!(counted([(80, true), (80, false)], true), 0);
        assert_eq!(counted([(80, false), (80, true)], true), 80);
    }
}
