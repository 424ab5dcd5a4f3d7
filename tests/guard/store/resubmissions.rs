//! A rejection never makes a client pay again for what may have gone through.

use rustix::process::{Signal, WaitOptions, kill_process, waitpid};
use tokio::sync::mpsc::unbounded_channel;

use crate::support::*;

on_both_stores!(
    a_forward_is_remembered_across_restarts_replicas_and_fee_bumps,
    what_never_left_is_rejected_plainly,
    a_submission_that_a_rejection_overtook_is_not_sent,
);

async fn a_forward_is_remembered_across_restarts_replicas_and_fee_bumps(site: Site) {
    let (first, rpc) = (site.guard(&[]).await, rpc().await);
    site.horizon.next(Reply::HangUp);
    assert_eq!(first.submit(&xdr(fee_bump(8, tx([pay(STRANGER)])))).await.status, 504);
    site.block(&first, STRANGER).await;
    first.crash();

    let second = site.guard(&["--rpc", &rpc.url]).await;
    for envelope in [clean(), xdr(fee_bump(9, tx([pay(STRANGER)])))] {
        let answer = second.submit(&envelope).await;
        assert_eq!(answer.json["extras"]["guard"]["previously_forwarded"], true);
        assert!(answer.json["extras"].get("result_codes").is_none());
        assert!(answer.detail().contains("look its hash up"));
    }
    let error = &second.call(send_transaction(1, &clean())).await.json["error"];
    assert!(error["data"].as_str().unwrap().contains(r#""previously_forwarded":true"#));
    let another = &second.submit(&numbered(1)).await.json["extras"];
    assert!(another["guard"].get("previously_forwarded").is_none());
    assert!(another["result_codes"].is_object());
    assert_eq!((submitted(&site.horizon).len(), calls(&rpc).len()), (1, 0));
}

async fn what_never_left_is_rejected_plainly(site: Site) {
    let (_socket, closed) = closed_port();
    let guard = site.guard(&["--rpc", &format!("http://{closed}")]).await;
    assert_eq!(guard.call(send_transaction(1, &clean())).await.status, 502);
    site.block(&guard, STRANGER).await;
    for _ in 0..2 {
        assert!(guard.submit(&clean()).await.json["extras"]["result_codes"].is_object());
    }
}

async fn a_submission_that_a_rejection_overtook_is_not_sent(site: Site) {
    let (slow, quick) = (site.guard(&[]).await, site.guard(&[]).await);
    // Stopped in the middle of screening, it cannot give up on Horizon and get ahead.
    let (process, (stopped, mut is_stopped)) = (slow.pid(), unbounded_channel());
    site.horizon.script(move |seen| {
        if seen.is_about_the_ledger() {
            kill_process(process, Signal::STOP).unwrap();
            // Its threads run on for a moment. With an answer, one could take the store's lock.
            waitpid(Some(process), WaitOptions::UNTRACED).unwrap();
            stopped.send(()).unwrap();
        }
        None
    });
    let overtake = async {
        is_stopped.recv().await;
        site.horizon.script(|_| None);
        site.block(&quick, STRANGER).await;
        let rejection = quick.submit(&clean()).await;
        slow.signal(Signal::CONT);
        rejection
    };
    let payment = clean();
    let (first, second) = tokio::join!(slow.submit(&payment), overtake);
    assert!(second.json["extras"]["result_codes"].is_object(), "{second:?}");
    assert_eq!(first.status, 503);
    assert!(first.detail().contains("was rejected while this one"), "{first:?}");
    assert_eq!(submitted(&site.horizon), NOTHING);
}
