//! Whose outflows are counted. It is in the store, so that a replica counts for the limits of the
//! others too, and a guard without limits counts nothing.

use std::{sync::Arc, time::Duration};

use foldhash::{HashMap, HashSet};
use jiff::Timestamp;

use super::revision;
use crate::{
    policy::Policy,
    store::{Insert, Result, Row, Session, Sql, Store, Value},
    support::time,
    transaction::{Address, Part},
};

/// Counting goes on for this long after the last guard that had the limit.
const UNWANTED: Duration = Duration::from_hours(7 * 24);

/// What one limit needs to be counted for one of its accounts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Counted {
    /// `None` is every account.
    pub(crate) account: Option<Address>,
    pub(crate) is_per_payee: bool,
    pub(crate) window: Duration,
}

/// All that is counted, each with whether the log has been counted for it too.
#[derive(Default)]
pub(crate) struct CountedAccounts(HashMap<Option<Address>, Vec<(Counted, bool)>>);

impl Counted {
    pub(crate) fn by(policies: &[Arc<Policy>]) -> Vec<Self> {
        let limits = policies.iter().flat_map(|policy| policy.windowed_limits());
        let each = limits.flat_map(|(limit, window)| {
            let is_per_payee = limit.is_per_payee;
            limit.accounts.each().into_iter().map(move |account| Self {
                account,
                is_per_payee,
                window,
            })
        });
        Vec::from_iter(HashSet::from_iter(each))
    }

    fn row(&self, is_complete: bool, now: Timestamp) -> [Value; 5] {
        let account = self.account.map(|account| account.to_string()).unwrap_or_default();
        let seconds = self.window.as_secs().cast_signed();
        [account.into(), self.is_per_payee.into(), seconds.into(), is_complete.into(), now.into()]
    }
}

impl CountedAccounts {
    pub(crate) async fn read(session: &mut Session) -> Result<Self> {
        let read = |row: &Row| {
            let counted = Counted {
                account: row.parse_unless_empty("account")?,
                is_per_payee: row.get("is_per_payee")?,
                window: Duration::from_secs(row.get::<i64>("window_seconds")?.unsigned_abs()),
            };
            Ok((counted, row.get("is_complete")?))
        };
        Ok(session
            .all(Sql::new("SELECT * FROM counted_windows"), read)
            .await?
            .into_iter()
            .collect())
    }

    /// Has every replica count `wanted` from now on. Gives those of them for which the log must
    /// still be counted. `is_counted` says that this has been done.
    pub(crate) async fn want(
        store: &Store,
        wanted: &[Counted],
        is_counted: bool,
        now: Timestamp,
    ) -> Result<Vec<Counted>> {
        let mut session = store.write_log().await?;
        let before = Self::read(&mut session).await?;
        let is_complete = |counted: &Counted| is_counted || before.is_complete_for(*counted);
        let rows = wanted.iter().map(|counted| counted.row(is_complete(counted), now));
        session.insert(
            Insert::new(
                "counted_windows",
                ["account", "is_per_payee", "window_seconds", "is_complete", "wanted_at"],
                rows,
            )
            .or("ON CONFLICT (account, is_per_payee, window_seconds) DO UPDATE \
             SET is_complete = excluded.is_complete, wanted_at = excluded.wanted_at"),
        );
        let unwanted = Sql::new("DELETE FROM counted_windows WHERE wanted_at < ?");
        let cutoff = time::before(store.confirmed_time(), UNWANTED);
        let is_known =
            |new: Counted| before.of(new.account).any(|old| *old == (new, is_complete(&new)));
        if session.run(unwanted.bind(cutoff)).await? > 0 || !wanted.iter().copied().all(is_known) {
            revision::advance(&mut session).await?;
        }
        session.commit().await?;
        Ok(wanted.iter().copied().filter(|counted| !is_complete(counted)).collect())
    }

    /// Whether the tallies hold all that `wanted` asks about.
    pub(crate) fn is_complete_for(&self, wanted: Counted) -> bool {
        self.of(wanted.account).any(|(own, is_complete)| {
            *is_complete && own.window >= wanted.window && own.is_per_payee >= wanted.is_per_payee
        })
    }

    /// The same for all that the limits of `policies` ask about.
    pub(crate) fn serves(&self, policies: &[Arc<Policy>]) -> bool {
        Counted::by(policies).into_iter().all(|counted| self.is_complete_for(counted))
    }

    pub(crate) fn longest_window(&self) -> Duration {
        self.all().map(|(counted, _)| counted.window).max().unwrap_or_default()
    }

    /// Whether any of its debits is counted.
    pub(super) fn counts(&self, part: &Part) -> bool {
        part.debits.iter().any(|debit| self.counts_payees_of(debit.account).is_some())
    }

    /// `None` if the account is not counted, and otherwise whether each of its payees is too.
    pub(super) fn counts_payees_of(&self, account: Address) -> Option<bool> {
        self.of(Some(account)).map(|(counted, _)| counted.is_per_payee).max()
    }

    fn of(&self, account: Option<Address>) -> impl Iterator<Item = &(Counted, bool)> {
        self.0.get(&account).into_iter().chain(self.0.get(&None)).flatten()
    }

    fn all(&self) -> impl Iterator<Item = &(Counted, bool)> {
        self.0.values().flatten()
    }
}

impl FromIterator<(Counted, bool)> for CountedAccounts {
    fn from_iter<I: IntoIterator<Item = (Counted, bool)>>(all: I) -> Self {
        let mut scope = Self::default();
        all.into_iter().for_each(|one| scope.0.entry(one.0.account).or_default().push(one));
        scope
    }
}
