//! The checks that go beyond a look-up by address.

use stellar_xdr::*;

use crate::support::*;

const PUBLIC: &str = "Public Global Stellar Network ; September 2015";
const CIRCLE: &str = "GA5ZSEJYB37JRC5AVCIA5MOP4RHTM335X2KGX3IHOJAPP5RE34K4KZVN";

fn signed(tx: Transaction, key: &Key) -> TransactionV1Envelope {
    let signatures = vec![key.sign(PASSPHRASE, tx.clone())].try_into().unwrap();
    TransactionV1Envelope { tx, signatures }
}

fn bumped(inner: TransactionV1Envelope, key: &Key) -> String {
    let inner_tx = FeeBumpTransactionInnerTx::Tx(inner);
    let tx = FeeBumpTransaction { fee_source: muxed(9), inner_tx, ..Default::default() };
    let mut bump = FeeBumpTransactionEnvelope { tx, signatures: VecM::default() };
    let signature = key.sign(PASSPHRASE, TransactionEnvelope::TxFeeBump(bump.clone()));
    bump.signatures = vec![signature].try_into().unwrap();
    xdr(TransactionEnvelope::TxFeeBump(bump))
}

fn text_of(envelope: TransactionV1Envelope) -> String {
    xdr(TransactionEnvelope::Tx(envelope))
}

async fn watching(thieves: &str) -> (Guard, Mock) {
    guarded_with("thieves.txt", thieves, &["--list", "malicious=thieves.txt"]).await
}

#[tokio::test]
async fn a_listed_key_is_caught_on_either_layer_and_only_by_its_signature() {
    let (thief, owner) = (Key::new(1), Key::new(2));
    let (guard, horizon) = watching(&thief.account().to_string()).await;
    let payment = || tx([pay(STRANGER)]);
    for envelope in [
        text_of(signed(payment(), &thief)),
        bumped(signed(payment(), &thief), &owner),
        bumped(signed(payment(), &owner), &thief),
    ] {
        let finding = &guard.submit(&envelope).await.json["extras"]["guard"]["findings"][0];
        assert_eq!(finding["check"], "listed_signature");
        assert_eq!(finding["address"], thief.account().to_string());
    }
    assert!(submitted(&horizon).is_empty());

    let mut framed = signed(payment(), &owner).signatures.to_vec();
    framed[0].hint = thief.sign(PASSPHRASE, payment()).hint;
    framed.push(thief.sign("Another network", payment()));
    let framed = TransactionV1Envelope { tx: payment(), signatures: framed.try_into().unwrap() };
    assert_eq!(guard.findings(&text_of(framed)).await, NOTHING);

    let own = Transaction { source_account: thief.account(), ..payment() };
    assert_eq!(guard.findings(&text_of(signed(own, &thief))).await, ["listed/reject"]);
}

#[tokio::test]
async fn a_listed_key_may_sign_its_own_removal_and_nothing_more() {
    let thief = Key::new(1);
    let (guard, _horizon) = watching(&thief.account().to_string()).await;
    let signer = Some(Signer { key: SignerKey::Ed25519(thief.public()), weight: 0 });
    let remove = |master_weight| {
        let options = SetOptionsOp { signer: signer.clone(), master_weight, ..Default::default() };
        OperationBody::SetOptions(options)
    };
    for (operations, expected) in [
        (vec![remove(None)], "annotate"),
        (vec![remove(Some(0))], "reject"),
        (vec![remove(None), pay(STRANGER)], "reject"),
        (vec![remove(None), crate::support::signer(STRANGER, 0)], "reject"),
        (vec![crate::support::signer(STRANGER, 0)], "reject"),
    ] {
        let verdict = guard.verdict(&text_of(signed(tx(operations), &thief))).await;
        assert_eq!(verdict["decision"], expected, "{verdict}");
    }

    let (removal, owner) = (tx([remove(None)]), Key::new(2));
    let paid_by_a_friend = bumped(signed(removal.clone(), &thief), &owner);
    assert_eq!(guard.verdict(&paid_by_a_friend).await["decision"], "annotate");
    let paid_by_a_victim = bumped(signed(removal, &owner), &thief);
    assert_eq!(guard.verdict(&paid_by_a_victim).await["decision"], "reject");
}

