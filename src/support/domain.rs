//! The one spelling in which domains are compared.

use super::text::is_invisible;

pub(crate) const LONGEST_DOMAIN: usize = 253;

/// IDNA reads each of these as a full stop.
pub(crate) const DOTS: [char; 4] = ['.', '。', '．', '｡'];

/// The canonical form, if `text` is a domain. A lone `com` is none: it would match half the world.
pub(crate) fn domain(text: &str) -> Option<Box<str>> {
    let name = canonical(text.trim());
    let is_label = |label: &str| {
        !label.is_empty() && label.bytes().all(|b| b.is_ascii_alphanumeric() || b"-_".contains(&b))
    };
    let is_valid =
        name.len() <= LONGEST_DOMAIN && name.contains('.') && name.split('.').all(is_label);
    is_valid.then(|| name.into())
}

/// Label by label, so that a broken subdomain does not hide its parent.
pub(crate) fn canonical(host: &str) -> String {
    let labels = host.trim_matches(|c| DOTS.contains(&c) || c == '-').split(DOTS).map(|label| {
        let visible = label.replace(is_invisible, "");
        idna::domain_to_ascii(&visible).unwrap_or_else(|_| visible.to_lowercase())
    });
    labels.collect::<Vec<_>>().join(".")
}
