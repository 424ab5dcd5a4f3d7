//! What reaches Horizon, and what the client is told.

use http::Method;

use crate::support::*;

const MULTIPART: &str = "Multipart/Form-Data ; boundary=\"b\"";

fn multipart(values: &[&str]) -> String {
    let part =
        |value| format!("--b\r\nContent-Disposition: form-data; name=\"tx\"\r\n\r\n{value}\r\n");
    values.iter().map(part).collect::<String>() + "--b--\r\n"
}

/// Path, content type and body of each way to submit.
fn forms(envelope: &str) -> Vec<(String, &'static str, String)> {
    let (path, field) = ("/transactions".to_owned(), form(envelope));
    vec![
        (path.clone(), FORM, field.clone()),
        (path.clone(), "", format!("note=1&{field}&{field}")),
        (path.clone(), FORM, format!("%74x={envelope}\n")),
        (path.clone(), MULTIPART, multipart(&[envelope])),
        (
            path.clone(),
            MULTIPART,
            multipart(&[envelope]).replace('\r', "").replace("name=", "Name="),
        ),
        (
            path.clone(),
            MULTIPART,
            multipart(&[&envelope.replace('A', "=41")])
                .replace("\"\r\n", "\"\r\nContent-Transfer-Encoding: quoted-printable\r\n"),
        ),
        (format!("{path}?{field}"), MULTIPART, String::new()),
        (format!("{path}/?{field}"), "", String::new()),
        (format!("{path}?{field}&x=1"), FORM, "tx=".to_owned()),
        (format!("{path}_async"), "Application/X-WWW-Form-Urlencoded; charset=UTF-8", field),
    ]
}

#[tokio::test]
async fn every_form_becomes_the_same_request_or_the_same_rejection() {
    let (guard, horizon) = guarded(&[]).await;
    let with_plus = xdr(tx([pay(0xfb)]));
    for (path, kind, body) in forms(&with_plus) {
        let answer = guard.post(&path, kind, body).await;
        assert_eq!(
            (answer.status, answer.header("guard-decision")),
            (200, "forward"),
            "{answer:?}"
        );
        let seen = horizon.last();
        assert_eq!(
            seen.uri,
            if path.ends_with("async") { "/transactions_async" } else { "/transactions" }
        );
        assert_eq!(
            (&seen.body, &seen.headers["content-type"]),
            (&form(&with_plus).into(), &FORM.parse().unwrap())
        );
    }
    for (path, kind, body) in forms(&blocked()) {
        assert_eq!(guard.post(&path, kind, body).await.header("guard-decision"), "reject");
    }
    assert_eq!(submitted(&horizon), vec![with_plus; 10]);
}

#[tokio::test]
async fn a_rejection_has_the_shape_that_sdks_need() {
    let (guard, _) = guarded(&[]).await;
    let answer = guard.submit(&blocked()).await;
    assert_eq!((answer.status, answer.header("content-type")), (400, "application/problem+json"));
    assert!(answer.header("access-control-expose-headers").contains("Guard-Decision"));
    assert!(answer.detail().contains("not sent"));
    assert!(answer.detail().contains("never forwarded"));
    let hash = hash_of(&blocked());
    let message = format!("The destination {} (Fake Staking) is listed as malicious.", g(SCAM));
    let finding = json!({
        "check": "listed", "action": "reject", "rule": "listed-counterparty", "address": g(SCAM),
        "role": "destination", "operation": 1, "name": "Fake Staking", "tags": ["malicious"], "message": message,
    });
    let expected = json!({
        "type": "urn:horizon-guard:transaction_blocked", "status": 400, "detail": answer.detail(),
        "title": "Transaction blocked: destination is listed as malicious",
        "extras": {
            "hash": hash, "envelope_xdr": blocked(),
            "guard": {"decision": "reject", "hash": hash, "findings": [finding]},
            "result_codes": {"transaction": "tx_blocked", "operations": ["op_not_authorized", "op_not_authorized"]},
        },
    });
    assert_eq!(answer.json, expected);
}

