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
async fn a_flawed_line_holds_back_the_removals_and_not_the_new_blocks() {
    let guard = with_list(&g(STRANGER)).await;
    let both = [clean(), xdr(tx([pay(9)]))];
    let failing = async || guard.metric("reload_failing{kind=\"source\"}").await;
    replace_list(&guard, &format!("{}X\n{}", g(8), g(9)));
    eventually("it alerts", async || failing().await == 1.0).await;
    assert_eq!(super::decisions(&guard, &both).await, "reject reject");

    replace_list(&guard, &g(9));
    eventually("it is repaired", async || failing().await == 0.0).await;
    assert_eq!(super::decisions(&guard, &both).await, "forward reject");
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

#[tokio::test]
async fn a_list_that_turns_blank_blocks_from_its_saved_copy_after_a_restart() {
    let (horizon, flags) = (horizon().await, ["--list", "malicious=ours.csv"]);
    let dir = with_list(&[g(STRANGER), ether(7)].join("\n")).await.crash();
    fs::write(dir.path().join("ours.csv"), "").unwrap();
    let guard = Guard::start(dir, &horizon.url, &flags).await;
    assert_eq!(guard.submit(&clean()).await.status, 400);
    assert_eq!(guard.metric("list_entries").await, 2.0);
    assert_eq!(guard.metric("reload_failing{kind=\"source\"}").await, 1.0);
    assert_eq!(guard.logged("its saved copy is in use").len(), 1);

    // Another list never gets this one's copy.
    let dir = guard.crash();
    let flags = ["--list=unsafe=ours.csv", "--data-dir=horizon-guard-data"];
    let output = command(dir.path()).args(["check", &clean()]).args(flags).output().unwrap();
    assert!(String::from_utf8(output.stderr).unwrap().contains("it has no content"));
}

#[tokio::test]
async fn a_list_whose_host_refuses_starts_from_its_saved_copy_until_that_is_too_old() {
    let host = Mock::start(None, |_| response(200, &[], g(9)).into()).await;
    let (list, listed) = (format!("--list=sanctioned={}", host.url), xdr(tx([pay(9)])));
    let (guard, horizon) = guarded(&[&list]).await;
    host.script(|_| Some(response(403, &[], "").into()));
    let mut dir = guard.crash();
    for (max_age, clean_status) in [("1h", 200), ("1ms", 503)] {
        let guard = Guard::start(dir, &horizon.url, &[&list, "--directory-max-age", max_age]).await;
        let statuses = (guard.submit(&clean()).await.status, guard.submit(&listed).await.status);
        assert_eq!(statuses, (clean_status, 400));
        dir = guard.crash();
    }
    let guard = Guard::start(dir, &horizon.url, &[&list]).await;
    host.script(|_| Some(response(200, &[], g(8)).into()));
    eventually("it is read again", async || guard.submit(&listed).await.status == 200).await;
}

#[tokio::test]
async fn a_list_that_can_affect_nothing_stops_the_start() {
    let site = Site::on_sqlite().await;
    for (flag, content, cause) in [
        ("--list=blocked", g(9), "no rule of the policy names the tag `blocked`"),
        ("--list=sanctioned", String::new(), "no content"),
        ("--list=sanctioned", "<sdnList/>".into(), "no tagged entries"),
        ("--lenient-list=sanctioned", "address".into(), "no tagged entries"),
    ] {
        let flag = super::with_file(&site, flag, "list", content);
        let output = command(site.dir.path()).args(["check", &flag, &clean()]).output().unwrap();
        assert_eq!(output.status.code(), Some(2));
        assert!(String::from_utf8(output.stderr).unwrap().contains(cause), "{flag}");
    }
}

#[tokio::test]
async fn a_list_that_comes_to_affect_no_verdict_is_shown() {
    let site = Site::on_sqlite().await;
    let list =
        |tag: &str, content: &str| super::with_file(&site, &format!("--list={tag}"), tag, content);
    let rule = "[[rule]]\nname = 'r'\ncheck = 'listed'\ntags = ['watch']\naction = 'forward'";
    let policy = include_str!("../../../policies/default.toml").to_owned() + rule;
    let flags = ["watch", "mixer", "malicious", "personal"].map(|tag| list(tag, &g(9)));
    let others =
        [list("scam", "# nobody yet"), super::with_file(&site, "--policy", "p.toml", policy)];
    let flags: Vec<_> = flags.iter().chain(&others).map(String::as_str).collect();
    site.guard(&flags).await.crash();
    list("malicious", "address,name\n");
    let guard = site.guard(&flags).await;

    assert_eq!(guard.submit(&xdr(tx([pay(9)]))).await.status, 200);
    let warnings = site.get(&guard, "/api/status").await.json["warnings"].take();
    let expected = [
        ("unused_tag", "acts on the tag `watch`"),
        ("scores_only", "only trust scores"),
        ("emptied", "has been emptied"),
    ];
    assert_eq!(warnings.as_array().unwrap().len(), expected.len(), "{warnings}");
    for (place, (reason, words)) in expected.into_iter().enumerate() {
        assert!(warnings[place].as_str().unwrap().contains(words), "{warnings}");
        assert_eq!(guard.logged(words).len(), 1, "{words}");
        assert_eq!(guard.metric(&format!("idle_lists{{reason=\"{reason}\"}}")).await, 1.0);
    }
}

#[tokio::test]
async fn a_tag_that_means_harm_blocks_for_as_long_as_no_rule_names_it() {
    let default = include_str!("../../../policies/default.toml");
    let lenient = format!(
        "{default}[[rule]]\nname = 'r'\ncheck = 'listed'\ntags = ['ofac']\naction = 'annotate'"
    );
    let (dir, horizon) = (workplace(), horizon().await);
    for (name, content) in [("p.toml", default), ("a.txt", &g(STRANGER)), ("b.txt", &g(9))] {
        fs::write(dir.path().join(name), content).unwrap();
    }
    let flags = ["--policy=p.toml", "--list=ofac=a.txt", "--list=phishing=b.txt"];
    let guard = Guard::start(dir, &horizon.url, &flags).await;
    assert_eq!(guard.logged("the ofac list a.txt counts as `sanctioned`").len(), 1);
    let tags =
        async |envelope: String| guard.verdict(&envelope).await["findings"][0]["tags"].take();
    assert_eq!(tags(clean()).await, json!(["sanctioned"]));

    for (policy, decision) in [(&*lenient, "annotate"), (default, "reject")] {
        fs::write(guard.dir().join("next"), policy).unwrap();
        fs::rename(guard.dir().join("next"), guard.dir().join("p.toml")).unwrap();
        eventually(decision, async || {
            let now = guard.verdict(&clean()).await["decision"].take();
            assert_ne!(now, "forward");
            now == decision
        })
        .await;
        assert_eq!(tags(xdr(tx([pay(9)]))).await, json!(["malicious"]));
    }
}

#[tokio::test]
async fn only_serve_saves_a_copy_and_a_damaged_one_does_not_excuse_a_blank_list() {
    let dir = with_list(&g(STRANGER)).await.crash();
    let check = |content: &str| {
        fs::write(dir.path().join("ours.csv"), content).unwrap();
        let flags = ["--list=malicious=ours.csv", "--data-dir=horizon-guard-data"];
        command(dir.path()).args(["check", &clean()]).args(flags).output().unwrap().status.code()
    };
    assert_eq!([check("# nobody"), check("")], [Some(0), Some(1)]);
    for file in fs::read_dir(dir.path().join("horizon-guard-data")).unwrap().flatten() {
        if file.file_name().to_string_lossy().starts_with("list-") {
            fs::write(file.path(), "{").unwrap();
        }
    }
    assert_eq!(check(""), Some(2));
}
