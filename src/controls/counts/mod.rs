//! The amounts that count toward limits. Each is reserved when its transaction is cleared, and
//! stays unless nothing that the guard sent can still move it.

mod buckets;
mod highest_use;
mod key;
mod prune;
mod reservation;
mod sums;
mod tallies;

use bytes::Bytes;
use ethnum::{I256, U256};
use foldhash::{HashMap, HashSet};
use jiff::Timestamp;

pub(crate) use self::{
    highest_use::{LimitUse, highest_use},
    prune::prune,
    reservation::Release,
};
use self::{
    key::CounterKey,
    reservation::{Reservation, ReservationId, id_of},
    sums::{amounts, terms},
    tallies::Tallies,
};
use super::counted::CountedAccounts;
use crate::{
    policy::{Lifted, Limit, Measure},
    store::{Asked, Id, Insert, Lookup, Result, Session, Sql, StoreError, damaged},
    transaction::{
        Amount, AuthorizationKind::Credential, Counter, Customer, Outcome, Part, Spending,
    },
};

/// Reservations that are deleted in one statement.
const DELETED_AT_ONCE: usize = 500;

/// The reservations and totals that were read, and the changes to them. One that has read nothing
/// counts in memory alone.
#[derive(Default)]
pub(crate) struct Counts {
    tallies: Tallies,
    reservations: HashMap<ReservationId, Reservation>,
    /// Those that a submission in hand has, unless they can be used in another transaction.
    retried: Vec<ReservationId>,
    changed: HashSet<ReservationId>,
}

/// How one attempt at a transaction is counted.
pub(crate) struct Counting<'a> {
    pub(crate) attempt: Id,
    pub(crate) time: Timestamp,
    /// Its time bound, if the guard signs it. It can land until then, so its windows start then.
    pub(crate) signed_until: Option<Timestamp>,
    /// The limits that it does not count toward.
    pub(crate) lifted: &'a [Lifted],
    /// Those whose plain payments do not count toward the limits that exempt them.
    pub(crate) exempt: &'a [Customer],
    /// Whether it comes from the log. What was taken off at the time then stays so.
    pub(crate) is_recount: bool,
}

/// The questions for `Counts`.
pub(crate) struct AskedCounts {
    tallies: Tallies,
    own: Vec<ReservationId>,
    totals: Asked,
    reservations: Asked,
}

impl AskedCounts {
    pub(crate) async fn answer(self, session: &mut Session) -> Result<Counts> {
        let mut counts = Counts { tallies: self.tallies, ..Counts::default() };
        for row in session.answer(self.totals).await? {
            counts.tallies.learn(&row)?;
        }
        for row in session.answer(self.reservations).await? {
            let id = row.get::<Bytes>("id")?.as_ref().try_into().map_err(|_| damaged("id"))?;
            let reservation = postcard::from_bytes(&row.get::<Bytes>("details")?);
            counts.reservations.insert(id, reservation.map_err(|_| damaged("details"))?);
        }
        counts.retried = self.own;
        counts.retried.retain(|id| counts.reservations.contains_key(id));
        Ok(counts)
    }
}

