//! A key in SoftHSM.

use std::{fs, path::PathBuf, process::Command};

use rustix::fs::{FlockOperation, fcntl_lock};

use super::*;

const MODULE: &str = "/usr/lib/softhsm/libsofthsm2.so";
const PIN: &str = "pin-of-the-token";

/// Also gives the token's folder.
async fn with_a_module() -> (Cosigned, PathBuf) {
    let site = Site::on_sqlite().await;
    let [settings, tokens, pin] =
        ["softhsm2.conf", "tokens", "pin"].map(|name| site.dir.path().join(name));
    fs::create_dir(&tokens).unwrap();
    fs::write(&settings, format!("directories.tokendir = {}\n", tokens.display())).unwrap();
    fs::write(&pin, format!("{PIN}\n")).unwrap();
    let mut tool = Command::new("softhsm2-util");
    tool.env("SOFTHSM2_CONF", &settings).args(["--init-token", "--free", "--label=guard"]);
    assert!(tool.args(["--so-pin=12345678", "--pin", PIN]).output().unwrap().status.success());
    let token = fs::read_dir(&tokens).unwrap().next().unwrap().unwrap().path();
    let uri =
        format!("pkcs11:token=guard;object=one?module-path={MODULE}&pin-source={}", pin.display());
    (Cosigned::new(site, &uri), token)
}

async fn start(one: &Cosigned, more: &[&str]) -> Guard {
    let Cosigned { site, flags, .. } = one;
    let mut serve = site.command(&["serve", "--horizon", &site.horizon.url]);
    serve.args(flags).args(more).env("SOFTHSM2_CONF", site.dir.path().join("softhsm2.conf"));
    Guard::run(serve, workplace()).await.ready().await
}

async fn assert_only_signing_fails(one: &Cosigned, guard: &Guard) {
    let before = used(&one.site, guard).await;
    let [payment, unsigned] = [withdrawal(5, 600), self_contained()];
    let (answer, other) = tokio::join!(guard.submit(&payment), guard.submit(&unsigned));
    assert_eq!((answer.status, other.status), (503, 200), "{}", answer.text);
    assert_eq!(answer.json["type"], "urn:horizon-guard:cannot_sign");
    assert_eq!(one.last_sent(), unsigned);
    eventually("it is freed", async || used(&one.site, guard).await == before).await;
    assert_eq!(guard.admin("/readyz").await.status, 200);
}

async fn assert_it_signs(one: &Cosigned, guard: &Guard) {
    assert_eq!(guard.submit(&withdrawal(1, 600)).await.status, 200, "{}", guard.log());
    assert!(is_signed_by(&one.key, &one.last_sent()));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs SoftHSM"]
async fn a_module_that_hangs_or_is_gone_stops_only_signing_and_recovers() {
    let (one, token) = with_a_module().await;
    let mut guard = start(&one, &[]).await;
    assert_it_signs(&one, &guard).await;

    // SoftHSM waits for a lock on each file that it reads.
    let files = fs::read_dir(&token)
        .unwrap()
        .map(|file| fs::File::options().write(true).open(file.unwrap().path()).unwrap());
    let locked = Vec::from_iter(
        files.inspect(|file| fcntl_lock(file, FlockOperation::LockExclusive).unwrap()),
    );
    assert_only_signing_fails(&one, &guard).await;
    assert!(!guard.logged("did not answer within").is_empty());
    drop(locked);
    assert_it_signs(&one, &guard).await;

    let elsewhere = one.site.dir.path().join("elsewhere");
    fs::rename(&token, &elsewhere).unwrap();
    assert_only_signing_fails(&one, &guard).await;
    let is_up = format!("cosigner_key_up{{key=\"{}\"}}", one.key);
    eventually("the key is down", async || guard.metric(&is_up).await == 0.0).await;
    fs::rename(&elsewhere, &token).unwrap();
    assert_it_signs(&one, &guard).await;
    eventually("the key is up", async || guard.metric(&is_up).await == 1.0).await;

    guard.terminate();
    assert!(guard.exit_status().await.success());
    assert!(!guard.log().contains(PIN));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs SoftHSM"]
async fn two_keys_share_a_module_and_mistakes_are_named() {
    let (one, _) = with_a_module().await;
    let uri = |path: &str, pin: &str| format!("pkcs11:{path}?module-path={MODULE}&pin-value={pin}");
    let second = uri("token=guard;id=%02", PIN);
    assert_eq!(cosigner(&one.site, &["new", &second]).0, 0);
    let guard = start(&one, &["--cosigner-key", &second]).await;
    assert_it_signs(&one, &guard).await;

    let status = |uri: String| {
        cosigner(&one.site, &["status", "--cosign", &address(HOT), "--cosigner-key", &uri])
    };
    for ((code, _, error), words) in [
        (cosigner(&one.site, &["new", &second]), "has it already"),
        (status(uri("object=one", "wrong-pin")), "refused its PIN"),
        (status(uri("object=none", PIN)), "no such public key"),
        (status(uri("token=none;object=one", PIN)), "no such token"),
        (status(uri("object=one", PIN).replace(".so", "")), "cannot find its module-path"),
    ] {
        assert_eq!(code, 2, "{error}");
        assert!(
            error.contains(words) && !error.contains(PIN) && !error.contains("wrong-pin"),
            "{error}"
        );
    }
}
