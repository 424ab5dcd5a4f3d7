//! The log is only appended to, in the order of its commits.

use futures_util::future::join_all;

use crate::support::*;

on_both_stores!(
    no_record_appears_behind_a_cursor,
    ids_rise_after_a_clock_that_was_ahead,
    an_outcome_that_cannot_be_written_fails_nothing_else,
);

async fn no_record_appears_behind_a_cursor(site: Site) {
    const EACH: u8 = 100;
    let guards = [site.guard(&[]).await, site.guard(&[]).await];
    site.get(&guards[0], "/api/status").await;
    let write = join_all((0..EACH).zip(guards.iter().cycle()).map(async |(n, guard)| {
        let payee = if n % 10 == 0 { STRANGER } else { SCAM };
        guard.submit(&xdr(with_memo(&n.to_string(), tx([pay(payee)])))).await;
        site.block(guard, 100 + n).await;
    }));
    let follow = async |collection: &str| {
        let mut seen = Vec::<Value>::new();
        eventually("every record is seen", async || {
            let cursor = seen.last().map_or("0", |last| last["paging_token"].as_str().unwrap());
            let page = site.get(&guards[0], &format!("{collection}&cursor={cursor}")).await;
            seen.extend_from_slice(page.json["_embedded"]["records"].as_array().unwrap());
            seen.len() == usize::from(EACH)
        })
        .await;
    };
    tokio::join!(write, follow("/api/decisions?limit=200"), follow("/api/changes?kind=entry"));
}

async fn ids_rise_after_a_clock_that_was_ahead(site: Site) {
    let guard = site.guard(&[]).await;
    let began = jiff::Timestamp::now() - jiff::SignedDuration::from_secs(1);
    let tomorrow = (began.as_microsecond() + 86_400_000_000) * 1024;
    site.sql(&format!("UPDATE log_state SET last_id = {tomorrow}")).await;
    assert_eq!(guard.submit(&clean()).await.status, 200);

    let soon = began + jiff::SignedDuration::from_hours(1);
    for query in [format!("cursor={tomorrow}"), format!("since={began}&until={soon}")] {
        let found = site.records(&guard, &format!("/api/decisions?{query}")).await;
        assert_eq!(column(&found, "hash"), json!([hash_of(&clean())]), "{query}");
    }
    assert!(site.records(&guard, &format!("/api/decisions?since={soon}")).await.is_empty());
}

async fn an_outcome_that_cannot_be_written_fails_nothing_else(site: Site) {
    let guard = site.guard(&[]).await;
    site.sql(match site.postgres {
        Some(_) => "ALTER TABLE outcomes ADD CHECK (outcome <> 'failed')",
        None => {
            "CREATE TRIGGER refuse BEFORE INSERT ON outcomes WHEN NEW.outcome = 'failed' \
             BEGIN SELECT RAISE(ABORT, 'refused'); END"
        }
    })
    .await;
    site.horizon.next(horizon_error(400, "transaction_malformed"));
    assert_eq!(guard.submit(&numbered(1)).await.status, 400);
    for sequence in [2, 3] {
        assert_eq!(guard.submit(&numbered(sequence)).await.status, 200);
    }
    guard.wait_for_log("an outcome is lost").await;
    let outcomes = async || column(&site.records(&guard, "/api/decisions").await, "outcome");
    let expected = json!(["unknown", "succeeded", "succeeded"]);
    eventually("the others are written", async || outcomes().await == expected).await;
}
