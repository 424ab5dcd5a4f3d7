//! Finds what is to be checked in a request: an envelope, or anything else that a wallet is given.

use bytes::Bytes;
use http::request::Parts;
use serde::Deserialize;
use serde_json::Value;
use strum::VariantArray;

use super::{
    Problem,
    form::{self, Fields},
};
use crate::transaction::{Network, Proposal, ProposalKind, ProposalText};

/// The fields of a request for a check, from its body and its query.
pub(crate) struct CheckRequest(Fields);

/// The same as JSON. A field that comes twice is refused, since readers differ on which counts.
#[derive(Deserialize)]
struct Document {
    tx: Option<String>,
    auth: Option<String>,
    uri: Option<String>,
    address: Option<String>,
    asset: Option<String>,
    url: Option<String>,
    authorizer: Option<String>,
    /// Text, or an id as a number.
    memo: Option<Value>,
    simulate: Option<Value>,
}

impl CheckRequest {
    pub(crate) async fn read(head: &Parts, body: Bytes) -> Result<Self, Problem> {
        let mut fields = match form::is_json(&head.headers, &body) {
            true => json_fields(&body)?,
            false => form::fields(&head.headers, body).await?,
        };
        fields.extend(form::query(&head.uri).into_owned());
        Ok(Self(fields))
    }

    pub(crate) fn simulates(&self) -> Result<bool, Problem> {
        let choice = self.only("simulate")?.map_or(Ok(true), |text| text.to_lowercase().parse());
        choice.map_err(|_| Problem::invalid("simulate", "it must be true or false"))
    }

    /// `network` is not waited for if the request is an envelope's, or is unclear.
    pub(crate) async fn proposal(
        &self,
        network: impl Future<Output = Result<Network, impl Into<Problem>>>,
    ) -> Result<Proposal, Problem> {
        let is_given = |kind: &&ProposalKind| self.values(kind.name()).next().is_some();
        let kind = match Vec::from_iter(ProposalKind::VARIANTS.iter().filter(is_given))[..] {
            [] | [ProposalKind::Tx] => return form::envelope_in(&self.0, || false).map(Into::into),
            [kind] => *kind,
            [one, other, ..] => {
                let reason = format!("it comes with `{}`, and a check takes only one", one.name());
                return Err(Problem::invalid(other.name(), reason));
            }
        };
        let text = self.only(kind.name())?.unwrap_or_default();
        let (authorizer, memo) = (self.only("authorizer")?, self.only("memo")?);
        let network = network.await.map_err(Into::into)?;
        let proposal = ProposalText { kind, text, authorizer, memo }.read(network);
        proposal.map_err(|error| Problem::invalid(error.field, error.reason))
    }

    /// A form sends the fields that were left empty too.
    fn values(&self, name: &'static str) -> impl Iterator<Item = &str> {
        let named = self.0.iter().filter(move |(own, _)| own == name);
        named.map(|(_, value)| value.as_str()).filter(|value| !value.is_empty())
    }

    fn only(&self, name: &'static str) -> Result<Option<&str>, Problem> {
        let mut values = self.values(name);
        let first = values.next();
        match values.all(|other| Some(other) == first) {
            true => Ok(first),
            false => Err(Problem::invalid(name, "the request has two different values; send one")),
        }
    }
}

fn json_fields(body: &[u8]) -> Result<Fields, Problem> {
    let refuse = |cause: &dyn std::fmt::Display| {
        Problem::no_envelope(format!(
            r#"the JSON body must be {{"tx": "<base64>"}}, or have one of auth, uri, address, asset and url: {cause}"#
        ))
    };
    let document = serde_json::from_slice(body).map_err(|error| refuse(&error))?;
    let Document { tx, auth, uri, address, asset, url, authorizer, memo, simulate } = document;
    let kinds = ProposalKind::VARIANTS.iter().map(|kind| kind.name());
    let kinds = Vec::from_iter(kinds.zip([tx, auth, uri, address, asset, url]));
    if kinds.iter().all(|(_, value)| value.is_none()) {
        return Err(refuse(&"it has none"));
    }
    let memo = memo.map(|memo| match memo {
        Value::String(text) => Ok(text),
        Value::Number(id) if id.is_u64() => Ok(id.to_string()),
        _ => Err(Problem::invalid("memo", "it must be text, or an id of up to 64 bits")),
    });
    let simulate = simulate.map(|value| value.as_str().map_or(value.to_string(), str::to_owned));
    let others = [("authorizer", authorizer), ("memo", memo.transpose()?), ("simulate", simulate)];
    let all = kinds.into_iter().chain(others);
    Ok(all.filter_map(|(name, value)| Some((name.to_owned(), value?))).collect())
}
