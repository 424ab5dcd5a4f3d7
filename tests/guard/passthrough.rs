//! Reads and event streams.

use std::{
    io::{Read, Write},
    time::Duration,
};

use flate2::{Compression, read::GzDecoder, write::GzEncoder};
use http::Method;

use crate::support::*;

#[tokio::test]
async fn links_lead_to_wherever_the_client_reached_the_guard() {
    let next = |answer: Answer| answer.json["_links"]["next"]["href"].clone();
    let (guard, _) = guarded(&[]).await;
    assert_eq!(next(guard.get("/ledgers").await), format!("{}/ledgers?cursor=2", guard.url));
    let behind_tls = guard
        .request(Method::GET, "/")
        .header("host", "g.example")
        .header("x-forwarded-proto", "https");
    assert_eq!(next(send(behind_tls).await), "https://g.example/ledgers?cursor=2");
    assert_eq!(guard.raw_status("GET / HTTP/1.1\r\nHost: a\",\"b\r\n\r\n").await, "400");

    let (guard, _) = guarded(&["--public-url", "https://g.example/stellar/"]).await;
    assert_eq!(next(guard.get("/ledgers").await), "https://g.example/stellar/ledgers?cursor=2");
    assert!(
        next(guard.get("/directory").await).as_str().unwrap().starts_with("/stellar/directory?")
    );
}

#[tokio::test]
async fn only_end_to_end_headers_cross() {
    let (guard, horizon) = guarded(&[]).await;
    let location = format!("{}/elsewhere", horizon.url);
    let headers = [
        ("connection", "x-hop"),
        ("x-hop", "1"),
        ("alt-svc", "h3=\":1\""),
        ("latest-ledger", "7"),
        ("location", &location),
    ];
    horizon.next(response(307, &headers, ""));
    let mut request = guard.request(Method::GET, "/a%2Fb?c=%7B");
    for (name, value) in [
        ("connection", "x-hop"),
        ("x-hop", "1"),
        ("x-forwarded-for", "192.0.2.1"),
        ("last-event-id", "5"),
    ] {
        request = request.header(name, value);
    }
    let answer = send(request).await;
    assert_eq!(
        ["x-hop", "alt-svc", "latest-ledger"].map(|name| answer.header(name)),
        ["", "", "7"]
    );
    assert_eq!(answer.header("location"), format!("{}/elsewhere", guard.url));
    assert_eq!((answer.status, answer.header("access-control-allow-origin")), (307, "*"));
    let seen = horizon.last();
    assert_eq!(
        (seen.uri.to_string(), seen.headers.get("x-hop")),
        ("/a%2Fb?c=%7B".to_owned(), None)
    );
    assert_eq!(seen.headers.get("x-forwarded-for"), None);
    assert_eq!(seen.headers["last-event-id"], "5");
}

#[tokio::test]
async fn gzip_is_rewritten_and_given_only_to_those_who_ask() {
    let (guard, horizon) = guarded(&[]).await;
    let page = |base: &str| format!("[{}1]", format!(r#"{{"href":"{base}/x"}},"#).repeat(5000));
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(page(&horizon.url).as_bytes()).unwrap();
    let compressed = encoder.finish().unwrap();
    let headers = [("content-type", "application/hal+json"), ("content-encoding", "gzip")];
    let get = |codings| guard.request(Method::GET, "/x").header("accept-encoding", codings);

    horizon.next(response(200, &headers, compressed.clone()));
    let (answer, mut text) = (get("br, gzip").send().await.unwrap(), String::new());
    assert_eq!(answer.headers()["content-encoding"], "gzip");
    assert_eq!(horizon.last().headers["accept-encoding"], "gzip");
    GzDecoder::new(&answer.bytes().await.unwrap()[..]).read_to_string(&mut text).unwrap();
    assert_eq!(text, page(&guard.url));

    horizon.next(response(200, &headers, compressed.clone()));
    assert_eq!(send(get("gzip;q=0")).await.text, page(&guard.url));

    horizon.next(response(200, &headers, compressed[..compressed.len() - 20].to_vec()));
    let whole = async { get("identity").send().await?.text().await };
    assert!(whole.await.is_err(), "a cut page must not look whole");
}

#[tokio::test]
async fn events_arrive_one_by_one_and_outlast_the_timeout() {
    let (guard, horizon) = guarded(&["--upstream-timeout", "1s"]).await;
    let (events, stream) = streamed("text/event-stream; charset=utf-8");
    horizon.next(stream);
    let mut answer = guard.request(Method::GET, "/ledgers").send().await.unwrap();
    for quiet in [0, 1500] {
        tokio::time::sleep(Duration::from_millis(quiet)).await;
        events.send("data: {\"href\":\"http://12".into()).unwrap();
        events.send(format!("{}/1\"}}\n\n", horizon.url.trim_start_matches("http://12"))).unwrap();
        let mut event = Vec::new();
        while !event.ends_with(b"\n\n") {
            event.extend(answer.chunk().await.unwrap().unwrap());
        }
        assert_eq!(
            String::from_utf8(event).unwrap(),
            format!("data: {{\"href\":\"{}/1\"}}\n\n", guard.url)
        );
    }
    drop(answer);
    eventually("Horizon's stream is closed too", async || events.send(":\n".into()).is_err()).await;
}

#[tokio::test]
async fn a_failing_horizon_gives_a_problem() {
    let (guard, horizon) = guarded(&["--upstream-timeout", "1s"]).await;
    for (fault, status) in [(Reply::HangUp, 502), (Reply::Silence, 504)] {
        horizon.next(fault);
        let answer = guard.get("/ledgers").await;
        assert_eq!(
            (answer.status, answer.header("content-type")),
            (status, "application/problem+json")
        );
    }
}

#[tokio::test]
async fn friendbot_head_and_preflights_work() {
    let (guard, horizon) = guarded(&[]).await;
    assert_eq!(guard.post("/friendbot", FORM, "addr=G1").await.status, 200);
    assert_eq!(horizon.last().body, "addr=G1");
    assert_eq!(send(guard.request(Method::HEAD, "/ledgers")).await.status, 200);
    assert_eq!(horizon.last().method, Method::HEAD);
    for path in ["/transactions", "/guard/check", "/directory"] {
        let request = guard
            .request(Method::OPTIONS, path)
            .header("access-control-request-headers", "x-client-name");
        let answer = send(request).await;
        assert_eq!(
            (answer.status, answer.header("access-control-allow-headers")),
            (204, "x-client-name")
        );
    }
}

#[tokio::test]
async fn a_clients_address_is_passed_on_unless_it_is_loopback() {
    let (guard, horizon) = guarded(&["--trusted-proxy=127.0.0.1"]).await;
    for (client, passed) in [("192.0.2.1", true), ("127.0.0.2", false), ("::1", false)] {
        send(guard.request(Method::GET, "/ledgers").header("x-forwarded-for", client)).await;
        let header = horizon.last().headers.remove("x-forwarded-for");
        assert_eq!(header, passed.then(|| client.try_into().unwrap()));
    }
}
