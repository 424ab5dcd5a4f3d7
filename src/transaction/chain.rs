//! Addresses on the chains that lists name: Stellar, Ethereum and Bitcoin.

use std::{fmt, sync::Arc};

use hex::FromHex;
use memchr::memmem;
use serde::{Serialize, Serializer};
use sha3::{Digest, Keccak256};
use strum::{Display, EnumString};

use super::Address;

/// Pay-to-key-hash and pay-to-script-hash, on the main network.
const BITCOIN_VERSIONS: [u8; 2] = [0, 5];

/// Longer than an address of any chain, and short enough for base58's quadratic decoding.
const LONGEST: usize = 128;

/// A blockchain, by its name in the Coral API.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Display, EnumString)]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
pub(crate) enum Chain {
    Xlm,
    Eth,
    Btc,
}

/// An address on Stellar or on another chain.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum AnyAddress {
    Stellar(Address),
    Foreign(Foreign),
}

/// In a canonical spelling: hex and bech32 in lower case, and base58 as it is.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Foreign(Arc<str>);

impl Chain {
    pub(crate) fn address(self, text: &str) -> Result<AnyAddress, String> {
        let (found, form) = match self {
            Self::Xlm => return text.parse().map(AnyAddress::Stellar).map_err(|e| e.to_string()),
            Self::Eth => (ethereum(text), "an Ethereum address is 0x and 40 hex digits"),
            Self::Btc => (
                bitcoin(text),
                "a Bitcoin address starts with 1, 3 or bc1, and has a valid checksum",
            ),
        };
        found.map(AnyAddress::Foreign).ok_or_else(|| form.to_owned())
    }
}

impl AnyAddress {
    pub(crate) fn stellar(&self) -> Option<Address> {
        let Self::Stellar(address) = self else { return None };
        Some(*address)
    }
}

impl From<Address> for AnyAddress {
    fn from(address: Address) -> Self {
        Self::Stellar(address)
    }
}

impl Foreign {
    pub(super) fn ethereum(bytes: &[u8; 20]) -> Self {
        Self(format!("0x{}", hex::encode(bytes)).into())
    }

    /// By its form alone: lists label currencies unreliably.
    pub(crate) fn recognise(text: &str) -> Option<Self> {
        ethereum(text).or_else(|| bitcoin(text))
    }

    /// `None` for an address of another chain.
    pub(crate) fn ethereum_bytes(&self) -> Option<[u8; 20]> {
        FromHex::from_hex(self.0.strip_prefix("0x")?).ok()
    }

    /// Whether `bytes` hold it as text, in any letter case, or as the bytes of an Ethereum address.
    pub(crate) fn occurs_in(&self, bytes: &[u8]) -> bool {
        let text = self.0.trim_start_matches("0x").to_ascii_lowercase();
        memmem::find(&bytes.to_ascii_lowercase(), text.as_bytes()).is_some()
            || self.ethereum_bytes().is_some_and(|own| memmem::find(bytes, &own).is_some())
    }

    pub(crate) fn as_str(&self) -> &str {
        &self.0
    }
}

fn ethereum(text: &str) -> Option<Foreign> {
    let lower = text.to_ascii_lowercase();
    <[u8; 20]>::from_hex(lower.strip_prefix("0x")?).is_ok().then(|| Foreign(lower.into()))
}

/// EIP-55 puts a checksum into the capitals of an Ethereum address. One in a single case has none.
pub(crate) fn fails_ethereum_checksum(text: &str) -> bool {
    let Some(digits) = ethereum(text).and(text.get(2..)) else { return false };
    let hash = hex::encode(Keccak256::digest(digits.to_ascii_lowercase()));
    let mut letters = digits.bytes().zip(hash.bytes()).filter(|(own, _)| own.is_ascii_alphabetic());
    digits.contains(char::is_lowercase)
        && digits.contains(char::is_uppercase)
        && letters.any(|(own, hashed)| own.is_ascii_uppercase() != (hashed >= b'8'))
}

