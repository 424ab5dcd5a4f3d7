//! One bounded GET of a directory or list.

use std::time::Duration;

use http::StatusCode;
use reqwest::{RequestBuilder, redirect};
use tokio::time::timeout;

use crate::support::{
    net::{USER_AGENT, retry_after, root_cause},
    spool::{Spool, SpoolWriter},
};

const MAX_REDIRECTS: usize = 5;
const LONGEST_THROTTLE: Duration = Duration::from_hours(1);

/// Payments may be waiting, so a source that is down is tried this often whatever it asks for.
pub(super) const LONGEST_OUTAGE_WAIT: Duration = Duration::from_mins(1);

/// None of these quotes the URL or the body, which may hold a key.
#[derive(Debug, thiserror::Error)]
pub(super) enum FetchError {
    #[error("{0}")]
    Transport(String),
    #[error("it answered {status}")]
    Status { status: StatusCode, retry_after: Option<Duration> },
    #[error("its answer is over {} MiB", .0 >> 20)]
    TooLarge(usize),
    #[error("{0}")]
    Unusable(&'static str),
}

impl FetchError {
    pub(super) fn is_throttling(&self) -> bool {
        matches!(self, Self::Status { status: StatusCode::TOO_MANY_REQUESTS, .. })
    }

    pub(super) fn is_bad_request(&self) -> bool {
        matches!(self, Self::Status { status: StatusCode::BAD_REQUEST, .. })
    }

    /// SEP-37 has `/directory/{address}` in that place, so a 400 says the same as a 404.
    pub(super) fn is_unknown_route(&self) -> bool {
        matches!(self, Self::Status { status: StatusCode::NOT_FOUND | StatusCode::BAD_REQUEST, .. })
    }

    /// Whether asking again may help.
    pub(super) fn is_transient(&self) -> bool {
        match self {
            Self::Transport(_) => true,
            Self::Status { status, .. } => status.is_server_error() || self.is_throttling(),
            Self::TooLarge(_) | Self::Unusable(_) => false,
        }
    }

    pub(super) fn retry_after(&self) -> Option<Duration> {
        let Self::Status { retry_after, .. } = self else { return None };
        let longest = if self.is_throttling() { LONGEST_THROTTLE } else { LONGEST_OUTAGE_WAIT };
        retry_after.map(|wait| wait.min(longest))
    }
}

impl From<reqwest::Error> for FetchError {
    fn from(error: reqwest::Error) -> Self {
        Self::Transport(root_cause(&error.without_url()))
    }
}

pub(super) fn client(tls: rustls::ClientConfig) -> reqwest::Result<reqwest::Client> {
    let redirects = redirect::Policy::custom(|attempt| {
        let was_secure = attempt.previous().iter().any(|url| url.scheme() == "https");
        if attempt.previous().len() > MAX_REDIRECTS {
            attempt.error("it redirects too often")
        } else if was_secure && attempt.url().scheme() != "https" {
            attempt.error("it redirects from https to http")
        } else {
            attempt.follow()
        }
    });
    let builder = reqwest::Client::builder().tls_backend_preconfigured(tls).user_agent(USER_AGENT);
    // `Referer` would hand a URL's key to the next host.
    builder.redirect(redirects).referer(false).connect_timeout(Duration::from_secs(10)).build()
}

pub(super) async fn body(request: RequestBuilder, limit: usize) -> Result<Vec<u8>, FetchError> {
    let mut response = answer(request).await?;
    let mut body = Vec::new();
    while let Some(chunk) = response.chunk().await? {
        if body.len() + chunk.len() > limit {
            return Err(FetchError::TooLarge(limit));
        }
        body.extend_from_slice(&chunk);
    }
    Ok(body)
}

/// For a body that may be too large for memory. It gives up after a pause of `patience`.
pub(super) async fn spooled(
    request: RequestBuilder,
    limit: usize,
    patience: Duration,
) -> Result<Spool, FetchError> {
    let stalled = |_| FetchError::Transport(format!("it sent nothing for {patience:?}"));
    let unkept =
        |error| FetchError::Transport(format!("it cannot be kept in the folder TMPDIR: {error}"));
    let mut response = timeout(patience, answer(request)).await.map_err(stalled)??;
    let mut body = SpoolWriter::new().await;
    while let Some(chunk) = timeout(patience, response.chunk()).await.map_err(stalled)?? {
        if body.len + chunk.len() > limit {
            return Err(FetchError::TooLarge(limit));
        }
        body = body.with(chunk).await.map_err(unkept)?;
    }
    body.finish().map_err(unkept)
}

async fn answer(request: RequestBuilder) -> Result<reqwest::Response, FetchError> {
    let response = request.send().await?;
    match response.status() {
        StatusCode::OK => Ok(response),
        status => Err(FetchError::Status { status, retry_after: retry_after(response.headers()) }),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_source_can_ask_for_an_endless_wait() {
        let wait =
            |status| FetchError::Status { status, retry_after: Some(Duration::MAX) }.retry_after();
        assert_eq!(wait(StatusCode::TOO_MANY_REQUESTS), Some(LONGEST_THROTTLE));
        assert_eq!(wait(StatusCode::SERVICE_UNAVAILABLE), Some(LONGEST_OUTAGE_WAIT));
    }
}
