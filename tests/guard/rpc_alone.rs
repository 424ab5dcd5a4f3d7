//! A guard with no Horizon, and with several RPC servers.

use crate::support::*;

async fn pair(flags: &[&str]) -> (Guard, Mock, Mock) {
    let (first, second) = (rpc().await, rpc().await);
    let flags = [&["--rpc", &second.url], flags].concat();
    (Guard::on_rpc(&first, &flags).await, first, second)
}

fn is_question(seen: &Seen) -> bool {
    is_call(seen, "getLedgerEntries")
}

#[tokio::test(flavor = "multi_thread")]
async fn horizons_routes_say_why_they_are_missing_and_record_nothing() {
    let (site, rpc) = (Site::on_sqlite().await, rpc().await);
    let guard = site.serve(&["--rpc", &rpc.url]).await;
    for answer in [
        guard.submit(&clean()).await,
        guard.post("/transactions_async", FORM, form(&clean())).await,
        guard.post("/friendbot", FORM, "addr=G").await,
        guard.get("/").await,
    ] {
        assert_eq!(answer.status, 404);
        assert!(answer.detail().contains("without --horizon"), "{}", answer.text);
    }
    assert_eq!(guard.call(send_transaction(1, &blocked())).await.json["error"]["code"], -32050);
    assert_eq!(guard.call(send_transaction(1, &clean())).await.json["result"]["status"], "PENDING");
    let hashes = column(&site.records(&guard, "/api/decisions").await, "hash");
    assert_eq!(hashes, json!([hash_of(&blocked()), hash_of(&clean())]));
    assert!(site.stdout(&["replay", "--rpc", &rpc.url]).ends_with("Nothing was sent.\n"));

    let output = site.run(&["serve"]);
    assert!(String::from_utf8_lossy(&output.stderr).contains("--horizon <URL>|--rpc <URL>"));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_score_is_partial_unless_a_tag_settles_it() {
    let (site, rpc) = (Site::on_sqlite().await, rpc().await);
    let policy = site.dir.path().join("p.toml");
    let rule = "rule = [{ name = 't', check = 'low_trust', min_score = 4, action = 'reject' }]";
    std::fs::write(&policy, rule).unwrap();
    let guard = site.serve(&["--rpc", &rpc.url, "--policy", policy.to_str().unwrap()]).await;
    let key = site.new_key(&["client"]);
    for (account, is_partial) in [(STRANGER, true), (SCAM, false)] {
        let path = format!("/trust?address={}&blockchain=xlm", g(account));
        let answer = send(guard.request(http::Method::GET, &path).header("x-api-key", &key)).await;
        assert_eq!(answer.json["data"]["partial"], is_partial, "{}", answer.text);
    }
    assert_eq!(guard.findings(&clean()).await, ["unchecked/annotate"]);
    assert_eq!(guard.logged("trust scores have no history").len(), 1);
}

#[tokio::test(flavor = "multi_thread")]
async fn the_variable_holds_several_urls() {
    let dir = workplace();
    let first = rpc().await;
    let second = rpc().await;
    let urls = format!("{}?keys=a%2Cb,{}", first.url, second.url);
    let mut check = command(dir.path());
    let output = check.args(["check", &clean()]).env("HORIZON_GUARD_RPC", urls).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    assert!(first.seen().iter().any(|seen| seen.uri.query() == Some("keys=a%2Cb")));
    assert!(second.seen().iter().any(|seen| is_call(seen, "getNetwork")));
}

#[tokio::test]
async fn a_submission_that_may_have_left_never_moves_on() {
    for fault in [Reply::HangUp, response(502, &[], "<html>").into()] {
        let (guard, first, second) = pair(&[]).await;
        let mut fault = Some(fault);
        first.script(move |seen| fault.take_if(|_| !seen.is_the_guards_own()));
        assert!(guard.call(send_transaction(1, &clean())).await.status >= 502);
        assert_eq!((calls(&first).len(), calls(&second).len()), (1, 0));
    }
}

#[tokio::test]
async fn a_submission_that_did_not_run_moves_on_with_that_servers_key() {
    fn queue_full() -> Reply {
        let message = "rpc queue for sendTransaction surpassed queue limit of 500 requests";
        json_response(200, &json!({"id": 1, "error": {"code": -32603, "message": message}})).into()
    }
    let refusals: [Option<fn() -> Reply>; 3] =
        [None, Some(|| response(503, &[], "").into()), Some(queue_full)];
    for refusal in refusals {
        let (guard, first, second) =
            pair(&["--rpc-header=1=X-First: a", "--rpc-header=2=X-Second: b"]).await;
        match refusal {
            Some(refusal) => answer_calls(&first, refusal),
            None => first.close().await,
        }
        let payment = xdr(with_memo("7", tx([pay(STRANGER)])));
        let answer = guard.call(send_transaction(1, &payment)).await;
        assert_eq!(answer.json["result"]["status"], "PENDING");
        let [sent] = &calls(&second)[..] else { panic!("it is sent once") };
        assert!(sent.headers.contains_key("x-second") && !sent.headers.contains_key("x-first"));
    }
}

#[tokio::test]
async fn reads_and_questions_move_on() {
    let faults: [fn() -> Reply; 3] =
        [|| Reply::Silence, || Reply::HangUp, || response(429, &[], "").into()];
    for fault in faults {
        let (guard, first, second) = pair(&["--upstream-timeout=2s"]).await;
        first.script(move |seen| is_question(seen).then(fault));
        assert_eq!(guard.findings(&clean()).await, NOTHING);
        assert!(second.seen().iter().any(is_question));

        let (guard, first, second) = pair(&["--upstream-timeout=2s"]).await;
        answer_calls(&first, fault);
        let answer = guard.call(json!({"jsonrpc": "2.0", "id": 1, "method": "getFeeStats"})).await;
        assert_eq!((answer.status, calls(&first).len(), calls(&second).len()), (200, 1, 1));
    }
}

#[tokio::test]
async fn one_failed_question_does_not_hold_up_the_next() {
    let rpc = rpc().await;
    let guard = Guard::on_rpc(&rpc, &["--policy=exchange"]).await;
    rpc.script(|seen| is_question(seen).then(|| response(500, &[], "").into()));
    assert_eq!(guard.call(send_transaction(1, &clean())).await.status, 503);
    rpc.script(|_| None);
    assert_eq!(guard.call(send_transaction(1, &clean())).await.status, 200);
}
