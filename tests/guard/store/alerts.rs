//! Alerts, from their creation to a receiver.

use std::fs;

use aws_lc_rs::hmac;
use http::Method;

use crate::support::*;

on_both_stores!(
    alerts_are_private_to_their_key_and_capped,
    among_replicas_one_sends_each_change_signed,
    a_change_in_downtime_fires_and_an_outage_does_not,
    a_failing_receiver_is_tried_again_and_delays_no_other,
    a_private_url_is_refused_at_creation_and_on_connecting,
    a_receivers_retry_after_is_obeyed,
);

const FRAUD: &str = "fraud_instance.new";
const CHANGE: &str = "trust_score.change";
const LOCAL: [&str; 2] = ["--webhook-allow=127.0.0.0/8,::1", "--directory-refresh=200ms"];

async fn receiver() -> Mock {
    Mock::start(None, |_| response(204, &[], "").into()).await
}

fn alert(account: u8, action: &str, url: &str) -> Value {
    json!({"name": "mine", "address": g(account), "blockchain": "XLM", "action": action, "url": url})
}

async fn ask(guard: &Guard, key: &str, method: Method, rest: &str, body: &Value) -> Answer {
    let request =
        guard.request(method, &format!("/trust-score-alerts{rest}")).header("x-api-key", key);
    send(if body.is_null() { request } else { request.body(body.to_string()) }).await
}

async fn create(guard: &Guard, key: &str, alert: Value) -> Value {
    let answer = ask(guard, key, Method::POST, "", &alert).await;
    assert_eq!(answer.status, 200, "{}", answer.text);
    answer.json
}

async fn list(guard: &Guard, key: &str) -> Vec<Value> {
    ask(guard, key, Method::GET, "", &Value::Null).await.json.as_array().unwrap().clone()
}

/// Waits for `count` events, and gives each as `path old→new`, sorted.
async fn events(receiver: &Mock, count: usize) -> Vec<String> {
    eventually("the events arrive", async || receiver.seen().len() >= count).await;
    let brief = |seen: Seen| {
        let body: Value = serde_json::from_slice(&seen.body).unwrap();
        format!("{} {}→{}", seen.uri, body["old_score"], body["new_score"])
    };
    let mut all: Vec<_> = receiver.seen().into_iter().map(brief).collect();
    all.sort();
    all
}

async fn alerts_are_private_to_their_key_and_capped(site: Site) {
    let guard = site.guard(&[LOCAL[0], "--alerts-per-key=1"]).await;
    let (mine, theirs, good) =
        (site.new_key(&["a"]), site.new_key(&["b"]), alert(9, FRAUD, "http://127.0.0.1:9/"));
    for (field, value) in [
        ("action", "x"),
        ("url", "ftp://127.0.0.1"),
        ("address", "G"),
        ("secret", "whsec_!"),
        ("name", ""),
    ] {
        let mut bad = good.clone();
        bad[field] = value.into();
        let answer = ask(&guard, &mine, Method::POST, "", &bad).await;
        assert_eq!(answer.status, 400, "{answer:?}");
        assert!(answer.text.contains(field), "{answer:?}");
    }
    let id =
        format!("/{}", create(&guard, &mine, good.clone()).await["webhook_id"].as_str().unwrap());
    assert_eq!(ask(&guard, &mine, Method::POST, "", &good).await.status, 409);
    assert_eq!(
        (column(&list(&guard, &mine).await, "blockchain"), list(&guard, &theirs).await.len()),
        (json!(["xlm"]), 0)
    );
    for (key, status) in [(&*theirs, 404), ("", 401), (&mine, 200), (&mine, 404)] {
        assert_eq!(ask(&guard, key, Method::DELETE, &id, &Value::Null).await.status, status);
    }
    create(&guard, &mine, good).await;
}

async fn among_replicas_one_sends_each_change_signed(site: Site) {
    let (one, other, receiver) =
        (site.guard(&LOCAL).await, site.guard(&LOCAL).await, receiver().await);
    let (key, url) = (site.new_key(&["a"]), |path| format!("{}/{path}", receiver.url));
    let made = create(&one, &key, alert(9, FRAUD, &url("fraud"))).await;
    create(&other, &key, alert(9, CHANGE, &url("score"))).await;
    create(&other, &key, alert(SCAM, FRAUD, &url("listed-already"))).await;
    create(&one, &site.new_key(&["b"]), alert(9, FRAUD, &url("revoked"))).await;
    site.stdout(&["keys", "revoke", "b"]);

    site.block(&one, 9).await;
    assert_eq!(events(&receiver, 2).await, ["/fraud 4→1", "/score 4→1"]);
    site.api(&other, Method::DELETE, &format!("/api/entries/{}", g(9)), Value::Null).await;
    events(&receiver, 3).await;
    remember(&site.horizon, vec![Past::of(9)]);
    assert_eq!(
        events(&receiver, 4).await,
        ["/fraud 4→1", "/score 1→4", "/score 4→1", "/score 4→5"]
    );

    let seen = receiver.seen().into_iter().find(|seen| seen.uri == "/fraud").unwrap();
    let header = |name: &str| seen.headers[name].to_str().unwrap();
    let body = String::from_utf8_lossy(&seen.body);
    let secret =
        base64_simd::STANDARD.decode_to_vec(&made["secret"].as_str().unwrap().as_bytes()[6..]);
    let signed = format!("{}.{}.{body}", header("webhook-id"), header("webhook-timestamp"));
    let tag = hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, &secret.unwrap()), signed.as_bytes());
    assert_eq!(header("webhook-signature"), format!("v1,{}", base64(tag)));
    assert!(!body.contains("secret"));
}

