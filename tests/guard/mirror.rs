//! A URL source in mirror mode.

use std::{fs, time::Instant};

use http::Method;

use crate::support::*;

const EVERYONE: f64 = 42.0;

async fn start(dir: tempfile::TempDir, service: &Service, flags: &[&str]) -> Guard {
    Guard::start(dir, &horizon().await.url, &[&["--directory", &service.source], flags].concat())
        .await
}

async fn mirrored(service: &Service, flags: &[&str]) -> Guard {
    let guard = start(workplace(), service, flags).await;
    eventually("the mirror is whole", async || guard.metric("directory_entries").await == EVERYONE)
        .await;
    guard.ready().await
}

/// The 40th address: a page that starts after it holds the last two.
fn last_pages_cursor() -> String {
    let mut addresses: Vec<_> = (100..140).chain([SCAM, EXCHANGE]).map(g).collect();
    addresses.sort();
    addresses.remove(39)
}

/// The service would still answer a look-up.
fn stall_after_the_first_page(service: &Service) {
    service.mock.script(|seen| {
        let is_later_page = seen.query("limit") == ["200"] && !seen.query("cursor").is_empty();
        is_later_page.then_some(Reply::Silence)
    });
}

#[track_caller]
fn assert_not_told_of(service: &Service, account: u8) {
    let requests = format!("{:?}", service.mock.seen());
    assert!(!requests.contains(&g(account)), "{requests}");
}

async fn statuses(guard: &Guard) -> (u16, u16) {
    (guard.submit(&clean()).await.status, guard.submit(&blocked()).await.status)
}

#[tokio::test]
async fn no_counterparty_leaves_the_machine_and_a_restart_works_offline() {
    let service = Service::start().await;
    let guard = mirrored(&service, &[]).await;
    assert_eq!((statuses(&guard).await, service.lookups().len()), ((200, 400), 0));
    assert_eq!(guard.saved_mirrors().len(), 1);

    service.go_down();
    let guard = start(guard.crash(), &service, &[]).await.ready().await;
    assert_eq!(statuses(&guard).await, (200, 400));

    let other = Service::start().await;
    other.go_down();
    assert_eq!(statuses(&start(guard.crash(), &other, &[]).await).await, (503, 503));
}

#[tokio::test]
async fn retry_after_is_obeyed_and_the_download_goes_on() {
    let service = Service::start().await;
    let (mut throttled_at, (waited, wait)) = (None::<Instant>, std::sync::mpsc::channel());
    service.mock.script(move |seen| match throttled_at {
        // The blocked domains are downloaded at the same time, and have cursors too.
        _ if seen.uri.path() != "/directory" || seen.query("cursor").is_empty() => None,
        Some(at) => waited.send(at.elapsed()).map(|()| None).unwrap(),
        None => {
            throttled_at = Some(Instant::now());
            Some(response(429, &[("retry-after", "1")], "").into())
        }
    });
    let guard = mirrored(&service, &[]).await;
    assert!(wait.recv().unwrap().as_secs() >= 1);
    assert_eq!(guard.metric("directory_sync_failures_total").await, 0.0);
}

#[tokio::test]
async fn additions_and_removals_take_effect() {
    let service = Service::start().await;
    let guard = mirrored(&service, &["--directory-refresh", "50ms"]).await;
    service.entries.lock().unwrap()[0]["address"] = g(STRANGER).into();
    eventually("the swap shows", async || {
        (
            guard.submit(&clean()).await.status,
            guard.submit(&flagged()).await.header("guard-decision"),
        ) == (400, "forward")
    })
    .await;
}

#[tokio::test]
async fn the_last_entries_can_really_be_removed() {
    let service = Service::start().await;
    let guard = mirrored(&service, &["--directory-refresh", "50ms"]).await;
    service
        .entries
        .lock()
        .unwrap()
        .retain(|entry| *entry["address"].as_str().unwrap() <= *last_pages_cursor());
    eventually("they are gone", async || guard.metric("directory_entries").await == 40.0).await;
}

#[tokio::test]
async fn no_bad_download_replaces_a_good_mirror() {
    let service = Service::start().await;
    let guard = mirrored(&service, &["--directory-refresh", "50ms"]).await;
    type Fault = fn(&Seen) -> Option<Reply>;
    let faults: [(Fault, &str); 6] = [
        (
            |seen| (seen.query("cursor").concat() >= last_pages_cursor()).then(|| page_of(vec![])),
            "ended before",
        ),
        (|seen| seen.query("cursor").pop().map(|_| Reply::HangUp), "connection closed"),
        (|seen| seen.query("cursor").pop().map(|_| page_of(vec![])), "shrank from 42"),
        (|_| Some(page_of(vec![])), "no tagged entries"),
        (|_| Some(page_of(entries())), "without end"),
        (|_| Some(response(200, &[], "<html>").into()), "in use: its answer is not"),
    ];
    for (fault, complaint) in faults {
        service.mock.script(fault);
        eventually(complaint, async || {
            guard.logged("last good data").iter().any(|line| line.to_string().contains(complaint))
        })
        .await;
        assert_eq!(
            (guard.metric("directory_entries").await, statuses(&guard).await),
            (EVERYONE, (200, 400))
        );
    }
    assert!(guard.metric("directory_sync_failures_total").await >= 5.0);
}