fn bitcoin(text: &str) -> Option<Foreign> {
    let lower = text.to_ascii_lowercase();
    if bech32::segwit::decode(&lower).is_ok_and(|(network, ..)| network == bech32::hrp::BC) {
        return Some(Foreign(lower.into()));
    }
    let payload = base58_checked(text, bs58::Alphabet::BITCOIN)?;
    let is_bitcoin = payload.len() == 21 && BITCOIN_VERSIONS.contains(payload.first()?);
    is_bitcoin.then(|| Foreign(text.into()))
}

/// Whether `text` is an address of some other chain. It must have that chain's checksum or exact
/// shape, so that a mistyped address of ours stays an error.
pub(crate) fn is_of_another_chain(text: &str) -> bool {
    let bare = text.strip_prefix("bitcoincash:").unwrap_or(text);
    let has = |test: fn(&u8) -> bool| bare.as_bytes().iter().any(test);
    // No Stellar address has both cases, and no Bitcoin address in base58 is this long.
    let is_long_base58 = matches!(bare.len(), 43 | 44 | 47 | 48 | 95 | 106)
        && bare.bytes().filter(u8::is_ascii_lowercase).count() > 4
        && has(u8::is_ascii_uppercase)
        && bs58::decode(bare).into_vec().is_ok();
    let is_cashaddr =
        bare.len() == 42 && bare.starts_with(['q', 'p']) && !has(u8::is_ascii_uppercase);
    let is_long_hex = bare.strip_prefix("0x").is_some_and(|hex| <[u8; 32]>::from_hex(hex).is_ok());
    let alphabets = [bs58::Alphabet::BITCOIN, bs58::Alphabet::RIPPLE];
    is_long_base58
        || is_cashaddr
        || is_long_hex
        || bech32::decode(bare).is_ok()
        || alphabets.into_iter().any(|alphabet| base58_checked(bare, alphabet).is_some())
}

fn base58_checked(text: &str, alphabet: &bs58::Alphabet) -> Option<Vec<u8>> {
    let text = Some(text).filter(|text| text.len() <= LONGEST)?;
    bs58::decode(text).with_alphabet(alphabet).with_check(None).into_vec().ok()
}

impl fmt::Display for AnyAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Stellar(address) => address.fmt(f),
            Self::Foreign(address) => f.write_str(address.as_str()),
        }
    }
}

impl Serialize for AnyAddress {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::transaction::fixtures::{base58, ether, g, segwit};

    #[test]
    fn hex_and_bech32_match_in_either_case_and_base58_is_exact() {
        for (chain, text) in [(Chain::Eth, ether(0xab)), (Chain::Btc, segwit("bc", 7))] {
            assert_eq!(chain.address(&text.to_uppercase()).unwrap().to_string(), text);
        }
        assert!(Chain::Btc.address(&base58(0, 7)).is_ok());
        assert!(Chain::Btc.address(&base58(5, 7)).is_ok());
        for wrong in [base58(0, 7).to_lowercase(), base58(48, 7), segwit("tb", 7), ether(7), g(7)] {
            assert!(Chain::Btc.address(&wrong).is_err(), "{wrong}");
        }
        assert!(Chain::Eth.address(&(ether(7) + "0")).is_err());
    }

    #[test]
    fn only_mixed_case_has_a_checksum() {
        let right = "0x5aAeb6053F3E94C9b9A09f33669435E7Ef1BeAed";
        for text in [right.into(), right.to_lowercase(), right.to_uppercase(), segwit("bc", 7)] {
            assert!(!fails_ethereum_checksum(&text), "{text}");
        }
        for text in [right.replace("5aA", "5AA"), right.replace("6053", "6058")] {
            assert!(fails_ethereum_checksum(&text), "{text}");
        }
    }

    #[test]
    fn a_slip_is_not_taken_for_another_chain() {
        let solana = bs58::encode([200; 32]).into_string();
        for other in [base58(48, 7), base58(65, 7), segwit("ltc", 7), solana] {
            assert!(is_of_another_chain(&other), "{other}");
        }
        let cut = |text: String, length| text.chars().take(length).collect::<String>();
        for slip in [
            cut(g(7), 44),
            cut(g(7), 43) + "x",
            cut(ether(7), 41),
            cut(base58(0, 7), 30),
            cut(segwit("bc", 7), 41),
        ] {
            assert!(!is_of_another_chain(&slip), "{slip}");
        }
    }
}
