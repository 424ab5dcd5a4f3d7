//! SEP-10 challenges, and the transactions that imitate them.

use serde::Serialize;
use stellar_xdr::{ManageDataOp, Operation, OperationBody};

use super::{Address, Envelope};

/// What the name of a challenge's first entry ends with.
const SUFFIX: &str = " auth";

/// What signing a challenge proves. Its sequence number is 0, so it can never run.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct Login {
    /// In lower case. Only the signing key in that domain's stellar.toml can confirm it.
    pub(crate) domain: String,
    pub(crate) account: Address,
    /// The server that has signed the challenge.
    pub(crate) server: Address,
}

impl Envelope {
    /// `None` unless it is a challenge.
    pub(crate) fn login(&self) -> Option<Login> {
        let contents = self.contents();
        let is_challenge = self.validity().sequence == 0
            && self.inner().is_none()
            && contents.operations.iter().all(|operation| data_entry(operation).is_some());
        let domain = is_challenge.then(|| self.claimed_login())??;
        Some(Login { domain, account: self.actor(Some(0)).address, server: contents.source })
    }

    /// The domain that it seems to log in to, if it could run on the ledger.
    pub(crate) fn imitated_login(&self) -> Option<String> {
        let deletes = |one| data_entry(one).is_some_and(|entry| entry.data_value.is_none());
        // Whoever has been tricked into one may want to remove its entry.
        let only_deletes = || self.contents().operations.iter().all(deletes);
        self.claimed_login().filter(|_| self.validity().sequence != 0 && !only_deletes())
    }

    fn claimed_login(&self) -> Option<String> {
        let name = &data_entry(self.contents().operations.first()?)?.data_name;
        let name = name.to_utf8_string_lossy().to_lowercase();
        Some(name.trim_end().strip_suffix(SUFFIX)?.to_owned())
    }
}

fn data_entry(operation: &Operation) -> Option<&ManageDataOp> {
    let OperationBody::ManageData(entry) = &operation.body else { return None };
    Some(entry)
}
