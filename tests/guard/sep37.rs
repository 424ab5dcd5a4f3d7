//! The directory API.

use futures_util::future::join_all;
use http::Method;

use crate::support::*;

fn addresses(page: &Value) -> Vec<String> {
    let records = page["_embedded"]["records"].as_array().unwrap_or_else(|| panic!("{page}"));
    records.iter().map(|record| record["paging_token"].as_str().unwrap().to_owned()).collect()
}

/// The usual cast, and accounts 10 to 255 as `defi`.
async fn with_many_entries() -> Guard {
    let rows = (10..=255).map(|n| format!("{},defi,Pool Über {n}\n", g(n))).collect::<String>();
    let flags = ["--directory", "directory.json", "--directory", "more.csv"];
    guarded_with("more.csv", &format!("address,tags,name\n{rows}"), &flags).await.0
}

#[tokio::test]
async fn one_address_under_each_base() {
    let (guard, _) = guarded(&[]).await;
    for (base, unknown) in
        [("/directory", 404), ("/explorer/directory", 200), ("/explorer/public/directory", 200)]
    {
        assert_eq!(guard.get(&format!("{base}/{}/", muxed(EXCHANGE))).await.json, entries()[1]);
        assert_eq!(guard.get(&format!("{base}/{}", g(SCAM))).await.json["domain"], "");
        assert_eq!(guard.get(&format!("{base}/{}", g(STRANGER))).await.status, unknown);
        assert_eq!(guard.get(&format!("{base}/{}A", g(SCAM))).await.status, 400);
        assert_eq!(guard.get(&format!("{base}/not-an-address")).await.status, 400);
        assert_eq!(guard.get(&format!("{base}/blocked-domains")).await.status, 200);
        assert_eq!(guard.get(&format!("{base}/tags")).await.json.as_array().unwrap().len(), 12);
    }
}

#[tokio::test]
async fn links_walk_every_match_once_in_the_order_of_the_text() {
    let guard = with_many_entries().await;
    let mut expected: Vec<_> = (10..=255).map(g).collect();
    assert!(!expected.is_sorted(), "byte order must differ from text order here");
    expected.sort();
    for order in ["asc", "desc"] {
        let mut page = guard
            .get(&format!("/directory?tag[]=defi&search=pool&limit=100&order={order}"))
            .await
            .json;
        let mut seen = Vec::new();
        while !addresses(&page).is_empty() {
            let before = guard.get(page["_links"]["prev"]["href"].as_str().unwrap()).await.json;
            assert_eq!(addresses(&before).first(), seen.last());
            seen.extend(addresses(&page));
            page = guard.get(page["_links"]["next"]["href"].as_str().unwrap()).await.json;
        }
        assert_eq!((&seen, &page["_links"]["next"]), (&expected, &page["_links"]["self"]));
        expected.reverse();
    }
}

#[tokio::test]
async fn filters_and_limits() {
    let guard = with_many_entries().await;
    let named =
        |count: u8| (10..10 + count).map(|n| format!("address[]={}&", g(n))).collect::<String>();
    for (query, count) in [
        ("cursor=&order=&limit=".to_owned(), 10),
        ("limit=99999999999999999999999".to_owned(), 200),
        ("tag=MALICIOUS&tag%5B%5D=exchange".to_owned(), 2),
        ("tag=nothing".to_owned(), 0),
        ("search=STAK+fake".to_owned(), 1),
        ("search=taking".to_owned(), 0),
        ("search=bourse.ex".to_owned(), 1),
        ("search=%C3%9Cber+25".to_owned(), 7),
        (format!("search={:.9}", g(SCAM).to_lowercase()), 1),
        (format!("address={}&address={}&tag=exchange", g(SCAM), muxed(EXCHANGE)), 1),
        (named(50), 50),
    ] {
        assert_eq!(
            addresses(&guard.get(&format!("/directory?{query}")).await.json).len(),
            count,
            "{query}"
        );
    }
    for query in [
        "limit=0",
        "limit=-1",
        "limit=x",
        "order=up",
        "cursor=1",
        "address=G",
        "address=",
        &named(51),
    ] {
        let answer = guard.get(&format!("/directory?{query}")).await;
        assert_eq!(answer.status, 400);
        assert!(query.starts_with(answer.json["extras"]["invalid_field"].as_str().unwrap()));
    }
    assert_eq!(guard.get("/directory/tags").await.json[12]["name"], "defi");
}

#[tokio::test]
async fn a_forged_client_address_does_not_escape_the_rate_limit() {
    let refusals = async |guard: &Guard, path: &str, forwarded: fn(u8) -> String| {
        let ask =
            |n| send(guard.request(Method::GET, path).header("x-forwarded-for", forwarded(n)));
        let answers = join_all((0..30).map(ask)).await;
        answers
            .iter()
            .filter(|answer| answer.status == 429 && answer.header("retry-after") == "1")
            .count()
    };
    let distinct = |n| format!("192.0.2.{n}");
    let (guard, _horizon) = guarded(&["--rate-limit", "1"]).await;
    assert_ne!(refusals(&guard, "/directory", distinct).await, 0);
    assert_eq!(refusals(&guard, "/ledgers", distinct).await, 0);
    assert_eq!(guard.submit(&clean()).await.status, 200);

    let (guard, _horizon) = guarded(&["--rate-limit", "1", "--trusted-proxy", "127.0.0.0/8"]).await;
    assert_eq!(refusals(&guard, "/directory", distinct).await, 0);
    assert_ne!(refusals(&guard, "/directory", |n| format!("192.0.2.{n}, 198.51.100.1")).await, 0);
}
