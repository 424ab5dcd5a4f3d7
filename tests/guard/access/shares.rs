//! No one client takes all of anything.

use super::*;

/// Opens streams until one is refused.
async fn hog(open: impl Fn() -> reqwest::RequestBuilder) -> Vec<reqwest::Response> {
    let mut streams = Vec::new();
    loop {
        let response = open().send().await.unwrap();
        if response.status() != 200 {
            assert!(response.text().await.unwrap().contains("This client has too many"));
            return streams;
        }
        streams.push(response);
    }
}

#[tokio::test]
#[cfg_attr(not(target_os = "linux"), ignore = "needs a second loopback address")]
async fn idle_connections_from_one_address_leave_room_for_another() {
    let (guard, _horizon) = guarded(&["--max-connections=40"]).await;
    let mut idle = Vec::new();
    for _ in 0..100 {
        idle.push(guard.connect("").await);
    }
    assert!(guard.submit(&clean()).await.detail().contains("This client has too many connections"));
    let other = client(rustls::RootCertStore::empty()).local_address(Some([127, 0, 0, 2].into()));
    assert_eq!(guard.with_client(other).submit(&clean()).await.status, 200);
}

#[tokio::test]
async fn streams_are_shared_out_by_key_and_else_by_the_address_that_a_proxy_names() {
    let site = Site::on_sqlite().await;
    let guard = site.guard(&["--max-connections=128", "--trusted-proxy=127.0.0.1"]).await;
    let key = site.new_key(&["wallets"]);
    stream_ledgers(&site.horizon);
    let from =
        |address: String| guard.request(Method::GET, "/ledgers").header("x-forwarded-for", address);
    let keyed = hog(|| from(format!("192.0.2.{}", fastrand::u8(..))).bearer_auth(&key)).await;
    let other = hog(|| from("192.0.2.1".to_owned())).await;
    assert_eq!((keyed.len(), other.len()), (48, 12));
    assert_eq!(guard.submit_as(&key, &clean()).await.status, 200);
}

#[tokio::test]
async fn one_key_cannot_take_all_connections_of_a_proxy() {
    let site = Site::on_sqlite().await;
    let guard = site.guard(&["--max-connections=20", "--trusted-proxy=127.0.0.1"]).await;
    let [greedy, other] = ["greedy", "other"].map(|name| site.new_key(&[name]));
    let (request, mut kept) =
        (format!("GET /directory/tags HTTP/1.1\r\nx-api-key: {greedy}\r\n\r\n"), Vec::new());
    let refusal = loop {
        let mut connection = guard.connect(&request).await;
        match status_on(&mut connection).await {
            status if status == "200" => kept.push(connection),
            status => break status,
        }
    };
    assert_eq!((kept.len(), &*refusal), (15, "503"));
    assert_eq!(guard.submit_as(&other, &clean()).await.status, 200);
}

#[tokio::test]
async fn failed_sign_ins_behind_a_proxy_count_toward_their_address() {
    let site = Site::on_sqlite().await;
    let flags = ["--max-connections=20", "--trusted-proxy=127.0.0.1", "--require-key"];
    let (guard, key) = (site.guard(&flags).await, site.new_key(&["payouts"]));
    let (mut kept, mut statuses) = (Vec::new(), Vec::new());
    for _ in 0..16 {
        let mut connection =
            guard.connect("GET / HTTP/1.1\r\nX-Forwarded-For: 192.0.2.1\r\n\r\n").await;
        statuses.push(status_on(&mut connection).await);
        kept.push(connection);
    }
    assert_eq!(statuses[14..], ["401", "503"]);
    assert_eq!(guard.submit_as(&key, &clean()).await.status, 200);
}

#[tokio::test]
async fn one_key_cannot_take_all_memory_for_bodies() {
    let site = Site::on_sqlite().await;
    let guard = site.guard(&["--require-key"]).await;
    let [greedy, other] = ["greedy", "other"].map(|name| site.new_key(&[name]));
    let large = async |key| {
        send(guard.request(Method::POST, "/guard/check").bearer_auth(key).body(vec![b'A'; 1 << 20]))
            .await
    };
    let mut stalled = Vec::new();
    eventually("its share is used", async || {
        let mut connection = await_body(&guard.url, "POST /transactions", &greedy, 1 << 20).await;
        connection.write_all(&vec![b'A'; 1_000_000]).await.ok();
        stalled.push(connection);
        stalled.len() > 33
            && large(&greedy).await.text.contains("This client has too many request bodies")
    })
    .await;
    assert_eq!(large(&other).await.status, 400);
}

#[tokio::test]
async fn a_rate_limit_goes_by_key() {
    let site = Site::on_sqlite().await;
    let guard = site.guard(&["--listing-requests"]).await;
    let [one, other] = ["one", "other"].map(|name| site.new_key(&[name]));
    let propose = async |key: &str| {
        let proposal = json!({"address": g(9), "name": "Fake", "tags": ["malicious"]});
        let request = guard.request(Method::POST, "/directory/requests").body(proposal.to_string());
        send(request.header("x-api-key", key)).await.status
    };
    for _ in 0..10 {
        assert_eq!(propose(&one).await, 202);
    }
    assert_eq!([propose(&one).await, propose(&other).await, propose("").await], [429, 202, 202]);

    let guard = site.guard(&["--rate-limit=1"]).await;
    let status = async |key| get_as(&guard, key, "/directory/tags").await.status;
    while status(&one).await == 200 {}
    assert_eq!([status(&other).await, status("").await], [200; 2]);
}
