//! Metrics, logs and shutting down.

use std::{
    fs,
    io::{self, BufRead, BufReader, Write},
    sync::mpsc,
    thread,
};

use http::Method;
use tokio::sync::oneshot;

use crate::support::*;

#[tokio::test]
async fn every_metric_exists_from_the_start_and_counts() {
    let (guard, _horizon) = guarded(&[]).await;
    let series = [
        (r#"decisions_total{decision="forward"}"#, 0.0, 2.0),
        (r#"decisions_total{decision="reject"}"#, 0.0, 1.0),
        (r#"findings_total{action="reject",check="listed"}"#, 0.0, 1.0),
        (r#"requests_total{route="transactions",status="400"}"#, 0.0, 2.0),
        (r#"cache_requests_total{cache="directory",result="miss"}"#, 0.0, 0.0),
        ("screening_duration_seconds_count", 0.0, 3.0),
        ("upstream_duration_seconds_count", 0.0, 2.0),
        ("directory_entries", 2.0, 2.0),
        ("directory_sync_failures_total", 0.0, 0.0),
    ];
    for (name, before, _) in series {
        assert_eq!(guard.metric(name).await, before, "{name}");
    }
    for envelope in [clean(), clean(), blocked(), "junk".to_owned()] {
        guard.submit(&envelope).await;
    }
    for (name, _, after) in series {
        assert_eq!(guard.metric(name).await, after, "{name}");
    }
    assert!(guard.metric("directory_last_sync_timestamp_seconds").await > 1.7e9);
    assert!(!guard.get("/metrics").await.text.contains("horizon_guard_"));
}

#[tokio::test]
async fn a_log_that_nobody_reads_stalls_no_submission() {
    let (horizon, dir, (reader, writer)) = (horizon().await, workplace(), io::pipe().unwrap());
    let mut file = fs::File::create(dir.path().join("stderr")).unwrap();
    let (resume, resumed) = mpsc::channel::<()>();
    thread::spawn(move || {
        for line in BufReader::new(reader).lines().map_while(Result::ok) {
            writeln!(file, "{line}").unwrap();
            if line.contains("listening") {
                resumed.recv().ok();
            }
        }
    });
    let arguments = ["serve", "--horizon", &horizon.url, "--workers", "1", "--decision-log", "off"];
    let guard = Guard::spawn_logging_to(writer, dir, &arguments).await.ready().await;

    // Each line has 100 findings, so these are more than the pipe and the backlog hold.
    let (noisy, mut sent) = (xdr(tx(vec![pay(SCAM); 100])), 0);
    while guard.metric("log_lines_dropped_total").await == 0.0 {
        for _ in 0..20 {
            assert_eq!(guard.submit(&noisy).await.status, 400);
        }
        sent += 20;
        assert!(sent < 2000, "no line is ever dropped");
    }
    assert_eq!(guard.submit(&clean()).await.status, 200);

    drop(resume);
    guard.wait_for_log("log lines were lost").await;
    let dropped = guard.logged("log lines were lost")[0]["dropped"].as_u64().unwrap();
    assert_eq!(guard.logged("screened").len() as u64 + dropped, sent + 1);
    assert_eq!(guard.metric("log_lines_dropped_total").await, dropped as f64);
}

#[tokio::test]
async fn each_decision_is_one_log_line() {
    let (guard, _horizon) = guarded(&[]).await;
    let envelopes = [(clean(), "forward"), (flagged(), "annotate"), (blocked(), "reject")];
    for (envelope, _) in &envelopes {
        guard.submit(envelope).await;
    }
    let logged: Vec<_> = guard
        .logged("screened")
        .iter()
        .map(|line| json!([line["hash"], line["decision"]]))
        .collect();
    assert_eq!(logged, envelopes.map(|(envelope, decision)| json!([hash_of(&envelope), decision])));
}

#[tokio::test]
async fn a_drain_finishes_submissions_and_ends_streams() {
    let (mut guard, horizon) = guarded(&[]).await;
    let (_events, stream) = streamed("text/event-stream");
    horizon.next(stream);
    let stream = guard.request(Method::GET, "/ledgers").send().await.unwrap();
    let (release, held) = oneshot::channel();
    horizon.next(Reply::Later(held));

    let envelope = clean();
    let (answer, ()) = tokio::join!(guard.submit(&envelope), async {
        eventually("Horizon has it", async || !submitted(&horizon).is_empty()).await;
        guard.terminate();
        assert_eq!(stream.text().await.unwrap(), "");
        assert_eq!(
            (guard.admin("/readyz").await.status, guard.admin("/healthz").await.status),
            (503, 200)
        );
        release.send(json_response(200, &json!({"successful": true}))).unwrap();
    });
    assert_eq!(answer.json["successful"], true);
    assert!(guard.exit_status().await.success());
}

#[tokio::test]
async fn a_client_that_leaves_does_not_cut_its_submission_off() {
    let (guard, horizon) = guarded(&[]).await;
    let (release, held) = oneshot::channel();
    horizon.next(Reply::Later(held));
    let client = guard
        .connect(&format!("POST /transactions?{} HTTP/1.1\r\nHost: g\r\n\r\n", form(&clean())))
        .await;
    eventually("Horizon has it", async || !submitted(&horizon).is_empty()).await;
    drop(client);
    guard.wait_for_log("connection ended early").await;
    release.send(json_response(200, &json!({}))).unwrap();
    let answered = r#"requests_total{route="transactions",status="200"}"#;
    eventually("its outcome is counted", async || guard.metric(answered).await == 1.0).await;
}
