//! Remembers which policy files, directories, lists and certificates could not be read.

use std::{collections::BTreeMap, sync::Mutex};

use prometheus::IntGaugeVec;
use serde::Serialize;
use strum::{IntoStaticStr, VariantArray};

use crate::support::sync::lock;

/// The kinds of input that are read again while the guard runs.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "snake_case")]
pub(crate) enum InputKind {
    Policy,
    /// A directory, a list, blocked domains or the addresses to watch.
    Source,
    Certificate,
}

/// The inputs whose last read failed, and whose last good data is in use.
pub(crate) struct Faults {
    causes: Mutex<BTreeMap<(InputKind, String), String>>,
    gauges: IntGaugeVec,
}

/// One failing input, as the console shows it.
#[derive(Serialize)]
pub(crate) struct Fault {
    name: String,
    cause: String,
}

impl Faults {
    pub(crate) fn new(gauges: IntGaugeVec) -> Self {
        for kind in InputKind::VARIANTS {
            gauges.with_label_values::<&str>(&[kind.into()]);
        }
        Self { causes: Mutex::default(), gauges }
    }

    pub(crate) fn note<T>(&self, kind: InputKind, name: String, outcome: &anyhow::Result<T>) {
        let mut causes = lock(&self.causes);
        match outcome {
            Ok(_) => causes.remove(&(kind, name)),
            Err(error) => causes.insert((kind, name), format!("{error:#}")),
        };
        let failing = causes.keys().filter(|(own, _)| *own == kind).map(|_| 1).sum();
        self.gauges.with_label_values::<&str>(&[kind.into()]).set(failing);
    }

    pub(crate) fn cause(&self, kind: InputKind, name: String) -> Option<String> {
        lock(&self.causes).get(&(kind, name)).cloned()
    }

    pub(crate) fn all(&self) -> Vec<Fault> {
        let causes = lock(&self.causes);
        causes
            .iter()
            .map(|((_, name), cause)| Fault { name: name.clone(), cause: cause.clone() })
            .collect()
    }
}
