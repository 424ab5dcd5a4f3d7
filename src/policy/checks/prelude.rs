//! What most checks are written with.

pub(super) use crate::{
    policy::{
        Case,
        check::{Check, Definition, Observations},
        settings::RuleSettings,
        table::Diagnosed,
        wording::{Subject, Wording},
    },
    transaction::{Party, Role},
};