impl Counts {
    pub(crate) fn ask<'a>(
        session: &mut Session,
        spendings: impl Iterator<Item = &'a Spending>,
        measures: impl Iterator<Item = &'a Measure>,
        scope: &CountedAccounts,
        now: Timestamp,
    ) -> AskedCounts {
        let parts = spendings.flat_map(|spending| &spending.parts).filter(|one| scope.counts(one));
        let authorizations = HashSet::from_iter(parts.map(|part| &part.authorization));
        let own = authorizations.iter().filter(|one| one.kind != Credential).map(|one| id_of(one));
        let ids = authorizations.iter().map(|one| [id_of(one).as_slice().into()]);
        let select = Sql::new("SELECT id, details FROM reserved_amounts WHERE id = ?1");

        let windows = measures.flat_map(|Measure { limit, counter, .. }| {
            terms(limit, counter).into_iter().map(move |(key, _)| (key, first_second(limit, now)))
        });
        let (tallies, totals) = Tallies::ask(windows, now);
        AskedCounts {
            tallies,
            own: own.collect(),
            reservations: session.look_up(Lookup::new(select, ids)),
            totals: session.look_up(totals),
        }
    }

    /// The earlier attempts whose outcomes `learn` wants.
    pub(super) fn attempts(&self) -> Vec<Id> {
        let retried = self.retried.iter().filter_map(|id| self.reservations.get(id));
        let open = retried.filter(|reservation| !reservation.has_succeeded);
        open.flat_map(|reservation| &reservation.attempts).copied().map(Id).collect()
    }

    /// A success is noted only now, so that the usual transaction is written only once. A tree
    /// that is signed apart never succeeds: a transaction may have left it unused.
    pub(super) fn learn(&mut self, outcomes: &HashMap<Id, Outcome>) {
        let is_success = |attempt: &i64| outcomes.get(&Id(*attempt)) == Some(&Outcome::Succeeded);
        for id in &self.retried {
            if let Some(reservation) = self.reservations.get_mut(id) {
                reservation.has_succeeded |= reservation.attempts.iter().any(is_success);
            }
        }
    }

    /// For each measure, what others than `spending` have used. A transaction that has succeeded
    /// can move nothing more, so nothing stands in its way.
    pub(crate) fn used(
        &self,
        spending: &Spending,
        measures: &[Measure],
        now: Timestamp,
    ) -> Vec<Amount> {
        let mut authorizations = spending.parts.iter().map(|part| &part.authorization);
        let own = authorizations.clone().filter_map(|one| self.reservations.get(&id_of(one)));
        let own = Vec::from_iter(own);
        let is_done = own.iter().any(|own| own.has_succeeded)
            && authorizations.all(|one| one.kind != Credential);
        let used = |Measure { limit, counter, .. }: &Measure| match is_done {
            true => Amount::NOTHING,
            false => self.used_beside(&own, limit, counter, now),
        };
        measures.iter().map(used).collect()
    }

    pub(crate) fn add(&mut self, spending: &Spending, how: &Counting<'_>, scope: &CountedAccounts) {
        let second = how.signed_until.map_or(how.time, |until| until.max(how.time)).as_second();
        for part in &spending.parts {
            let amounts = amounts(&mut self.tallies, part, spending.network, how, scope);
            if !amounts.is_empty() {
                let id = id_of(&part.authorization);
                let mut reservation = self.take(id).unwrap_or_default();
                reservation.add(how.attempt, second, amounts, how.is_recount);
                self.put(id, reservation);
            }
        }
    }

    /// A signed transaction has succeeded by `time`, so its windows need not wait for its time bound.
    pub(crate) fn land(&mut self, spending: &Spending, time: Timestamp) {
        for part in spending.parts.iter().filter(|part| part.authorization.kind != Credential) {
            let id = id_of(&part.authorization);
            if let Some(mut reservation) = self.take(id) {
                reservation.land(time.as_second());
                self.put(id, reservation);
            }
        }
    }

    pub(crate) fn release(&mut self, spending: &Spending, release: Release) {
        for Part { authorization, .. } in &spending.parts {
            let id = id_of(authorization);
            if let Some(mut reservation) = self.take(id)
                && !reservation.release(release, authorization.kind)
            {
                self.put(id, reservation);
            }
        }
    }

    /// For counts that stay in memory. No window may start before `time` any more.
    pub(crate) fn forget_before(&mut self, time: Timestamp) {
        let cutoff = buckets::cutoff(time);
        self.changed.clear();
        self.reservations.retain(|_, reservation| reservation.second >= cutoff);
        self.tallies.forget_before(cutoff);
    }

    pub(crate) fn write(self, session: &mut Session) -> Result<()> {
        let mut kept = Vec::new();
        let mut freed = Vec::new();
        for id in &self.changed {
            let Some(reservation) = self.reservations.get(id) else {
                freed.push(id.as_slice());
                continue;
            };
            let details = postcard::to_allocvec(reservation).map_err(|error| {
                StoreError::Damaged(format!("a reservation cannot be encoded: {error}"))
            })?;
            kept.push([
                id.as_slice().into(),
                reservation.second.into(),
                Bytes::from(details).into(),
            ]);
        }
        session.insert(self.tallies.additions());
        session.insert(
            Insert::new("reserved_amounts", ["id", "counted_second", "details"], kept)
                .or("ON CONFLICT (id) DO UPDATE \
             SET counted_second = excluded.counted_second, details = excluded.details"),
        );
        for ids in freed.chunks(DELETED_AT_ONCE) {
            session.queue(
                Sql::new("DELETE FROM reserved_amounts WHERE id").among(ids.iter().copied()),
            );
        }
        Ok(())
    }

    fn used_beside(
        &self,
        own: &[&Reservation],
        limit: &Limit,
        counter: &Counter,
        now: Timestamp,
    ) -> Amount {
        let start = first_second(limit, now);
        let others = |key: &CounterKey| {
            let own = own.iter().filter(|own| own.second >= start);
            self.tallies.total(key, start)
                - own.map(|own| I256::from(own.amount(key))).sum::<I256>()
        };
        let used: I256 = terms(limit, counter).iter().map(|(key, sign)| sign * others(key)).sum();
        match u128::try_from(used.max(I256::ZERO)) {
            Ok(units @ ..u128::MAX) => Amount::Exact(U256::new(units)),
            Ok(u128::MAX) | Err(_) => Amount::Unbounded,
        }
    }

    /// Also takes its amounts off the tallies.
    fn take(&mut self, id: ReservationId) -> Option<Reservation> {
        let reservation = self.reservations.remove(&id)?;
        self.tally(id, &reservation, I256::MINUS_ONE);
        Some(reservation)
    }

    fn put(&mut self, id: ReservationId, reservation: Reservation) {
        self.tally(id, &reservation, I256::ONE);
        self.reservations.insert(id, reservation);
    }

    fn tally(&mut self, id: ReservationId, reservation: &Reservation, sign: I256) {
        self.changed.insert(id);
        for (key, amount) in &reservation.amounts {
            self.tallies.add(key, reservation.second, sign * I256::from(*amount));
        }
    }
}

fn first_second(limit: &Limit, now: Timestamp) -> i64 {
    buckets::start_of(limit.window.unwrap_or_default(), now)
}
