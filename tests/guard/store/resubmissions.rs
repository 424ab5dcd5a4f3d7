//! A rejection never makes a client pay again for what may have gone through.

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
    assert!(
        another["guard"].get("previously_forwarded").is_none()
            && another["result_codes"].is_object()
    );
    assert_eq!((submitted(&site.horizon).len(), rpc.seen().len()), (1, 0));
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
    site.get(&quick, "/api/entries").await;
    let (release, held) = tokio::sync::oneshot::channel();
    let mut held = Some(Reply::Later(held));
    site.horizon.script(move |seen| held.take_if(|_| seen.is_about_the_ledger()));
    let overtake = async {
        eventually("it is being screened", async || site.horizon.last().is_about_the_ledger())
            .await;
        site.block(&quick, STRANGER).await;
        let rejection = quick.submit(&clean()).await;
        release.send(response(404, &[], "{}")).ok();
        rejection
    };
    let payment = clean();
    let (first, second) = tokio::join!(slow.submit(&payment), overtake);
    // On a slow machine the first may give up on Horizon, and win. Then the second must say so.
    let was_sent = !submitted(&site.horizon).is_empty();
    assert_eq!(second.json["extras"]["result_codes"].is_object(), !was_sent);
    assert_eq!(first.status, if was_sent { 200 } else { 503 });
}
