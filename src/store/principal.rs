//! Somebody who has signed in. Handlers and votes do not care how.

use serde::{Deserialize, Serialize};
use strum::{Display, EnumString, IntoStaticStr};

use super::{Id, Value, value::FromValue};

/// Who is asking, and what they may do.
#[derive(Debug, Clone)]
pub(crate) struct Principal {
    pub(crate) id: PrincipalId,
    /// For people to read. It can later be given to somebody else.
    pub(crate) name: String,
    pub(crate) role: KeyRole,
}

/// It is never given to anybody else, and is no secret. It starts with the way of signing in.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct PrincipalId(String);

/// What a key may do. On the admin listener, each role may do all that those before it may.
#[derive(
    Debug,
    Clone,
    Copy,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Display,
    EnumString,
    IntoStaticStr,
    Serialize,
    clap::ValueEnum,
)]
#[strum(serialize_all = "snake_case")]
#[serde(rename_all = "snake_case")]
pub(crate) enum KeyRole {
    /// Submits, and uses the routes for trust scores and alerts
    Client,
    /// Reads deposits, their changes and the watcher, and nothing else
    Crediting,
    /// Reads the admin API and the console, and sees no signatures
    Viewer,
    /// Also votes on approvals, and freezes
    Approver,
    /// May do everything
    Admin,
}

impl PrincipalId {
    /// `made_by` is the change that made the key.
    pub(super) fn of_key(made_by: Id) -> Self {
        Self(format!("key:{made_by}"))
    }
}

impl From<&PrincipalId> for Value {
    fn from(id: &PrincipalId) -> Self {
        id.0.as_str().into()
    }
}

impl FromValue for PrincipalId {
    fn from_value(value: &Value) -> Option<Self> {
        String::from_value(value).map(Self)
    }
}
