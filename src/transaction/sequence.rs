//! Transactions that leave an account with no sequence numbers, or can never have one.

use stellar_xdr::OperationBody;

use super::{Envelope, Party};

/// A sequence number above this leaves room for fewer than a million transactions.
const LAST_USABLE: i64 = i64::MAX - 1_000_000;

/// What the name of a SEP-10 challenge's first entry ends with.
const LOGIN_SUFFIX: &str = " auth";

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

    /// The domain that it logs in to, if it is a SEP-10 challenge. The sequence number of one is 0,
    /// so it can never run.
    pub(crate) fn login_domain(&self) -> Option<String> {
        let contents = self.contents();
        let mut names = contents.operations.iter().map(|operation| {
            let OperationBody::ManageData(entry) = &operation.body else { return None };
            Some(&entry.data_name)
        });
        let first = names.next().filter(|_| self.validity().sequence == 0)??;
        let domain = first.to_utf8_string_lossy().strip_suffix(LOGIN_SUFFIX)?.to_lowercase();
        (self.inner().is_none() && names.all(|name| name.is_some())).then_some(domain)
    }
}
