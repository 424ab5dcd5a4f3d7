//! All that is told of what a transaction does. Screening needs none of it.

use serde::{Serialize, Serializer, ser::SerializeMap};

use super::{Effect, Forecast, Outflow, Words, outflows};
use crate::transaction::{
    Address, Envelope, Fee, Given, Identity, KnownAssets, Login, Simulation, Token,
};

/// The fields that a checked or recorded transaction has beside its verdict.
#[derive(Debug, Clone, Default)]
pub(crate) struct Description {
    pub(crate) outflows: Vec<Outflow>,
    /// `None` for a draft.
    max_fee: Option<Fee>,
    pub(crate) effects: Vec<DescribedEffect>,
    /// The custom tokens whose symbols are known.
    pub(crate) tokens: Vec<Token>,
    pub(crate) login: Option<Login>,
    pub(crate) simulation: Option<Forecast>,
    /// It is not serialized.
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

    /// Leaves out what the guard has made up for a draft.
    pub(crate) fn limited_to(self, given: Given) -> Self {
        match given {
            Given::Transaction => self,
            Given::Effects => Self { max_fee: None, ..self },
            Given::Parties => Self { tokens: self.tokens, ..Self::default() },
        }
    }

    pub(crate) fn add_simulation<'a>(
        &mut self,
        simulation: &Simulation,
        known: &'a KnownAssets,
        name_of: &'a dyn Fn(Address) -> Option<&'a str>,
    ) {
        let words = Words { name_of: Some(name_of), known: Some(known), subject: None };
        let effects = Vec::from_iter(self.effects.iter().map(|described| &described.effect));
        self.simulation = Some(words.forecast(simulation, &self.outflows, &effects));
    }
}

/// A transaction always has its lists, and a draft only those with something in them.
impl Serialize for Description {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self { outflows, max_fee, effects, tokens, login, simulation, .. } = self;
        let mut fields = serializer.serialize_map(None)?;
        if max_fee.is_some() || !outflows.is_empty() {
            fields.serialize_entry("outflows", outflows)?;
        }
        max_fee.iter().try_for_each(|fee| fields.serialize_entry("max_fee", fee))?;
        if max_fee.is_some() || !effects.is_empty() {
            fields.serialize_entry("effects", effects)?;
        }
        if !tokens.is_empty() {
            fields.serialize_entry("tokens", tokens)?;
        }
        login.iter().try_for_each(|login| fields.serialize_entry("login", login))?;
        simulation.iter().try_for_each(|one| fields.serialize_entry("simulation", one))?;
        fields.end()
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
        let steps = Vec::from_iter(self.steps());
        let describe = |effect: Effect| {
            let first = steps.partition_point(|(operation, _)| *operation < effect.operation);
            let action = effect.step.and_then(|step| Some(steps.get(first + step.index)?.1.action));
            let operation = self.contents().operations.get(effect.operation)?;
            let subject = Some(effect.kind.account());
            let words = Words { name_of: Some(name_of), known: Some(known), subject };
            let message = words.sentence(&effect.kind, (&operation.body, action), shown_memo);
            Some(DescribedEffect { effect, message })
        };
        let effects = effects.into_iter().filter_map(describe).collect();
        let is_custom = |token: &&Token| matches!(token.identity, Identity::Custom(_));
        let tokens = known.tokens.iter().filter(is_custom).cloned().collect();
        let (max_fee, login) = (Some(self.max_fee()), self.login());
        Description { outflows, max_fee, effects, tokens, login, simulation: None, memo }
    }
}