#[tokio::test]
async fn an_excepted_key_may_sign_for_its_own_account_alone() {
    let (key, dir, horizon) = (Key::new(1), workplace(), horizon().await);
    let exception = format!(
        "[[exception]]\naddress = '{}'\nrules = ['listed-counterparty']\nreason = 'Ours'\nexpires = 2999-01-01",
        key.account()
    );
    std::fs::write(
        dir.path().join("p.toml"),
        include_str!("../../policies/default.toml").to_owned() + &exception,
    )
    .unwrap();
    std::fs::write(dir.path().join("l.txt"), key.account().to_string()).unwrap();
    let guard =
        Guard::start(dir, &horizon.url, &["--policy", "p.toml", "--list", "unsafe=l.txt"]).await;
    let own = Transaction { source_account: key.account(), ..tx([pay(STRANGER)]) };
    assert_eq!(guard.findings(&text_of(signed(own.clone(), &key))).await, NOTHING);
    let theft = Operation { source_account: Some(plain(9)), body: pay(STRANGER) };
    let theft = Transaction { operations: vec![theft].try_into().unwrap(), ..own };
    assert_eq!(guard.findings(&text_of(signed(theft, &key))).await, ["listed_signature/reject"]);
}

#[tokio::test]
async fn past_the_bound_on_verifications_nothing_is_cleared() {
    let honest = Key::new(2);
    let sharing_its_hint = (0..200).map(|n| {
        let mut key = honest.public();
        (key.0[0], key.0[1]) = (n, !key.0[1]);
        format!("{}\n", MuxedAccount::Ed25519(key))
    });
    let (guard, _horizon) = watching(&sharing_its_hint.collect::<String>()).await;
    let answer = guard.submit(&text_of(signed(tx([pay(STRANGER)]), &honest))).await;
    assert_eq!(answer.status, 503, "{answer:?}");
    assert!(answer.detail().contains("signatures"), "{answer:?}");
}

#[tokio::test]
async fn only_a_mirror_tells_of_a_signature_by_no_party() {
    let (thief, owner, service) = (Key::new(1), Key::new(2), Service::start().await);
    let listing = json!({"address": thief.account().to_string(), "tags": ["malicious"]});
    service.entries.lock().unwrap().push(listing);
    let flags = ["--directory", &service.source, "--policy=exchange"];
    let (guard, _horizon) = guarded(&[&flags[..], &["--directory-mode=lookup"]].concat()).await;
    let payment = || Transaction { source_account: owner.account(), ..tx([pay(STRANGER)]) };
    let mut disguised = signed(payment(), &thief).signatures.to_vec();
    disguised[0].hint = owner.sign(PASSPHRASE, payment()).hint;
    let disguised =
        TransactionV1Envelope { tx: payment(), signatures: disguised.try_into().unwrap() };
    let theft = text_of(signed(payment(), &thief));
    assert_eq!(guard.findings(&text_of(signed(payment(), &owner))).await, NOTHING);
    assert_eq!(guard.findings(&theft).await, ["unchecked/annotate"]);
    assert_eq!(guard.findings(&text_of(disguised)).await, ["unchecked/annotate"]);

    let (guard, _horizon) = guarded(&flags).await;
    assert_eq!(guard.submit(&theft).await.status, 400);
    assert_eq!(guard.findings(&text_of(signed(payment(), &Key::new(3)))).await, NOTHING);
}

#[tokio::test]
async fn a_lookalike_names_what_it_imitates() {
    let to = |destination| xdr(with_memo("7", tx([pay_in(destination, Asset::Native)])));
    let spoofs = [EXCHANGE, SENDER].map(|genuine| (g(genuine), to(lookalike(genuine))));
    for (policy, action) in [("default", "reject"), ("monitor", "annotate")] {
        let (guard, _horizon) = guarded(&["--policy", policy]).await;
        for (genuine, envelope) in &spoofs {
            assert_eq!(guard.findings(envelope).await, [format!("lookalike/{action}")]);
            let finding = &guard.verdict(envelope).await["findings"][0];
            assert_eq!(finding["imitates"], *genuine);
            assert!(finding["message"].as_str().unwrap().contains(genuine));
        }
    }
}

