//! Hosted, private and absent Horizons.

use std::{fs, sync::Arc};

use rustls::pki_types::PrivatePkcs8KeyDer;
use tokio::{
    io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader},
    net::TcpListener,
};
use tokio_rustls::TlsAcceptor;

use crate::support::*;

/// An https Horizon, and the PEM of the CA that signed its certificate.
async fn private_horizon() -> (Mock, String) {
    let mut authority = rcgen::CertificateParams::default();
    authority.is_ca = rcgen::IsCa::Ca(rcgen::BasicConstraints::Unconstrained);
    authority.distinguished_name.push(rcgen::DnType::CommonName, "Test CA");
    let authority =
        rcgen::CertifiedIssuer::self_signed(authority, rcgen::KeyPair::generate().unwrap())
            .unwrap();
    let key = rcgen::KeyPair::generate().unwrap();
    let certificate = rcgen::CertificateParams::new(["127.0.0.1".into()])
        .unwrap()
        .signed_by(&key, &authority)
        .unwrap();
    let config = rustls::ServerConfig::builder_with_provider(crypto())
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_no_client_auth();
    let key = PrivatePkcs8KeyDer::from(key.serialize_der());
    let config = config.with_single_cert(vec![certificate.into()], key.into()).unwrap();
    (
        Mock::start(Some(TlsAcceptor::from(Arc::new(config))), answer_as_horizon).await,
        authority.pem(),
    )
}

#[tokio::test]
async fn https_needs_a_certificate_that_is_trusted() {
    let (horizon, authority) = private_horizon().await;
    let guard =
        Guard::start(workplace(), &horizon.url, &["--network-passphrase", PASSPHRASE]).await;
    assert_eq!(guard.submit(&self_contained()).await.status, 502);
    assert!(guard.log().contains("UnknownIssuer"));
    assert!(horizon.seen().is_empty());

    let dir = guard.crash();
    fs::write(dir.path().join("ca.pem"), authority).unwrap();
    horizon.script(|seen| (seen.uri == "/list").then(|| response(200, &[], g(9)).into()));
    let list = format!("malicious={}/list", horizon.url);
    let guard = Guard::start(dir, &horizon.url, &["--ca-file", "ca.pem", "--list", &list])
        .await
        .ready()
        .await;
    let answer = guard.submit(&clean()).await;
    assert_eq!(answer.json["_links"]["next"]["href"], format!("{}/ledgers?cursor=2", guard.url));
    assert_eq!(guard.submit(&xdr(tx([pay(9)]))).await.status, 400);
    assert_eq!(submitted(&horizon), [clean()]);
}

#[tokio::test]
async fn a_providers_keys_are_sent_and_never_shown() {
    let horizon = horizon().await;
    let url = horizon.url.replace("://", "://me:s3cret@") + "/s3cret/";
    let guard = Guard::start(workplace(), &url, &["--upstream-header", "X-Key: s3cret, too"])
        .await
        .ready()
        .await;
    send(guard.request(http::Method::GET, "/ledgers?a=1").header("x-key", "mine")).await;
    assert_eq!(guard.submit(&clean()).await.status, 200);
    let paths: Vec<_> = horizon.seen().iter().map(|seen| seen.uri.to_string()).collect();
    let memo_flag = format!("/s3cret/accounts/{}/data/config.memo_required", g(STRANGER));
    assert_eq!(paths, ["/s3cret/", "/s3cret/ledgers?a=1", &memo_flag, "/s3cret/transactions"]);
    for seen in horizon.seen() {
        assert_eq!(seen.headers.get_all("x-key").iter().collect::<Vec<_>>(), ["s3cret, too"]);
        assert_eq!(seen.headers["authorization"], format!("Basic {}", base64("me:s3cret")));
    }

    horizon.script(|seen| Some(response(404, &[], format!("No route {}", seen.uri)).into()));
    assert_eq!(guard.get("/x").await.text, "No route /x");
    assert_eq!(guard.submit(&clean()).await.text, "No route /transactions");

    horizon.script(|_| Some(Reply::HangUp));
    let shown =
        [guard.submit(&clean()).await, guard.get("/ledgers").await, guard.admin("/metrics").await];
    assert!(!format!("{shown:?}{}", guard.log()).contains("s3cret"));
}

