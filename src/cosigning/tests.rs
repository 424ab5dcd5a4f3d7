//! Tables for set-ups, their flaws and plans. A letter is a key: `a` is the account's own, `g` and
//! `h` are the guard's, and `r` is the recovery key.

use std::sync::Arc;

use jiff::Timestamp;
use stellar_xdr::{
    FeeBumpTransaction, FeeBumpTransactionEnvelope, FeeBumpTransactionInnerTx, ManageDataOp,
    Operation, OperationBody, Preconditions, PreconditionsV2, ScAddress, SorobanCredentials,
    Transaction, TransactionEnvelope, TransactionV1Envelope,
};

use super::{enforcement::SetupFlaw, setup::SetupError, *};
use crate::transaction::{
    self, Envelope, Network, Signers, SignersByAccount, Threshold, fixtures::*,
};

const NOW: u64 = 1000;
const VALIDITY: Duration = Duration::from_mins(15);
const ENFORCED: &str = "a1 g1 r3 / 2 2 3";

fn address(name: char) -> Address {
    Address::Account(Key::new(name as u8).public().0)
}

fn addresses(names: &str) -> Vec<Address> {
    names.chars().map(address).collect()
}

/// Written as `a1 b2 / LOW MEDIUM HIGH`.
fn signers_of(account: char, text: &str) -> Signers {
    let (weights, thresholds) = text.split_once(" / ").unwrap();
    let weight = |one: &str| {
        (address(one.chars().next().unwrap()).into(), one.split_at(1).1.parse().unwrap())
    };
    let thresholds = Vec::from_iter(thresholds.split(' ').map(|one| one.parse().unwrap()));
    Signers::new(address(account), weights.split(' ').map(weight), thresholds.try_into().unwrap())
}

fn terms(keys: &str) -> CosignerTerms {
    CosignerTerms {
        keys: addresses(keys),
        accounts: addresses("ad").into_iter().collect(),
        recovery: addresses("r"),
        validity: VALIDITY,
        login_domains: vec!["anchor.example".into()],
    }
}

/// The guard goes on with the first of `keys`.
fn set_up(
    before: &Signers,
    keys: &str,
    recovery: &str,
    removed: &str,
) -> Result<Signers, SetupError> {
    let guard_keys = &addresses(keys.trim_start_matches('-'));
    let setup = Setup {
        account: address('a'),
        guard: guard_keys.first().copied().filter(|_| !keys.starts_with('-')),
        guard_keys,
        recovery: &addresses(recovery),
        removed: &Vec::from_iter(addresses(removed).into_iter().map(transaction::Key::from)),
    };
    let (after, _) = setup.applied_to(before)?;
    let mut changed = before.clone();
    before.changes_to(&after).iter().for_each(|change| changed.apply(change));
    assert_eq!(changed, after);
    Ok(after)
}

#[test]
fn set_ups() {
    for (before, keys, recovery, removed, after) in [
        ("a1 / 0 0 0", "g", "r", "", ENFORCED),
        (ENFORCED, "g", "r", "", ENFORCED),
        ("a1 b1 / 0 0 0", "g", "r", "", "a1 b1 g2 r5 / 3 3 5"),
        ("a1 b1 c1 / 1 2 3", "g", "r", "", "a1 b1 c1 g2 r6 / 4 4 6"),
        ("a1 b1 c1 / 2 2 2", "g", "r", "c", "a1 b1 g1 r4 / 3 3 4"),
        ("a1 b1 / 0 0 0", "g", "a", "", "b1 g1 a3 / 2 2 3"),
        ("a1 / 0 0 0", "g", "rs", "", "a1 g1 r3 s3 / 2 2 3"),
        ("a255 / 1 1 1", "g", "r", "", ENFORCED),
        ("a100 b100 c100 / 150 150 150", "g", "r", "", "a1 b1 c1 g2 r6 / 4 4 6"),
        // Rotations: of the guard's key, of one that is lost, and of the recovery key.
        (ENFORCED, "hg", "r", "g", "a1 h1 r3 / 2 2 3"),
        ("a1 b1 c1 g2 r6 / 4 4 6", "h", "r", "g", "a1 b1 c1 h2 r6 / 4 4 6"),
        ("a1 b1 c1 g2 r6 / 4 4 6", "h", "r", "cg", "a1 b1 h1 r4 / 3 3 4"),
        ("a1 b1 c1 g2 r6 / 4 4 6", "g", "s", "r", "a1 b1 c1 g2 s6 / 4 4 6"),
        ("a1 b1 c1 g2 r6 / 4 4 6", "h", "s", "gr", "a1 b1 c1 h2 s6 / 4 4 6"),
        // Leaving, with the guard's key and without it.
        (ENFORCED, "-g", "r", "", "a1 r2 / 1 1 2"),
        ("a1 b1 c1 g2 r6 / 4 4 6", "-", "r", "g", "a1 b1 c1 r4 / 2 2 4"),
    ] {
        let found = set_up(&signers_of('a', before), keys, recovery, removed);
        assert_eq!(found, Ok(signers_of('a', after)), "{before}, {keys} {recovery} {removed}");
    }
}

