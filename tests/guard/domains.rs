//! Blocked domains: in transactions, from a file or a service, and served.

use std::fs;

use stellar_xdr::{ManageDataOp, OperationBody, SetOptionsOp};

use crate::support::*;

const FOUND: [&str; 1] = ["blocked_domain/annotate"];

fn memo(text: &str) -> String {
    xdr(with_memo(text, tx([pay(STRANGER)])))
}

fn data(name: &str, value: Option<&str>) -> String {
    let data_name = stellar_xdr::String64(name.try_into().unwrap());
    let data_value = value.map(|value| value.as_bytes().to_vec().try_into().unwrap());
    xdr(tx([OperationBody::ManageData(ManageDataOp { data_name, data_value })]))
}

async fn with_file(content: &str) -> (Guard, Mock) {
    let flags = ["--blocked-domains", "domains.txt", "--directory-refresh", "50ms"];
    guarded_with("domains.txt", content, &flags).await
}

#[tokio::test]
async fn each_place_for_text_is_read() {
    let (guard, _horizon) = with_file("evil.example").await;
    let home_domain = Some(stellar_xdr::String32("EVIL.example".try_into().unwrap()));
    let home = OperationBody::SetOptions(SetOptionsOp { home_domain, ..Default::default() });
    for envelope in [
        memo("see www.evil.example/x"),
        xdr(fee_bump(9, tx([home]))),
        data("evil.example auth", Some("1")),
        data("site", Some("https://evil.example")),
    ] {
        assert_eq!(guard.findings(&envelope).await, FOUND);
        assert_eq!(guard.verdict(&envelope).await["findings"][0]["domain"], "evil.example");
    }
    assert_eq!(guard.findings(&data("evil.example", None)).await, NOTHING);
}

#[tokio::test]
async fn the_file_may_be_empty_and_a_bad_one_keeps_the_last() {
    let (guard, _horizon) = with_file("# none yet").await;
    let file = guard.dir().join("domains.txt");
    fs::write(&file, "evil.example").unwrap();
    eventually("it is read", async || guard.metric("blocked_domains").await == 1.0).await;
    fs::write(&file, "").unwrap();
    guard.wait_for_log("it has no content").await;
    assert_eq!(guard.findings(&memo("evil.example")).await, FOUND);
    fs::remove_file(&file).unwrap();
    guard.wait_for_log("No such file").await;
    guard.wait_for_log("its last good data stays").await;
    assert_eq!(guard.findings(&memo("evil.example")).await, FOUND);
    assert_eq!(guard.admin("/readyz").await.status, 200);
}

#[tokio::test]
async fn the_list_is_served() {
    let (guard, _horizon) = with_file("c.example\nb.example\nstéllar.example").await;
    let first = guard.get("/explorer/directory/blocked-domains?limit=2").await.json;
    assert_eq!(
        first["_embedded"]["records"][1],
        json!({"domain": "c.example", "paging_token": "c.example"})
    );
    let second = guard.get(first["_links"]["next"]["href"].as_str().unwrap()).await.json;
    assert_eq!(second["_embedded"]["records"][0]["domain"], "xn--stllar-cva.example");
    let back = guard.get(second["_links"]["prev"]["href"].as_str().unwrap()).await.json;
    assert_eq!(back["_embedded"]["records"][0]["domain"], "c.example");
    for (domain, blocked) in
        [("a.B.example", true), ("stéllar.example", true), ("localhost", false)]
    {
        let answer = guard.get(&format!("/directory/blocked-domains/{domain}")).await;
        assert_eq!(answer.json, json!({"domain": domain, "blocked": blocked}));
    }
    assert_eq!(guard.get("/directory/blocked-domains/https://b.example").await.status, 400);
}

#[tokio::test]
async fn a_services_list_is_saved_with_its_mirror() {
    let service = Service::start().await;
    let flags = ["--directory", &service.source];
    let (guard, horizon) = guarded(&flags).await;
    let is_saved = async || guard.saved_mirrors().concat().contains("evil.example");
    eventually("it is saved", is_saved).await;
    service.go_down();
    let guard = Guard::start(guard.crash(), &horizon.url, &flags).await.ready().await;
    assert_eq!(guard.findings(&memo("evil.example")).await, FOUND);
}

#[tokio::test]
async fn its_failure_holds_up_no_payment() {
    for status in [404, 429, 500] {
        let service = Service::start().await;
        service.mock.script(move |seen| {
            let failure = response(status, &[("retry-after", "3600")], "");
            seen.uri.path().ends_with("/blocked-domains").then(|| failure.into())
        });
        let flags = ["--directory", &service.source, "--directory-mode", "lookup"];
        let (guard, _horizon) = guarded(&flags).await;
        let complaint =
            if status == 404 { "has no blocked-domains" } else { "cannot read the blocked" };
        guard.wait_for_log(complaint).await;
        guard.wait_for_log("know only the local files").await;
        assert_eq!(guard.submit(&memo("evil.example")).await.header("guard-decision"), "forward");
        assert_eq!(guard.admin("/readyz").await.status, 200);
        assert_eq!(guard.get("/directory/blocked-domains").await.status, 200);
    }
}

#[tokio::test]
async fn a_passing_404_does_not_wipe_the_list() {
    let service = Service::start().await;
    let (guard, _horizon) =
        guarded(&["--directory", &service.source, "--directory-refresh=100ms"]).await;
    guard.wait_for_log("read the blocked domains").await;
    service.mock.script(|seen| {
        seen.uri.path().ends_with("/blocked-domains").then(|| response(404, &[], "").into())
    });
    guard.wait_for_log("cannot read the blocked domains").await;
    assert_eq!(guard.findings(&memo("evil.example")).await, FOUND);
}
