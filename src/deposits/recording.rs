//! Screens the events of some whole ledgers, and stores what it finds in the caller's transaction.

use std::time::Duration;

use foldhash::HashSet;
use futures_util::{StreamExt, TryStreamExt, stream};
use jiff::Timestamp;
use tokio::task::coop::consume_budget;

use super::{
    appending::append,
    changes::announce,
    deposit::{Deposit, key_of, ledger_of},
    poisoning::{PayeeHistory, SimilarPayees},
    unreadable::UnreadableEvent,
};
use crate::{
    gate::{Advice, Screener},
    ledger::{Event, LedgerTransfer, Unreadable, Wanted},
    policy::{Finding, Policy},
    store::{Id, Insert, Result, Session, Store},
    transaction::Address,
};

/// Enough to fill the batches of a directory's look-ups, and few enough to finish them in time.
pub(super) const SCREENED_AT_ONCE: usize = 100;

/// A commit ends with the ledger of this event. On SQLite, payments wait for it.
const EVENTS_IN_A_COMMIT: usize = 500;

/// What it takes to record.
pub(super) struct Recorder<'a> {
    pub(super) store: &'a Store,
    pub(super) screener: &'a Screener,
    pub(super) wanted: Wanted,
    pub(super) look_back: Duration,
}

/// What some events come to.
pub(super) struct Recording<'a> {
    /// Once it is stored, only those that were new.
    pub(super) deposits: Vec<Deposit>,
    pub(super) unreadable: Vec<(Id, &'a Unreadable)>,
    pub(super) imitated: HashSet<Address>,
    history: PayeeHistory<'a>,
}

impl Recorder<'_> {
    pub(super) async fn screen<'a>(&'a self, events: &'a [Event]) -> anyhow::Result<Recording<'a>> {
        let mut transfers = Vec::new();
        let mut arrivals = Vec::new();
        let mut unreadable = Vec::new();
        for Event { ledger, place, content } in events {
            let key = key_of(*ledger, *place);
            match content {
                Err(event) => unreadable.push((key, event)),
                Ok(transfer) => {
                    transfers.push(transfer);
                    if self.wanted.addresses.contains(&transfer.movement.to) {
                        arrivals.push((key, transfer));
                    }
                }
            }
        }

        let policy = self.screener.policy();
        let history = PayeeHistory::new(&transfers, &self.wanted.addresses);
        let payees = match policy.active_needs.reputable_tags.is_empty() {
            true => SimilarPayees::default(),
            false => history.similar_payees(self.store, self.look_back).await?,
        };
        let screening = arrivals
            .into_iter()
            .map(|(key, one)| self.deposit(&policy, key, one, history.imitated_by(one, &payees)));
        let deposits = stream::iter(screening).buffered(SCREENED_AT_ONCE).try_collect().await?;
        Ok(Recording { deposits, unreadable, imitated: history.imitated(&payees), history })
    }

    async fn deposit(
        &self,
        policy: &Policy,
        key: Id,
        LedgerTransfer { id, time, hash, movement }: &LedgerTransfer,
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
        let findings = verdict.findings.iter().map(Finding::recorded);
        Ok(Deposit {
            id: id.clone(),
            paging_token: key,
            ledger: ledger_of(key),
            time: *time,
            hash: *hash,
            movement: movement.clone(),
            decision: verdict.decision,
            first_decision: verdict.decision,
            revised_at: None,
            release: None,
            findings: findings.collect::<serde_json::Result<_>>()?,
            exceptions: verdict.waivers,
            policy_version: policy.version.clone(),
            is_unchecked,
            revision: 0,
        })
    }
}

impl Recording<'_> {
    /// The caller holds the cursor's lock, and commits.
    pub(super) async fn store(self, session: &mut Session) -> Result<Self> {
        let now = Timestamp::now();
        let deposits = append(self.deposits, session).await?;
        let rows = self.unreadable.iter().map(|(key, one)| UnreadableEvent::row(*key, one, now));
        session.insert(
            Insert::new("unreadable_events", ["id", "noticed_at", "details"], rows)
                .unless_present(),
        );
        self.history.remember_payees(session);
        session.add_imitated_payees(&self.imitated).await?;
        for flagged in deposits.iter().filter(|deposit| deposit.decision.stops_transaction()) {
            flagged.notify(session, now)?;
        }
        announce(&Vec::from_iter(&deposits), session).await?;
        Ok(Self { deposits, ..self })
    }
}

/// Gives the events of one commit, and the rest.
pub(super) fn split_off_a_commit(events: &[Event]) -> (&[Event], &[Event]) {
    let last = events.get(EVENTS_IN_A_COMMIT - 1).map_or(u32::MAX, |event| event.ledger);
    events.split_at(events.partition_point(|event| event.ledger <= last))
}