#[test]
fn set_ups_that_cannot_be_safe() {
    let crowd = String::from_iter(('A'..='S').map(|name| format!("{name}1 "))) + "a1 / 1 1 1";
    for (before, keys, recovery, removed, error) in [
        ("a1 / 0 0 0", "g", "g", "", SetupError::SharedKey(address('g'))),
        ("a1 / 0 0 0", "a", "r", "", SetupError::SharedKey(address('a'))),
        ("a1 / 0 0 0", "g", "a", "", SetupError::NoQuorum),
        ("a1 / 0 0 0", "g", "r", "a", SetupError::NoQuorum),
        ("a1 b1 / 2 2 2", "g", "b", "", SetupError::NoQuorum),
        ("a1 b1 / 2 2 2", "g", "r", "b", SetupError::NoQuorum),
        ("a1 b1 c3 / 4 4 4", "g", "r", "c", SetupError::NoQuorum),
        ("a1 b1 g1 r4 / 3 3 4", "g", "r", "b", SetupError::NoQuorum),
        ("a1 / 0 0 0", "g", "r", "b", SetupError::NotASigner(address('b').into())),
        (ENFORCED, "g", "r", "r", SetupError::RemovesRecovery(address('r'))),
        ("a1 / 1 1 2", "g", "r", "", SetupError::Locked),
        ("a101 b100 c99 / 200 200 200", "g", "r", "", SetupError::TooHeavy),
        (&crowd, "g", "r", "", SetupError::TooManySigners),
    ] {
        assert_eq!(
            set_up(&signers_of('a', before), keys, recovery, removed),
            Err(error),
            "{before}"
        );
    }
}

#[test]
fn every_set_up_is_enforced_and_keeps_each_quorum() {
    let mut random = fastrand::Rng::with_seed(1);
    let owners = addresses("abcd");
    let guard = transaction::Key::from(address('g'));
    let mut made = 0;
    for _ in 0..500 {
        let scale = [1, 1, 10, 60][random.usize(..4)];
        let weights =
            Vec::from_iter(owners.iter().map(|key| ((*key).into(), scale * random.u32(..5))));
        let before =
            Signers::new(address('a'), weights, [(); 3].map(|()| random.u32(..=4 * scale)));
        let Ok(after) = set_up(&before, "g", "r", "") else { continue };
        made += 1;
        assert_eq!(terms("g").flaws(&after), []);
        for group in 0..16 {
            let members = owners.iter().enumerate().filter(|(place, _)| group >> place & 1 == 1);
            let weight = |signers: &Signers| {
                members.clone().map(|(_, key)| signers.weight(&(*key).into())).sum::<u32>()
            };
            let can_pay = weight(&after) + after.weight(&guard) >= after.needed_to_pay();
            assert_eq!(can_pay, weight(&before) >= before.needed_to_pay(), "{before:?}");
        }
    }
    assert!(made > 300, "{made}");
}

