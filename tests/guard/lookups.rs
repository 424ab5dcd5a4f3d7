//! A URL source in look-up mode.

use futures_util::future::join_all;

use crate::support::*;

async fn start(service: &Service, flags: &[&str]) -> (Guard, Mock) {
    let (horizon, mode) =
        (horizon().await, ["--directory", &service.source, "--directory-mode", "lookup"]);
    (Guard::start(workplace(), &horizon.url, &[&mode, flags].concat()).await, horizon)
}

#[tokio::test]
async fn each_address_is_asked_about_once_in_batches() {
    let service = Service::start().await;
    let guard = start(&service, &[]).await.0.ready().await;
    let envelope = xdr(tx((150..249).chain([SCAM]).map(pay)));
    for _ in 0..2 {
        let answers = join_all((0..16).map(|_| guard.submit(&envelope))).await;
        assert!(answers.iter().all(|answer| answer.status == 400));
    }
    let batches = service.lookups();
    assert_eq!(batches.concat().len(), 101);
    assert!(batches.len() < 20, "{batches:?}");
    assert!(batches.iter().all(|batch| batch.len() <= 50), "{batches:?}");
    assert!(
        guard.metric(r#"cache_requests_total{cache="directory",result="hit"}"#).await
            >= 16.0 * 101.0
    );
    assert!(guard.saved_mirrors().is_empty());
}

#[tokio::test]
async fn a_service_that_caps_its_pages_hides_nobody() {
    let service = Service::start().await;
    let guard = start(&service, &[]).await.0.ready().await;
    let answer = guard.submit(&xdr(tx((100..140).map(pay)))).await;
    assert_eq!(answer.json["extras"]["guard"]["findings"].as_array().unwrap().len(), 40);
}

#[tokio::test]
async fn no_bad_answer_is_taken_or_cached_as_clean() {
    let faults: [fn() -> Reply; 5] = [
        || response(500, &[], "").into(),
        || response(429, &[("retry-after", "60")], "").into(),
        || json_response(200, &json!({})).into(),
        || page_of(vec![json!({"address": g(77), "tags": ["exchange"]})]),
        || Reply::Silence,
    ];
    join_all(faults.map(async |fault| {
        let service = Service::start().await;
        let (guard, horizon) = start(&service, &[]).await;
        let guard = guard.ready().await;
        service.mock.script(move |_| Some(fault()));
        for _ in 0..2 {
            let answer = guard.submit(&blocked()).await;
            assert_eq!((answer.status, answer.header("retry-after")), (503, "5"));
            assert_eq!(answer.json["extras"]["hash"], hash_of(&blocked()));
        }
        assert_eq!(posts(&horizon).len(), 0);
    }))
    .await;
}

#[tokio::test]
async fn a_source_that_hangs_does_not_silence_another() {
    let (hanging, working) = (Service::start().await, Service::start().await);
    hanging.mock.script(|_| Some(Reply::Silence));
    let (guard, _horizon) = start(&hanging, &["--directory", &working.source]).await;
    assert_eq!(guard.submit(&blocked()).await.status, 400);
}

#[tokio::test]
async fn a_service_that_ignores_the_filter_is_unready_until_it_is_mended() {
    let service = Service::start().await;
    service.mock.script(|_| Some(page_of(entries())));
    let guard = start(&service, &[]).await.0.ready().await;
    assert_eq!(
        (guard.submit(&clean()).await.status, guard.admin("/readyz").await.status),
        (503, 503)
    );
    service.recover();
    assert_eq!(guard.ready().await.submit(&clean()).await.status, 200);
}

#[tokio::test]
async fn an_empty_service_is_not_trusted_to_say_unlisted() {
    let service = Service::start().await;
    service.entries.lock().unwrap().clear();
    let (guard, _horizon) = start(&service, &[]).await;
    assert_eq!(
        (guard.submit(&blocked()).await.status, guard.admin("/readyz").await.status),
        (503, 503)
    );
}

#[tokio::test]
async fn readiness_returns_without_traffic_and_answers_expire() {
    let service = Service::start().await;
    service.go_down();
    let (guard, _horizon) = start(&service, &["--directory-refresh", "200ms"]).await;
    guard.wait_for_log("is failing").await;
    assert_eq!(guard.admin("/readyz").await.status, 503);
    service.recover();
    let guard = guard.ready().await;
    assert_eq!(guard.submit(&clean()).await.status, 200);
    service.entries.lock().unwrap()[0]["address"] = g(STRANGER).into();
    eventually("the new listing holds", async || guard.submit(&clean()).await.status == 400).await;
}

#[tokio::test]
async fn a_policy_that_fails_open_says_so() {
    let service = Service::start().await;
    service.go_down();
    let answer =
        start(&service, &["--policy", "monitor"]).await.0.ready().await.submit(&clean()).await;
    assert_eq!(
        (answer.status, &answer.json["guard"]["findings"][0]["check"]),
        (200, &json!("unchecked"))
    );
}

#[tokio::test]
async fn sep37_is_answered_from_the_source_and_the_files_through_the_cache() {
    let service = Service::start().await;
    service.entries.lock().unwrap()[0]["tags"] = json!(["unsafe"]);
    let guard = start(&service, &["--directory", "directory.json"]).await.0.ready().await;
    let ask = async || {
        let page = guard.get("/directory?tag=unsafe&limit=2").await.json;
        assert_eq!(page["_embedded"]["records"][0]["tags"], json!(["malicious", "unsafe"]));
        assert_eq!(page["_embedded"]["records"].as_array().unwrap().len(), 2);
        assert_eq!(guard.get(&format!("/directory/{}", g(100))).await.json["name"], "Old");
        assert_eq!(guard.get(&format!("/directory/{}", g(STRANGER))).await.status, 404);
        assert_eq!(guard.get("/directory/tags").await.json[12]["name"], "defi");
    };
    ask().await;
    service.go_down();
    ask().await;
    assert_eq!(guard.get("/directory?search=new").await.status, 503);
    assert_eq!(guard.admin("/readyz").await.status, 200, "a query's failure is no outage");
    assert_eq!(guard.get(&format!("/directory/{}", g(77))).await.status, 503);
}

#[tokio::test]
async fn a_payment_never_waits_for_a_strangers_query() {
    let service = Service::start().await;
    let guard = start(&service, &[]).await.0.ready().await;
    let mut stall = Some(Reply::Silence);
    service.mock.script(move |seen| stall.take_if(|_| seen.query("address[]") == [g(SCAM)]));
    let _query = guard.connect(&format!("GET /directory/{} HTTP/1.1\r\n\r\n", g(SCAM))).await;
    eventually("it is asked", async || !service.lookups().is_empty()).await;
    assert_eq!(guard.submit(&blocked()).await.status, 400);
    assert!(service.lookups()[1].contains(&g(SCAM)));
}

#[tokio::test]
async fn a_query_that_the_source_refuses_is_the_clients_to_mend() {
    let service = Service::start().await;
    let guard = start(&service, &[]).await.0.ready().await;
    service.mock.script(|_| Some(response(400, &[], "").into()));
    for (query, field) in [("search=ab&tag=unsafe", "search"), ("search=abc&tag=odd", "tag")] {
        let answer = guard.get(&format!("/directory?{query}")).await;
        assert_eq!((answer.status, &answer.json["extras"]["invalid_field"]), (400, &json!(field)));
    }
}

#[tokio::test]
async fn a_search_pages_by_address_though_the_source_ranks_by_relevance() {
    let address = |n: u16| {
        let key = std::array::from_fn(|place| n.to_le_bytes()[place % 2]);
        stellar_xdr::MuxedAccount::Ed25519(stellar_xdr::Uint256(key)).to_string()
    };
    let mut addresses: Vec<_> = (0..2000).map(address).collect();
    addresses.sort();
    // The common word is missing from a long stretch, in which only the local file has it.
    let name = |place| match place {
        0..150 | 1700.. => "Common",
        _ if place % 50 == 0 => "Rare",
        _ => "Other",
    };
    let entries: Vec<_> = addresses.iter().enumerate().map(|(n, a)| (a.clone(), name(n))).collect();
    let (service, served) = (Service::start().await, entries.clone());
    service.mock.script(move |seen| {
        let [search, cursor, order] = ["search", "cursor", "order"].map(|n| seen.query(n).concat());
        let (is_asc, wanted) = (order != "desc", seen.query("address[]"));
        let mut found = served.clone();
        found.retain(|(address, name)| {
            name.starts_with(&search)
                && (wanted.is_empty() || wanted.contains(address))
                && (cursor.is_empty() || *address != cursor && (*address > cursor) == is_asc)
        });
        if is_asc != search.is_empty() {
            found.reverse();
        }
        found.truncate(seen.query("limit").concat().parse().ok()?);
        let record = |(address, name)| json!({"address": address, "name": name, "tags": ["defi"]});
        (seen.uri.path() == "/directory").then(|| page_of(found.into_iter().map(record).collect()))
    });
    let local = format!("address,name,tags\n{},Common,defi", addresses[1601]);
    let flags = ["--directory=ours.csv", "--directory", &service.source, "--directory-mode=lookup"];
    let (guard, _horizon) = guarded_with("ours.csv", &local, &flags).await;
    for (search, order, limit) in
        [("Rare", "asc", 7), ("Common", "asc", 200), ("Common", "desc", 200)]
    {
        let matching = entries.iter().filter(|(address, name)| {
            *name == search || search == "Common" && *address == addresses[1601]
        });
        let mut expected: Vec<_> = matching.map(|(address, _)| address.clone()).collect();
        if order == "desc" {
            expected.reverse();
        }
        let (mut seen, mut link) =
            (Vec::new(), format!("/directory?search={search}&order={order}&limit={limit}"));
        loop {
            let page = guard.get(&link).await.json;
            let records = page["_embedded"]["records"].as_array().unwrap();
            seen.extend(
                records.iter().map(|record| record["address"].as_str().unwrap().to_owned()),
            );
            link = page["_links"]["next"]["href"].as_str().unwrap().to_owned();
            if records.is_empty() {
                break;
            }
        }
        assert_eq!(seen, expected, "{search} {order}");
    }
}