#[tokio::test]
async fn an_annotation_is_added_to_any_json_object_and_spoils_nothing_else() {
    let (guard, horizon) = guarded(&[]).await;
    let answer = guard.submit(&flagged()).await;
    assert_eq!(
        (&answer.json["successful"], &answer.json["guard"]["decision"]),
        (&json!(true), &json!("annotate"))
    );
    assert_eq!(answer.json["_links"]["next"]["href"], format!("{}/ledgers?cursor=2", guard.url));

    horizon.next(json_response(400, &json!({})));
    assert_eq!(guard.submit(&flagged()).await.json["guard"]["hash"], hash_of(&flagged()));
    horizon.next(response(502, &[], "a gateway's page }"));
    let answer = guard.submit(&flagged()).await;
    assert_eq!(
        (answer.status, answer.header("guard-decision"), &*answer.text),
        (502, "annotate", "a gateway's page }")
    );
}

#[tokio::test]
async fn bad_input_is_named_and_nothing_is_sent() {
    let (guard, horizon) = guarded(&[]).await;
    let (good, bad) = (clean(), blocked());
    let in_query = format!("/transactions?{}", form(&bad));
    for (path, kind, body, status, cause) in [
        ("/transactions", FORM, format!("{}&{}", form(&good), form(&bad)), 400, "two different"),
        (&in_query, FORM, form(&good), 400, "two different"),
        ("/transactions", MULTIPART, multipart(&[&good, &bad]), 400, "two different"),
        ("/transactions", MULTIPART, "--b\r\nrubbish".into(), 400, "multipart body is broken"),
        ("/transactions", FORM, "tx=AAAA".into(), 400, "cut short"),
        ("/transactions", FORM, "tx=".into(), 400, "is empty"),
        ("/transactions", FORM, String::new(), 400, "no `tx` field"),
        ("/transactions", FORM, good.clone(), 400, "no field name"),
        ("/transactions", FORM, format!("TX={good}"), 400, "lower case"),
        ("/transactions", FORM, json!({"tx": good}).to_string(), 400, "is JSON"),
        ("/transactions", "application/json", json!({"tx": good}).to_string(), 415, "Send a form"),
        ("/transactions", FORM, "A".repeat(3 << 20), 413, "over 1 MiB"),
        ("//transactions", FORM, form(&good), 405, "double slash"),
        ("/Transactions", FORM, form(&good), 405, "POST to /transactions"),
    ] {
        let answer = guard.post(path, kind, body).await;
        assert_eq!(answer.status, status, "{cause}: {answer:?}");
        assert!(answer.detail().contains(cause), "{cause}: {answer:?}");
    }
    let huge = "POST /transactions HTTP/1.1\r\nHost: g\r\nContent-Length: 99999999999\r\n\r\n";
    assert_eq!(guard.raw_status(huge).await, "413");
    let chunked =
        "POST /transactions HTTP/1.1\r\nHost: g\r\nTransfer-Encoding: chunked\r\n\r\n100001\r\n";
    assert_eq!(guard.raw_status(&(chunked.to_owned() + &"A".repeat(0x10_0001))).await, "413");
    assert_eq!(posts(&horizon).len(), 0);
}

#[tokio::test]
async fn a_secret_key_is_not_echoed() {
    let (guard, _) = guarded(&[]).await;
    let secret = g(9).replacen('G', "S", 1);
    let answer = guard.submit(&secret).await;
    assert!(answer.detail().contains("secret key"));
    assert!(!(answer.text + &guard.log()).contains(&secret));
}

#[tokio::test]
async fn no_other_route_or_method_carries_an_envelope() {
    let (guard, horizon) = guarded(&[]).await;
    let field = form(&blocked());
    for method in
        [Method::GET, Method::HEAD, Method::OPTIONS, Method::POST, Method::PUT, Method::DELETE]
    {
        for path in
            ["/transactions", "/friendbot", "/transactions//", "/%74ransactions", "/x/transactions"]
        {
            for (query, body) in
                [(format!("?{field}"), ""), (format!("?a=1;{field}"), ""), (String::new(), &*field)]
            {
                let request = guard.request(method.clone(), &format!("{path}{query}"));
                send(request.header("x-http-method-override", "POST").body(body.to_owned())).await;
            }
        }
    }
    assert!(horizon.seen().len() > 1);
    assert!(!format!("{:?}", horizon.seen()).contains("tx="));
    assert!(horizon.seen().iter().all(|seen| !seen.headers.contains_key("x-http-method-override")));
}