#[test]
fn flaws() {
    use SetupFlaw::*;
    for (signers, expected) in [
        (ENFORCED, vec![]),
        ("a1 / 0 0 0", vec![NotASigner]),
        ("a1 g1 r3 / 1 2 3", vec![WithoutTheGuard(Threshold::Low), GuardAlone(Threshold::Low)]),
        ("a1 b1 g1 r4 / 2 2 4", vec![WithoutTheGuard(Threshold::Medium)]),
        ("a1 g1 r3 / 2 2 2", vec![WithTheGuard]),
        ("a1 g1 h1 r4 / 2 2 4", vec![GuardAlone(Threshold::Medium)]),
        ("a1 g1 r3 / 2 3 3", vec![CannotPay]),
        ("a1 g1 h1 r4 / 3 3 4", vec![CannotPay]),
        ("a1 g1 / 2 2 3", vec![NoRecovery]),
    ] {
        assert_eq!(terms("gh").flaws(&signers_of('a', signers)), expected, "{signers}");
    }
}

/// From `a`, with the latest time bound that is signed.
fn payment() -> Transaction {
    Transaction {
        source_account: Key::new(b'a').account(),
        seq_num: 8.into(),
        ..until(NOW + 900, tx([pay(2)]))
    }
}

fn doing(bodies: impl IntoIterator<Item = (char, OperationBody)>) -> Transaction {
    let operation = |(source, body): (char, _)| Operation {
        source_account: Some(Key::new(source as u8).account()),
        body,
    };
    let operations = Vec::from_iter(bodies.into_iter().map(operation)).try_into().unwrap();
    Transaction { operations, ..payment() }
}

fn signed(tx: Transaction, by: &str) -> TransactionEnvelope {
    let signatures = Vec::from_iter(by.bytes().map(|name| Key::new(name).sign("", tx.clone())));
    TransactionEnvelope::Tx(TransactionV1Envelope {
        tx,
        signatures: signatures.try_into().unwrap(),
    })
}

fn bumped(inner: TransactionEnvelope, payer: char) -> TransactionEnvelope {
    let TransactionEnvelope::Tx(inner) = inner else { panic!() };
    let key = Key::new(payer as u8);
    let inner_tx = FeeBumpTransactionInnerTx::Tx(inner);
    let tx = FeeBumpTransaction { fee_source: key.account(), inner_tx, ..Default::default() };
    let mut bump = FeeBumpTransactionEnvelope { tx, signatures: Default::default() };
    bump.signatures =
        [key.sign("", TransactionEnvelope::TxFeeBump(bump.clone()))].try_into().unwrap();
    TransactionEnvelope::TxFeeBump(bump)
}

/// As a submission, and at `/guard/sign`. `d` is co-signed with the guard's other key. `o` lists the
/// guard's key, and is not co-signed.
fn plans(signers_of_a: &str, envelope: TransactionEnvelope) -> String {
    let terms = terms("gh");
    let network = Network::new("");
    let envelope: Envelope = xdr(envelope).parse().unwrap();
    let known = [
        ('a', signers_of_a),
        ('d', "d1 h1 r3 / 2 2 3"),
        ('o', "o1 g1 / 2 2 2"),
        ('c', "c1 / 0 0 0"),
    ];
    let known = SignersByAccount::from_iter(
        known.map(|(name, text)| (address(name), Arc::new(signers_of(name, text)))),
    );
    let plan = |purpose| {
        let cosigning = terms.part_in(&envelope, &envelope.parties(network), purpose);
        let sources = cosigning.sources(&envelope, network);
        let signers =
            known.clone().into_iter().filter(|(account, _)| sources.contains(account)).collect();
        match terms.plan(
            &cosigning,
            (&envelope, network),
            &signers,
            Timestamp::from_second(NOW.cast_signed()).unwrap(),
        ) {
            Plan::Sign(keys) => {
                "gh".chars().filter(|name| keys.contains(&address(*name))).collect()
            }
            Plan::Refuse(_, obstacle) => format!("{obstacle:?}"),
            other => format!("{other:?}"),
        }
    };
    format!("{} {}", plan(RequestPurpose::Submit), plan(RequestPurpose::Sign))
}

