//! Which decisions a search wants, and how the indexes find them.

use jiff::Timestamp;

use super::Record;
use crate::{
    policy::Decision,
    store::{Id, Page, Result, Session, Span, Sql, decisions::index::IndexKey},
    transaction::{Address, TransactionHash},
};

/// Which decisions to find. All of its conditions must hold.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct DecisionFilter {
    /// Of the transaction, or of its fee bump.
    pub(crate) hash: Option<TransactionHash>,
    pub(crate) address: Option<Address>,
    /// Narrows `address` to one of its customers.
    pub(crate) muxed_id: Option<u64>,
    /// For the id that the client gave its request.
    pub(crate) request: Option<IndexKey>,
    pub(crate) decision: Option<Decision>,
    pub(crate) since: Option<Timestamp>,
    /// Exclusive.
    pub(crate) until: Option<Timestamp>,
}

impl DecisionFilter {
    pub(crate) fn from_time(since: Timestamp) -> Self {
        Self { since: Some(since), ..Self::default() }
    }

    /// The ids that a match can have. An id is never behind its time, and can be ahead of it.
    pub(super) async fn span(&self, session: &mut Session) -> Result<Span> {
        let start = self.since.map_or(Span::ALL.start, Id::first_at);
        let end = match self.until {
            Some(until) => Id(Id::first_at(until).0.saturating_add(session.greatest_lead().await?)),
            None => Span::ALL.end,
        };
        Ok(Span { start, end })
    }

    /// What to look for in the index. `None` if that is of no help.
    pub(super) fn keys(&self) -> Option<Vec<IndexKey>> {
        let of_customer = self.muxed_id.map(|id| IndexKey::of_word(&id.to_string()));
        if let (None, Some(key)) = (self.hash, self.request.or(of_customer)) {
            return Some(vec![key]);
        }
        let key = |decision: Decision| match self.hash {
            Some(hash) => Some(IndexKey::of_hash(hash, decision.stops_transaction())),
            None => Some(IndexKey::of_address(&self.address?, decision)),
        };
        let mut keys: Vec<_> = self.decisions().map(key).collect::<Option<_>>()?;
        keys.dedup();
        Some(keys)
    }

    pub(crate) fn matches(&self, record: &Record) -> bool {
        let time = record.time.as_microsecond();
        self.since.is_none_or(|since| since.as_microsecond() <= time)
            && self.until.is_none_or(|until| time < until.as_microsecond())
            && self.decision.is_none_or(|decision| decision == record.decision)
            && self.hash.is_none_or(|hash| [record.hash, record.inner_hash].contains(&hash))
            && self
                .address
                .is_none_or(|address| record.details.addresses().any(|one| one == address))
            && self.request.is_none_or(|key| {
                record.details.request_id.as_deref().map(IndexKey::of_request) == Some(key)
            })
            && (self.address.zip(self.muxed_id))
                .is_none_or(|(account, id)| record.names_customer(account, &id.to_string()))
    }

    /// Selects the ids of a page by time and decision alone.
    pub(super) fn ids_by_time(&self, span: Span, page: Page) -> Sql {
        // `+ 0` keeps the planner on the order of the ids.
        Sql::new("SELECT id FROM decisions WHERE 1 = 1")
            .maybe("AND decision = ?", self.decision.map(<&str>::from))
            .maybe("AND made_at + 0 >= ?", self.since)
            .maybe("AND made_at + 0 < ?", self.until)
            .paged_within(span, page)
    }

    pub(super) fn decisions(&self) -> impl Iterator<Item = Decision> {
        Decision::ALL.into_iter().filter(|one| self.decision.is_none_or(|only| only == *one))
    }
}
