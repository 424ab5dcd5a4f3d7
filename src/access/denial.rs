//! Why a request is not let in.

use jiff::Timestamp;
use strum::{EnumDiscriminants, IntoStaticStr, VariantArray};

use crate::store::ApiKey;

/// What is wrong with a request's key, in words for its sender.
#[derive(Debug, Clone, EnumDiscriminants, thiserror::Error)]
#[strum_discriminants(name(Cause), derive(Hash, IntoStaticStr, VariantArray))]
#[strum_discriminants(strum(serialize_all = "snake_case"))]
pub(crate) enum Denial {
    #[error("Send an API key in the x-api-key header. `horizon-guard keys create` makes one.")]
    Missing,
    #[error("The guard's store has no such API key. `horizon-guard keys create` makes one.")]
    Unknown,
    #[error("This API key has expired.")]
    Expired,
    #[error("This API key has been revoked.")]
    Revoked,
    #[error("This needs a key with the role {0}.")]
    Role(&'static str),
    #[error("This key is for the policy `{0}`, and the guard has no --client-policy of that name.")]
    Policy(String),
}

pub(crate) fn why_not_live(key: &ApiKey, now: Timestamp) -> Option<Denial> {
    let has_expired = key.terms.expires_at.is_some_and(|end| end <= now);
    key.revoked_at.map(|_| Denial::Revoked).or(has_expired.then_some(Denial::Expired))
}
