//! How long a server asks to be left alone.

use std::time::Duration;

use http::{HeaderMap, header::RETRY_AFTER};
use jiff::{Timestamp, fmt::rfc2822};

/// The caller bounds it.
pub(crate) fn retry_after(headers: &HeaderMap) -> Option<Duration> {
    parse(headers.get(RETRY_AFTER)?.to_str().ok()?, Timestamp::now())
}

fn parse(value: &str, now: Timestamp) -> Option<Duration> {
    value.parse().map(Duration::from_secs).ok().or_else(|| {
        let date = rfc2822::DateTimeParser::new().parse_timestamp(value).ok()?;
        date.duration_since(now).try_into().ok()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_is_seconds_or_a_date() {
        let check = |value| parse(value, Timestamp::UNIX_EPOCH).map(|d| d.as_secs());
        assert_eq!(check("7"), Some(7));
        assert_eq!(check("Thu, 01 Jan 1970 00:01:30 GMT"), Some(90));
        assert_eq!(check("soon"), None);
    }
}
