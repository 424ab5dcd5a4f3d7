//! Records the answers to forwarded transactions, and whether their clients heard them.

use std::{pin::pin, sync::Arc, time::Duration};

use tokio::time::sleep;

use super::{
    Cleared, Cosigner, Gate,
    attempt::{Basis, Settlement},
};
use crate::{controls::Unanswered, decision_log::UpstreamOutcome, transaction::Outcome};

/// Within this time, an answer that another replica has had is in the store.
const ANSWER_LAG: Duration = Duration::from_millis(250);

impl Gate {
    /// Awaits the `sending` of some transactions. A client that leaves meanwhile will hear no answer,
    /// and may build its payment again before there is one.
    pub(crate) async fn watch<T>(
        &self,
        cleared: &[&Cleared],
        sending: impl Future<Output = T>,
    ) -> T {
        let mut sending = pin!(sending);
        let Some(first) = cleared.first() else { return sending.await };
        if let Some(answer) = first.departure.run_until_cancelled(&mut sending).await {
            return answer;
        }
        for one in cleared {
            self.settle_by(Basis::Departure, one, || Outcome::Unknown.into());
        }
        sending.await
    }

    /// Adds what became of a transaction to its record. Without a record, `outcome` is not called.
    pub(crate) fn settle(&self, cleared: &Cleared, outcome: impl FnOnce() -> UpstreamOutcome) {
        let has_left = cleared.departure.is_cancelled();
        self.settle_by(
            if has_left { Basis::UnheardAnswer } else { Basis::Answer },
            cleared,
            outcome,
        );
    }

    /// For a transaction that its client takes back, and may send at any time.
    pub(crate) fn settle_as_returned(&self, cleared: &Cleared) {
        self.settle_by(Basis::Return, cleared, || Outcome::Pending.into());
    }

    fn settle_by(
        &self,
        basis: Basis,
        cleared: &Cleared,
        outcome: impl FnOnce() -> UpstreamOutcome,
    ) {
        if let Some(attempt) = &cleared.attempt {
            let upstream = outcome();
            if cleared.is_signed && upstream.outcome == Outcome::Failed {
                self.cosigner.iter().for_each(Cosigner::read_signers_soon);
            }
            self.log.settle(Settlement {
                attempt: Arc::clone(attempt),
                upstream,
                basis,
                is_signed: cleared.is_signed,
            });
        }
    }

    /// Gives another replica time to record its answer, or else asks the ledger. Says whether the
    /// attempt has turned out to have failed.
    pub(super) async fn await_news_of(&self, earlier: Unanswered) -> bool {
        if earlier.is_awaited {
            sleep(ANSWER_LAG).await;
            return false;
        }
        self.has_failed(earlier.record).await
    }
}
