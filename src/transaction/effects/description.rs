//! All that is told of what a transaction does. Screening needs none of it.

use serde::Serialize;

use super::{Effect, Outflow, Words, outflows};
use crate::transaction::{Address, Envelope, Fee, KnownAssets};

/// The fields that a checked or recorded transaction has beside its verdict.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct Description {
    pub(crate) outflows: Vec<Outflow>,
    pub(crate) max_fee: Fee,
    pub(crate) effects: Vec<DescribedEffect>,
    #[serde(skip)]
    pub(crate) memo: Option<String>,
}

/// An effect, with a sentence for a person.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct DescribedEffect {
    #[serde(flatten)]
    pub(crate) effect: Effect,
    pub(crate) message: String,
}

/// A verdict or a record, with the fields of its transaction's description.
#[derive(Serialize)]
pub(crate) struct Described<T> {
    #[serde(flatten)]
    pub(crate) subject: T,
    #[serde(flatten)]
    pub(crate) description: Option<Description>,
}

impl Description {
    pub(crate) fn beside<T>(self, subject: T) -> Described<T> {
        Described { subject, description: Some(self) }
    }

    pub(crate) fn messages(&self) -> impl Iterator<Item = &str> {
        self.effects.iter().map(|effect| effect.message.as_str())
    }
}

impl Envelope {
    /// `name_of` gives the name that may stand for an address in a sentence.
    pub(crate) fn describe<'a>(
        &self,
        known: &'a KnownAssets,
        name_of: &'a dyn Fn(Address) -> Option<&'a str>,
    ) -> Description {
        let memo = self.memo();
        let shown_memo = memo.as_deref().filter(|_| self.has_memo());
        let effects = self.effects(&self.parties(known.network), known);
        let outflows = outflows::sum(&effects);
        let describe = |effect: Effect| {
            let operation = self.contents().operations.get(effect.operation)?;
            let subject = Some(effect.kind.account());
            let words = Words { name_of: Some(name_of), pinned: &known.pinned, subject };
            let message = words.sentence(&effect.kind, &operation.body, shown_memo);
            Some(DescribedEffect { effect, message })
        };
        let effects = effects.into_iter().filter_map(describe).collect();
        Description { outflows, max_fee: self.max_fee(), effects, memo }
    }
}
