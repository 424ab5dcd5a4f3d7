//! The changes that touch no list: such as keys, exports, votes and freezes.

use jiff::Timestamp;
use serde::Serialize;

use super::{Author, ChangeKind, Id, KeyRole, Result, Session, Store, history::ChangeSubject};
use crate::transaction::Address;

/// What somebody did. Stored as JSON, so no field may be renamed.
#[derive(Serialize)]
#[serde(untagged)]
pub(crate) enum Action<'a> {
    Key {
        name: &'a str,
        role: KeyRole,
        policy: Option<&'a str>,
        expires_at: Option<Timestamp>,
        withdrawn: bool,
    },
    Export {
        /// Such as `decisions`, or `lists/NAME`.
        name: &'a str,
        /// The format and the filters, as they were given.
        query: &'a str,
    },
    Vote {
        /// The id of the request.
        approval: &'a str,
        approves: bool,
        /// Whether it takes the voter's approval back.
        #[serde(skip_serializing_if = "std::ops::Not::not")]
        retracted: bool,
        /// What the payment does.
        message: &'a str,
    },
    Freeze {
        /// `None` for every submission.
        address: Option<Address>,
        withdrawn: bool,
    },
    /// By a client, of a request that had been approved by somebody.
    Withdrawal { approval: &'a str, message: &'a str },
    Release {
        /// The id of the deposit.
        deposit: &'a str,
        /// What arrived.
        message: &'a str,
    },
    /// An approved one is recorded as its listing.
    DeclinedListing { address: Address, name: &'a str, tags: &'a [String] },
}

impl Store {
    /// For an action that changes nothing else in the store.
    pub(crate) async fn audit(&self, action: Action<'_>, author: &Author) -> Result<()> {
        let mut session = self.write_log().await?;
        session.audit(action, author).await?;
        session.commit().await
    }
}

impl Session {
    /// Only in a transaction from `write_log`, so that the action and its record commit together.
    pub(crate) async fn audit(&mut self, action: Action<'_>, author: &Author) -> Result<Id> {
        let (kind, address) = match action {
            Action::Key { .. } => (ChangeKind::Key, None),
            Action::Export { .. } => (ChangeKind::Export, None),
            Action::Vote { .. } => (ChangeKind::Vote, None),
            Action::Freeze { address, .. } => (ChangeKind::Freeze, address),
            Action::Withdrawal { .. } => (ChangeKind::Withdrawal, None),
            Action::Release { .. } => (ChangeKind::Release, None),
            Action::DeclinedListing { address, .. } => (ChangeKind::ListingRequest, Some(address)),
        };
        let subject = address.map_or(ChangeSubject::None, ChangeSubject::Address);
        self.record_change(kind, subject, Some(action), author).await?.get("id")
    }
}
