//! A clock that disagrees with the ledger's opens no window, and deletes nothing.

use jiff::{SignedDuration, Timestamp};

use super::*;

on_both_stores!(a_clock_that_is_days_ahead_erases_nothing);

const DAYS_AHEAD: i64 = 9;

/// A Horizon whose newest ledger closed that long ago.
fn lagging(lag: SignedDuration) -> impl Fn(&Seen) -> Option<Reply> {
    move |seen| {
        let closed_at = Timestamp::now() - lag;
        let root =
            json!({"network_passphrase": PASSPHRASE, "history_latest_ledger_closed_at": closed_at});
        (seen.uri.path() == "/").then(|| json_response(200, &root).into())
    }
}

/// The test cannot move the guard's clock, so it moves the ledger and the store's rows back.
async fn a_clock_that_is_days_ahead_erases_nothing(site: Site) {
    let limit = policy(&site, &[DAILY]);
    let guard = site.guard(&[&limit]).await;
    assert_eq!(guard.submit(&spend(100)).await.status, 200);
    guard.crash();
    let shift = |days: i64| {
        // Whole buckets of the coarsest kind.
        let seconds = days * 3 * 32_768;
        format!(
            "UPDATE reserved_amounts SET counted_second = counted_second + {seconds}; \
             UPDATE tallies SET bucket = bucket + {seconds}"
        )
    };
    site.sql(&shift(-DAYS_AHEAD)).await;
    site.horizon.script(lagging(SignedDuration::from_secs(DAYS_AHEAD * 3 * 32_768)));

    // A spare has the time confirmed before anything is pruned.
    let guard = site.guard(&[&limit, "--horizon", &site.horizon.url]).await;
    let answer = guard.submit(&spend(1)).await;
    assert!(answer.status == 503 && answer.detail().contains("clock"), "{answer:?}");
    assert_eq!(statuses(&guard, [&spend(101), &xdr(tx([trust(9, 1)]))]).await, [400, 200]);
    guard.wait_for_log("clock and the ledger's disagree").await;
    assert!(guard.metric("clock_skew_seconds").await > 86_400.0);

    site.sql(&shift(DAYS_AHEAD)).await;
    site.horizon.script(|_| None);
    guard.wait_for_log("agrees with the ledger again").await;
    assert_eq!(statuses(&guard, [&spend(1)]).await, [400]);
}

#[tokio::test]
async fn the_log_is_counted_only_by_a_confirmed_clock() {
    let site = Site::on_sqlite().await;
    site.horizon.script(lagging(SignedDuration::from_hours(72)));
    let guard = site.guard(&[&policy(&site, &[])]).await;
    assert_eq!(guard.submit(&spend(100)).await.status, 200);
    policy(&site, &[DAILY]);
    guard.wait_for_log("does not confirm this machine's clock").await;
    let counted = "SELECT COUNT(*) FROM counted_windows WHERE is_complete = 1";
    assert_eq!(site.database().await.number(counted).await, 0);

    site.horizon.script(|_| None);
    guard.wait_for_log("reloaded the policy").await;
    assert_eq!(statuses(&guard, [&spend(1)]).await, [400]);
}

#[tokio::test]
async fn decisions_are_kept_until_the_ledger_confirms_their_age() {
    let site = Site::on_sqlite().await;
    site.horizon.script(lagging(SignedDuration::from_hours(1)));
    let guard = site.guard(&["--decision-retention=1s"]).await;
    assert_eq!(guard.submit(&clean()).await.status, 200);
    let asked = || site.horizon.seen().iter().filter(|seen| seen.uri.path() == "/").count();
    eventually("the time is asked again, seconds later", async || asked() > 1).await;
    assert_eq!(site.records(&guard, "/api/decisions").await.len(), 1);

    site.horizon.script(|_| None);
    guard.wait_for_log("deleted expired decisions").await;
}
