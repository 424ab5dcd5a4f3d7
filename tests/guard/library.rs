//! The `pub` API.

use horizon_guard::{Decision, Error, Guard};

use crate::support::{PASSPHRASE, Service, blocked, clean, flagged, hash_of};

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