#[tokio::test]
async fn links_built_from_the_operators_host_header_are_rewritten_too() {
    let (guard, horizon) = guarded(&["--upstream-header", "Host: inner.example"]).await;
    let next = guard.get("/ledgers").await.json["_links"]["next"]["href"].clone();
    assert_eq!(horizon.last().headers["host"], "inner.example");
    assert_eq!(next, format!("{}/ledgers?cursor=2", guard.url));
}

#[tokio::test]
async fn no_path_climbs_out_of_the_prefix() {
    let (guard, horizon) = guarded(&[]).await;
    for path in
        ["/../x", "/a/%2e%2E/x", "/a%2f..%2fx", "/..;/x", "/%252e%252e/x", "/a%5c..%5cx", "/.."]
    {
        assert_eq!(
            guard.raw_status(&format!("GET {path} HTTP/1.1\r\nHost: g\r\n\r\n")).await,
            "400",
            "{path}"
        );
    }
    assert_eq!(guard.get("/accounts/G/data/a..b").await.status, 200);
    assert_eq!(horizon.seen().len(), 2);
}

#[tokio::test]
async fn a_connection_that_never_opens_is_not_sent() {
    let (_refusing, refused) = closed_port();
    // It takes the connection, and never answers the TLS handshake.
    let stalling = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    for url in [format!("http://{refused}"), format!("https://{}", stalling.local_addr().unwrap())]
    {
        let flags = ["--network-passphrase", PASSPHRASE, "--upstream-timeout", "500ms"];
        let answer = Guard::start(workplace(), &url, &flags).await.submit(&self_contained()).await;
        assert_eq!(
            (answer.status, &answer.json["extras"]["hash"]),
            (502, &json!(hash_of(&self_contained())))
        );
        assert!(answer.detail().contains("not sent"));
    }
}

#[tokio::test]
async fn the_guard_waits_to_learn_the_network() {
    let horizon = horizon().await;
    horizon.script(|_| Some(response(503, &[], "").into()));
    let guard = Guard::start(workplace(), &horizon.url, &[]).await;
    assert_eq!(
        (guard.admin("/healthz").await.status, guard.admin("/readyz").await.status),
        (200, 503)
    );
    assert_eq!((guard.submit(&clean()).await.status, posts(&horizon).len()), (503, 0));
    horizon.script(|_| None);
    assert_eq!(
        guard.ready().await.submit(&blocked()).await.json["extras"]["hash"],
        hash_of(&blocked())
    );
}

#[tokio::test]
async fn a_wrong_passphrase_is_reported() {
    let (guard, _horizon) = guarded(&["--network-passphrase", "Another"]).await;
    guard.wait_for_log("serves another network").await;
}

const ROOT: &str = r#"{"network_passphrase": "Any"}"#;

/// Answers `answers` requests, hangs up first if it `closes`, and waits for the guard to hang up.
async fn serve_one_connection(listener: &TcpListener, answers: usize, closes: bool) {
    let mut stream = BufReader::new(listener.accept().await.unwrap().0);
    for _ in 0..answers {
        let mut head = String::new();
        while stream.read_line(&mut head).await.unwrap() > 2 {}
        let answer = format!("HTTP/1.1 200 OK\r\nContent-Length: {}\r\n\r\n{ROOT}", ROOT.len());
        stream.write_all(answer.as_bytes()).await.unwrap();
    }
    if closes {
        stream.shutdown().await.unwrap();
    }
    assert_eq!(stream.read_to_end(&mut Vec::new()).await.unwrap(), 0);
}

#[tokio::test]
async fn a_connection_is_used_again_until_either_side_closes_it() {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let guard = Guard::start(workplace(), &url, &["--workers=1"]).await;
    // The guard's own question about the network.
    serve_one_connection(&listener, 1, true).await;
    for closes in [true, true, false] {
        let calls = async {
            for _ in 0..2 {
                assert_eq!(guard.get("/ledgers").await.text, ROOT);
            }
        };
        let both = async { tokio::join!(serve_one_connection(&listener, 2, closes), calls) };
        tokio::time::timeout(std::time::Duration::from_mins(1), both).await.unwrap();
    }
}
