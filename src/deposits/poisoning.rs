//! Address poisoning: a thief gets an address that looks like one of our payees into an account's
//! history, so that someone later copies it from there.
//!
//! Of the addresses with the same ends, the genuine one is the one that was paid first. So nothing
//! that a stranger can bring about may count as a payment.

use std::time::Duration;

use foldhash::{HashMap, HashSet};
use jiff::Timestamp;

use crate::{
    decision_log::Records,
    ledger::LedgerTransfer,
    store::{Insert, Lookup, Result, Session, Sql, Store},
    support::time::{after, before},
    transaction::{Address, Ends},
};

/// By how much the guard's clock may be ahead of the ledger's.
const CLOCK_SLACK: Duration = Duration::from_mins(1);

/// What some transfers add to the histories of the watched addresses.
pub(super) struct PayeeHistory<'a> {
    watched: &'a HashSet<Address>,
    /// The other side of each transfer, in or out and of any amount, with its time.
    counterparties: Vec<(Address, Timestamp)>,
    /// Those that make a recent payee.
    payments: Vec<&'a LedgerTransfer>,
}

/// The genuine payees that start and end as some counterparties do, and when each was first paid.
#[derive(Default)]
pub(super) struct SimilarPayees(HashMap<Ends, (Address, Timestamp)>);

impl<'a> PayeeHistory<'a> {
    /// `transfers` are in the ledger's order.
    pub(super) fn new(transfers: &[&'a LedgerTransfer], watched: &'a HashSet<Address>) -> Self {
        let mut counterparties = Vec::new();
        let mut directions = HashSet::default();
        for transfer @ LedgerTransfer { movement, time, .. } in transfers {
            let sides = movement.sender().into_iter().chain([movement.to]);
            counterparties
                .extend(sides.filter(|one| !watched.contains(one)).map(|one| (one, *time)));
            directions
                .extend(movement.sender().map(|from| (transfer.operation(), from, movement.to)));
        }
        // Anyone can take an offer. That shows as a transfer each way in one operation.
        let is_payment = |transfer: &&LedgerTransfer| {
            let Some(from) = transfer.movement.sender() else { return false };
            let is_trade = directions.contains(&(transfer.operation(), transfer.movement.to, from));
            watched.contains(&from) && transfer.movement.proves_payment() && !is_trade
        };
        let payments = transfers.iter().copied().filter(is_payment).collect();
        Self { watched, counterparties, payments }
    }

    /// Payees are those whom the watched addresses have paid, by the decision log or by the ledger.
    pub(super) async fn similar_payees(
        &self,
        store: &Store,
        look_back: Duration,
    ) -> Result<SimilarPayees> {
        let Some(&(_, first_time)) = self.counterparties.first() else {
            return Ok(SimilarPayees::default());
        };
        let since = before(first_time, look_back);
        let mut ends = Vec::from_iter(self.counterparties.iter().map(|(one, _)| one.ends()));
        ends.sort_unstable();
        ends.dedup();

        let logged = Records::new(store.clone()).first_payees(&ends, self.watched, since).await?;
        let mut payees = SimilarPayees(logged);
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
        self.payments.iter().for_each(|payment| payees.add(payment.movement.to, payment.time));
        Ok(payees)
    }

    /// Those of `payees` that a counterparty imitates.
    pub(super) fn imitated(&self, payees: &SimilarPayees) -> HashSet<Address> {
        let counterparties = self.counterparties.iter();
        counterparties.filter_map(|&(one, time)| payees.imitated_by(one, time)).collect()
    }

    /// The payee that the sender of `deposit` imitates.
    pub(super) fn imitated_by(
        &self,
        deposit: &LedgerTransfer,
        payees: &SimilarPayees,
    ) -> Option<Address> {
        let stranger = deposit.movement.sender().filter(|one| !self.watched.contains(one))?;
        payees.imitated_by(stranger, deposit.time)
    }

    /// Queues its payees. A rescan brings payments that are older than those in the store.
    pub(super) fn remember_payees(&self, session: &mut Session) {
        let mut paid: HashMap<Address, (Timestamp, Timestamp)> = HashMap::default();
        for LedgerTransfer { movement, time, .. } in &self.payments {
            paid.entry(movement.to).or_insert((*time, *time)).1 = *time;
        }
        let row = |(payee, (first, last)): (Address, (Timestamp, Timestamp))| {
            [payee.ends().cast_signed().into(), payee.to_string().into(), first.into(), last.into()]
        };
        let widen = "ON CONFLICT (ends, payee) DO UPDATE SET \
            first_paid_at = CASE WHEN excluded.first_paid_at < recent_payees.first_paid_at \
                THEN excluded.first_paid_at ELSE recent_payees.first_paid_at END, \
            last_paid_at = CASE WHEN excluded.last_paid_at > recent_payees.last_paid_at \
                THEN excluded.last_paid_at ELSE recent_payees.last_paid_at END";
        session.insert(
            Insert::new(
                "recent_payees",
                ["ends", "payee", "first_paid_at", "last_paid_at"],
                paid.into_iter().map(row),
            )
            .or(widen),
        );
    }
}

impl SimilarPayees {
    fn imitated_by(&self, counterparty: Address, time: Timestamp) -> Option<Address> {
        let &(payee, paid_at) = self.0.get(&counterparty.ends())?;
        (payee != counterparty && paid_at <= after(time, CLOCK_SLACK)).then_some(payee)
    }

    fn add(&mut self, payee: Address, paid_at: Timestamp) {
        let known = self.0.entry(payee.ends()).or_insert((payee, paid_at));
        if paid_at < known.1 {
            *known = (payee, paid_at);
        }
    }
}
