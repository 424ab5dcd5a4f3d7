//! What a check needs to ask the ledger. Each question spends a rate limit, and delays a payment.

use super::Decision;
use crate::transaction::{Address, EntryId, Party, Role};

/// Something that only the ledger knows.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Topic {
    /// Whether an account asks for a memo (SEP-29).
    MemoFlag(Address),
    /// Who is behind a balance or a pool.
    Entry(EntryId),
    /// An account's signers and thresholds.
    Signers(Address),
    /// An account's home domain.
    HomeDomain(Address),
    /// What a contract is the token of. Only RPC can tell.
    Token(Address),
    /// An address's trust score.
    Trust(Address),
}

/// A topic that a check wants answered, and what follows if it is not.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Question {
    pub(crate) topic: Topic,
    /// The party that it is about, or whoever names the entry.
    pub(crate) party: Party,
    /// With `Forward`, a missing answer gives no finding.
    pub(super) if_unanswered: Decision,
    /// Completes "The destination G… " in the finding for a missing answer.
    pub(super) unanswered_text: &'static str,
}

impl Topic {
    /// The roles of the parties that its answer can bring findings on. Some are new parties.
    pub(super) fn adds_roles(self) -> &'static [Role] {
        match self {
            Self::Entry(EntryId::Balance(_)) => &[Role::Issuer, Role::Other],
            Self::Entry(EntryId::Pool(_)) => &[Role::Issuer],
            Self::Token(_) => &[Role::Issuer, Role::Contract],
            Self::MemoFlag(_) | Self::Signers(_) | Self::HomeDomain(_) | Self::Trust(_) => &[],
        }
    }
}
