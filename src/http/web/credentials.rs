//! Finds the API key in a request's headers, and takes it out of them.

use std::borrow::Cow;

use http::{HeaderMap, HeaderName, HeaderValue, header::AUTHORIZATION};

use crate::{access::Denial, store::Secret};

const X_API_KEY: HeaderName = HeaderName::from_static("x-api-key");

/// Where the JavaScript SDK puts its `authToken`.
const X_AUTH_TOKEN: HeaderName = HeaderName::from_static("x-auth-token");

/// A request's key. `Denial::Unknown` is nothing like a key of the guard's, and may be meant for
/// the upstream.
pub(crate) type Credentials = Result<Secret, Denial>;

/// Afterwards, no header holds a key of the guard's, in whatever place or form it came.
pub(crate) fn take(headers: &mut HeaderMap) -> Credentials {
    let found = find(headers, &[X_API_KEY, AUTHORIZATION, X_AUTH_TOKEN], token);
    let holds_key =
        |value: &HeaderValue| Secret::is_in(value.as_bytes()) || Secret::is_in(&token(value));
    let names = headers.iter().filter(|(_, value)| holds_key(value)).map(|(name, _)| name.clone());
    for name in Vec::from_iter(names) {
        headers.remove(name);
    }
    found
}

/// Not from `Basic`, which a browser would add to a request that another site has made up.
pub(crate) fn of_admin_request(headers: &HeaderMap) -> Credentials {
    find(headers, &[X_API_KEY, AUTHORIZATION], |value| without_bearer(value.as_bytes()).into())
}

fn find(
    headers: &HeaderMap,
    names: &[HeaderName],
    token: fn(&HeaderValue) -> Cow<'_, [u8]>,
) -> Credentials {
    let mut values = names.iter().flat_map(|name| headers.get_all(name)).peekable();
    let is_empty = values.peek().is_none();
    match values.map(token).find(|token| Secret::is_in(token)) {
        Some(key) => Ok(Secret::from(&*key)),
        None if is_empty => Err(Denial::Missing),
        None => Err(Denial::Unknown),
    }
}

fn token(value: &HeaderValue) -> Cow<'_, [u8]> {
    let encoded = after_scheme(value.as_bytes(), "basic ");
    match encoded.and_then(|encoded| base64_simd::forgiving_decode_to_vec(encoded).ok()) {
        // The password, or the user name of a URL such as `https://KEY@host`.
        Some(pair) => {
            let key = pair.rsplit(|byte| *byte == b':').find(|part| Secret::is_in(part));
            key.unwrap_or_default().to_vec().into()
        }
        None => without_bearer(value.as_bytes()).into(),
    }
}

fn without_bearer(value: &[u8]) -> &[u8] {
    after_scheme(value, "bearer ").unwrap_or(value)
}

fn after_scheme<'a>(value: &'a [u8], scheme: &str) -> Option<&'a [u8]> {
    let (start, rest) = value.split_at_checked(scheme.len())?;
    start.eq_ignore_ascii_case(scheme.as_bytes()).then_some(rest)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Gives what was found, and how many headers are left.
    fn check(lines: &[(&str, &str)]) -> (&'static str, usize) {
        let key = format!("hg_{}", "ab".repeat(32));
        let line = |(name, value): &(&str, &str)| {
            let value = value.replace("KEY", &key);
            let value = match value.split_once('<') {
                Some((scheme, pair)) => {
                    scheme.to_owned() + &base64_simd::STANDARD.encode_to_string(pair)
                }
                None => value,
            };
            (name.parse().unwrap(), value.parse().unwrap())
        };
        let mut headers = lines.iter().map(line).collect();
        let found = match take(&mut headers) {
            Err(Denial::Missing) => "none",
            Err(Denial::Unknown) => "foreign",
            Err(other) => panic!("{other}"),
            Ok(found) if found.hash == Secret::from(key.as_bytes()).hash => "key",
            Ok(_) => "wrong key",
        };
        (found, headers.len())
    }

    #[test]
    fn a_key_is_found_in_each_form_and_never_left_behind() {
        for (name, value, expected) in [
            ("x-api-key", "KEY", ("key", 0)),
            ("x-auth-token", "KEY", ("key", 0)),
            ("authorization", "bEARER   KEY", ("key", 0)),
            ("authorization", "Basic <payouts:KEY", ("key", 0)),
            ("authorization", "basic <:KEY", ("key", 0)),
            ("authorization", "Basic <KEY:", ("key", 0)),
            ("authorization", "Token KEY", ("wrong key", 0)),
            ("x-api-key", "KEY0", ("wrong key", 0)),
            ("cookie", "a=b; key=KEY", ("none", 0)),
            ("x-other", "Basic <a:KEY", ("none", 0)),
            ("x-api-key", "the provider's", ("foreign", 1)),
            ("authorization", "Basic <me:hg_", ("foreign", 1)),
            ("authorization", "Basic ***", ("foreign", 1)),
        ] {
            assert_eq!(check(&[(name, value)]), expected, "{name}: {value}");
        }
        assert_eq!(check(&[("x-api-key", "theirs"), ("authorization", "Bearer KEY")]), ("key", 1));
    }
}
