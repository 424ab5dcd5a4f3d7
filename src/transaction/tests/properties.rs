//! Properties of arbitrary envelopes. Each case is seeded by its number.

use std::{collections::BTreeSet, sync::Arc};

use arbitrary::{Arbitrary, Unstructured};
use sha2::{Digest, Sha256};
use stellar_xdr::{Limits, OperationBody, TransactionEnvelope, WriteXdr};

use crate::transaction::{Address, Envelope, KnownAssets, Network, fixtures::*};

const CASES: u64 = 30_000;

/// Every third is a contract call, whose many shapes chance alone would seldom reach.
fn envelopes() -> impl Iterator<Item = (u64, TransactionEnvelope, Vec<u8>)> {
    (0..CASES).filter_map(|seed| {
        let mut entropy = [0; 4096];
        fastrand::Rng::with_seed(seed).fill(&mut entropy);
        let mut entropy = Unstructured::new(&entropy);
        let envelope = match seed % 3 {
            0 => tx([OperationBody::InvokeHostFunction(entropy.arbitrary().ok()?)]).into(),
            _ => TransactionEnvelope::arbitrary(&mut entropy).ok()?,
        };
        let bytes = envelope.to_xdr(Limits::none()).ok()?;
        // `Arbitrary` ignores the protocol's length limits.
        <TransactionEnvelope as stellar_xdr::ReadXdr>::from_xdr(&bytes, Limits::none()).ok()?;
        Some((seed, envelope, bytes))
    })
}

/// Reads the derived `Debug` text, which shares no code with the walk under test. Each 32-byte
/// value counts as an account unless it is known to be something else.
fn addresses_anywhere(envelope: &TransactionEnvelope) -> BTreeSet<Address> {
    let text = format!("{envelope:?}");
    let keys = |marker: &'static str| {
        text.match_indices(marker).map(|(start, marker)| {
            let (before, rest) = text.split_at(start);
            let key = hex::decode(&rest.as_bytes()[marker.len()..][..64]).unwrap();
            (before, <[u8; 32]>::try_from(key).unwrap())
        })
    };
    let is_no_key =
        |before: &str| ["salt: ", "PreAuthTx(", "HashX("].iter().any(|s| before.ends_with(s));
    let accounts = keys("Uint256(").filter(|(before, _)| !is_no_key(before));
    let contracts = keys("ContractId(Hash(").map(|(_, id)| Address::Contract(id));
    accounts.map(|(_, key)| Address::Account(key)).chain(contracts).collect()
}

#[test]
fn each_address_is_a_party_and_each_operation_has_an_effect() {
    let mut operations = BTreeSet::new();
    let mut roles = BTreeSet::new();
    for (seed, xdr, bytes) in envelopes() {
        let envelope: Envelope = base64(bytes).parse().unwrap();
        let parties = envelope.parties(Network::new("any")).stellar;
        let found: BTreeSet<_> = parties.iter().map(|party| party.address).collect();
        assert_eq!(found, addresses_anywhere(&xdr), "seed {seed}: {xdr:#?}");
        assert!(serde_json::to_string(&envelope.summary()).is_ok(), "seed {seed}");
        let known = KnownAssets::new(Network::new("any"), Arc::default());
        let description = envelope.describe(&known, &|_| None);
        let described =
            BTreeSet::from_iter(description.effects.iter().map(|one| one.effect.operation));
        assert_eq!(described, (0..envelope.operations().len()).collect(), "seed {seed}");
        assert!(serde_json::to_string(&description).is_ok(), "seed {seed}");
        operations.extend(envelope.operations().map(|kind| kind.to_string()));
        roles.extend(parties.iter().map(|party| party.role));
    }
    assert_eq!((operations.len(), roles.len()), (27, 7), "the cases must reach every kind");
}

#[test]
fn the_hash_of_the_received_bytes_is_the_protocols_hash() {
    for (seed, xdr, bytes) in envelopes().take(3000) {
        let expected = hex::encode(xdr.hash(Sha256::digest("some network").into()).unwrap());
        let envelope: Envelope = base64(bytes).parse().unwrap();
        assert_eq!(
            envelope.hash(Network::new("some network")).to_string(),
            expected,
            "seed {seed}"
        );
        if let TransactionEnvelope::TxFeeBump(bump) = xdr {
            let stellar_xdr::FeeBumpTransactionInnerTx::Tx(inner) = bump.tx.inner_tx;
            let expected = inner.hash(Sha256::digest("some network").into()).unwrap();
            let found = envelope.inner_hash(Network::new("some network"));
            assert_eq!(found.unwrap().0, expected, "seed {seed}");
        }
    }
}

#[test]
fn damaged_bytes_are_refused_or_kept_exactly() {
    let mut survivors = 0;
    for (seed, _, mut bytes) in envelopes().take(5000) {
        let mut random = fastrand::Rng::with_seed(seed);
        let position = random.usize(..bytes.len());
        bytes[position] = random.u8(..);
        if let Ok(envelope) = base64(&bytes).parse::<Envelope>() {
            assert_eq!(envelope.to_base64(), base64(&bytes), "seed {seed}");
            assert!(!envelope.parties(Network::new("any")).stellar.is_empty(), "seed {seed}");
            survivors += 1;
        }
    }
    assert!((1..5000).contains(&survivors));
}
