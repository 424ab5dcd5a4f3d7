//! A finding as the store keeps it.

use serde::{Deserialize, Deserializer, Serialize, de::Error};
use serde_json::{Map, Value};

use super::{Decision, Finding, Tags};
use crate::transaction::TransactionHash;

/// Stored as JSON, so no field may be renamed.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct RecordedFinding {
    pub(crate) check: String,
    #[serde(deserialize_with = "decision")]
    pub(crate) action: Decision,
    pub(crate) rule: String,
    pub(crate) address: String,
    pub(crate) operation: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) name: Option<String>,
    tags: Vec<String>,
    pub(crate) message: String,
    /// The transaction that a payment repeats.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) previous: Option<TransactionHash>,
    /// What is only shown.
    #[serde(flatten)]
    pub(crate) rest: Map<String, Value>,
}

fn decision<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Decision, D::Error> {
    String::deserialize(deserializer)?.parse().map_err(D::Error::custom)
}

impl Finding {
    pub(crate) fn recorded(&self) -> serde_json::Result<RecordedFinding> {
        serde_json::from_value(serde_json::to_value(self)?)
    }

    /// Those of `recorded` that are by the same check, and about the same address.
    pub(crate) fn among<'a>(
        &self,
        recorded: &'a [RecordedFinding],
    ) -> impl Iterator<Item = &'a RecordedFinding> + Clone {
        let address = self.party.address.to_string();
        recorded.iter().filter(move |old| old.check == self.check && old.address == address)
    }

    /// Whether it says more about its party than `recorded` does: it rests on one of `tags` that
    /// they do not show, or another rule now does more about a tag that they do.
    pub(crate) fn adds_to(&self, recorded: &[RecordedFinding], tags: &Tags) -> bool {
        let earlier = self.among(recorded);
        let is_known = |tag| earlier.clone().flat_map(|old| &old.tags).any(|own| own == tag);
        let is_as_strong =
            |old: &RecordedFinding| old.rule == self.rule || old.action >= self.action;
        self.tags.iter().any(|tag| tags.contains(tag) && !is_known(tag))
            || !earlier.clone().any(is_as_strong)
    }
}
