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

/// A gigabyte, unpacked.
fn bomb() -> Response {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::best());
    packer.write_all(&vec![b' '; 1 << 20]).unwrap();
    let headers = [("content-type", "application/json"), ("content-encoding", "gzip")];
    response(200, &headers, packer.finish().unwrap().repeat(1000))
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
    assert!(submitted(&horizon).is_empty());
    assert_eq!(guard.admin("/healthz").await.status, 200);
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
    let streams = join_all((0..8).map(|_| open())).await;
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
    let stall = async || {
        let mut connection = guard.connect(head).await;
        connection.write_all(&filler).await.ok();
        connection
    };
    let mut stalled = Vec::new();
    for _ in 0..300 {
        stalled.push(stall().await);
    }
    let large = async || guard.post("/transactions", FORM, "A".repeat(1_040_000)).await.status;
    // Bodies that are read at the same time can all be refused, which leaves room. So keep filling.
    eventually("large bodies are shed", async || {
        stalled.push(stall().await);
        large().await == 503
    })
    .await;
    screens(&guard).await;
    guard.assert_peak_below(200);
    drop(stalled);
    eventually("the budget is back", async || large().await == 400).await;
}

#[tokio::test]
async fn an_endless_head_is_refused() {
    let (guard, _horizon) = guarded(&[]).await;
    // No more than the guard reads: an unread rest would reset the connection.
    let start = "GET / HTTP/1.1\r\nX-Long: ";
    let head = start.to_owned() + &"a".repeat((72 << 10) - start.len());
    assert_eq!(guard.raw_status(&head).await, "431");
    screens(&guard).await;
}

#[tokio::test]
async fn bombs_and_endless_bodies_from_an_upstream_end() {
    let spaces = bytes::Bytes::from(vec![b' '; 1 << 16]);
    let faults: [Box<dyn Fn() -> Response + Send>; 2] = [
        Box::new(bomb),
        Box::new(move || {
            let pieces =
                stream::repeat(spaces.clone()).map(|piece| Ok(hyper::body::Frame::data(piece)));
            json_response(200, &json!({})).map(|_| StreamBody::new(pieces).boxed_unsync())
        }),
    ];
    for fault in faults {
        let (guard, horizon) = guarded(&[]).await;
        horizon.script(move |_| Some(fault().into()));
        assert_eq!(guard.submit(&clean()).await.status, 503);
        let answer = guard.submit(&self_contained()).await;
        assert_eq!(
            (answer.status, answer.header("guard-decision"), submitted(&horizon).len()),
            (504, "forward", 1)
        );
        guard.assert_peak_below(250);
    }
}

#[tokio::test]
async fn a_transaction_full_of_addresses_is_screened_to_the_last() {
    // Buffered, so that a slow disk cannot turn the verdict into a 503.
    let (guard, horizon) = guarded(&["--decision-log=buffered"]).await;
    let strangers = (0..17_000).map(|n| {
        ScVal::Address(ScAddress::Account(AccountId(PublicKey::PublicKeyTypeEd25519(key(n)))))
    });
    let envelope =
        xdr(tx([invoke(call(9, "f", strangers.chain([account_value(SCAM)]).collect()), vec![])]));
    assert!((1_000_000..1 << 20).contains(&form(&envelope).len()), "{}", form(&envelope).len());
    for answer in join_all((0..3).map(|_| guard.submit(&envelope))).await {
        assert_eq!(answer.status, 400);
        assert_eq!(answer.json["extras"]["guard"]["findings"][0]["address"], g(SCAM));
    }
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
                r#"{"type": "/not_found"}"#,
            )
            .into(),
        )
    });
    let batch = |first: u32| {
        xdr(tx((first..first + 100).map(|n| pay_in(MuxedAccount::Ed25519(key(n)), Asset::Native))))
    };
    let flood = stream::iter(0..100)
        .for_each_concurrent(10, async |n| drop(guard.submit(&batch(100 * n)).await));
    flood.await;
    screens(&guard).await;
    assert!(horizon.seen().len() < 900, "{}", horizon.seen().len());
}

