//! TLS on the listeners.

use std::fs;

use super::*;

const FLAGS: [&str; 2] = ["--tls-cert=cert.pem", "--tls-key=key.pem"];
const FAILING: &str = r#"reload_failing{kind="certificate"}"#;

async fn secured(issued: &Issued) -> (Guard, Mock) {
    let (dir, horizon) = (workplace(), horizon().await);
    issued.install(dir.path());
    (
        Guard::start(dir, &horizon.url, &FLAGS).await.with_client(issued.client()).ready().await,
        horizon,
    )
}

#[tokio::test]
async fn both_listeners_speak_only_tls() {
    let (guard, horizon) = secured(&Issued::for_years([2020, 2200])).await;
    assert!(guard.url.starts_with("https://") && guard.admin.starts_with("https://"));
    assert_eq!(guard.submit(&blocked()).await.status, 400);
    assert_eq!(
        guard.submit(&clean()).await.json["_links"]["next"]["href"],
        format!("{}/ledgers?cursor=2", guard.url)
    );

    let http = client(rustls::RootCertStore::empty()).build().unwrap();
    for url in [&guard.url, &guard.admin] {
        let plain = http.post(format!("{}/transactions", url.replace("https", "http")));
        assert!(send(plain.body(form(&numbered(7)))).await.detail().contains("use https://"));
    }
    assert_eq!(submitted(&horizon), [clean()]);
    let refusal = send(guard.submission(&"A".repeat(4 << 20))).await;
    assert_eq!((refusal.status, refusal.header("connection")), (413, "close"));
}

#[tokio::test]
async fn a_renewal_is_picked_up_and_a_bad_one_keeps_the_last_good_one() {
    let (first, second) = (Issued::for_years([2020, 2200]), Issued::for_years([2020, 2201]));
    let (guard, _horizon) = secured(&first).await;
    let (dir, pem) = (guard.dir(), second.certificate.pem());
    let bad: [(&str, &dyn Fn()); 5] = [
        ("is not the key of", &|| replace(dir, "cert.pem", &pem)),
        ("cut short", &|| replace(dir, "cert.pem", pem.split_at(200).0)),
        ("expired at 2021", &|| Issued::for_years([2020, 2021]).install(dir)),
        ("not valid until 2199", &|| Issued::for_years([2199, 2200]).install(dir)),
        ("No such file", &|| fs::remove_file(dir.join("cert.pem")).unwrap()),
    ];
    for (cause, spoil) in bad {
        spoil();
        guard.wait_for_log(cause).await;
        assert!(first.is_served_by(&guard).await && guard.metric(FAILING).await == 1.0, "{cause}");
    }
    second.install(dir);
    eventually("it is renewed", async || second.is_served_by(&guard).await).await;
    assert!(!first.is_served_by(&guard).await);
    let guard = guard.with_client(second.client());
    assert_eq!(guard.metric(FAILING).await, 0.0);
    assert_eq!(guard.metric("certificate_expiry_timestamp_seconds").await, 7_289_654_400.0);
}

#[test]
fn a_bad_certificate_stops_the_start_and_the_error_quotes_no_key() {
    let (dir, issued) = (workplace(), Issued::for_years([2020, 2200]));
    let (pem, key) = (issued.certificate.pem(), issued.key.serialize_pem());
    for (cert_file, key_file, cause) in [
        (&*key, &*pem, "--tls-cert cert.pem: it holds no PEM certificate"),
        (&pem, &pem, "--tls-key key.pem: it holds no whole PEM private key"),
        (&pem, key.split_at(100).0, "--tls-key key.pem: it holds no whole PEM private key"),
        (&pem, &key.replace("PRIVATE", "ENCRYPTED PRIVATE"), "the key has a passphrase"),
    ] {
        replace(dir.path(), "cert.pem", cert_file);
        replace(dir.path(), "key.pem", key_file);
        let output = command(dir.path())
            .args(["serve", "--horizon=http://127.0.0.1:1"])
            .args(FLAGS)
            .output()
            .unwrap();
        let said = String::from_utf8(output.stderr).unwrap();
        assert!(said.contains(cause) && !said.contains(key.lines().nth(1).unwrap()), "{said}");
        assert_eq!(output.status.code(), Some(2));
    }
}

#[tokio::test]
#[ignore = "waits for a time-out"]
async fn a_handshake_that_drips_is_cut_off_and_holds_up_no_other() {
    let (guard, _horizon) = secured(&Issued::for_years([2020, 2200])).await;
    let mut silent = guard.connect("").await;
    // The start of a record of 16,000 bytes.
    let mut dripping = guard.connect("\x16\x03\x01\x3e\x7f").await;
    assert_eq!(guard.submit(&clean()).await.status, 200);
    eventually("it is cut off", async || dripping.write_all(b"\x01").await.is_err()).await;
    assert_eq!(silent.read(&mut [0]).await.unwrap(), 0);
    assert_eq!(guard.logged("a TLS handshake failed: timed out").len(), 2);
}
