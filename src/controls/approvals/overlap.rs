//! Requests that share a transfer, as a batch of payments and an edit of it do. Once one has been
//! used, the other would make that transfer again.

use foldhash::{HashMap, HashSet};
use jiff::Timestamp;
use serde::Deserialize;

use super::request::ApprovalRequest;
use crate::{
    store::{Id, Lookup, Result, Row, Session, Sql},
    transaction::PaymentId,
};

/// The part of a stored review that says what the payment does.
#[derive(Deserialize)]
struct Reviewed {
    effects: Vec<Effect>,
}

/// An effect without its place in the transaction. The memo is left out, since an edit may change it.
#[derive(PartialEq, Eq, Hash, Deserialize)]
struct Effect {
    #[serde(rename = "type")]
    kind: String,
    from: Option<String>,
    to: Option<String>,
    to_muxed_id: Option<String>,
    claimants: Option<Vec<String>>,
    asset: Option<String>,
    amount: Option<String>,
}

/// The transfers of each request that has not lapsed, and has a vote for it or is about to be used.
#[derive(Default)]
pub(super) struct Transfers(HashMap<Id, HashSet<Effect>>);

impl Transfers {
    /// Also gives those requests. They are few, since people have voted on all but those of `passing`.
    pub(super) async fn read(
        session: &mut Session,
        passing: &HashSet<PaymentId>,
        now: Timestamp,
    ) -> Result<(Self, Vec<ApprovalRequest>)> {
        let mut voted = ApprovalRequest::unexpired(session, now).await?;
        voted.retain(|one| one.has_a_vote_for_it() || passing.contains(&one.payment));
        let select = Sql::new("SELECT id, review FROM approvals WHERE id = ?1");
        let asked = session.look_up(Lookup::new(select, voted.iter().map(|one| [one.id.into()])));
        let read = |row: &Row| {
            let Reviewed { effects } = row.json("review")?;
            let transfers = effects.into_iter().filter(|effect| effect.kind == "transfer");
            Ok((row.get("id")?, transfers.collect()))
        };
        let all = session.answer(asked).await?.iter().map(read).collect::<Result<_>>()?;
        Ok((Self(all), voted))
    }

    pub(super) fn are_shared(&self, one: Id, other: Id) -> bool {
        let both = self.0.get(&one).zip(self.0.get(&other));
        both.is_some_and(|(one, other)| !one.is_disjoint(other))
    }
}