#[tokio::test]
async fn what_is_known_or_imitates_nobody_worth_it_is_no_lookalike() {
    let sibling = lookalike(EXCHANGE);
    let ours = ["--list", "exchange=ours.txt"];
    let (guard, _horizon) = guarded_with("ours.txt", &sibling.to_string(), &ours).await;
    for destination in [sibling, lookalike(SCAM), plain(EXCHANGE), plain(SENDER)] {
        let payment = with_memo("7", tx([pay_in(destination, Asset::Native)]));
        assert_eq!(guard.findings(&xdr(payment)).await, NOTHING);
    }
}

#[tokio::test]
async fn a_pinned_code_needs_its_issuer_on_the_public_network_alone() {
    let coin = |code: &[u8; 4], issuer| AlphaNum4 { asset_code: AssetCode4(*code), issuer };
    let paying = |coin| xdr(tx([pay_in(plain(STRANGER), Asset::CreditAlphanum4(coin))]));
    let (guard, _horizon) = guarded(&["--network-passphrase", PUBLIC]).await;
    let line = ChangeTrustAsset::CreditAlphanum4(coin(b"usdc", id(9)));
    let trusting = xdr(tx([OperationBody::ChangeTrust(ChangeTrustOp { line, limit: 1 })]));
    for fake in [paying(coin(b"USDC", id(9))), trusting] {
        assert_eq!(guard.findings(&fake).await, ["counterfeit_asset/annotate"]);
        assert_eq!(guard.verdict(&fake).await["findings"][0]["imitates"], CIRCLE);
    }
    assert_eq!(guard.findings(&paying(coin(b"USDC", CIRCLE.parse().unwrap()))).await, NOTHING);
    assert_eq!(guard.findings(&paying(coin(b"USD\0", id(9)))).await, NOTHING);

    let (on_a_test_network, _horizon) = guarded(&[]).await;
    assert_eq!(on_a_test_network.findings(&paying(coin(b"USDC", id(9)))).await, NOTHING);
}

#[tokio::test]
async fn deposits_that_custodians_tend_not_to_credit() {
    let (sister, rival) = (5, 6);
    let more = format!(
        "address,domain,tags\n{},pay.bourse.example,memo-required\n{},,memo-required",
        g(sister),
        g(rival)
    );
    let flags = ["--directory", "directory.json", "--directory", "more.csv"];
    let (guard, _horizon) = guarded_with("more.csv", &more, &flags).await;
    let merge = |to| OperationBody::AccountMerge(to);
    for (transaction, risks) in [
        (with_memo("7", tx([merge(plain(EXCHANGE))])), 1),
        (tx([merge(muxed(EXCHANGE))]), 1),
        (tx([claimable(&[EXCHANGE, SENDER])]), 1),
        (with_memo("7", tx([pay(EXCHANGE), pay(rival)])), 2),
        (with_memo("7", tx([pay(EXCHANGE), pay(EXCHANGE), pay(sister), pay(STRANGER)])), 0),
        (with_memo("7", tx([pay(EXCHANGE), pay_in(muxed(rival), Asset::Native)])), 0),
        (
            Transaction {
                source_account: plain(EXCHANGE),
                ..tx([claimable(&[EXCHANGE, STRANGER])])
            },
            0,
        ),
        (tx([merge(plain(STRANGER))]), 0),
    ] {
        let is_merge = transaction.operations[0].body.name() == "AccountMerge";
        let sweeps = vec!["sweep/annotate"; is_merge.into()];
        let expected = [sweeps, vec!["risky_deposit/annotate"; risks]].concat();
        assert_eq!(guard.findings(&xdr(transaction)).await, expected);
    }
}