#[tokio::test]
async fn a_bomb_in_a_page_is_cut_off() {
    let (guard, horizon) = guarded(&[]).await;
    horizon.next(bomb());
    let mut page = guard.request(http::Method::GET, "/ledgers").send().await.unwrap();
    let mut size = 0;
    while let Ok(piece) = page.chunk().await {
        size += piece.expect("it must not look whole").len();
    }
    assert!((250 << 20..=256 << 20).contains(&size), "{size}");
    guard.assert_peak_below(150);
}

#[tokio::test]
async fn submissions_whose_clients_have_left_still_count_and_still_finish() {
    let (guard, horizon) = guarded(&["--max-connections=20"]).await;
    let (answers, mut waiting) = tokio::sync::mpsc::unbounded_channel();
    horizon.script(move |seen| {
        let (answer, later) = tokio::sync::oneshot::channel();
        (!seen.body.is_empty() && answers.send(answer).is_ok()).then_some(Reply::Later(later))
    });
    let mut unanswered = Vec::new();
    for body in (0..8).map(|n| form(&numbered(n))) {
        let head = format!("POST /transactions HTTP/1.1\r\nContent-Length: {}", body.len());
        let _leaves = guard.connect(&format!("{head}\r\n\r\n{body}")).await;
        unanswered.push(waiting.recv().await.unwrap());
    }
    assert!(guard.submit(&clean()).await.detail().contains("too many submissions"));
    assert_eq!((submitted(&horizon).len(), guard.get("/ledgers").await.status), (8, 200));

    drop(waiting);
    for answer in unanswered {
        answer.send(json_response(200, &json!({}))).unwrap();
    }
    let finished =
        async || guard.metric(r#"requests_total{route="transactions",status="200"}"#).await;
    eventually("all finish", async || finished().await == 8.0).await;
    screens(&guard).await;
}

#[tokio::test]
async fn json_that_is_large_only_as_a_tree_passes_through_rpc_as_text() {
    let rpc = rpc().await;
    answer_calls(&rpc, || Reply::Silence);
    let (guard, _horizon) = guarded(&["--rpc", &rpc.url]).await;
    let params = r#"{"":0},"#.repeat(140_000);
    let call = format!(r#"{{"jsonrpc":"2.0","id":1,"method":"getEvents","params":[{params}0]}}"#);
    let request = format!("POST /rpc HTTP/1.1\r\nContent-Length: {}\r\n\r\n{call}", call.len());
    let _waiting = join_all((0..10).map(|_| guard.connect(&request))).await;
    eventually("all have been passed on", async || calls(&rpc).len() == 10).await;
    guard.assert_peak_below(200);
}

#[tokio::test]
async fn large_answers_that_nobody_reads_share_a_budget_that_small_ones_do_not_need() {
    let rpc = rpc().await;
    let (guard, _horizon) = guarded(&["--rpc", &rpc.url]).await;
    let reply = json!({"id": 1, "result": "a".repeat(24 << 20)}).to_string();
    let reply = bytes::Bytes::from(reply);
    answer_calls(&rpc, move || response(200, &[], reply.clone()).into());
    let call = send_transaction(1, &clean()).to_string();
    let send =
        async || guard.request(http::Method::POST, "/rpc").body(call.clone()).send().await.unwrap();
    let request = format!("POST /rpc HTTP/1.1\r\nContent-Length: {}\r\n\r\n{call}", call.len());
    let mut unread = Vec::new();
    for _ in 0..2 {
        let (connection, mut status) = (unread.push_mut(guard.connect(&request).await), [0; 12]);
        connection.read_exact(&mut status).await.unwrap();
        assert_eq!(&status, b"HTTP/1.1 200");
    }
    assert_eq!(send().await.status(), 504);
    screens(&guard).await;
    drop(unread);
    eventually("there is room", async || send().await.status() == 200).await;
}
