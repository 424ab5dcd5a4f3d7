//! Forward, annotate or reject.
//!
//! Match a `Decision` with no `_` arm, and never compare it with one variant, so that a new one
//! breaks the build instead of being forwarded.

use std::str::FromStr;

use serde::Serialize;
use strum::{Display, IntoStaticStr};

/// What becomes of a transaction, from the mildest to the strongest.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Display, IntoStaticStr, Serialize,
)]
#[strum(serialize_all = "snake_case")]
#[serde(rename_all = "snake_case")]
pub enum Decision {
    /// Send it.
    Forward,
    /// Send it, and tell the client what was found.
    Annotate,
    /// Do not send it.
    Reject,
}

impl Decision {
    // By hand, since strum's traits and errors would become part of the library's promise.
    pub(crate) const ALL: [Self; 3] = [Self::Forward, Self::Annotate, Self::Reject];
    /// Those with which a transaction is sent.
    pub(crate) const CLEARED: [Self; 2] = [Self::Forward, Self::Annotate];

    pub(crate) fn stops_transaction(self) -> bool {
        match self {
            Self::Forward | Self::Annotate => false,
            Self::Reject => true,
        }
    }

    /// Whether the client hears of it.
    pub(crate) fn has_findings(self) -> bool {
        match self {
            Self::Forward => false,
            Self::Annotate | Self::Reject => true,
        }
    }
}

impl FromStr for Decision {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        let named = Self::ALL.into_iter().find(|decision| <&str>::from(decision) == name);
        named.ok_or("it must be forward, annotate or reject")
    }
}
