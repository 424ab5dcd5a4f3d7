//! The door to Stellar RPC.

use crate::support::*;

async fn with_rpc(flags: &[&str]) -> (Guard, Mock, Mock) {
    let rpc = rpc().await;
    let (guard, horizon) = guarded(&[&["--rpc", &rpc.url], flags].concat()).await;
    (guard, rpc, horizon)
}

fn received(rpc: &Mock) -> Vec<Value> {
    calls(rpc).iter().map(|seen| serde_json::from_slice(&seen.body).unwrap()).collect()
}

fn data(reply: &Value) -> Value {
    serde_json::from_str(reply["error"]["data"].as_str().unwrap()).unwrap()
}

#[tokio::test]
async fn a_call_is_forwarded_annotated_or_rejected() {
    let (guard, rpc, _horizon) = with_rpc(&[]).await;
    let mut call = send_transaction("a", &clean());
    call["params"]["xdrFormat"] = "json".into();
    let answer = guard.call(&call).await;
    assert_eq!((answer.header("guard-decision"), &answer.json["id"]), ("forward", &json!("a")));
    assert_eq!(received(&rpc), [call]);

    let result = &guard.call(send_transaction(2, &flagged())).await.json["result"];
    assert_eq!(
        (&result["status"], &result["guard"]["decision"]),
        (&json!("PENDING"), &json!("annotate"))
    );

    let answer = guard.call(send_transaction(3, &blocked())).await;
    assert_eq!((answer.status, answer.header("guard-decision")), (200, "reject"));
    assert_eq!((&answer.json["id"], &answer.json["error"]["code"]), (&json!(3), &json!(-32050)));
    assert!(answer.json["error"]["message"].as_str().unwrap().contains("listed as malicious"));
    assert_eq!(data(&answer.json)["hash"], hash_of(&blocked()));
    assert_eq!(calls(&rpc).len(), 2);
    assert_eq!(guard.metric("decisions_total{decision=\"reject\"}").await, 1.0);
}

#[tokio::test]
async fn a_batch_is_answered_in_order_and_notifications_are_screened() {
    let (guard, rpc, _horizon) = with_rpc(&[]).await;
    let notification = |envelope: String| json!({"jsonrpc": "2.0", "method": "sendTransaction", "params": {"transaction": envelope}});
    let batch = [
        send_transaction(1, &flagged()),
        send_transaction(2, &blocked()),
        notification(blocked()),
        send_transaction(Value::Null, &blocked()),
        notification(clean()),
        json!({"jsonrpc": "2.0", "id": 3, "method": "getHealth"}),
        json!(7),
    ];
    let replies = guard.call(json!(batch)).await.json;
    let gist = |r: &Value| json!([r["id"], r["error"]["code"], r["result"]["guard"]["decision"]]);
    assert_eq!(
        replies.as_array().unwrap().iter().map(gist).collect::<Value>(),
        json!([
            [1, null, "annotate"],
            [2, -32050, null],
            [null, -32050, null],
            [3, null, null],
            [null, -32600, null]
        ])
    );
    let mut sent = json!([batch[0], batch[4], batch[5]]);
    // The guard numbers the calls by their place.
    (sent[0]["id"], sent[2]["id"]) = (json!(0), json!(5));
    assert_eq!(received(&rpc), [sent]);

    assert!(guard.call(json!([send_transaction(1, &clean())])).await.json.is_array());
    for (envelope, decision) in [(clean(), "forward"), (blocked(), "reject")] {
        let answer = guard.call(notification(envelope)).await;
        assert_eq!((answer.status, answer.header("guard-decision")), (204, decision));
    }
}

