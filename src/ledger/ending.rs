//! How a transaction that was sent has ended.
//!
//! That a server lacks it proves nothing by itself. Either the server keeps every transaction of
//! every ledger that could have taken it, or its source has not used its sequence number.

use std::time::Duration;

use anyhow::Context;
use jiff::Timestamp;
use strum::{IntoStaticStr, VariantArray};
use tokio::time::timeout;

use crate::{
    support::time::after,
    transaction::{TransactionHash, Validity},
    upstream::Member,
};

/// For all the questions to one server about one transaction.
const TIMEOUT: Duration = Duration::from_secs(8);

/// By how much the guard's clock may be ahead of the ledger's.
const CLOCK_SLACK: Duration = Duration::from_mins(1);

/// By how much the servers behind one URL may trail each other.
const LAG: Duration = Duration::from_secs(10);
const LAG_IN_LEDGERS: u32 = 2;

/// How a transaction has ended for good. The names are a record's `upstream_result`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "snake_case")]
pub(crate) enum Ending {
    SucceededInLedger,
    FailedInLedger,
    /// Its time bound or its ledger bound has passed.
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
    /// Whether the guard has signed it. Then no gap in a server's history may pass for a failure.
    pub(crate) is_signed: bool,
}

/// The newest ledger that a server has.
#[derive(Clone, Copy)]
pub(super) struct Latest {
    pub(super) ledger: u32,
    pub(super) closed_at: Timestamp,
}

/// The ledgers in which a server that filters nothing has not found a transaction.
pub(super) struct Absence {
    pub(super) since: Timestamp,
    pub(super) through: Latest,
    /// The source's, as of no later than `through`. For a signed transaction, as of that very ledger.
    pub(super) sequence: Option<i64>,
}

impl Sent {
    pub(super) fn ending(&self, Absence { since, through, sequence }: Absence) -> Option<Ending> {
        let is_covered = self.first_at.checked_sub(CLOCK_SLACK).is_ok_and(|first| since <= first);
        match sequence.map(|sequence| self.is_number_used(sequence)) {
            _ if !is_covered => None,
            Some(true) | None if self.is_signed => None,
            Some(true) => Some(Ending::SequenceUsed),
            Some(false) | None => self.has_expired(through).then_some(Ending::Expired),
        }
    }

    /// By this transaction or by another, if `sequence` is its source's.
    pub(super) fn is_number_used(&self, sequence: i64) -> bool {
        sequence >= self.validity.sequence
    }

    pub(super) fn has_expired(&self, Latest { ledger, closed_at }: Latest) -> bool {
        let Validity { until, until_ledger, .. } = self.validity;
        until.is_some_and(|until| after(until, LAG) < closed_at)
            || until_ledger.is_some_and(|until| until.saturating_add(LAG_IN_LEDGERS) <= ledger)
    }

    /// Whether it is worth asking a server if it has expired.
    pub(super) fn may_have_expired(&self, now: Timestamp) -> bool {
        self.has_expired(Latest { ledger: u32::MAX, closed_at: now })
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
    line: Vec<&'a Member>,
    ask: impl Fn(&'a Member) -> F,
) -> Option<Ending> {
    for member @ Member { upstream, .. } in line {
        match timeout(TIMEOUT, ask(member)).await.context("no answer").flatten() {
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

    fn at(second: i64) -> Timestamp {
        Timestamp::from_second(second).unwrap()
    }

    fn sent(until: Option<i64>, until_ledger: Option<u32>) -> Sent {
        let validity = Validity {
            source: Address::Account([1; 32]),
            sequence: 7,
            may_skip_numbers: false,
            until: until.map(at),
            until_ledger,
        };
        Sent { hash: TransactionHash([0; 32]), validity, first_at: at(1000), is_signed: false }
    }

    #[test]
    fn absence_proves_failure_only_over_the_whole_span() {
        for (until, since, through, sequence, expected) in [
            (Some(1300), 900, 1311, Some(6), Some(Expired)),
            (Some(1300), 900, 1311, None, Some(Expired)),
            (Some(1300), 900, 1305, Some(6), None),
            (Some(1300), 990, 9000, Some(6), None),
            (None, 900, 9000, Some(6), None),
            (None, 900, 1010, Some(7), Some(SequenceUsed)),
            (None, 1005, 1010, Some(7), None),
        ] {
            let through = Latest { ledger: 90, closed_at: at(through) };
            let absence = Absence { since: at(since), through, sequence };
            assert_eq!(
                sent(until, None).ending(absence),
                expected,
                "{until:?} {since} {sequence:?}"
            );
        }
    }

    #[test]
    fn a_signed_transaction_is_over_only_while_its_sequence_number_is_unused() {
        for (sequence, expected) in [(Some(6), Some(Expired)), (Some(7), None), (None, None)] {
            let through = Latest { ledger: 90, closed_at: at(1311) };
            let signed = Sent { is_signed: true, ..sent(Some(1300), None) };
            assert_eq!(signed.ending(Absence { since: at(900), through, sequence }), expected);
        }
    }

    #[test]
    fn a_ledger_bound_expires_a_transaction_too() {
        for (ledger, expected) in [(89, false), (91, false), (92, true)] {
            let latest = Latest { ledger, closed_at: at(1000) };
            assert_eq!(sent(Some(9000), Some(90)).has_expired(latest), expected);
        }
    }
}