#[test]
fn a_signature_is_added_only_where_the_network_needs_it() {
    let from = |name: u8, transaction| Transaction {
        source_account: Key::new(name).account(),
        ..transaction
    };
    for (transaction, by, expected) in [
        (payment(), "a", "g g"),
        (payment(), "", "Useless g"),
        (until(NOW - 180, payment()), "a", "g g"),
        (until(NOW - 181, payment()), "a", "Useless Expired"),
        (payment(), "ac", "Useless g"),
        (payment(), "g", "Useless Unneeded"),
        (payment(), "ga", "Unneeded Unneeded"),
        (payment(), "r", "Unneeded Unneeded"),
        (payment(), &"a".repeat(20), "Useless NoRoom"),
        (from(b'c', doing([('a', pay(2))])), "ca", "g g"),
        (from(b'c', doing([('a', pay(2))])), "a", "Useless g"),
        (from(b'c', payment()), "c", "Unneeded NoCosignedSource"),
        (from(b'o', payment()), "o", "Unneeded NoCosignedSource"),
        (doing([('d', pay(2))]), "ad", "gh gh"),
        (doing([('o', pay(2))]), "ao", "OtherAccount OtherAccount"),
    ] {
        assert_eq!(plans(ENFORCED, signed(transaction, by)), expected, "{by}");
    }
    assert_eq!(plans("a1 / 0 0 0", signed(payment(), "a")), "Unneeded NotASigner");
}

#[test]
fn what_is_never_signed() {
    let skipping = PreconditionsV2 { min_seq_num: Some(0.into()), ..Default::default() };
    let mut credential = signed_by(1, 1, call(8, "run", vec![]));
    if let SorobanCredentials::Address(own) = &mut credential.credentials {
        own.address = ScAddress::Account(Key::new(b'a').account().account_id());
    }
    for (transaction, obstacle) in [
        (until(NOW + 901, payment()), "TimeBound(900s)"),
        (until(0, payment()), "TimeBound(900s)"),
        (until(u64::MAX, payment()), "TimeBound(900s)"),
        (doing([('a', bump_sequence(i64::MAX))]), "Lockout"),
        (
            Transaction {
                seq_num: i64::MAX.into(),
                cond: Preconditions::V2(skipping),
                ..payment()
            },
            "Lockout",
        ),
        (doing([('a', signer(2, 1))]), "HighThreshold"),
        (doing([('a', OperationBody::AccountMerge(plain(2)))]), "HighThreshold"),
        (doing([('a', invoke(call(8, "run", vec![]), vec![credential]))]), "AddressCredentials"),
    ] {
        // Even where a faulty set-up lets the two reach the high threshold.
        assert_eq!(
            plans("a1 g1 / 2 2 2", signed(transaction, "a")),
            format!("{obstacle} {obstacle}")
        );
    }
}

#[test]
fn fee_bumps() {
    let of_c = Transaction { source_account: Key::new(b'c').account(), ..payment() };
    for (inner, by, payer, expected) in [
        (payment(), "a", 'c', "InsideFeeBump InsideFeeBump"),
        (payment(), "", 'd', "Useless InsideFeeBump"),
        (payment(), "ga", 'c', "Unneeded NoCosignedSource"),
        (payment(), "ga", 'd', "h h"),
        (of_c.clone(), "c", 'a', "g g"),
        (until(0, of_c), "c", 'a', "TimeBound(900s) TimeBound(900s)"),
    ] {
        assert_eq!(plans(ENFORCED, bumped(signed(inner, by), payer)), expected, "{by} {payer}");
    }
}

#[test]
fn only_a_named_domains_challenge_is_a_login() {
    let entry = |name: &str| {
        OperationBody::ManageData(ManageDataOp {
            data_name: name.as_bytes().to_vec().try_into().unwrap(),
            data_value: None,
        })
    };
    let login = || ('a', entry("Anchor.example auth"));
    for (operations, sequence, expected) in [
        (vec![login(), ('c', entry("web_auth_domain"))], 0, "UnknownLogin g"),
        (vec![('a', entry("other.example auth"))], 0, "UnknownLogin UnknownLogin"),
        (vec![login(), ('a', pay(2))], 0, "UnknownLogin UnknownLogin"),
        (vec![('c', entry("anchor.example auth")), login()], 0, "UnknownLogin UnknownLogin"),
        (vec![login()], 8, "TimeBound(900s) TimeBound(900s)"),
    ] {
        let source_account = Key::new(b'c').account();
        let challenge =
            Transaction { source_account, seq_num: sequence.into(), ..until(0, doing(operations)) };
        assert_eq!(plans(ENFORCED, signed(challenge, "ca")), expected);
    }
}
