//! What stays the same when a payment is submitted again, and what a reader may see of it.

use stellar_xdr::{
    Memo, Preconditions, ScVal, SorobanAddressCredentialsWithDelegates, SorobanCredentials,
    SorobanDelegateSignature, TimeBounds, Transaction, TransactionEnvelope,
};

use crate::transaction::{AuthorizationKind, Envelope, KnownAssets, Network, fixtures::*};

fn decoded(envelope: impl Into<TransactionEnvelope>) -> Envelope {
    xdr(envelope).parse().unwrap()
}

fn signed_transfer(authorizer: u8, nonce: i64, units: i128) -> Transaction {
    let transfer = pay_token(7, account_value(2), units);
    tx([invoke(transfer.clone(), vec![signed_by(authorizer, nonce, transfer)])])
}

#[test]
fn a_payment_is_the_same_in_any_envelope_and_differs_by_all_else() {
    let id = |envelope| decoded(envelope).payment_id(Network::new("")).unwrap();
    let from = |channel, transaction| Transaction { source_account: plain(channel), ..transaction };
    let cond = Preconditions::Time(TimeBounds { min_time: 0.into(), max_time: 9.into() });
    let transfer = || pay_token(7, account_value(2), 5);
    let groups: [Vec<TransactionEnvelope>; 9] = [
        vec![
            tx([pay(2)]).into(),
            Transaction { fee: 9, seq_num: 9.into(), cond, ..tx([pay(2)]) }.into(),
            fee_bump(9, tx([pay(2)])),
            from(8, acting_as(SENDER, tx([pay(2)]))).into(),
        ],
        vec![from(8, tx([pay(2)])).into()],
        vec![tx([pay(3)]).into()],
        vec![tx([pay(2), pay(2)]).into()],
        vec![with_memo("7", tx([pay(2)])).into()],
        vec![Transaction { memo: Memo::Id(7), ..tx([pay(2)]) }.into()],
        vec![
            signed_transfer(SENDER, 1, 5).into(),
            from(8, signed_transfer(SENDER, 2, 5)).into(),
            tx([invoke(transfer(), vec![authorized(transfer(), vec![])])]).into(),
        ],
        vec![signed_transfer(SENDER, 1, 6).into()],
        vec![signed_transfer(3, 1, 5).into()],
    ];
    let mut seen = Vec::new();
    for group in groups {
        let mut ids = Vec::from_iter(group.into_iter().map(id));
        ids.dedup();
        assert!(ids.len() == 1 && !seen.contains(&ids[0]), "group {}", seen.len());
        seen.extend(ids);
    }
    assert_ne!(decoded(tx([pay(2)])).payment_id(Network::new("other")), Some(seen[0]));
    // Requests in stores have these ids, so they must never change.
    assert_eq!(
        hex::encode(seen[0].0),
        "c092ceb8b86505f9b6ef930fa3b6674353662350aa2f50769b7ecdb5fcfc8e3c"
    );
    assert_eq!(
        hex::encode(seen[6].0),
        "ac4dcdec9983bfc60aa10eab1ad95308d1e0abca092a5ebebced7c5f9b5a2857"
    );
}

#[test]
fn a_signed_tree_counts_once_whichever_transaction_carries_it() {
    let network = Network::new("");
    let authorizations = |transaction: Transaction| {
        let envelope = decoded(transaction);
        let known = KnownAssets::new(network, Default::default());
        let debits = envelope.debits(&envelope.effects(&envelope.parties(network), &known));
        let parts = envelope.spending(network, envelope.hash(network), debits).parts;
        Vec::from_iter(parts.iter().map(|part| part.authorization))
    };
    let first = authorizations(signed_transfer(SENDER, 1, 5));
    assert!(first.len() == 1 && first[0].kind == AuthorizationKind::Credential);
    assert_eq!(
        authorizations(Transaction { seq_num: 9.into(), ..signed_transfer(SENDER, 1, 5) }),
        first
    );
    assert_ne!(authorizations(signed_transfer(SENDER, 2, 5)), first);
    assert_ne!(authorizations(signed_transfer(SENDER, 1, 6)), first);
    assert!(
        matches!(*authorizations(tx([pay(2), pay(3)])), [only] if only.kind == AuthorizationKind::Transaction)
    );
}

#[test]
fn no_signature_is_left_at_any_depth() {
    let signature = Key::new(1).sign("", tx([pay(2)]));
    let envelope = |is_signed: bool| {
        let value = || if is_signed { bytes_value([7; 64]) } else { ScVal::Void };
        let delegate = |nested: Vec<_>| SorobanDelegateSignature {
            address: contract(4),
            signature: value(),
            nested_delegates: nested.try_into().unwrap(),
        };
        let mut trees = vec![signed_by(2, 1, call(8, "run", vec![])); 3];
        let SorobanCredentials::Address(mut own) = trees[0].credentials.clone() else { panic!() };
        own.signature = value();
        trees[0].credentials = SorobanCredentials::Address(own.clone());
        trees[1].credentials = SorobanCredentials::AddressV2(own.clone());
        trees[2].credentials =
            SorobanCredentials::AddressWithDelegates(SorobanAddressCredentialsWithDelegates {
                address_credentials: own,
                delegates: vec![delegate(vec![delegate(vec![])])].try_into().unwrap(),
            });
        let mut envelope = fee_bump(9, tx([invoke(call(8, "run", vec![]), trees)]));
        if let (TransactionEnvelope::TxFeeBump(bump), true) = (&mut envelope, is_signed) {
            let stellar_xdr::FeeBumpTransactionInnerTx::Tx(inner) = &mut bump.tx.inner_tx;
            inner.signatures = vec![signature.clone()].try_into().unwrap();
            bump.signatures = inner.signatures.clone();
        }
        envelope
    };
    assert_eq!(decoded(envelope(true)).into_unsigned(), Some(xdr(envelope(false))));
}
