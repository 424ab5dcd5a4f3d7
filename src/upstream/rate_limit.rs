//! Horizon's rate limit, as the headers of one answer report it.

use http::HeaderMap;

/// A token bucket.
#[derive(Debug, Clone, Copy)]
pub(crate) struct UpstreamRateLimit {
    pub(crate) size: f64,
    pub(crate) left: f64,
    /// Zero if the answer does not show it.
    pub(crate) refill_per_second: f64,
}

impl UpstreamRateLimit {
    pub(crate) fn of(headers: &HeaderMap) -> Option<Self> {
        let number = |name| headers.get(name)?.to_str().ok()?.parse::<u32>().ok().map(f64::from);
        let size = number("x-ratelimit-limit").filter(|size| *size > 0.0)?;
        let left = number("x-ratelimit-remaining")?;
        let until_full = number("x-ratelimit-reset").filter(|seconds| *seconds > 0.0);
        let refill_per_second = until_full.map_or(0.0, |seconds| (size - left) / seconds);
        Some(Self { size, left, refill_per_second })
    }
}
