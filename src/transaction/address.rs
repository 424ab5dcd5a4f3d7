//! The account or contract behind any way of writing an address.

use std::{fmt, ops::Deref, str::FromStr};

use crc::{CRC_16_XMODEM, Crc, Table};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use stellar_strkey::{DecodeError, Strkey};
use stellar_xdr::{AccountId, MuxedAccount, PublicKey, ScAddress, SignerKey};

/// The last four bytes of a key, by which a signature points to it.
pub(crate) type Hint = [u8; 4];

/// Equal exactly when the first and last four characters are, which are all that most wallets show.
pub(crate) type Ends = u64;

// The version bytes of SEP-23, which spell G and C.
const ACCOUNT_VERSION: u8 = 6 << 3;
const CONTRACT_VERSION: u8 = 2 << 3;

/// A G or C address. The order is that of the bytes, which is not that of the text.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Address {
    Account([u8; 32]),
    Contract([u8; 32]),
}

/// Why text is not an address. Never quotes the text, which may be a secret key.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub(crate) enum AddressError {
    #[error("it is a secret key, which must never be shared; its address starts with G")]
    SecretKey,
    #[error(
        "it is a federation name, which its domain can point to another account at any time; \
         look up the G address and memo that it stands for, and give those"
    )]
    FederationName,
    #[error("its checksum is wrong, so a character is mistyped")]
    Checksum,
    #[error("it has {0:?}, and an address has only the capitals A to Z and the digits 2 to 7")]
    Character(char),
    #[error("its length is {0}, and an address has 56 characters (69 if muxed)")]
    Length(usize),
    #[error("it is not an account (G, M) or a contract (C)")]
    Kind,
    #[error(
        "it is muxed, and this cannot be limited to the customer {1}; \
         if you mean the whole account, give {0}"
    )]
    Muxed(Address, u64),
}

impl Address {
    /// Stands for a wallet's account where nobody has said which it is, as it does in SEP-7's links.
    pub(crate) const UNNAMED: Self = Self::Account([0; 32]);

    /// What a signature by this address would carry.
    pub(crate) fn hint(&self) -> Option<Hint> {
        let Self::Account(key) = self else { return None };
        key.last_chunk().copied()
    }

    /// Those characters spell the version, twelve bits of the key, its last four, and the checksum.
    pub(crate) fn ends(&self) -> Ends {
        static CHECKSUM: Crc<u16, Table<16>> = Crc::<u16, Table<16>>::new(&CRC_16_XMODEM);
        let bytes @ [version, first, second, .., last] = self.to_bytes();
        let [high, low] = CHECKSUM.checksum(&bytes).to_be_bytes();
        u64::from_be_bytes([0, 0, 0, version, first, second & 0xf0 | last & 0x0f, high, low])
    }

    /// The version byte, and then the key.
    pub(crate) fn to_bytes(self) -> [u8; 33] {
        let (version, key) = match self {
            Self::Account(key) => (ACCOUNT_VERSION, key),
            Self::Contract(id) => (CONTRACT_VERSION, id),
        };
        let mut bytes = [version; 33];
        let [_, rest @ ..] = &mut bytes;
        *rest = key;
        bytes
    }

    pub(crate) fn from_bytes([version, key @ ..]: [u8; 33]) -> Option<Self> {
        match version {
            ACCOUNT_VERSION => Some(Self::Account(key)),
            CONTRACT_VERSION => Some(Self::Contract(key)),
            _ => None,
        }
    }

    /// With twice the characters that wallets show, which is more than a thief can find a key for.
    pub(super) fn abbreviated(self) -> String {
        let mut text = self.to_string();
        text.replace_range(8..text.len() - 8, "…");
        text
    }

    fn to_text(self) -> impl Deref<Target = str> {
        match self {
            Self::Account(key) => stellar_strkey::ed25519::PublicKey(key).to_string(),
            Self::Contract(id) => stellar_strkey::Contract(id).to_string(),
        }
    }

    /// Balances and pools are valid `ScAddress`es, but no directory can list them.
    pub(super) fn of_contract_value(address: &ScAddress) -> Option<Self> {
        match address {
            ScAddress::Account(account) => Some(account.into()),
            ScAddress::MuxedAccount(muxed) => Some(Self::Account(muxed.ed25519.0)),
            ScAddress::Contract(id) => Some(Self::Contract(id.0.0)),
            ScAddress::MuxedContract(muxed) => Some(Self::Contract(muxed.contract_id.0.0)),
            ScAddress::ClaimableBalance(_) | ScAddress::LiquidityPool(_) => None,
        }
    }

    pub(super) fn of_signer(key: &SignerKey) -> Option<Self> {
        match key {
            SignerKey::Ed25519(key) => Some(Self::Account(key.0)),
            SignerKey::Ed25519SignedPayload(signer) => Some(Self::Account(signer.ed25519.0)),
            SignerKey::PreAuthTx(_) | SignerKey::HashX(_) => None,
        }
    }
}

