//! The `pub` API.

use std::panic::{RefUnwindSafe, UnwindSafe};

use horizon_guard::{Bound, Decision, EffectType, Error, Guard, Outflow, Verdict};

use crate::support::{
    PASSPHRASE, SENDER, STRANGER, Service, UNIT, asset, blocked, clean, deposit, flagged, g,
    hash_of, pay_stroops, plain, tx, xdr,
};

#[tokio::test]
async fn a_backend_screens_in_its_own_process() {
    let service = Service::start().await;
    let builder = Guard::builder().directory(&service.source).network_passphrase(PASSPHRASE);
    let guard = builder.clone().policy("wallet").open().await.unwrap();
    assert_eq!(guard.screen(&clean()).await.unwrap().decision(), Decision::Forward);
    let verdict = guard.screen(&flagged()).await.unwrap();
    assert_eq!((verdict.decision(), verdict.hash()), (Decision::Reject, hash_of(&flagged())));
    assert!(verdict.messages().next().unwrap().contains("malicious"));
    assert_eq!(serde_json::to_value(&verdict).unwrap()["findings"][0]["role"], "issuer");
    assert!(matches!(guard.screen("AAAA").await, Err(Error::Malformed(_))));
    assert_eq!(service.lookups().len(), 0);

    assert!(matches!(
        builder.clone().list("malicious", "absent.txt").open().await,
        Err(Error::Setup(_))
    ));
    service.go_down();
    assert!(matches!(
        builder.open().await.unwrap().screen(&blocked()).await,
        Err(Error::Unavailable)
    ));
}

#[tokio::test]
async fn a_backend_reads_what_moves() {
    let service = Service::start().await;
    let guard = Guard::builder().directory(&service.source).open().await.unwrap();
    let envelope = xdr(tx([pay_stroops(plain(STRANGER), asset(5), UNIT), deposit(9, 1, 1)]));
    let verdict = guard.screen(&envelope).await.unwrap();
    let parts = |one: &Outflow| (one.asset(), one.amount(), one.base_units(), one.bound());
    let outflows = verdict.outflows();
    assert_eq!(
        Vec::from_iter(outflows.iter().chain([&verdict.max_fee()]).map(parts)),
        [
            (format!("COIN:{}", g(5)), Some("1.0000000".into()), 10_000_000, Bound::Exact),
            ("unknown".into(), None, u128::MAX, Bound::Unbounded),
            ("native".into(), Some("0.0000000".into()), 0, Bound::AtMost),
        ]
    );
    let [payment, _] = &verdict.effects()[..] else { panic!() };
    assert_eq!((payment.operation(), payment.effect_type()), (0, EffectType::Transfer));
    assert_eq!((payment.payees(), outflows[0].account()), (vec![g(STRANGER)], g(SENDER)));
    assert_eq!(payment.outflow().as_ref(), outflows.first());

    let whole = serde_json::to_value(&verdict).unwrap();
    assert_eq!(whole["effects"][0]["message"], payment.message());
    assert_eq!(whole["outflows"], serde_json::to_value(outflows).unwrap());
}

/// It has the traits that released programs may rely on, or this does not compile.
const _: fn(Verdict) -> Box<dyn Send + Sync + Unpin + UnwindSafe + RefUnwindSafe> =
    |verdict| Box::new(verdict);
