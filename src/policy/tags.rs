//! The categories that a directory puts addresses in.

use std::{fmt, sync::Arc};

use foldhash::fast::RandomState;
use indexmap::IndexSet;
use serde::Serialize;

pub(crate) const MEMO_REQUIRED: &str = "memo-required";
pub(crate) const MALICIOUS: &str = "malicious";
pub(crate) const UNSAFE: &str = "unsafe";
pub(crate) const EXCHANGE: &str = "exchange";
pub(crate) const SANCTIONED: &str = "sanctioned";

/// Tags that say why an address is listed. Trust scores read them, and no built-in rule does.
pub(crate) mod category {
    pub(crate) const BLACKMAIL: &str = "blackmail";
    pub(crate) const HACK: &str = "hack";
    pub(crate) const MIXER: &str = "mixer";
    pub(crate) const OFAC: &str = "ofac";
    pub(crate) const PHISHING: &str = "phishing";
    pub(crate) const RANSOMWARE: &str = "ransomware";
    pub(crate) const SOCIAL_MEDIA: &str = "social-media";

    pub(crate) const ALL: [&str; 7] =
        [BLACKMAIL, HACK, MIXER, OFAC, PHISHING, RANSOMWARE, SOCIAL_MEDIA];
}

/// The tags that decide whether money moves under the built-in policies.
pub(crate) const DECISIVE_TAGS: [&str; 4] = [MALICIOUS, UNSAFE, SANCTIONED, MEMO_REQUIRED];

/// The tags of addresses that people pay on purpose, and that are thus worth imitating.
pub(super) const REPUTABLE_TAGS: [&str; 12] = [
    EXCHANGE,
    "anchor",
    "issuer",
    "wallet",
    "custodian",
    "personal",
    "sdf",
    MEMO_REQUIRED,
    "airdrop",
    "defi",
    "application",
    "infra",
];

/// SEP-37's twelve, those that StellarExpert uses beyond them, and `sanctioned`.
pub(crate) const KNOWN_TAGS: [&str; 16] = [
    EXCHANGE,
    "anchor",
    "issuer",
    "wallet",
    "custodian",
    MALICIOUS,
    UNSAFE,
    "personal",
    "sdf",
    MEMO_REQUIRED,
    "airdrop",
    "obsolete-inflation-pool",
    "defi",
    "application",
    "infra",
    SANCTIONED,
];

/// Distinct lower-case tags, in the order given. A clone shares them.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash, Serialize)]
pub(crate) struct Tags(Arc<[Box<str>]>);

impl Tags {
    pub(crate) fn iter(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(AsRef::as_ref)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn contains(&self, tag: &str) -> bool {
        self.iter().any(|own| own == tag)
    }

    /// The first of these tags that `other` has too.
    pub(crate) fn first_shared(&self, other: &Self) -> Option<&str> {
        self.iter().find(|tag| other.contains(tag))
    }
}

impl<S: AsRef<str>> Extend<S> for Tags {
    fn extend<I: IntoIterator<Item = S>>(&mut self, tags: I) {
        let added = Vec::from_iter(tags.into_iter().filter(|tag| !self.contains(tag.as_ref())));
        if !added.is_empty() {
            *self = self.iter().chain(added.iter().map(AsRef::as_ref)).collect();
        }
    }
}

impl<S: AsRef<str>> FromIterator<S> for Tags {
    fn from_iter<I: IntoIterator<Item = S>>(tags: I) -> Self {
        let tags = tags.into_iter().map(|tag| tag.as_ref().trim().to_lowercase());
        let distinct: IndexSet<String, RandomState> = tags.filter(|tag| !tag.is_empty()).collect();
        Self(distinct.into_iter().map(String::into_boxed_str).collect())
    }
}

impl fmt::Display for Tags {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.join(","))
    }
}

/// The decisive tag that `tag` is one slip away from. Tags are free-form, so such a slip would
/// otherwise match nothing, and let through what it was meant to stop.
pub(crate) fn misspelt_tag(tag: &str) -> Option<&'static str> {
    DECISIVE_TAGS.into_iter().find(|decisive| strsim::osa_distance(tag, decisive) == 1)
}

/// The decisive tag that a list tagged `tag` is plainly meant to have.
pub(crate) fn implied_tag(tag: &str) -> Option<&'static str> {
    use category::{BLACKMAIL, HACK, OFAC, PHISHING, RANSOMWARE};
    match tag {
        OFAC | "sdn" | "sanctions" => Some(SANCTIONED),
        PHISHING | "scam" | "fraud" | HACK | RANSOMWARE | BLACKMAIL => Some(MALICIOUS),
        _ => None,
    }
}
