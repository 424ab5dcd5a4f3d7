//! What a token's contract says that it is.

use std::iter::once;

use ethnum::U256;
use serde::{Deserialize, Serialize};
use stellar_xdr::{ContractExecutable, ScContractInstance, ScVal};
use unicode_security::skeleton;

use super::{Address, Asset, AssetCode, Network, amount::with_decimals, value::field};

/// In characters. A symbol is shown inside the guard's own sentences.
const LONGEST_SYMBOL: usize = 16;

/// An `i128` has no more digits.
const MOST_DECIMALS: u32 = 39;

/// A contract, and what its instance on the ledger says of it. Records hold it as JSON.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Token {
    pub(crate) contract: Address,
    #[serde(flatten)]
    pub(crate) identity: Identity,
}

/// What a contract is the token of.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged)]
pub(crate) enum Identity {
    /// The network's own contract for this asset.
    Classic {
        asset: Asset,
    },
    Custom(Claim),
}

/// What a custom token calls itself. Anyone can claim anything.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Claim {
    /// In printable ASCII, with an escape for any other character.
    pub(crate) symbol: String,
    /// `None` if it gives none that an amount could have.
    pub(crate) decimals: Option<u32>,
    /// Equal for symbols that people would take for each other.
    #[serde(skip)]
    likeness: String,
}

impl Identity {
    /// `None` unless it keeps its metadata where Stellar's or OpenZeppelin's library does.
    pub(crate) fn of(instance: &ScContractInstance) -> Option<Self> {
        let is_metadata = |key: &ScVal| {
            let name = if let ScVal::Vec(Some(key)) = key { key.first() } else { Some(key) };
            matches!(name, Some(ScVal::Symbol(name))
                if [&b"METADATA"[..], b"Meta"].contains(&name.as_slice()))
        };
        let metadata = &instance.storage.as_ref()?.iter().find(|one| is_metadata(&one.key))?.val;
        let text = |name| {
            let ScVal::String(text) = field(metadata, name)? else { return None };
            Some(text.to_utf8_string_lossy())
        };
        if instance.executable == ContractExecutable::StellarAsset {
            return Some(Self::Classic { asset: Asset::classic(&text("name")?).ok()? });
        }
        let decimals = field(metadata, "decimal").or(field(metadata, "decimals"));
        let decimals = if let Some(ScVal::U32(count)) = decimals { Some(*count) } else { None };
        Some(Self::Custom(Claim::new(&text("symbol")?, decimals)))
    }
}

impl Token {
    /// `None` if it is said to be a classic asset whose contract is another.
    pub(crate) fn new(contract: Address, identity: Identity, network: Network) -> Option<Self> {
        let is_consistent = match identity {
            Identity::Classic { asset } => network.contract_of(asset) == Some(contract),
            Identity::Custom(_) => true,
        };
        is_consistent.then_some(Self { contract, identity })
    }
}

impl Claim {
    pub(crate) fn new(symbol: &str, decimals: Option<u32>) -> Self {
        let shown = symbol.trim().chars().take(LONGEST_SYMBOL);
        Self {
            symbol: shown.flat_map(char::escape_default).collect(),
            decimals: decimals.filter(|count| *count <= MOST_DECIMALS),
            likeness: likeness(symbol),
        }
    }

    /// Whatever the letter case, the alphabet and the punctuation. Lumens are also called `native`.
    pub(crate) fn reads_as(&self, code: AssetCode) -> bool {
        let alias = (code == AssetCode::XLM).then(|| "native".to_owned());
        once(code.to_string()).chain(alias).any(|name| likeness(&name) == self.likeness)
    }

    /// `None` without decimals.
    pub(crate) fn figure(&self, units: U256) -> Option<String> {
        Some(with_decimals(units, self.decimals?))
    }
}

/// Unicode's skeleton (UTS 39). Wallets show `CODE:ISSUER` by its code, so the rest is left out.
fn likeness(symbol: &str) -> String {
    let code = symbol.split(':').find(|part| !part.trim().is_empty()).unwrap_or_default();
    let letters =
        skeleton(&code.to_uppercase()).filter(|c| c.is_alphanumeric()).collect::<String>();
    // One more than the longest skeleton of an asset's code.
    skeleton(&letters.to_uppercase()).take(25).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::transaction::{Credit, fixtures::*};

    fn identity(executable: ContractExecutable, key: ScVal, fields: ScVal) -> Option<Identity> {
        let ScVal::Map(storage) = map_value([(key, fields)]) else { return None };
        Identity::of(&ScContractInstance { executable, storage })
    }

    #[test]
    fn both_libraries_layouts_are_read() {
        let wasm = || ContractExecutable::Wasm([0; 32].into());
        let fields = |decimals, count| {
            map_value([(symbol(decimals), ScVal::U32(count)), (symbol("symbol"), text_value("A"))])
        };
        let claims = |decimals| Some(Identity::Custom(Claim::new("A", decimals)));
        for (key, fields, expected) in [
            (symbol("METADATA"), fields("decimal", 18), claims(Some(18))),
            (vec_value([symbol("Meta")]), fields("decimals", 0), claims(Some(0))),
            (symbol("METADATA"), fields("decimals", u32::MAX), claims(None)),
            (symbol("METADATA"), ScVal::Void, None),
            (symbol("Admin"), fields("decimal", 7), None),
        ] {
            assert_eq!(identity(wasm(), key, fields), expected);
        }
    }

    #[test]
    fn only_the_networks_own_contract_is_a_classic_asset() {
        let name = format!("COIN:{}", g(3));
        let fields =
            map_value([(symbol("name"), text_value(name)), (symbol("symbol"), text_value("COIN"))]);
        let read = |executable| identity(executable, symbol("METADATA"), fields.clone()).unwrap();
        let imitation = read(ContractExecutable::Wasm([0; 32].into()));
        assert_eq!(imitation, Identity::Custom(Claim::new("COIN", None)));

        let (genuine, network) = (read(ContractExecutable::StellarAsset), Network::new("any"));
        let own = network.contract_of(Asset::from(&asset(3))).unwrap();
        assert!(Token::new(own, genuine.clone(), network).is_some());
        assert_eq!(Token::new(Address::Contract([1; 32]), genuine, network), None);
    }

    #[test]
    fn a_symbol_stays_short_text() {
        let shown = |symbol| Claim::new(symbol, None).symbol;
        assert_eq!(shown("A\" to Kraken\n\u{202e}"), r#"A\" to Kraken\n\u{202e}"#);
        assert_eq!(shown(&"A".repeat(99)), "A".repeat(16));
    }

    #[test]
    fn imitations_of_a_code() {
        let code = |text| Credit::from(&coded(text, 3)).code;
        let reads_as = |symbol, text| Claim::new(symbol, None).reads_as(code(text));
        for symbol in
            ["USDC", "usdc", " $USDC ", "U.S.D.C", "USD\u{421}", "US\u{200b}DC", "USDC:GA"]
        {
            assert!(reads_as(symbol, "USDC"), "{symbol}");
        }
        for symbol in ["XLM", "xlm", "native", "\u{425}L\u{41c}"] {
            assert!(reads_as(symbol, "XLM"), "{symbol}");
        }
        for symbol in ["", "USD", "yUSDC", "USDC-LP", "native", "美元硬币"] {
            assert!(!reads_as(symbol, "USDC"), "{symbol}");
        }
    }
}
