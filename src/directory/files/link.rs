//! The address in a link to a block explorer.

use super::cell;

/// A path with one of these is about something else, though it may name an address.
const OTHER_PAGES: [&str; 8] =
    ["tx", "transaction", "transactions", "asset", "assets", "token", "market", "op"];

/// The parameters in which an explorer takes an address.
const PARAMETERS: [&str; 4] = ["address", "account", "accountid", "addr"];

/// With its scheme, or without.
pub(super) fn is_link(word: &str) -> bool {
    let is_host = |host: &str| {
        host.contains('.') && host.chars().all(|c| c.is_ascii_alphanumeric() || ".-:".contains(c))
    };
    word.contains("://") || word.split_once('/').is_some_and(|(host, _)| is_host(host))
}

/// The address that a link is about, right or mistyped. Any other text stays as it is.
pub(super) fn unlinked(text: &str) -> &str {
    let link = cell::trim(text).trim_matches(['<', '>']);
    let is_alone = is_link(link) && !link.contains(char::is_whitespace);
    is_alone.then(|| address_in(link)).flatten().unwrap_or(text)
}

fn address_in(link: &str) -> Option<&str> {
    let (path, query) = link.split_once('?').unwrap_or((link, ""));
    for segment in path.split(['/', '#']) {
        if cell::has_the_shape_of_an_address(segment) {
            return Some(segment.trim_end_matches(|c: char| c.is_ascii_punctuation()));
        }
        if OTHER_PAGES.contains(&segment) {
            return None;
        }
    }
    let mut pairs = query.split(['&', '#']).filter_map(|pair| pair.split_once('='));
    let (_, value) = pairs.find(|(name, _)| PARAMETERS.contains(&&*name.to_lowercase()))?;
    Some(value).filter(|value| cell::has_the_shape_of_an_address(value))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::transaction::fixtures::{ether, g};

    #[test]
    fn only_a_link_to_an_account_gives_an_address() {
        let address = g(2);
        for link in [
            "https://stellar.expert/explorer/public/account/<>?filter=payments",
            "<https://horizon.example/accounts/<>/operations>",
            "stellarchain.io/accounts/<>#tab",
            "https://old.example/#!/address/<>.",
            "https://lab.example/account?network=public&accountId=<>",
        ] {
            assert_eq!(unlinked(&link.replace("<>", &address)), address, "{link}");
        }
        for other in [
            format!("https://stellar.expert/explorer/public/asset/USDC-{address}"),
            format!("https://horizon.example/assets?asset_issuer={address}"),
            format!("https://etherscan.io/token/{}?a={}", ether(1), ether(2)),
            format!("https://etherscan.io/tx/0x{}", "ab".repeat(32)),
            format!("see https://a.example/account/{address}"),
        ] {
            assert_eq!(unlinked(&other), other);
        }
    }
}
