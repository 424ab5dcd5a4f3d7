//! Transactions that leave an account with no sequence numbers.

use stellar_xdr::OperationBody;

use super::{Envelope, Party};

/// A sequence number above this leaves room for fewer than a million transactions.
const LAST_USABLE: i64 = i64::MAX - 1_000_000;

impl Envelope {
    /// Each source that it takes to the end of its sequence numbers, with the new number.
    pub(crate) fn exhausted_sequences(&self) -> impl Iterator<Item = (Party, i64)> {
        let bumps = self.contents().operations.iter().enumerate().filter_map(|(index, one)| {
            let OperationBody::BumpSequence(bump) = &one.body else { return None };
            Some((self.actor(Some(index)), bump.bump_to.0))
        });
        let validity = self.validity();
        let skip = validity.may_skip_numbers.then(|| (self.actor(None), validity.sequence));
        bumps.chain(skip).filter(|(_, number)| *number > LAST_USABLE)
    }
}
