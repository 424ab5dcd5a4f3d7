//! How a transaction that was sent has ended.
//!
//! That a server does not have it proves nothing by itself. The server must have every ledger from
//! the first submission to one after which the transaction can no longer succeed.

use std::time::Duration;

use anyhow::Context;
use jiff::Timestamp;
use strum::{IntoStaticStr, VariantArray};
use tokio::time::timeout;

use crate::{
    transaction::{TransactionHash, Validity},
    upstream::Member,
};

/// For all the questions to one server about one transaction.
const TIMEOUT: Duration = Duration::from_secs(8);

/// By how much the guard's clock may be ahead of the ledger's.
const CLOCK_SLACK: Duration = Duration::from_mins(1);

/// By how much the servers behind one URL may trail each other.
const LAG: Duration = Duration::from_secs(10);

/// How a transaction has ended for good. The names are a record's `upstream_result`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "snake_case")]
pub(crate) enum Ending {
    SucceededInLedger,
    FailedInLedger,
    /// Its time bound has passed.
    Expired,
    /// Another transaction has taken its sequence number.
    SequenceUsed,
}

/// A transaction that may have been sent.
#[derive(Clone, Copy)]
pub(crate) struct Sent {
    /// Without any fee bump. Both kinds of server find it by that, in whichever fee bump it landed.
    pub(crate) hash: TransactionHash,
    pub(crate) validity: Validity,
    pub(crate) first_at: Timestamp,
}

/// The ledgers in which a server has not found a transaction.
pub(super) struct Absence {
    pub(super) since: Timestamp,
    pub(super) through: Timestamp,
    /// The source's, as of no later than `through`.
    pub(super) sequence: Option<i64>,
}

impl Sent {
    pub(super) fn ending(&self, Absence { since, through, sequence }: Absence) -> Option<Ending> {
        let is_covered = self.first_at.checked_sub(CLOCK_SLACK).is_ok_and(|first| since <= first);
        match self.is_superseded(sequence) {
            _ if !is_covered => None,
            true => Some(Ending::SequenceUsed),
            false => self.has_expired(through).then_some(Ending::Expired),
        }
    }

    pub(super) fn is_superseded(&self, sequence: Option<i64>) -> bool {
        sequence.is_some_and(|sequence| sequence >= self.validity.sequence)
    }

    pub(super) fn has_expired(&self, at: Timestamp) -> bool {
        self.validity
            .until
            .and_then(|until| until.checked_add(LAG).ok())
            .is_some_and(|end| end < at)
    }
}

impl Ending {
    pub(super) fn in_ledger(has_succeeded: bool) -> Self {
        if has_succeeded { Self::SucceededInLedger } else { Self::FailedInLedger }
    }
}

/// What the first of `line` that answers can tell. A failure is only traced: the look-up is
/// repeated, and the servers' health is watched elsewhere.
pub(super) async fn first_to_answer<'a, F: Future<Output = anyhow::Result<Option<Ending>>>>(
    line: Vec<(usize, &'a Member)>,
    ask: impl Fn(usize, &'a Member) -> F,
) -> Option<Ending> {
    for (place, member @ Member { upstream, .. }) in line {
        match timeout(TIMEOUT, ask(place, member)).await.context("no answer").flatten() {
            Ok(answer) => return answer,
            Err(error) => tracing::debug!("cannot look a transaction up at {upstream}: {error:#}"),
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::{Ending::*, *};
    use crate::transaction::Address;

    #[test]
    fn absence_proves_failure_only_over_the_whole_span() {
        let at = |second| Timestamp::from_second(second).unwrap();
        for (until, since, through, sequence, expected) in [
            (Some(1300), 900, 1311, Some(6), Some(Expired)),
            (Some(1300), 900, 1311, None, Some(Expired)),
            (Some(1300), 900, 1305, Some(6), None),
            (Some(1300), 990, 9000, Some(6), None),
            (None, 900, 9000, Some(6), None),
            (None, 900, 1010, Some(7), Some(SequenceUsed)),
            (None, 1005, 1010, Some(7), None),
        ] {
            let source = Address::Account([1; 32]);
            let validity = Validity { source, sequence: 7, until: until.map(at) };
            let sent = Sent { hash: TransactionHash([0; 32]), validity, first_at: at(1000) };
            let absence = Absence { since: at(since), through: at(through), sequence };
            assert_eq!(sent.ending(absence), expected, "{until:?} {since} {through} {sequence:?}");
        }
    }
}