#[tokio::test]
async fn no_spelling_carries_a_transaction_past() {
    let (guard, rpc, _horizon) = with_rpc(&[]).await;
    for (members, code) in [
        (r#""method":"sendTransaction","params":{"transaction":"OK","transaction":"BAD"}"#, -32602),
        (r#""method":"sendTransaction","params":{"transaction":"OK","TRANſACTION":"BAD"}"#, -32602),
        (
            r#""method":"sendTransaction","params":{"transaction":"OK"},"Params":{"transaction":"BAD"}"#,
            -32600,
        ),
        (r#""method":"sendTransaction","params":["BAD"]"#, -32602),
        (r#""method":"sendTransaction","params":{"transaction":"AAAA"}"#, -32602),
        (r#""Method":"send\u0054ransaction","params":{"Transaction":"BAD"}"#, -32050),
        (
            r#""method":"getHealth","method":"sendTransaction","params":{"transaction":"BAD"}"#,
            -32600,
        ),
        (r#""method":"SendTransaction","params":{"transaction":"BAD"}"#, -32601),
        (r#""method":"ſendTransaction ","params":{"transaction":"BAD"}"#, -32601),
        (
            r#""method":"getHealth"}{"method":"sendTransaction","params":{"transaction":"BAD"}"#,
            -32700,
        ),
    ] {
        let members = members
            .replace("\"OK\"", &format!("{:?}", clean()))
            .replace("\"BAD\"", &format!("{:?}", blocked()));
        let answer = guard.call(format!(r#"{{"jsonrpc":"2.0","id":1,{members}}}"#)).await;
        assert_eq!(answer.json["error"]["code"], code, "{members}");
    }
    assert_eq!(guard.call("[]").await.json["error"]["code"], -32600);
    assert_eq!(guard.get("/rpc").await.status, 405);
    assert!(calls(&rpc).is_empty());

    let mut padded = send_transaction(1, &clean());
    (padded["tx"], padded["params"]["envelope"]) = (blocked().into(), blocked().into());
    guard.post(&format!("/rpc?{}", form(&blocked())), "", padded.to_string()).await;
    assert_eq!(
        (received(&rpc), rpc.last().uri.query()),
        (vec![send_transaction(1, &clean())], None)
    );
}

#[tokio::test]
async fn other_methods_pass_with_the_operators_key_and_not_horizons() {
    let rpc = rpc().await;
    let url = format!("{}/v1/secret?key=k", rpc.url);
    let flags = ["--rpc", &url, "--rpc-header", "X-Rpc: r", "--upstream-header", "X-Horizon: h"];
    let (guard, _horizon) = guarded(&flags).await;
    let call = json!({"jsonrpc": "2.0", "id": 1, "method": "simulateTransaction", "params": {"transaction": blocked()}});
    assert_eq!(guard.call(&call).await.json["result"]["method"], "simulateTransaction");
    let seen = rpc.last();
    assert_eq!((seen.uri.to_string(), received(&rpc)), ("/v1/secret?key=k".to_owned(), vec![call]));
    assert!(seen.headers.contains_key("x-rpc"));
    assert!(!seen.headers.contains_key("x-horizon"));

    let (without, _horizon) = guarded(&[]).await;
    assert_eq!(without.call(send_transaction(1, &clean())).await.status, 404);
}

#[tokio::test]
async fn a_call_without_an_answer_is_unknown_and_never_repeated() {
    let (guard, rpc, _horizon) = with_rpc(&["--upstream-timeout", "1s"]).await;
    let batch = json!([send_transaction(1, &clean()), send_transaction(2, &blocked())]);
    let faults = [
        Reply::HangUp,
        Reply::Silence,
        response(200, &[], "[]").into(),
        response(502, &[], "Bad gateway").into(),
    ];
    for (sent, fault) in (1..).zip(faults) {
        let mut fault = Some(fault);
        rpc.script(move |seen| fault.take_if(|_| !seen.is_the_guards_own()));
        let answer = guard.call(&batch).await;
        let codes = [0, 1].map(|n| answer.json[n]["error"]["code"].as_i64().unwrap());
        assert_eq!((answer.status, codes, calls(&rpc).len()), (504, [-32053, -32050], sent));
        assert_eq!(data(&answer.json[0])["hash"], hash_of(&clean()));
    }
}

#[tokio::test]
async fn what_was_not_sent_says_so() {
    let (_socket, address) = closed_port();
    let flags = ["--rpc", &format!("http://{address}"), "--policy", "exchange"];
    let (guard, horizon) = guarded(&flags).await;
    let answer = guard.call(send_transaction(1, &clean())).await;
    assert_eq!((answer.status, &answer.json["error"]["code"]), (502, &json!(-32052)));

    horizon.script(|_| Some(Reply::HangUp));
    let answer = guard.call(send_transaction(1, &xdr(tx([pay(9)])))).await;
    assert_eq!((answer.status, &answer.json["error"]["code"]), (503, &json!(-32051)));
    assert_eq!(answer.header("retry-after"), "5");
}

#[tokio::test(flavor = "multi_thread")]
async fn rpc_on_another_network_stops_the_start_or_is_never_used() {
    let (horizon, rpc, dir) = (horizon().await, rpc().await, workplace());
    let elsewhere = |_: &Seen| {
        Some(json_response(200, &json!({"id": 1, "result": {"passphrase": "Another"}})).into())
    };
    rpc.script(elsewhere);
    let flags = ["serve", "--listen=127.0.0.1:0", "--horizon", &horizon.url, "--rpc", &rpc.url];
    let output = command(dir.path()).args(flags).output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stderr).contains("\"Another\""));

    rpc.script(|_| Some(Reply::HangUp));
    let guard = Guard::start(dir, &horizon.url, &["--rpc", &rpc.url]).await.ready().await;
    rpc.script(elsewhere);
    guard.wait_for_log("is refused").await;
    assert_eq!(guard.call(send_transaction(1, &clean())).await.json["error"]["code"], -32052);
    assert_eq!(
        guard.call(json!({"jsonrpc": "2.0", "id": 1, "method": "getHealth"})).await.status,
        502
    );
    assert_eq!((calls(&rpc).len(), guard.metric("rpc_up{rpc=\"1\"}").await), (0, 0.0));
    assert_eq!(guard.submit(&clean()).await.header("guard-decision"), "forward");

    rpc.script(|_| None);
    let is_sent = async || guard.call(send_transaction(1, &clean())).await.status == 200;
    eventually("it is used", is_sent).await;
}

#[tokio::test]
async fn what_rpc_never_ran_is_not_sent() {
    let (site, rpc) = (Site::on_sqlite().await, rpc().await);
    let guard = site.guard(&["--rpc", &rpc.url]).await;
    fn queue_is_full() -> Reply {
        let message = "rpc queue for sendTransaction surpassed queue limit of 500 requests";
        json_response(200, &json!({"id": 1, "error": {"code": -32098, "message": message}})).into()
    }
    let refusals: [(fn() -> Reply, _); 3] = [
        (|| response(500, &[], "http: request body too large\n").into(), "too large"),
        (|| response(503, &[], "").into(), "backlog"),
        (queue_is_full, "backlog"),
    ];
    let alone = send_transaction(1, &clean());
    for (refusal, cause) in refusals {
        answer_calls(&rpc, refusal);
        let batch = json!([alone, send_transaction(2, &blocked())]);
        for reply in [guard.call(&alone).await.json, guard.call(batch).await.json[0].take()] {
            assert_eq!(reply["error"]["code"], -32052, "{reply}");
            assert!(reply["error"]["message"].as_str().unwrap().contains(cause), "{reply}");
        }
    }
    let outcomes =
        async || column(&site.records(&guard, "/api/decisions?decision=forward").await, "outcome");
    eventually("each is settled", async || outcomes().await == json!(["not_sent"; 6].to_vec()))
        .await;

    // A gateway may say these after it has passed the request on.
    for status in [500, 503] {
        answer_calls(&rpc, move || {
            response(status, &[("content-type", "text/plain")], "Oops").into()
        });
        assert_eq!(guard.call(&alone).await.text, "Oops");
    }
    assert_eq!(outcomes().await.as_array().unwrap()[6..], ["unknown"; 2]);
}