impl From<&AccountId> for Address {
    fn from(AccountId(PublicKey::PublicKeyTypeEd25519(key)): &AccountId) -> Self {
        Self::Account(key.0)
    }
}

impl From<&MuxedAccount> for Address {
    fn from(account: &MuxedAccount) -> Self {
        match account {
            MuxedAccount::Ed25519(key) => Self::Account(key.0),
            MuxedAccount::MuxedEd25519(muxed) => Self::Account(muxed.ed25519.0),
        }
    }
}

impl FromStr for Address {
    type Err = AddressError;

    /// Muxed and signed-payload forms give the address behind them.
    fn from_str(text: &str) -> Result<Self, AddressError> {
        match Strkey::from_string(text).map_err(|error| diagnose(text, &error))? {
            Strkey::PublicKeyEd25519(key) => Ok(Self::Account(key.0)),
            Strkey::MuxedAccountEd25519(muxed) => Ok(Self::Account(muxed.ed25519)),
            Strkey::SignedPayloadEd25519(signer) => Ok(Self::Account(*signer.ed25519())),
            Strkey::Contract(contract) => Ok(Self::Contract(contract.0)),
            Strkey::MuxedContract(muxed) => Ok(Self::Contract(muxed.contract_id)),
            Strkey::PreAuthTx(_)
            | Strkey::HashX(_)
            | Strkey::LiquidityPool(_)
            | Strkey::ClaimableBalance(_) => Err(AddressError::Kind),
        }
    }
}

/// SEP-2's `name*domain`.
pub(crate) fn is_federation_name(text: &str) -> bool {
    let is_label =
        |label: &str| !label.is_empty() && label.chars().all(|c| c.is_alphanumeric() || c == '-');
    text.split_once('*').is_some_and(|(name, domain)| {
        !name.is_empty()
            && !name.contains(|c: char| c.is_whitespace() || "/<>".contains(c))
            && domain.contains('.')
            && domain.ends_with(char::is_alphabetic)
            && domain.split('.').all(is_label)
    })
}

fn diagnose(text: &str, error: &DecodeError) -> AddressError {
    let stray = text.chars().find(|c| !matches!(c, 'A'..='Z' | '2'..='7'));
    match (stray, text.len()) {
        (None, 50..=60) if text.starts_with('S') => AddressError::SecretKey,
        _ if is_federation_name(text) => AddressError::FederationName,
        (Some(character), _) => AddressError::Character(character),
        (None, 56 | 69) if *error == DecodeError::UnsupportedVersion => AddressError::Kind,
        (None, 56 | 69) => AddressError::Checksum,
        (None, length) => AddressError::Length(length),
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.to_text())
    }
}

impl fmt::Debug for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl Serialize for Address {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Address {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(de::Error::custom)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_gives_the_address_behind_it() {
        let account = Address::Account([7; 32]);
        let contract = Address::Contract([7; 32]);
        let muxed = stellar_strkey::ed25519::MuxedAccount { ed25519: [7; 32], id: 9 };
        let muxed_contract = stellar_strkey::MuxedContract { contract_id: [7; 32], id: 9 };
        assert_eq!(account.to_string().parse(), Ok(account));
        assert_eq!(contract.to_string().parse(), Ok(contract));
        assert_eq!(muxed.to_string().parse(), Ok(account));
        assert_eq!(muxed_contract.to_string().parse(), Ok(contract));
    }

    #[test]
    fn ends_are_equal_exactly_when_the_characters_are() {
        let mut by_text = std::collections::HashMap::new();
        let mut by_ends = std::collections::HashMap::new();
        for seed in 0..30_000 {
            let mut random = fastrand::Rng::with_seed(seed);
            let mut key = [0; 32];
            random.fill(&mut key);
            (key[0], key[1], key[31]) = (key[0] & 1, key[1] & 0x18, key[31] & 0x18);
            let address =
                if random.bool() { Address::Account(key) } else { Address::Contract(key) };
            let mut text = address.to_string();
            text.replace_range(4..52, "");
            assert_eq!(*by_text.entry(text.clone()).or_insert(address.ends()), address.ends());
            assert_eq!(*by_ends.entry(address.ends()).or_insert(text.clone()), text);
        }
        assert!(by_text.len() < 30_000, "some must have matched");
    }

    #[test]
    fn a_mistake_is_named() {
        let good = Address::Account([7; 32]).to_string();
        let check = |text: &str, expected| assert_eq!(text.parse::<Address>(), Err(expected));
        check(&good.replacen("GAD", "GAE", 1), AddressError::Checksum);
        check(&good.replacen("GAD", "GA0", 1), AddressError::Character('0'));
        check(&good.replacen("GAD", "GA", 1), AddressError::Length(55));
        check(&good.replacen('G', "S", 1), AddressError::SecretKey);
        check(&stellar_strkey::HashX([7; 32]).to_string(), AddressError::Kind);
        check("ann@mail.example*example.com", AddressError::FederationName);
        check("", AddressError::Length(0));
    }
}
