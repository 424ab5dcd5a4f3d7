//! Address poisoning: a thief sends dust from an address that looks like one of our payees, so that
//! someone later copies it from the account's history.
//!
//! Of the addresses with the same ends, the genuine one is the one that was paid first.

use std::time::Duration;

use foldhash::HashMap;
use jiff::Timestamp;

use crate::{
    decision_log::Records,
    ledger::Transfer,
    store::{Insert, Lookup, Result, Session, Sql, Store},
    support::time::{after, before},
    transaction::{Address, Ends},
};

/// By how much the guard's clock may be ahead of the ledger's.
const CLOCK_SLACK: Duration = Duration::from_mins(1);

/// The genuine payees that start and end as some senders do, and when each was first paid.
#[derive(Default)]
pub(super) struct SimilarPayees(HashMap<Ends, (Address, Timestamp)>);

impl SimilarPayees {
    /// Payees are those of the decision log, and those whom the watched addresses were seen to pay.
    /// `payments` are those that are not in the store yet.
    pub(super) async fn of(
        deposits: &[&Transfer],
        payments: &[&Transfer],
        store: &Store,
        look_back: Duration,
    ) -> Result<Self> {
        let Some(since) = deposits.first().map(|first| before(first.time, look_back)) else {
            return Ok(Self::default());
        };
        let senders = deposits.iter().filter_map(|deposit| deposit.movement.sender());
        let mut ends = Vec::from_iter(senders.map(|sender| sender.ends()));
        ends.sort_unstable();
        ends.dedup();

        let mut payees = Self(Records::new(store.clone()).first_payees(&ends, since).await?);
        // One that is known to be imitated stays the genuine one, however long ago it was paid.
        let select = Sql::new("SELECT payee, 0 AS paid_at FROM imitated_payees WHERE ends = ?1")
            .push("UNION ALL SELECT payee, first_paid_at FROM recent_payees")
            .push("WHERE ends = ?1 AND last_paid_at >= ?2");
        let sought = ends.iter().map(|ends| [ends.cast_signed().into(), since.into()]);
        let mut session = store.read().await?;
        let asked = session.look_up(Lookup::new(select, sought));
        for row in session.answer(asked).await? {
            payees.add(row.parse("payee")?, row.get("paid_at")?);
        }
        payments.iter().for_each(|payment| payees.add(payment.movement.to, payment.time));
        Ok(payees)
    }

    /// The payee that its sender imitates.
    pub(super) fn imitated_by(&self, deposit: &Transfer) -> Option<Address> {
        let sender = deposit.movement.sender()?;
        let &(payee, paid_at) = self.0.get(&sender.ends())?;
        (payee != sender && paid_at <= after(deposit.time, CLOCK_SLACK)).then_some(payee)
    }

    fn add(&mut self, payee: Address, paid_at: Timestamp) {
        let known = self.0.entry(payee.ends()).or_insert((payee, paid_at));
        if paid_at < known.1 {
            *known = (payee, paid_at);
        }
    }
}

/// Queues the payees of `payments`, which are in the ledger's order.
pub(super) fn remember_payees(payments: &[&Transfer], session: &mut Session) {
    let mut paid: HashMap<Address, (Timestamp, Timestamp)> = HashMap::default();
    for Transfer { movement, time, .. } in payments {
        paid.entry(movement.to).or_insert((*time, *time)).1 = *time;
    }
    let row = |(payee, (first, last)): (Address, (Timestamp, Timestamp))| {
        [payee.ends().cast_signed().into(), payee.to_string().into(), first.into(), last.into()]
    };
    let renew = "ON CONFLICT (ends, payee) DO UPDATE SET last_paid_at = excluded.last_paid_at";
    session.insert(Insert::new("recent_payees", paid.into_iter().map(row)).or(renew));
}