#[tokio::test]
async fn a_lost_answer_is_an_unknown_outcome_and_is_never_sent_again() {
    let (guard, horizon) = guarded(&["--upstream-timeout", "2s"]).await;
    let (half, cut_off) = streamed("application/json");
    half.send(r#"{"success"#.into()).unwrap();
    let redirect = response(302, &[("location", "/transactions")], "");
    for (round, fault) in
        (1..).zip([Reply::HangUp, Reply::Silence, cut_off.into(), redirect.into()])
    {
        // A reused connection is where HTTP clients are tempted to retry.
        assert_eq!(guard.submit(&flagged()).await.status, 200);
        horizon.next(fault);
        let answer = guard.submit(&clean()).await;
        assert_eq!(
            (answer.status, &answer.json["extras"]["hash"]),
            (504, &json!(hash_of(&clean())))
        );
        assert!(answer.detail().contains("outcome is unknown"));
        assert_eq!(submitted(&horizon).len(), 2 * round);
    }
}

#[tokio::test]
async fn horizons_own_refusals_pass_unchanged_and_unrepeated() {
    let (guard, horizon) = guarded(&[]).await;
    for status in [400, 429, 503, 504] {
        horizon.next(response(status, &[("retry-after", "1")], "{ \"from\": 1e400 }"));
        let answer = guard.submit(&clean()).await;
        assert_eq!(
            (answer.status, answer.header("retry-after"), &*answer.text),
            (status, "1", "{ \"from\": 1e400 }")
        );
    }
    assert_eq!(submitted(&horizon).len(), 4);
}

#[tokio::test]
async fn check_gives_the_verdict_and_parties_and_sends_nothing() {
    let (guard, horizon) = guarded(&[]).await;
    let body = json!({"tx": flagged()}).to_string();
    for (kind, body) in [(FORM, form(&flagged())), ("application/json", body.clone()), (FORM, body)]
    {
        let answer = guard.post("/guard/check", kind, body).await;
        assert_eq!((answer.status, &answer.json["decision"]), (200, &json!("annotate")));
        let source = json!({"address": g(SENDER), "role": "source", "operation": null});
        let issuer = json!({"address": g(SCAM), "role": "issuer", "operation": 0});
        assert_eq!(answer.json["parties"], json!([source, issuer]));
    }
    for body in [r#"{"tx": "a", "tx": "b"}"#, "[1]", ""] {
        assert_eq!(
            guard.post("/guard/check", "application/json", body).await.status,
            400,
            "{body}"
        );
    }
    assert_eq!(
        (posts(&horizon).len(), guard.metric(r#"decisions_total{decision="annotate"}"#).await),
        (0, 0.0)
    );
}

#[tokio::test]
async fn without_explain_only_the_log_says_why() {
    let (dir, horizon) = (workplace(), horizon().await);
    let policy =
        include_str!("../../policies/default.toml").replace("explain = true", "explain = false");
    std::fs::write(dir.path().join("quiet.toml"), policy).unwrap();
    let guard = Guard::start(dir, &horizon.url, &["--policy", "quiet.toml"]).await.ready().await;
    let check = guard.post("/guard/check", FORM, form(&blocked())).await;
    let answers = [guard.submit(&blocked()).await, guard.submit(&flagged()).await, check];
    assert_eq!(answers.each_ref().map(|answer| answer.status), [400, 200, 200]);
    assert!(
        answers
            .iter()
            .all(|answer| !answer.text.contains("malicious") && !answer.text.contains("Staking"))
    );
    assert!(guard.log().contains("tags=malicious"));
}
