//! `application/x-www-form-urlencoded`, a run of bytes at a time. An envelope is long, and has few
//! escapes.

use memchr::{memchr2, memchr3};

/// As `form_urlencoded::parse`.
pub(crate) fn parse(form: &[u8]) -> impl Iterator<Item = (String, String)> {
    let mut start = 0;
    let ends = memchr::memchr_iter(b'&', form).chain([form.len()]);
    let fields = ends.filter_map(move |end| form.get(std::mem::replace(&mut start, end + 1)..end));
    fields.filter(|field| !field.is_empty()).map(|field| {
        let mut halves = field.splitn(2, |byte| *byte == b'=').map(unescape);
        (halves.next().unwrap_or_default(), halves.next().unwrap_or_default())
    })
}

fn unescape(mut rest: &[u8]) -> String {
    let mut plain = Vec::with_capacity(rest.len());
    while let Some(position) = memchr2(b'%', b'+', rest) {
        let (run, escape) = rest.split_at(position);
        let digit = |byte: &u8| char::from(*byte).to_digit(16);
        let (byte, length) = match escape {
            [b'+', ..] => (b' ', 1),
            [_, high, low, ..] if let (Some(high), Some(low)) = (digit(high), digit(low)) => {
                ((high * 16 + low) as u8, 3)
            }
            _ => (b'%', 1),
        };
        plain.extend_from_slice(run);
        plain.push(byte);
        rest = escape.split_at(length).1;
    }
    plain.extend_from_slice(rest);
    String::from_utf8(plain)
        .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned())
}

/// The form that Horizon gets. Base64 has only three characters to escape.
pub(crate) fn submission(envelope_base64: &str) -> Vec<u8> {
    let mut rest = envelope_base64.as_bytes();
    let mut form = Vec::with_capacity(rest.len() * 5 / 4);
    form.extend_from_slice(b"tx=");
    while let Some((run, [special, after @ ..])) =
        memchr3(b'+', b'/', b'=', rest).map(|at| rest.split_at(at))
    {
        form.extend_from_slice(run);
        form.extend_from_slice(percent_encoding::percent_encode_byte(*special).as_bytes());
        rest = after;
    }
    form.extend_from_slice(rest);
    form
}

#[cfg(test)]
mod tests {
    #[test]
    fn both_directions_agree_with_the_url_crates() {
        for seed in 0..20_000 {
            let mut random = fastrand::Rng::with_seed(seed);
            let form: Vec<u8> =
                (0..seed % 24).map(|_| random.choice(*b"%%%+&==aF09g\xc3\xa9").unwrap()).collect();
            assert!(super::parse(&form).eq(form_urlencoded::parse(&form).into_owned()), "{form:?}");
            let text = base64_simd::STANDARD
                .encode_to_string(Vec::from_iter(form.iter().map(|_| random.u8(..))));
            let expected =
                form_urlencoded::Serializer::new(String::new()).append_pair("tx", &text).finish();
            assert_eq!(super::submission(&text), expected.as_bytes());
        }
    }
}
