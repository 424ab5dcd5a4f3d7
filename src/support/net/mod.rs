//! What all outgoing connections share.

mod backoff;
mod hal;
mod retry_after;
mod secret_url;
mod tls;

use std::error::Error;

pub(crate) use backoff::backoff;
pub(crate) use hal::HalPage;
pub(crate) use retry_after::retry_after;
pub(crate) use secret_url::SecretUrl;
pub(crate) use tls::{system_authorities, tls_builder, tls_config, tls_provider};

pub(crate) const USER_AGENT: &str = concat!("horizon-guard/", env!("CARGO_PKG_VERSION"));

/// The innermost cause, which is the one that tells an operator what to mend. The outer ones say
/// little, and may quote a URL.
pub(crate) fn root_cause(error: &(dyn Error + 'static)) -> String {
    let causes = std::iter::successors(Some(error), |error| (*error).source());
    causes.last().unwrap_or(error).to_string()
}
