//! Points Horizon's links at the guard. SDKs follow `next` verbatim, so a link left alone would
//! take them around it.
//!
//! Only the value of an `"href"` key is touched. A memo that spells one has its quotes escaped, so
//! users' text never matches.

use std::sync::{Arc, LazyLock};

use memchr::memmem::{self, Finder};
use url::Url;

const KEY: &[u8] = b"\"href\"";

/// More white space than this around a colon is not held back in hope of a link.
const MAX_GAP: usize = 64;

/// The ways in which Horizon may spell its own base URL.
pub(crate) struct Links {
    /// Longest first.
    bases: Vec<String>,
    prefix: String,
}

/// Whether input starts with what was looked for.
enum Scan<'a> {
    /// What follows the part that matched.
    Match(&'a [u8]),
    Mismatch,
    /// The input ended before it could tell.
    Unfinished,
}

impl Links {
    /// A gateway may hide the scheme, the port or the path prefix from the Horizon behind it.
    /// `host_header` is the operator's, if they replace the URL's host with one.
    pub(crate) fn new(horizon: &Url, host_header: Option<&str>) -> Self {
        let host = horizon.host_str().unwrap_or_default();
        let prefix = horizon.path().trim_end_matches('/');
        let port = horizon.port_or_known_default().unwrap_or_default();
        // The likelier first.
        let schemes =
            if horizon.scheme() == "https" { ["https", "http"] } else { ["http", "https"] };
        let mut bases = Vec::new();
        for path in [prefix, ""] {
            for authority in [&format!("{host}:{port}"), host].into_iter().chain(host_header) {
                bases.extend(schemes.map(|scheme| format!("{scheme}://{authority}{path}")));
            }
        }
        Self { bases, prefix: prefix.to_owned() }
    }

    pub(crate) fn has_prefix(&self) -> bool {
        !self.prefix.is_empty()
    }

    /// Removes the path prefix, which may be a key, wherever it stands as whole segments.
    pub(crate) fn conceal(&self, mut text: &[u8]) -> Vec<u8> {
        if !self.has_prefix() {
            return text.to_vec();
        }
        let mut output = Vec::with_capacity(text.len());
        while let Some(start) = memmem::find(text, self.prefix.as_bytes()) {
            let (through, rest) = text.split_at(start + self.prefix.len());
            let goes_on = rest
                .first()
                .is_some_and(|next| next.is_ascii_alphanumeric() || b"-_".contains(next));
            output.extend_from_slice(if goes_on { through } else { through.split_at(start).0 });
            text = rest;
        }
        output.extend_from_slice(text);
        output
    }

    /// For a `Location` header, which may be relative, or point elsewhere.
    pub(crate) fn relocate(&self, url: &[u8], public: &str) -> Vec<u8> {
        let relative =
            (url.starts_with(b"/") && !url.starts_with(b"//")).then_some([&*self.prefix, ""]);
        let mut bases = self.bases.iter().map(String::as_str).chain(relative.into_iter().flatten());
        let rest = bases.find_map(|base| {
            url.strip_prefix(base.as_bytes()).filter(|rest| rest.first().is_none_or(ends_a_base))
        });
        rest.map_or_else(|| self.conceal(url), |rest| [public.as_bytes(), rest].concat())
    }

    /// For a body that is all there.
    pub(crate) fn rewritten(&self, body: &[u8], public: &str) -> Vec<u8> {
        let mut output = room_for(body);
        let end = self.rewrite(body, public, &mut output);
        output.extend_from_slice(end);
        output
    }

    /// Returns the end of `input` that cannot be judged yet.
    fn rewrite<'a>(&self, mut input: &'a [u8], public: &str, output: &mut Vec<u8>) -> &'a [u8] {
        static FINDER: LazyLock<Finder<'static>> = LazyLock::new(|| Finder::new(KEY));
        while let Some(start) = FINDER.find(input) {
            let (before, from_key) = input.split_at(start);
            let (key, after_key) = from_key.split_at(KEY.len());
            output.extend_from_slice(before);
            let (value, scan) = match scan_to_value(after_key) {
                Scan::Match(value) => (value, self.scan_base(value)),
                other => (after_key, other),
            };
            input = match scan {
                Scan::Match(rest) => {
                    output.extend_from_slice(from_key.split_at(from_key.len() - value.len()).0);
                    output.extend_from_slice(public.as_bytes());
                    rest
                }
                Scan::Mismatch => {
                    output.extend_from_slice(key);
                    after_key
                }
                Scan::Unfinished => return from_key,
            };
        }
        let partial_key = (1..KEY.len()).rev().find(|n| input.ends_with(KEY.split_at(*n).0));
        let (done, unfinished) = input.split_at(input.len() - partial_key.unwrap_or(0));
        output.extend_from_slice(done);
        unfinished
    }

    fn scan_base<'a>(&self, url: &'a [u8]) -> Scan<'a> {
        for base in self.bases.iter().map(String::as_bytes) {
            match url.strip_prefix(base) {
                Some(rest) if rest.first().is_some_and(ends_a_base) => return Scan::Match(rest),
                _ if base.starts_with(url) => return Scan::Unfinished,
                _ => {}
            }
        }
        Scan::Mismatch
    }
}

