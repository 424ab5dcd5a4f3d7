//! Which source has an entry, since when, and how each source is.

use http::Method;

use super::*;

async fn sources_of(site: &Site, guard: &Guard, account: u8) -> Vec<Value> {
    let page = site.get(guard, &format!("/api/addresses/{}", g(account))).await.json;
    page["sources"].as_array().unwrap().clone()
}

#[tokio::test]
async fn a_finding_names_its_sources_to_the_operator_alone() {
    let (site, host) =
        (Site::on_sqlite().await, Mock::start(None, |_| response(200, &[], g(SCAM)).into()).await);
    let flags = [
        with_file(&site, "--list=mixer", "unrelated.txt", g(SCAM)),
        with_file(&site, "--blocked-domains", "first.txt", "a.example"),
        with_file(&site, "--blocked-domains", "second.json", r#"["b.example"]"#),
        format!("--lenient-list=unsafe={}/s3cret", host.url),
    ];
    let guard = site.guard(&flags.each_ref().map(String::as_str)).await;
    site.block(&guard, STRANGER).await;
    for (envelope, expected) in [
        (flagged(), "directory.json, 127.0.0.1"),
        (clean(), "private entries"),
        (xdr(tx([pay(EXCHANGE)])), "directory.json"),
        (xdr(tx([pay_in(lookalike(EXCHANGE), stellar_xdr::Asset::Native)])), "directory.json"),
        (xdr(with_memo("see b.example", tx([pay(9)]))), "second.json"),
    ] {
        let verdict = site.api(&guard, Method::POST, "/api/check", json!({"tx": envelope})).await;
        assert_eq!(verdict.json["findings"][0]["source"], expected);
        assert_eq!(guard.verdict(&envelope).await["findings"][0].get("source"), None);
        assert!(!guard.submit(&envelope).await.text.contains(expected));
    }
    assert!(!site.get(&guard, "/api/lists").await.text.contains("s3cret"));
}

#[tokio::test]
async fn an_entry_keeps_its_date_through_edits_and_restarts() {
    let site = Site::on_sqlite().await;
    let flags = [&*with_file(&site, "--list=malicious", "ours.txt", g(9))];
    let guard = site.guard(&flags).await;
    let first = sources_of(&site, &guard, 9).await;
    assert_eq!(
        (&first[0]["source"], &first[0]["at_first_read"]),
        (&json!("ours.txt"), &json!(true))
    );

    with_file(&site, "", "ours.txt", [g(9), g(SCAM)].join("\n"));
    eventually("it is saved", async || {
        let files = std::fs::read_dir(site.data_dir()).unwrap().flatten();
        let mut copies =
            files.filter(|file| file.path().extension().is_some_and(|end| end == "json"));
        copies.any(|copy| std::fs::read_to_string(copy.path()).unwrap().contains(&g(SCAM)))
    })
    .await;
    let later = sources_of(&site, &guard, SCAM).await;
    assert_eq!(column(&later, "source"), json!(["directory.json", "ours.txt"]));
    let since =
        |entry: &Value| entry["since"].as_str().unwrap().parse::<jiff::Timestamp>().unwrap();
    assert!(since(&later[1]) > since(&first[0]) && later[1]["at_first_read"] == false);

    drop(guard);
    let guard = site.guard(&flags).await;
    assert_eq!(sources_of(&site, &guard, 9).await, first);
    assert_eq!(sources_of(&site, &guard, SCAM).await[1], later[1]);
}

#[tokio::test]
async fn the_lists_page_shows_what_was_skipped_and_what_may_be_a_mistake() {
    let site = Site::on_sqlite().await;
    let shared = [g(EXCHANGE), g(8) + "X", ether(1), g(9)].join("\n");
    let flags = [
        with_file(&site, "--lenient-list=malicious", "shared.txt", shared),
        with_file(&site, "--list=mixer", "odd.txt", g(10)),
        with_file(&site, "--blocked-domains", "domains.txt", "a.example\nMarch\nb.example"),
    ];
    let guard = site.guard(&flags.each_ref().map(String::as_str)).await;
    for (name, size, skipped, warning) in [
        ("shared.txt", 3, 1, "knows as an exchange"),
        ("shared.txt", 3, 1, "skipped line 2"),
        ("odd.txt", 1, 0, "only trust scores"),
        ("domains.txt", 2, 1, "skipped line 2"),
    ] {
        let shown = source(&site, &guard, name).await;
        assert_eq!((&shown["entries"], &shown["skipped"]), (&json!(size), &json!(skipped)));
        assert!(
            shown["warnings"].to_string().contains(warning) && shown["read_at"].is_string(),
            "{shown}"
        );
    }

    with_file(&site, "", "shared.txt", format!("{}\nRate limit\nexceeded", g(9)));
    let error = async || source(&site, &guard, "shared.txt").await["error"].to_string();
    eventually("it is refused", async || error().await.contains("2 of its 3 lines")).await;
    assert_eq!(decisions(&guard, &[to_customer("1")]).await, "reject");
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn domains_from_a_url_survive_an_error_page_and_an_outage() {
    let config = r#"{"whitelist": ["ok.example"], "blacklist": ["a.example"]}"#;
    let (site, host) = (
        Site::on_sqlite().await,
        Mock::start(None, move |_| response(200, &[], config).into()).await,
    );
    let (url, gift) =
        (format!("--blocked-domains={}", host.url), xdr(with_memo("a.example", tx([pay(9)]))));
    let guard = site.guard(&[&url, "--directory-refresh=100ms"]).await;
    for (answer, complaint) in
        [("{\"blacklist\": []}", "no tagged entries"), ("<html>", "web page")]
    {
        host.script(move |_| Some(response(200, &[], answer).into()));
        guard.wait_for_log(complaint).await;
        assert_eq!(guard.findings(&gift).await, ["blocked_domain/annotate"]);
    }
    drop(guard);
    host.script(|_| Some(response(503, &[], "").into()));
    assert_eq!(site.guard(&[&url]).await.findings(&gift).await, ["blocked_domain/annotate"]);

    let without_a_copy = command(site.dir.path()).args(["check", &url, &gift]).output().unwrap();
    assert_eq!(without_a_copy.status.code(), Some(2));
    let honest = with_file(&site, "--blocked-domains", "whitelist.yaml", "- url: ok.example");
    assert_eq!(site.run(&["check", &honest, &gift]).status.code(), Some(2));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn of_two_lists_on_one_host_neither_hides_the_others_failure() {
    let site = Site::on_sqlite().await;
    let host = Mock::start(None, |_| response(200, &[], g(9)).into()).await;
    let [first, second] = ["a", "b"].map(|path| format!("--list=unsafe={}/{path}", host.url));
    let guard = site.guard(&[&first, &second, "--directory-refresh=50ms"]).await;
    host.script(|seen| (seen.uri == "/a").then(|| response(403, &[], "").into()));
    guard.wait_for_log("answered 403").await;
    let all = site.get(&guard, "/api/lists").await.json["_embedded"]["records"].take();
    assert_eq!([&all[1], &all[2]].map(|list| list["error"].is_string()), [true, false]);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_list_of_assets_pins_them_and_survives_an_outage() {
    let list = json!({"assets": [{"code": "COIN", "issuer": g(8)}]}).to_string();
    let site = Site::on_sqlite().await;
    let host = Mock::start(None, move |_| response(200, &[], list.clone()).into()).await;
    let flag = format!("--assets={}", host.url);
    let [genuine, counterfeit] = [8, 9].map(|issuer| xdr(tx([trust(issuer, 1)])));
    let public = json!({"network_passphrase": "Public Global Stellar Network ; September 2015"});
    site.horizon.script(move |seen| (seen.uri == "/").then(|| json_response(200, &public).into()));
    for _ in 0..2 {
        let guard = site.guard(&[&flag]).await;
        assert_eq!(guard.findings(&genuine).await, NOTHING);
        assert_eq!(guard.findings(&counterfeit).await, ["counterfeit_asset/annotate"]);
        assert_eq!(source(&site, &guard, "127.0.0.1").await["kind"], "assets");
        host.script(|_| Some(response(503, &[], "").into()));
    }
    let without_a_copy = command(site.dir.path()).args(["check", &flag, &genuine]).output();
    assert_eq!(without_a_copy.unwrap().status.code(), Some(2));
}
