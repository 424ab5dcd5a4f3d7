//! Directory files and private lists in a running guard.

use std::fs;

use crate::support::*;

async fn with_list(content: &str) -> Guard {
    let flags = ["--list", "malicious=ours.csv", "--directory-refresh", "50ms"];
    guarded_with("ours.csv", content, &flags).await.0
}

fn replace_list(guard: &Guard, content: &str) {
    fs::write(guard.dir().join("next"), content).unwrap();
    fs::rename(guard.dir().join("next"), guard.dir().join("ours.csv")).unwrap();
}

#[tokio::test]
async fn a_private_entry_is_screened_but_neither_served_nor_named() {
    let guard = with_list(&format!("Name;Address\nCase 9;{}\n", g(STRANGER))).await;
    let answer = guard.submit(&clean()).await;
    assert_eq!(answer.status, 400);
    assert!(!answer.text.contains("Case 9"));
    assert!(!guard.post("/guard/check", FORM, form(&clean())).await.text.contains("Case 9"));
    assert!(guard.log().contains("Case 9"));
    assert_eq!(guard.get(&format!("/directory/{}", g(STRANGER))).await.status, 404);
    assert!(!guard.get("/directory?limit=200").await.text.contains(&g(STRANGER)));
}

#[tokio::test]
async fn a_bad_edit_keeps_the_last_good_list_and_a_good_one_replaces_it() {
    let guard = with_list(&g(STRANGER)).await;
    for (content, complaint) in
        [(format!("{}\n{}X", g(9), g(8)), "line 2"), ("\u{feff}\r\n".into(), "no content")]
    {
        replace_list(&guard, &content);
        guard.wait_for_log(complaint).await;
        assert_eq!(guard.submit(&clean()).await.status, 400);
    }
    replace_list(&guard, "# nobody\n");
    eventually("the removal holds", async || guard.submit(&clean()).await.status == 200).await;
}

#[tokio::test]
async fn an_edit_that_adds_no_entry_still_gets_its_warning() {
    let list = format!("name,address\nCase 1,{}\n", g(9));
    let guard = with_list(&list).await;
    replace_list(&guard, &format!("{list}# of claims unknown,{}\n", g(STRANGER)));
    guard.wait_for_log("line 3 has # before an address").await;
}

#[tokio::test]
async fn blocking_a_known_exchange_is_warned_of_once() {
    let guard = with_list(&format!("{}\n{}", g(EXCHANGE), g(SCAM))).await;
    guard.submit(&xdr(tx([pay(EXCHANGE)]))).await;
    let warnings = guard.logged("knows as an exchange");
    assert_eq!(
        warnings.iter().map(|line| &line["address"]).collect::<Vec<_>>(),
        [&json!(g(EXCHANGE))]
    );
}

#[tokio::test]
async fn a_list_that_is_down_fails_closed_until_it_answers() {
    let (horizon, host) =
        (horizon().await, Mock::start(None, |_| response(200, &[], g(9)).into()).await);
    host.script(|_| Some(response(503, &[], "").into()));
    let list = format!("sanctioned={}/s3cret", host.url);
    let guard = Guard::start(workplace(), &horizon.url, &["--list", &list]).await;
    assert_eq!(
        (guard.submit(&clean()).await.status, guard.submit(&blocked()).await.status),
        (503, 400)
    );
    host.script(|seen| {
        (seen.uri == "/s3cret").then(|| response(302, &[("location", "/moved")], "").into())
    });
    let guard = guard.ready().await;
    assert_eq!(
        (guard.submit(&clean()).await.status, guard.submit(&xdr(tx([pay(9)]))).await.status),
        (200, 400)
    );
    assert!(!guard.log().contains("s3cret"));
    assert!(!host.last().headers.contains_key("referer"));
}

#[tokio::test]
async fn a_checkout_and_a_file_are_united() {
    let (dir, horizon) = (workplace(), horizon().await);
    fs::create_dir_all(dir.path().join("checkout/accounts")).unwrap();
    let entry = json!({"address": g(SCAM), "name": "Later", "domain": "x.example", "tags": ["unsafe"], "version": 1});
    fs::write(dir.path().join("checkout/accounts/a.json"), format!("{entry:#}")).unwrap();
    let guard = Guard::start(
        dir,
        &horizon.url,
        &["--directory", "directory.json", "--directory", "checkout"],
    )
    .await;
    let expected = json!({"address": g(SCAM), "name": "Fake Staking", "domain": "x.example", "tags": ["malicious", "unsafe"]});
    assert_eq!(guard.get(&format!("/directory/{}", g(SCAM))).await.json, expected);
}
