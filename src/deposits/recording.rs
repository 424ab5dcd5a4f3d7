//! Screens the events of some whole ledgers, and stores them in one transaction with the cursor.

use std::time::Duration;

use foldhash::HashMap;
use futures_util::{StreamExt, TryStreamExt, stream};
use jiff::Timestamp;
use tokio::task::coop::consume_budget;

use super::{
    cursor::Cursor,
    deposit::{Deposit, Details, key_of, ledger_of, to_object},
    gaps::Gap,
    health::WatcherMetrics,
    poisoning::{SimilarPayees, remember_payees},
    unreadable::UnreadableEvent,
};
use crate::{
    gate::{Advice, Screener},
    ledger::{Event, Transfer, Unreadable, Wanted},
    policy::Policy,
    store::{Id, Insert, Store},
    support::text::printable,
    transaction::Address,
};

/// Enough to fill the batches of a directory's look-ups, and few enough to finish them in time.
pub(super) const SCREENED_AT_ONCE: usize = 100;

/// What it takes to record.
pub(super) struct Recorder<'a> {
    pub(super) store: &'a Store,
    pub(super) screener: &'a Screener,
    pub(super) metrics: &'a WatcherMetrics,
    pub(super) wanted: &'a Wanted,
    pub(super) look_back: Duration,
}

/// Events by what they are to the watched addresses. A transfer between two of them is both a
/// deposit and a payment.
#[derive(Default)]
struct Sorted<'a> {
    keys: Vec<Id>,
    deposits: Vec<&'a Transfer>,
    payments: Vec<&'a Transfer>,
    unreadable: Vec<(Id, &'a Unreadable)>,
}

impl Recorder<'_> {
    /// `events` are all that lie between the two cursors. Says whether they were stored. They are
    /// not if the store's cursor is no longer `from`.
    pub(super) async fn record(
        &self,
        events: &[Event],
        gaps: &[Gap],
        (from, to): (&Cursor, &Cursor),
    ) -> anyhow::Result<bool> {
        let (policy, sorted) = (self.screener.policy(), self.sort(events));
        let payees = match policy.active_needs.reputable_tags.is_empty() {
            true => SimilarPayees::default(),
            false => {
                SimilarPayees::of(&sorted.deposits, &sorted.payments, self.store, self.look_back)
                    .await?
            }
        };
        let keyed = || sorted.keys.iter().copied().zip(sorted.deposits.iter().copied());
        let imitated = HashMap::from_iter(
            keyed().filter_map(|(key, one)| Some((payees.imitated_by(one)?, key))),
        );
        let screening =
            keyed().map(|(key, one)| self.screen(&policy, key, one, payees.imitated_by(one)));
        let deposits: Vec<Deposit> =
            stream::iter(screening).buffered(SCREENED_AT_ONCE).try_collect().await?;
        let rows = deposits.iter().map(Deposit::to_row).collect::<Result<Vec<_>, _>>()?;

        let (now, mut session) = (Timestamp::now(), self.store.write().await?);
        if !from.move_to(to, &mut session).await? {
            session.commit().await?;
            return Ok(false);
        }
        let mut new_gaps: Vec<&Gap> = Vec::new();
        for gap in gaps {
            new_gaps.extend(gap.store(&mut session).await?.then_some(gap));
        }
        session.insert(Insert::new("deposits", rows));
        let unreadable =
            sorted.unreadable.iter().map(|(key, one)| UnreadableEvent::row(*key, one, now));
        session.insert(Insert::new("unreadable_events", unreadable));
        remember_payees(&sorted.payments, &mut session);
        session.add_imitated_payees(&imitated);
        for flagged in deposits.iter().filter(|deposit| deposit.decision.stops_transaction()) {
            flagged.notify(&mut session, now)?;
        }
        session.commit().await?;

        new_gaps.iter().for_each(|gap| tracing::error!("{gap}"));
        self.report(&deposits, &sorted.unreadable);
        if !imitated.is_empty() {
            // So that a payment to the lookalike is found from now on, and not from the next poll.
            self.screener.read_overrides(self.store).await.ok();
        }
        Ok(true)
    }

    fn sort<'a>(&self, events: &'a [Event]) -> Sorted<'a> {
        let mut sorted = Sorted::default();
        let is_watched = |address: Address| self.wanted.addresses.contains(&address);
        for Event { ledger, place, content } in events {
            let key = key_of(*ledger, *place);
            match content {
                Err(unreadable) => sorted.unreadable.push((key, unreadable)),
                Ok(transfer @ Transfer { movement, .. }) => {
                    if is_watched(movement.to) {
                        sorted.keys.push(key);
                        sorted.deposits.push(transfer);
                    }
                    if movement.sender().is_some_and(is_watched) && movement.proves_payment() {
                        sorted.payments.push(transfer);
                    }
                }
            }
        }
        sorted
    }

    async fn screen(
        &self,
        policy: &Policy,
        key: Id,
        Transfer { id, time, hash, movement }: &Transfer,
        similar_payee: Option<Address>,
    ) -> anyhow::Result<Deposit> {
        // Nothing else here need wait, and payments may be served by this thread.
        consume_budget().await;
        let advising = self.screener.screen_deposit(
            policy,
            (movement, *hash),
            self.wanted.network,
            similar_payee,
        );
        let Advice { verdict, is_unchecked } = advising.await?;
        let details = Details {
            id: id.clone(),
            memo: movement.memo.clone(),
            findings: verdict.findings.iter().map(to_object).collect::<Result<_, _>>()?,
            exceptions: verdict.waivers,
            policy_version: policy.version.clone(),
            revised_at: None,
        };
        Ok(Deposit {
            paging_token: key,
            time: *time,
            hash: *hash,
            movement: movement.clone(),
            decision: verdict.decision,
            first_decision: verdict.decision,
            is_unchecked,
            revision: 0,
            details,
        })
    }

    fn report(&self, deposits: &[Deposit], unreadable: &[(Id, &Unreadable)]) {
        for deposit in deposits {
            self.metrics.count(deposit.decision);
            deposit.log("recorded a deposit");
        }
        self.metrics.unreadable.inc_by(unreadable.len() as u64);
        if let Some((key, Unreadable { cause, .. })) = unreadable.first() {
            let (events, ledger, cause) = (unreadable.len(), ledger_of(*key), printable(cause));
            tracing::warn!(events, ledger, "an event cannot be read, and is kept: {cause}");
        }
    }
}
