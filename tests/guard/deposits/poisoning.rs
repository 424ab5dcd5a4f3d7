//! An address that imitates a payee in an account's history, and the payment to it that follows.

use stellar_xdr::{Asset, MuxedAccount, ScVal};

use super::*;

on_both_stores!(dust_and_the_payment_after_it_are_lookalikes);

fn fake(payee: u8) -> ScVal {
    ScVal::Address(lookalike(payee).to_string().parse().unwrap())
}

fn payment_to(payee: MuxedAccount) -> String {
    xdr(tx([pay_in(payee, Asset::Native)]))
}

async fn dust_and_the_payment_after_it_are_lookalikes(site: Site) {
    let (chain, by_guard, by_hand, failed, forged) = (Chain::new(), 6, 7, 8, 9);
    let rpc = chain.rpc().await;
    let guard =
        watcher(&site, &[&rpc], &["--horizon", &site.horizon.url, "--watch", &g(SENDER)]).await;
    assert_eq!(guard.submit(&payment_to(plain(by_guard))).await.status, 200);
    site.horizon.next(horizon_error(400, "transaction_failed"));
    assert_eq!(guard.submit(&payment_to(plain(failed))).await.status, 400);
    site.records(&guard, "/api/decisions").await;
    // Anyone can make these two seem to come from us.
    let seeming =
        [sent(OURS, forged, 0), TokenEvent { emitter: contract(9), ..sent(OURS, forged, 5) }];
    reached(&site, &guard, chain.close([sent(OURS, by_hand, 5)].into_iter().chain(seeming))).await;
    assert_eq!(guard.findings(&payment_to(lookalike(by_guard))).await, NOTHING);

    let dust = [by_guard, by_hand, failed, forged]
        .map(|payee| lumens(fake(payee), account_value(OURS), 1));
    let ledger =
        chain.close(dust.into_iter().chain([sent(by_guard, OURS, 1), sent(by_hand, OURS, 1)]));
    let found = deposits(&site, &guard, ledger).await;
    let expected =
        ["reject lookalike", "reject lookalike", "forward", "forward", "forward", "forward"];
    assert_eq!(Vec::from_iter(found.iter().map(advice)), expected);
    assert_eq!(found[0]["findings"][0]["imitates"], g(by_guard));

    let replica = site.guard(&[]).await;
    for payee in [by_guard, by_hand] {
        let theft = payment_to(lookalike(payee));
        eventually("it is known", async || guard.findings(&theft).await == ["lookalike/reject"])
            .await;
        assert_eq!(replica.submit(&theft).await.status, 400);
        assert_eq!(replica.findings(&payment_to(plain(payee))).await, NOTHING);
        let said = String::from_utf8(site.run(&["check", &theft]).stdout).unwrap();
        assert!(said.contains("starts and ends like a recent payee"), "{said}");
    }

    // A thief who has been paid once does not become the genuine one.
    let monitor = site.guard(&["--policy=monitor"]).await;
    assert_eq!(monitor.submit(&payment_to(lookalike(by_hand))).await.status, 200);
    site.sql("DELETE FROM recent_payees").await;
    let ledger =
        chain.close([lumens(fake(by_hand), account_value(OURS), 1), sent(by_hand, OURS, 1)]);
    let found = deposits(&site, &guard, ledger).await;
    assert_eq!(Vec::from_iter(found[6..].iter().map(advice)), ["reject lookalike", "forward"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_payee_is_recent_from_its_own_ledger_until_the_look_back_has_passed() {
    let (site, chain) = (Site::on_sqlite().await, Chain::new());
    let rpc = chain.rpc().await;
    let guard = watcher(&site, &[&rpc], &["--look-back=1d"]).await;
    let long_ago = jiff::Timestamp::now() - jiff::SignedDuration::from_hours(25);
    reached(&site, &guard, chain.close_at(long_ago, [sent(OURS, 6, 5)])).await;
    let dust = [6, 7].map(|payee| lumens(fake(payee), account_value(OURS), 1));
    let ledger = chain.close([sent(OURS, 7, 5)].into_iter().chain(dust));
    let found = deposits(&site, &guard, ledger).await;
    assert_eq!(Vec::from_iter(found.iter().map(advice)), ["forward", "reject lookalike"]);
}

async fn is_lookalike(guard: &Guard, payee: MuxedAccount) -> bool {
    guard.findings(&payment_to(payee)).await.iter().any(|one| one.starts_with("lookalike/"))
}

#[tokio::test(flavor = "multi_thread")]
async fn any_transfer_in_or_out_plants_a_lookalike() {
    let site = Site::on_sqlite().await;
    let chain = Chain::new();
    let rpc = chain.rpc().await;
    let guard = watcher(&site, &[&rpc], &[]).await;
    let ours = || account_value(OURS);
    chain.close((20..=23).map(|payee| sent(OURS, payee, 5)));
    for (payee, event) in [
        (20, lumens(ours(), fake(20), 0)),
        (21, lumens(ours(), fake(21), 1)),
        (22, TokenEvent { emitter: contract(9), ..lumens(ours(), fake(22), 5) }),
        (23, lumens(fake(23), ours(), 0)),
    ] {
        assert!(!is_lookalike(&guard, lookalike(payee)).await);
        chain.close([event]);
        eventually("it is known", async || is_lookalike(&guard, lookalike(payee)).await).await;
        assert!(!is_lookalike(&guard, plain(payee)).await);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_poisoner_who_comes_first_does_not_become_the_genuine_one() {
    let site = Site::on_sqlite().await;
    let chain = Chain::new();
    let rpc = chain.rpc().await;
    let guard = watcher(&site, &[&rpc], &["--horizon", &site.horizon.url]).await;
    let ours = || account_value(OURS);
    let transfer = |payee, stroops: i128| {
        tx([invoke(call(9, "transfer", vec![ours(), fake(payee), stroops.into()]), Vec::new())])
    };
    let paying = |payee| tx([pay_in(lookalike(payee), Asset::Native)]);

    // He pays himself, has us move nothing, names us in his own call, and forges our payment.
    for transaction in [paying(20), acting_as(OURS, transfer(21, 0)), transfer(22, 5)] {
        assert_eq!(guard.submit(&xdr(transaction)).await.status, 200);
    }
    site.horizon.next(horizon_error(504, "timeout"));
    let unsigned = xdr(acting_as(OURS, paying(23)));
    assert_eq!(guard.submit(&unsigned).await.status, 504);
    site.records(&guard, "/api/decisions").await;
    // On the ledger, he takes our offer, moves nothing, and has his own token tell a lie.
    chain.close_with_one_operation([lumens(ours(), fake(24), 5), lumens(fake(24), ours(), 1)]);
    chain.close([
        lumens(ours(), fake(25), 0),
        TokenEvent { emitter: contract(9), ..lumens(ours(), fake(26), 5) },
    ]);

    let honest = 20..=26;
    let framing = honest.clone().flat_map(|payee| [sent(OURS, payee, 0), sent(payee, OURS, 1)]);
    let found = deposits(&site, &guard, chain.close(framing)).await;
    assert_eq!(Vec::from_iter(found.iter().map(advice)), ["forward"; 8]);
    for payee in honest {
        assert!(!is_lookalike(&guard, plain(payee)).await, "{payee}");
    }
}