fn room_for(input: &[u8]) -> Vec<u8> {
    Vec::with_capacity(input.len() + input.len() / 8)
}

fn ends_a_base(next: &u8) -> bool {
    b"/\"?{#".contains(next)
}

/// Skips the colon and the opening quote that follow a key.
fn scan_to_value(mut input: &[u8]) -> Scan<'_> {
    for expected in [b':', b'"'] {
        let trimmed = input.trim_ascii_start();
        match trimmed.split_first() {
            _ if input.len() - trimmed.len() > MAX_GAP => return Scan::Mismatch,
            Some((found, rest)) if *found == expected => input = rest,
            Some(_) => return Scan::Mismatch,
            None => return Scan::Unfinished,
        }
    }
    Scan::Match(input)
}

/// Rewrites a body piece by piece. It holds back only what may be the start of a link, so a
/// finished event always goes out at once.
pub(crate) struct Rewriter {
    links: Arc<Links>,
    public: String,
    held: Vec<u8>,
}

impl Rewriter {
    pub(crate) fn new(links: &Arc<Links>, public: &str) -> Self {
        Self { links: Arc::clone(links), public: public.to_owned(), held: Vec::new() }
    }

    pub(crate) fn push(&mut self, piece: &[u8]) -> Vec<u8> {
        let joined = (!self.held.is_empty()).then(|| [&self.held, piece].concat());
        let input = joined.as_deref().unwrap_or(piece);
        let mut output = room_for(input);
        let unfinished = self.links.rewrite(input, &self.public, &mut output);
        self.held = unfinished.to_vec();
        output
    }

    pub(crate) fn finish(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.held)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn links() -> Arc<Links> {
        Arc::new(Links::new(&"https://h.example/key/".parse().unwrap(), Some("inner:81")))
    }

    /// The result must not depend on where the body is cut.
    #[track_caller]
    fn check(body: &str, expected: &str) {
        for size in 1..=body.len() {
            let mut rewriter = Rewriter::new(&links(), "http://guard");
            let mut output: Vec<u8> =
                body.as_bytes().chunks(size).flat_map(|piece| rewriter.push(piece)).collect();
            output.extend(rewriter.finish());
            assert_eq!(String::from_utf8(output).unwrap(), expected, "in pieces of {size}");
        }
    }

    #[test]
    fn links_to_horizon_lead_to_the_guard() {
        for base in [
            "https://h.example/key",
            "http://h.example/key",
            "https://h.example:443/key",
            "http://h.example",
            "http://inner:81/key",
        ] {
            for rest in ["", "/", "/ledgers?cursor=1", "{?cursor}", "/keys"] {
                let body = |base| {
                    format!(r#"{{"a":{{"href":"{base}{rest}"}},"b":{{"href" : "{base}/é"}}}}"#)
                };
                check(&body(base), &body("http://guard"));
            }
        }
    }

    #[test]
    fn all_else_is_left_alone() {
        for body in [
            r#"{"memo":"https://h.example/key/x"}"#,
            r#"{"memo":"\"href\":\"https://h.example/x\""}"#,
            r#"{"href":"https://h.example.evil/x"}"#,
            r#"{"href":"https://h.example:8443/x"}"#,
            r#"{"href":"https://anchor.example/.well-known/stellar.toml"}"#,
            r#"["href","https://h.example/x"]"#,
            r#"{"href":"https://h.exa"#,
        ] {
            check(body, body);
        }
    }

    #[test]
    fn a_finished_event_is_not_held_back() {
        let event = b"data: \"hello\"\n\n";
        assert_eq!(Rewriter::new(&links(), "http://guard").push(event), event);
    }

    #[test]
    fn a_redirect_does_not_show_the_prefix() {
        let check =
            |url: &str| String::from_utf8(links().relocate(url.as_bytes(), "http://g")).unwrap();
        assert_eq!(check("https://h.example/key/a"), "http://g/a");
        assert_eq!(check("/key/a"), "http://g/a");
        assert_eq!(check("/key"), "http://g");
        assert_eq!(check("/a"), "http://g/a");
        assert_eq!(
            check("https://other.example/key/keys?addr=G"),
            "https://other.example/keys?addr=G"
        );
    }
}
