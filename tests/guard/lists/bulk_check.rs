//! Many addresses or envelopes at once, by `check` and by the admin API.

use http::Method;

use super::*;

async fn checked(site: &Site, guard: &Guard, file: impl Into<reqwest::Body>) -> Vec<Value> {
    let answer = site.send_file(guard, Method::POST, "/api/bulk-check", file).await;
    answer.json["_embedded"]["records"].as_array().expect(&answer.text).clone()
}

/// The exit code, and each line.
fn check(site: &Site, arguments: &[&str]) -> (i32, Vec<Value>) {
    let output = site.run(&[&["check", "--json"], arguments].concat());
    let lines = String::from_utf8(output.stdout).unwrap();
    (output.status.code().unwrap(), lines.lines().map(|line| line.parse().unwrap()).collect())
}

#[tokio::test]
async fn an_address_is_judged_as_a_payee_by_the_command_and_the_api_alike() {
    let site = Site::on_sqlite().await;
    let guard = site.guard(&[]).await;
    site.upload(
        &guard,
        "order?tag=sanctioned",
        [muxed(EXCHANGE).to_string(), ether(1), g(9)].join("\n"),
    )
    .await;
    site.put(&guard, &format!("/api/exceptions/{}", g(9)), json!({"reason": "Refund"})).await;
    let (exchange, imitation) = (g(EXCHANGE), lookalike(EXCHANGE).to_string());
    let (lines, expected): (Vec<_>, Vec<_>) = [
        (g(STRANGER), json!("forward")),
        (g(SCAM).to_lowercase(), json!("reject")),
        (format!("{exchange} (memo 7)"), json!("reject")),
        (format!("{exchange} (memo 8)"), json!("forward")),
        (exchange, json!("forward")),
        (imitation, json!("reject")),
        (ether(1), json!("reject")),
        (g(9), json!("forward")),
        ("ann*example.com".into(), Value::Null),
    ]
    .into_iter()
    .unzip();
    let (code, by_command) = check(&site, &Vec::from_iter(lines.iter().map(String::as_str)));
    for results in
        [by_command, checked(&site, &guard, format!("Wallet\n{}", lines.join("\n"))).await]
    {
        assert_eq!(column(&results, "decision"), json!(expected));
        assert_eq!(results[2]["findings"][0]["source"], "order");
        for (place, field, words) in
            [(4, "notes", "with a memo"), (7, "notes", "Refund"), (8, "error", "federation")]
        {
            assert!(results[place][field].to_string().contains(words), "{}", results[place]);
        }
    }
    assert_eq!(code, 2);
    let report = site.stdout(&["check", &g(STRANGER), &g(EXCHANGE)]);
    assert!(
        report.contains("Bourse; tags exchange") && report.contains("2 addresses: 2 to forward"),
        "{report}"
    );
    assert!(site.records(&guard, "/api/decisions").await.is_empty());
}

#[tokio::test]
async fn the_guards_own_exports_are_checked_as_they_are() {
    let site = Site::on_sqlite().await;
    let guard = site.guard(&[]).await;
    let envelopes = [xdr(with_memo("a,\"b;\n=c", tx([pay(8), pay(9)]))), blocked(), flagged()];
    for envelope in &envelopes {
        guard.submit(envelope).await;
    }
    for format in ["csv", "jsonl"] {
        let export = site.get(&guard, &format!("/api/decisions?format={format}")).await.text;
        with_file(&site, "", "export", &export);
        for results in [check(&site, &["export"]).1, checked(&site, &guard, export).await] {
            assert_eq!(column(&results, "decision"), json!(["forward", "reject", "annotate"]));
        }
    }
    // A workbook has the parties, and no envelope.
    with_file(&site, "", "export", site.run(&["decisions", "--format=xlsx"]).stdout);
    let (code, results) = check(&site, &["export"]);
    assert!(code == 1 && results.iter().any(|one| one["address"] == g(SCAM)), "{results:?}");
}

#[tokio::test]
async fn an_export_keeps_text_as_text_and_a_directory_that_is_down_clears_nobody() {
    let (site, service) = (Site::on_sqlite().await, Service::start().await);
    let guard = site.guard(&["--directory", &service.source, "--directory-mode=lookup"]).await;
    site.upload(&guard, "ours?tag=unsafe", format!("address,name\n{},@SUM(1)", g(8))).await;
    let many = Vec::from_iter((100..220).map(g)).join("\n");
    let results = checked(&site, &guard, many).await;
    assert_eq!(results.iter().filter(|one| one["decision"] == "reject").count(), 40);
    assert!(service.lookups().iter().any(|asked| asked.len() > 1));

    service.go_down();
    let export =
        site.send_file(&guard, Method::POST, "/api/bulk-check?format=csv", [g(8), g(9)].join("\n"));
    let export = export.await.text;
    assert!(
        export.contains(",'@SUM(1),unsafe,ours,") && export.contains(&format!("2,error,{}", g(9))),
        "{export}"
    );
    for file in [String::new(), format!("{}\n", g(8)).repeat(10_001)] {
        assert_eq!(site.send_file(&guard, Method::POST, "/api/bulk-check", file).await.status, 400);
    }
}

#[tokio::test]
async fn an_unclear_memo_is_an_error_where_it_matters_and_skipped_lines_are_counted() {
    let site = Site::on_sqlite().await;
    let guard = site.guard(&[]).await;
    site.upload(&guard, "order?tag=sanctioned", muxed(EXCHANGE).to_string()).await;
    let file = format!("May\nWallet,Memo\n{},7.001E+03\n{},7.001E+03", g(EXCHANGE), g(STRANGER));
    let page = site.send_file(&guard, Method::POST, "/api/bulk-check", file.clone()).await.json;
    let results = page["_embedded"]["records"].as_array().unwrap();
    assert_eq!(column(results, "decision"), json!([null, "forward"]));
    assert_eq!(page["skipped"], 2);

    with_file(&site, "", "may.csv", file);
    let report = String::from_utf8(site.run(&["check", "may.csv"]).stdout).unwrap();
    for words in ["its memo is unclear", "line 1 of may.csv: it is a title", "Skipped 2 lines"] {
        assert!(report.contains(words), "{report}");
    }
}
