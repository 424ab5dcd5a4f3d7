//! The table of stellar-core's rules for signatures.

use std::sync::Arc;

use sha2::{Digest, Sha256};
use stellar_xdr::{
    DecoratedSignature, OperationBody, Preconditions, PreconditionsV2, SignerKey,
    SignerKeyEd25519SignedPayload, Transaction, TransactionV1Envelope,
};

use crate::transaction::{
    self, Address, Envelope, Network,
    SignatureCheck::{self, *},
    Signers, SignersByAccount,
    fixtures::*,
};

const PREIMAGE: &[u8] = b"a secret";
const PAYLOAD: &[u8] = b"a payload";

/// A letter is a key. `x` is a hash, `p` a payload that `b` signs, and `t` the transaction itself.
fn signer_key(name: char, transaction: &Transaction) -> SignerKey {
    match name {
        'x' => SignerKey::HashX(<[u8; 32]>::from(Sha256::digest(PREIMAGE)).into()),
        't' => SignerKey::PreAuthTx(transaction.hash(Sha256::digest("").into()).unwrap().into()),
        'p' => SignerKey::Ed25519SignedPayload(SignerKeyEd25519SignedPayload {
            ed25519: Key::new(b'b').public(),
            payload: PAYLOAD.try_into().unwrap(),
        }),
        letter => SignerKey::Ed25519(Key::new(letter as u8).public()),
    }
}

/// A capital has the hint of its key, and is by nobody.
fn signature(name: char, transaction: &Transaction) -> DecoratedSignature {
    let by = |letter: char| Key::new(letter as u8).sign("", transaction.clone());
    match name {
        'x' => DecoratedSignature {
            hint: Sha256::digest(PREIMAGE)[28..].try_into().unwrap(),
            signature: PREIMAGE.to_vec().try_into().unwrap(),
        },
        'p' => Key::new(b'b').sign_payload(PAYLOAD),
        'A'..='Z' => DecoratedSignature { hint: by(name.to_ascii_lowercase()).hint, ..by('z') },
        letter => by(letter),
    }
}

/// The sender's signers are written as `a1 b2`. Account 2 is signed for by `c` alone.
fn check(
    transaction: &Transaction,
    weights: &str,
    thresholds: [u32; 3],
    signed: &str,
    added: &str,
) -> SignatureCheck {
    let signers = |account: u8, weights: &str, thresholds| {
        let weight = |one: &str| {
            let key = signer_key(one.chars().next().unwrap(), transaction);
            (transaction::Key(key), one.split_at(1).1.parse().unwrap())
        };
        let account = Address::Account([account; 32]);
        (account, Arc::new(Signers::new(account, weights.split(' ').map(weight), thresholds)))
    };
    let accounts = SignersByAccount::from_iter([
        signers(SENDER, weights, thresholds),
        signers(2, "c1", [0; 3]),
    ]);
    let signatures = Vec::from_iter(signed.chars().map(|name| signature(name, transaction)));
    let envelope = TransactionV1Envelope {
        tx: transaction.clone(),
        signatures: signatures.try_into().unwrap(),
    };
    let envelope: Envelope = xdr(stellar_xdr::TransactionEnvelope::Tx(envelope)).parse().unwrap();
    let added =
        Vec::from_iter(added.bytes().map(|name| Address::Account(Key::new(name).public().0)));
    envelope.quorum(Network::new("")).check(&accounts, &added)
}

#[test]
fn weights_and_their_order() {
    for (weights, medium, signed, added, expected) in [
        ("a1", 0, "a", "", Passes),
        ("a1", 0, "", "", LacksWeight),
        ("a0 b1", 0, "a", "", LacksWeight),
        ("a1", 0, "A", "", LacksWeight),
        ("a1", 0, "Aa", "", HasUnused),
        ("a1", 0, "ab", "", HasUnused),
        ("a1 b1", 2, "aa", "", LacksWeight),
        ("a1 b1", 2, "a", "b", Passes),
        ("a1 b1", 2, "", "b", LacksWeight),
        ("a1 b1", 1, "a", "b", HasUnused),
        ("a1 b2", 2, "ab", "", Passes),
        ("a1 b2", 2, "ba", "", HasUnused),
        // Hashes are tried before keys, and payloads after them.
        ("a1 x2", 2, "ax", "", HasUnused),
        ("a2 x1", 2, "ax", "", Passes),
        ("a2 p1", 2, "pa", "", HasUnused),
        ("a1 p1", 2, "pa", "", Passes),
        ("a1 p1", 2, "ba", "", LacksWeight),
        ("a1 t2", 2, "", "", Passes),
        ("a1 t2", 2, "a", "", HasUnused),
        ("a1 t1", 2, "a", "", Passes),
    ] {
        let found = check(&tx([pay(3)]), weights, [medium, medium, 9], signed, added);
        assert_eq!(found, expected, "{weights}, {medium}: {signed} {added}");
    }
}

#[test]
fn each_operation_has_its_threshold() {
    for (operation, signed) in [
        (bump_sequence(1), "a"),
        (OperationBody::ClaimClaimableBalance(Default::default()), "a"),
        (OperationBody::RestoreFootprint(Default::default()), "a"),
        (pay(3), "ab"),
        (options(|op| op.set_flags = Some(1)), "ab"),
        (invoke(call(8, "run", vec![]), vec![]), "ab"),
        (signer(3, 1), "abd"),
        (high_threshold(1), "abd"),
        (OperationBody::AccountMerge(plain(3)), "abd"),
    ] {
        let transaction = tx([operation]);
        let check = |signed| check(&transaction, "a1 b1 d1", [1, 2, 3], signed, "");
        assert_eq!(check(signed), Passes, "{transaction:?}");
        assert_eq!(check(signed.split_at(signed.len() - 1).0), LacksWeight, "{transaction:?}");
    }
}

#[test]
fn channels_and_extra_signers() {
    let through_a_channel = acting_as(2, tx([pay(3)]));
    let extra_signers = [signer_key('e', &through_a_channel)].try_into().unwrap();
    let cond = Preconditions::V2(PreconditionsV2 { extra_signers, ..Default::default() });
    let with_extra = Transaction { cond, ..tx([pay(3)]) };
    for (transaction, signed, expected) in [
        (&through_a_channel, "ac", Passes),
        (&through_a_channel, "abc", HasUnused),
        (&through_a_channel, "a", LacksWeight),
        (&through_a_channel, "c", LacksWeight),
        (&acting_as(4, tx([pay(3)])), "ab", LacksWeight),
        (&with_extra, "eab", Passes),
        (&with_extra, "ab", LacksWeight),
    ] {
        assert_eq!(check(transaction, "a1 b1", [1, 2, 3], signed, ""), expected, "{signed}");
    }
}

#[test]
fn an_added_signature_goes_last_in_every_form_of_envelope() {
    let key = Key::new(7);
    let address = Address::Account(key.public().0);
    let v0 = stellar_xdr::TransactionEnvelope::TxV0(Default::default());
    for unsigned in [tx([pay(2)]).into(), fee_bump(9, tx([pay(2)])), v0] {
        let signature = key.sign("", unsigned.clone()).signature.to_vec().try_into().unwrap();
        let sign = |text: String| {
            text.parse::<Envelope>().unwrap().to_base64_with(&[(address, signature)])
        };
        let twice: Envelope = sign(sign(xdr(unsigned))).parse().unwrap();
        assert_eq!(
            twice.signatures().filter(|one| one.is_by(address, Network::new(""))).count(),
            2
        );
        assert!(twice.quorum(Network::new("")).is_signed_by(address));
    }
}
