//! Floods, stalls and bombs. Each is refused in bounded memory, and none gets around screening.

use std::io::Write;

use futures_util::{StreamExt, future::join_all, stream};
use http_body_util::{BodyExt, StreamBody};
use stellar_xdr::{AccountId, Asset, MuxedAccount, PublicKey, ScAddress, ScVal, Uint256};
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use crate::support::*;

const OVERLOADED: &str = "urn:horizon-guard:overloaded";

fn key(n: u32) -> Uint256 {
    Uint256(std::array::from_fn(|index| n.to_be_bytes().get(index).copied().unwrap_or(0xee)))
}

async fn screens(guard: &Guard) {
    assert_eq!(
        (guard.submit(&clean()).await.status, guard.submit(&blocked()).await.status),
        (200, 400)
    );
}

#[tokio::test]
async fn a_flood_of_connections_is_shed_and_leaves_the_probes_alone() {
    let (guard, horizon) = guarded(&["--max-connections=50"]).await;
    let mut stalled = Vec::new();
    for _ in 0..200 {
        stalled.push(guard.connect("POST /transactions HTTP/1.1\r\nHost: slow").await);
    }
    let refusal = guard.submit(&clean()).await;
    assert_eq!(
        (refusal.status, &refusal.json["type"], refusal.header("retry-after")),
        (503, &json!(OVERLOADED), "5")
    );
    assert!(submitted(&horizon).is_empty() && guard.admin("/healthz").await.status == 200);
    drop(stalled);
    eventually("there is room", async || guard.get("/ledgers").await.status == 200).await;
    screens(&guard).await;
}

#[tokio::test]
async fn event_streams_leave_room_for_payments() {
    let (guard, horizon) = guarded(&["--max-connections=20"]).await;
    let mut senders = Vec::new();
    horizon.script(move |seen| {
        let (sender, events) = streamed("text/event-stream");
        senders.push(sender);
        (seen.uri == "/ledgers").then(|| events.into())
    });
    let open = async || guard.request(http::Method::GET, "/ledgers").send().await.unwrap();
    let streams = join_all((0..10).map(|_| open())).await;
    assert!(streams.iter().all(|stream| stream.status() == 200));
    assert_eq!(guard.get("/ledgers").await.json["type"], OVERLOADED);
    screens(&guard).await;
    drop(streams);
    eventually("there is room", async || open().await.status() == 200).await;
}

#[tokio::test]
async fn stalled_large_bodies_share_a_budget_that_small_ones_do_not_need() {
    let (guard, _horizon) = guarded(&[]).await;
    let (head, filler) =
        ("POST /transactions HTTP/1.1\r\nContent-Length: 1048576\r\n\r\n", vec![b'A'; 1_000_000]);
    let mut stalled = Vec::new();
    for _ in 0..300 {
        let mut connection = guard.connect(head).await;
        connection.write_all(&filler).await.ok();
        stalled.push(connection);
    }
    let large = async || guard.post("/transactions", FORM, "A".repeat(1_040_000)).await.status;
    eventually("large bodies are shed", async || large().await == 503).await;
    screens(&guard).await;
    guard.assert_peak_below(200);
    drop(stalled);
    eventually("the budget is back", async || large().await == 400).await;
}

#[tokio::test]
async fn an_endless_head_is_refused() {
    let (guard, _horizon) = guarded(&[]).await;
    let mut connection = guard.connect("GET / HTTP/1.1\r\nX-Long: ").await;
    connection.write_all(&vec![b'a'; 200_000]).await.ok();
    let mut answer = Vec::new();
    // The refusal may be overtaken by the reset that the unread rest causes.
    let is_reset = connection.read_to_end(&mut answer).await.is_err();
    assert!(is_reset || answer.starts_with(b"HTTP/1.1 431"));
    screens(&guard).await;
}

#[tokio::test]
async fn bombs_and_endless_bodies_from_an_upstream_end() {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::best());
    packer.write_all(&vec![b' '; 1 << 20]).unwrap();
    let bomb = packer.finish().unwrap().repeat(1000);
    let spaces = bytes::Bytes::from(vec![b' '; 1 << 16]);
    let faults: [Box<dyn Fn() -> Response + Send>; 2] = [
        Box::new(move || {
            response(
                200,
                &[("content-type", "application/json"), ("content-encoding", "gzip")],
                bomb.clone(),
            )
        }),
        Box::new(move || {
            let pieces =
                stream::repeat(spaces.clone()).map(|piece| Ok(hyper::body::Frame::data(piece)));
            json_response(200, &json!({})).map(|_| StreamBody::new(pieces).boxed_unsync())
        }),
    ];
    for fault in faults {
        let (guard, horizon) = guarded(&[]).await;
        horizon.script(move |_| Some(fault().into()));
        let answer = guard.submit(&clean()).await;
        assert_eq!(
            (answer.status, answer.header("guard-decision"), submitted(&horizon).len()),
            (504, "annotate", 1)
        );
        guard.assert_peak_below(250);
    }
}

#[tokio::test]
async fn a_transaction_full_of_addresses_is_screened_to_the_last() {
    let (guard, horizon) = guarded(&[]).await;
    let strangers = (0..17_000).map(|n| {
        ScVal::Address(ScAddress::Account(AccountId(PublicKey::PublicKeyTypeEd25519(key(n)))))
    });
    let envelope =
        xdr(tx([invoke(call(9, "f", strangers.chain([account_value(SCAM)]).collect()), vec![])]));
    assert!((1_000_000..1 << 20).contains(&form(&envelope).len()), "{}", form(&envelope).len());
    for answer in join_all((0..3).map(|_| guard.submit(&envelope))).await {
        assert!([400, 503].contains(&answer.status), "{}", answer.status);
    }
    assert_eq!(guard.verdict(&envelope).await["findings"][0]["address"], g(SCAM));
    assert!(submitted(&horizon).is_empty());
    guard.assert_peak_below(250);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_flood_of_unknown_destinations_leaves_horizons_limit_to_submissions() {
    let (guard, horizon) = guarded(&[]).await;
    let mut left = 1000_u32;
    horizon.script(move |seen| {
        left = left.saturating_sub(1);
        let headers = [("x-ratelimit-limit", "1000"), ("x-ratelimit-remaining", &left.to_string())];
        Some(
            response(
                if left == 0 {
                    429
                } else if seen.is_about_the_ledger() {
                    404
                } else {
                    200
                },
                &headers,
                "{}",
            )
            .into(),
        )
    });
    let batch = |first: u32| {
        xdr(tx((first..first + 100).map(|n| pay_in(MuxedAccount::Ed25519(key(n)), Asset::Native))))
    };
    let flood = stream::iter(0..100)
        .for_each_concurrent(10, async |n| drop(guard.verdict(&batch(100 * n)).await));
    flood.await;
    screens(&guard).await;
    assert!(horizon.seen().len() < 900, "{}", horizon.seen().len());
}