#[tokio::test]
async fn the_operator_can_accept_a_smaller_directory() {
    let service = Service::start().await;
    let dir = mirrored(&service, &[]).await.crash();
    service.entries.lock().unwrap().truncate(2);
    let guard = start(dir, &service, &[]).await;
    guard.wait_for_log("--directory-max-shrink").await;
    let guard = start(guard.crash(), &service, &["--directory-max-shrink", "100"]).await;
    eventually("it is accepted", async || guard.metric("directory_entries").await == 2.0).await;
}

#[tokio::test]
async fn an_old_mirror_still_lists_but_clears_nobody_and_asks_about_nobody() {
    let service = Service::start().await;
    let dir = mirrored(&service, &[]).await.crash();
    stall_after_the_first_page(&service);
    let guard = start(dir, &service, &["--directory-max-age", "1ms"]).await;
    guard.wait_for_log("screening waits for it").await;
    assert_eq!(statuses(&guard).await, (503, 400));
    assert_eq!(guard.admin("/readyz").await.status, 503);
    assert_eq!(guard.get(&format!("/directory/{}", g(STRANGER))).await.status, 503);
    assert_not_told_of(&service, STRANGER);
}

#[tokio::test]
async fn until_the_first_mirror_no_route_answers_or_tells_the_service_an_address() {
    let site = Site::on_sqlite().await;
    let service = Service::start().await;
    stall_after_the_first_page(&service);
    let guard = site.spawn(&["--horizon", &site.horizon.url, "--directory", &service.source]).await;
    guard.wait_for_log("screening waits for it").await;
    let readiness = guard.admin("/readyz").await;
    assert_eq!(readiness.status, 503);
    assert!(readiness.text.contains("10 entries so far"), "{readiness:?}");

    let refusal = guard.submit(&clean()).await;
    assert_eq!((refusal.status, refusal.header("retry-after")), (503, "5"));
    assert!(refusal.detail().contains("not downloaded"), "{refusal:?}");
    assert_eq!(guard.post("/guard/check", FORM, form(&clean())).await.status, 503);
    let stranger = g(STRANGER);
    for query in ["/", "?address[]=", "?search=", "?cursor="] {
        assert_eq!(guard.get(&format!("/directory{query}{stranger}")).await.status, 503, "{query}");
    }
    let inspected = site.get(&guard, &format!("/api/addresses/{stranger}")).await;
    assert_eq!(inspected.json["unchecked"], true, "{inspected:?}");
    let bulk = site.send_file(&guard, Method::POST, "/api/bulk-check", stranger).await;
    assert!(bulk.text.contains("not downloaded"), "{bulk:?}");
    assert_eq!(submitted(&site.horizon), NOTHING);
    assert_not_told_of(&service, STRANGER);
}

#[tokio::test]
async fn without_any_mirror_only_a_policy_that_rejects_nothing_fails_open() {
    let service = Service::start().await;
    service.go_down();
    let horizon = horizon().await;
    let rule = "{ name = 'l', check = 'listed', tags = ['malicious'], action = 'reject' }";
    for (policy, status) in [("open.toml", 503), ("monitor", 200)] {
        let dir = workplace();
        let text = format!("on_unavailable = 'annotate'\nrule = [{rule}]");
        fs::write(dir.path().join("open.toml"), text).unwrap();
        let flags = ["--directory", &service.source, "--policy", policy];
        let guard = Guard::start(dir, &horizon.url, &flags).await;
        assert_eq!(guard.submit(&blocked()).await.status, status, "{policy}");
        assert_eq!(guard.admin("/readyz").await.status, 503, "{policy}");
    }
}

#[tokio::test]
async fn the_key_goes_to_the_first_source_alone_and_is_never_shown() {
    let (first, second) = (Service::start().await, Service::start().await);
    second.go_down();
    let source = format!("{}?token=s3cret", second.source);
    let guard =
        start(workplace(), &first, &["--directory", &source, "--directory-key", "s3cret"]).await;
    guard.wait_for_log("mirrored").await;
    guard.wait_for_log("last good data").await;
    assert!(first.mock.seen().iter().all(|seen| seen.headers["authorization"] == "Bearer s3cret"));
    assert!(second.mock.seen().iter().all(
        |seen| !seen.headers.contains_key("authorization") && seen.query("token") == ["s3cret"]
    ));
    assert!(!guard.log().contains("s3cret"));
}

#[tokio::test]
async fn a_retry_gets_past_an_error_that_the_source_has_cached() {
    let service = Service::start().await;
    let mut poisoned = None;
    service.mock.script(move |seen| {
        let is_later_page = seen.uri.path() == "/directory" && !seen.query("cursor").is_empty();
        (is_later_page && *poisoned.get_or_insert_with(|| seen.uri.clone()) == seen.uri)
            .then(|| response(500, &[], "").into())
    });
    assert_eq!(mirrored(&service, &[]).await.metric("directory_sync_failures_total").await, 0.0);
}
