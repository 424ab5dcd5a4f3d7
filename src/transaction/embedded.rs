//! Addresses that lie inside a longer argument, as a bridge's payee does in its hook data.

use hex::FromHex;

use super::{Address, AnyAddress, Foreign, Parties, Party, value::Leaf};

/// The bytes of an Ethereum address, which is the shortest that is sought.
const ETHEREUM: usize = 20;

/// The lengths as text of an account or a contract, and of a muxed account.
const STRKEY: usize = 56;
const MUXED_STRKEY: usize = 69;

/// Some bytes of an argument, and the party that an address among them would be.
pub(super) type LongValue = (Party<()>, Vec<u8>);

impl Parties {
    /// Keeps what `search_long_values` needs of a leaf. An address that is spelt out is a candidate
    /// at once.
    pub(super) fn keep_long_value(&mut self, leaf: Leaf<'_>, party: Party<()>) {
        let (Leaf::Bytes(bytes) | Leaf::Text(bytes)) = leaf else { return };
        if bytes.len() <= ETHEREUM {
            return;
        }
        let mut spelt = Vec::from_iter(foreign_words(bytes).map(AnyAddress::Foreign));
        self.long_values.extend(decoded_hex(bytes).map(|decoded| (party, decoded)));
        // In a string, a Stellar address is mostly an asset's issuer, which is not being paid.
        if let Leaf::Bytes(_) = leaf {
            spelt.extend(strkeys(bytes).map(AnyAddress::Stellar));
            self.long_values.push((party, bytes.to_vec()));
        }
        self.candidates.extend(spelt.into_iter().map(|address| party.with_address(address)));
    }

    /// Makes a candidate of each known address, at whatever offset it lies.
    pub(crate) fn search_long_values(
        &mut self,
        knows: impl Fn(&Address) -> bool,
        knows_ethereum: impl Fn(&[u8; ETHEREUM]) -> bool,
    ) {
        for (party, bytes) in std::mem::take(&mut self.long_values) {
            let keys = bytes.array_windows().filter(|key| is_distinctive(key));
            let stellar = keys.flat_map(|key| [Address::Account(*key), Address::Contract(*key)]);
            let stellar = stellar.filter(&knows).map(AnyAddress::Stellar);
            let ethereum = bytes.array_windows().filter(|one| knows_ethereum(one));
            let ethereum = ethereum.filter(|one| is_distinctive(one)).map(Foreign::ethereum);
            let found = stellar.chain(ethereum.map(AnyAddress::Foreign));
            self.candidates.extend(found.map(|address| party.with_address(address)));
        }
    }
}

/// An address that is mostly zeros would be found in the padding of any small number.
fn is_distinctive<const LENGTH: usize>(address: &[u8; LENGTH]) -> bool {
    address.iter().filter(|byte| **byte == 0).count() * 2 <= LENGTH
}

fn foreign_words(bytes: &[u8]) -> impl Iterator<Item = Foreign> {
    let words = bytes.split(|byte| !byte.is_ascii_alphanumeric());
    let long = words.filter(|word| word.len() > ETHEREUM);
    long.filter_map(|word| Foreign::recognise(str::from_utf8(word).ok()?))
        .filter(|address| address.ethereum_bytes().is_none())
}

/// Each long run of hex digits, read from its first digit and from its second.
fn decoded_hex(bytes: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    let runs = bytes.split(|byte| !byte.is_ascii_hexdigit());
    let starts = runs.flat_map(|run| [run, run.get(1..).unwrap_or_default()]);
    let long = starts.filter(|digits| digits.len() >= 2 * ETHEREUM);
    long.filter_map(|digits| Vec::from_hex(digits.get(..digits.len() / 2 * 2)?).ok())
}

/// A length may come right before one, and read as a letter or a digit.
fn strkeys(bytes: &[u8]) -> impl Iterator<Item = Address> {
    let runs = bytes.split(|byte| !byte.is_ascii_uppercase() && !byte.is_ascii_digit());
    let windows = runs.flat_map(|run| run.windows(STRKEY).chain(run.windows(MUXED_STRKEY)));
    let likely = windows.filter(|text| matches!(text.first(), Some(b'G' | b'C' | b'M')));
    likely.filter_map(|text| str::from_utf8(text).ok()?.parse().ok())
}