async fn a_change_in_downtime_fires_and_an_outage_does_not(site: Site) {
    let (service, receiver, ours) =
        (Service::start().await, receiver().await, site.dir.path().join("ours.txt"));
    fs::write(&ours, "# none yet").unwrap();
    let sources =
        [format!("--list=malicious={}", ours.display()), format!("--directory={}", service.source)];
    let flags = [
        LOCAL[0],
        LOCAL[1],
        &sources[0],
        &sources[1],
        "--directory-mode=lookup",
        "--policy=monitor",
    ];
    let (guard, key) = (site.guard(&flags).await, site.new_key(&["a"]));
    remember(&site.horizon, vec![Past::of(10)]);
    for account in [SCAM, 9, 10] {
        create(&guard, &key, alert(account, CHANGE, &format!("{}/{account}", receiver.url))).await;
    }
    guard.crash();
    fs::write(&ours, g(9)).unwrap();
    service.go_down();
    site.horizon.script(|seen| seen.is_about_the_ledger().then_some(Reply::HangUp));
    let guard = site.guard(&flags).await;
    events(&receiver, 1).await;

    service.recover();
    guard.wait_for_log("cannot read the ledger").await;
    remember(&site.horizon, vec![Past { funder: SCAM, ..Past::of(10) }]);
    assert_eq!(events(&receiver, 2).await, ["/10 5→2", "/9 4→1"]);
}

async fn a_failing_receiver_is_tried_again_and_delays_no_other(site: Site) {
    let (guard, key) = (site.guard(&LOCAL).await, site.new_key(&["a"]));
    let (slow, flaky, gone, elsewhere) =
        (receiver().await, receiver().await, receiver().await, receiver().await);
    slow.script(|_| Some(Reply::Silence));
    gone.script(|_| Some(response(410, &[], "").into()));
    let mut faults =
        vec![response(307, &[("location", &elsewhere.url)], ""), response(500, &[], "")];
    flaky.script(move |_| faults.pop().map(Reply::Now));
    for _ in 0..40 {
        create(&guard, &key, alert(9, FRAUD, &slow.url)).await;
    }
    for receiver in [&flaky, &gone] {
        create(&guard, &key, alert(10, FRAUD, &receiver.url)).await;
    }
    site.block(&guard, 9).await;
    events(&slow, 1).await;
    site.block(&guard, 10).await;
    let delivered =
        async || guard.metric("webhook_attempts_total{result=\"delivered\"}").await == 1.0;
    eventually("it is delivered", delivered).await;
    let ids: Vec<_> = flaky.seen().iter().map(|seen| seen.headers["webhook-id"].clone()).collect();
    assert_eq!(ids, [0; 3].map(|first| ids[first].clone()));
    assert!(slow.seen().len() < 40);
    assert!(elsewhere.seen().is_empty());
    assert_eq!((gone.seen().len(), list(&guard, &key).await.len()), (1, 41));
}

async fn a_private_url_is_refused_at_creation_and_on_connecting(site: Site) {
    let (lenient, key, receiver) =
        (site.guard(&LOCAL).await, site.new_key(&["a"]), receiver().await);
    let urls = ["127.0.0.1", "localhost", "0x7f.1", "[::ffff:127.0.0.1]"]
        .map(|host| receiver.url.replace("127.0.0.1", host));
    for url in &urls {
        create(&lenient, &key, alert(9, FRAUD, url)).await;
    }
    lenient.crash();
    let strict = site.guard(&[]).await;
    for url in &urls {
        assert_eq!(
            ask(&strict, &key, Method::POST, "", &alert(9, FRAUD, url)).await.status,
            400,
            "{url}"
        );
    }
    site.block(&strict, 9).await;
    let refused = async || {
        let lines = strict.logged("private address");
        lines
            .iter()
            .map(|line| line["alert"].to_string())
            .collect::<std::collections::HashSet<_>>()
            .len()
            == urls.len()
    };
    eventually("each is refused", refused).await;
    assert!(receiver.seen().is_empty());
}

async fn a_receivers_retry_after_is_obeyed(site: Site) {
    let (guard, key, busy) = (site.guard(&LOCAL).await, site.new_key(&["a"]), receiver().await);
    let (arrived, arrivals) = std::sync::mpsc::channel();
    let mut refusal = Some(response(429, &[("retry-after", "3")], ""));
    busy.script(move |_| {
        arrived.send(std::time::Instant::now()).unwrap();
        refusal.take().map(Reply::Now)
    });
    create(&guard, &key, alert(9, FRAUD, &busy.url)).await;
    site.block(&guard, 9).await;
    events(&busy, 2).await;
    let [first, second] = [(); 2].map(|()| arrivals.recv().unwrap());
    // The store keeps times to the millisecond. Without the header, the wait is a second at most.
    assert!((second - first).as_millis() >= 2999, "{:?}", second - first);
}
