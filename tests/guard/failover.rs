//! Several Horizons.

use crate::support::*;

async fn pair(flags: &[&str]) -> (Guard, Mock, Mock) {
    let (first, second) = (horizon().await, horizon().await);
    let flags = [&["--horizon", &second.url], flags].concat();
    (Guard::start(workplace(), &first.url, &flags).await.ready().await, first, second)
}

fn on_network(horizon: &Mock, passphrase: &'static str, protocol: u32) {
    let root = json!({"network_passphrase": passphrase, "current_protocol_version": protocol});
    horizon.script(move |seen| (seen.uri == "/").then(|| json_response(200, &root).into()));
}

#[tokio::test]
async fn a_read_moves_on_and_the_first_is_used_again_once_it_answers() {
    let faults = [
        Reply::HangUp,
        Reply::Silence,
        response(503, &[], "").into(),
        response(429, &[], "").into(),
    ];
    futures_util::future::join_all(faults.map(async |fault| {
        let (guard, first, second) = pair(&["--upstream-timeout=3s"]).await;
        first.next(fault);
        let page = guard.get("/ledgers").await.json;
        assert_eq!(page["_links"]["next"]["href"], format!("{}/ledgers?cursor=2", guard.url));
        assert_eq!(second.last().uri, "/ledgers");
        eventually("it is back", async || guard.metric("horizon_up{horizon=\"1\"}").await == 1.0)
            .await;
        guard.get("/offers").await;
        assert_eq!(first.last().uri, "/offers");
    }))
    .await;
}

#[tokio::test]
async fn a_submission_that_may_have_left_never_moves_on() {
    let gateways = [502, 503, 403].map(|status| (response(status, &[], "{}").into(), status));
    for (fault, status) in [(Reply::HangUp, 504), (Reply::Silence, 504)].into_iter().chain(gateways)
    {
        let (guard, first, second) = pair(&["--upstream-timeout=2s"]).await;
        first.next(fault);
        assert_eq!(guard.submit(&clean()).await.status, status);
        assert_eq!((submitted(&first).len(), submitted(&second).len()), (1, 0));
    }
}

#[tokio::test]
async fn a_submission_that_did_not_leave_moves_on_with_that_horizons_key() {
    let (guard, first, second) =
        pair(&["--upstream-header=1=X-First: a", "--upstream-header=2=X-Second: b"]).await;
    first.close().await;
    // With a memo, so that no question finds the outage first.
    let payment = xdr(with_memo("7", tx([pay(STRANGER)])));
    assert_eq!(guard.submit(&payment).await.status, 200);
    assert_eq!((submitted(&first).len(), submitted(&second)), (0, vec![payment]));
    let headers = &posts(&second)[0].headers;
    assert!(headers.contains_key("x-second"));
    assert!(!headers.contains_key("x-first"));
}

#[tokio::test]
async fn a_submission_that_horizon_kept_from_the_network_moves_on() {
    for (status, name) in [(503, "stale_history"), (403, "transaction_submission_disabled")] {
        let (site, second) = (Site::on_sqlite().await, horizon().await);
        let guard = site.guard(&["--horizon", &second.url]).await;
        let refuse = move |seen: &Seen| {
            (!seen.is_the_guards_own()).then(|| horizon_error(status, name).into())
        };
        site.horizon.script(refuse);
        assert_eq!(guard.submit(&clean()).await.status, 200);
        assert_eq!((submitted(&site.horizon).len(), submitted(&second).len()), (1, 1));
        assert_eq!(guard.logged("is failing").len(), 1);

        second.script(refuse);
        assert_eq!(guard.submit(&numbered(1)).await.status, status);
        let outcomes = async || column(&site.records(&guard, "/api/decisions").await, "outcome");
        eventually("both are settled", async || {
            outcomes().await == json!(["succeeded", "not_sent"])
        })
        .await;
    }
}

#[tokio::test]
async fn one_transactions_trouble_does_not_mark_its_horizon_down() {
    let (guard, first, second) = pair(&[]).await;
    for trouble in [
        horizon_error(504, "timeout"),
        json_response(503, &json!({"tx_status": "TRY_AGAIN_LATER"})),
    ] {
        let status = trouble.status();
        first.next(trouble);
        assert_eq!(guard.submit(&clean()).await.status, status);
        assert_eq!(guard.submit(&clean()).await.status, 200);
    }
    assert_eq!((submitted(&first).len(), submitted(&second).len()), (4, 0));
    assert_eq!(guard.logged("is failing").len(), 0);

    first.next(response(504, &[], "<html>"));
    assert_eq!(guard.submit(&clean()).await.status, 504);
    assert_eq!(guard.logged("is failing").len(), 1, "a gateway's 504 is about its Horizon");
}

#[tokio::test(flavor = "multi_thread")]
async fn another_network_stops_the_start_or_is_never_used() {
    let (ours, other) = (horizon().await, horizon().await);
    on_network(&other, "Another", 1);
    let dir = workplace();
    let arguments =
        ["serve", "--listen=127.0.0.1:0", "--horizon", &ours.url, "--horizon", &other.url];
    let output = command(dir.path()).args(arguments).output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stderr).contains("\"Another\""));

    other.script(|_| Some(Reply::HangUp));
    let guard = Guard::start(dir, &other.url, &["--horizon", &ours.url]).await.ready().await;
    on_network(&other, "Another", 1);
    guard.wait_for_log("is refused").await;
    ours.close().await;
    assert_eq!(
        (guard.submit(&self_contained()).await.status, guard.get("/ledgers").await.status),
        (502, 502)
    );
    assert!(other.seen().iter().all(|seen| seen.uri == "/"));
}

#[tokio::test]
async fn a_newer_protocol_is_warned_of() {
    for (protocol, is_newer) in [(28, 0.0), (999, 1.0)] {
        let horizon = horizon().await;
        on_network(&horizon, PASSPHRASE, protocol);
        let guard = Guard::start(workplace(), &horizon.url, &[]).await.ready().await;
        eventually("it is noted", async || {
            guard.metric("network_protocol_version").await == f64::from(protocol)
        })
        .await;
        assert_eq!(guard.metric("protocol_newer_than_guard").await, is_newer);
        assert_eq!(guard.logged("runs protocol").len() as f64, is_newer);
    }
}

#[tokio::test]
async fn a_question_gets_the_first_good_answer_of_any_horizon() {
    let faults: [fn() -> Reply; 3] =
        [|| Reply::Silence, || response(429, &[], "").into(), || response(403, &[], "").into()];
    for fault in faults {
        let (guard, first, second) = pair(&[]).await;
        first.script(move |seen| seen.is_about_the_ledger().then(fault));
        second.script(|seen| {
            seen.is_about_the_ledger().then(|| json_response(200, &json!({"value": "MQ=="})).into())
        });
        for payee in [8, 9] {
            assert_eq!(guard.findings(&xdr(tx([pay(payee)]))).await, ["memo_missing/reject"]);
        }
    }
}
