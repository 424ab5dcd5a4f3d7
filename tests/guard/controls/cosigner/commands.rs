//! Setting up, rotating the guard's key, and leaving.

use super::*;

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_key_is_rotated_under_a_running_guard_and_then_dropped_without_it() {
    let one = Cosigned::with_a_file(Site::on_sqlite().await);
    let Cosigned { site, wallet, key: old, .. } = &one;
    let hot = address(HOT);
    let status = |file| cosigner(site, &["status", "--cosign", &hot, "--cosigner-key", file]);
    let (_, new, _) = cosigner(site, &["new", "new-key"]);
    assert_eq!(status("key"), (0, format!("{hot} is enforced."), String::new()));
    assert_eq!(status("new-key").0, 1);
    let (code, envelope, explanation) = cosigner(site, &["setup", &hot, "--cosigner-key=key"]);
    assert_eq!((code, &*envelope), (0, ""), "{explanation}");

    let guard =
        one.guard(&[&format!("--cosigner-key={}/new-key", site.dir.path().display())]).await;
    let signs_with = async |key| {
        guard.submit(&withdrawal(0, 600)).await;
        is_signed_by(key, &one.last_sent())
    };
    assert!(signs_with(old).await);
    let both = ["setup", &hot, "--cosigner-key=key", "--cosigner-key=new-key"];
    assert!(cosigner(site, &both).2.contains("drop the others with --remove"));
    wallet.apply(cosigner(site, &[&both[..], &["--remove", old]].concat()));
    assert_eq!([status("key").0, status("new-key").0], [1, 0]);
    eventually("the new key signs", async || signs_with(&new).await).await;
    assert_eq!(decode(&one.last_sent()).signatures.len(), 2);

    let leaving = cosigner(site, &["leave", &hot, "--remove", &new]);
    assert!(
        leaving.2.contains(&format!("{new} is taken for the guard's old key")),
        "{}",
        leaving.2
    );
    wallet.apply(leaving);
    let weights = [(hot.clone(), 1), (address(RECOVERY), 2)].into();
    assert_eq!(wallet.account(), Account { weights, thresholds: [1, 1, 2] });
    guard.wait_for_log("is not enforced: the guard's key is not one of its signers").await;
    assert!(!signs_with(&new).await);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn mistakes_are_named_and_no_secret_is_shown() {
    let one = Cosigned::with_a_file(Site::on_sqlite().await);
    let dir = one.site.dir.path();
    let secret = std::fs::read_to_string(dir.join("key")).unwrap().trim().to_owned();
    std::fs::write(dir.join("saved"), format!("\u{feff}{secret} \r\n")).unwrap();
    std::fs::write(dir.join("damaged"), secret.split_at(55).0).unwrap();
    let hot = address(HOT);
    assert_eq!(cosigner(&one.site, &["status", "--cosign", &hot, "--cosigner-key=saved"]).0, 0);
    for (arguments, words) in [
        (&["new", "key"][..], "exists"),
        (&["setup", &hot, "--cosigner-key", &secret], "put that in a file"),
        (&["new", &format!("'{secret}'")], "put that in a file"),
        (&["new", "pkcs1:object=a?pin-value=1234"], "a URI starts with pkcs11:"),
        (&["setup", &hot, "--cosigner-key=damaged"], "must hold one secret key"),
        (&["setup", &hot, "--cosigner-key=key", "--recovery", &secret], "is a secret key"),
        (&["setup", &hot, "--cosigner-key=key", "--remove", &secret], "is a secret key"),
        (&["setup", &secret, "--cosigner-key=key"], "is a secret key"),
        (&["setup", &g(9), "--cosigner-key=key"], "does not exist on this network"),
        (&["leave", &hot], "name the guard's key"),
    ] {
        let (code, out, error) = cosigner(&one.site, arguments);
        assert_eq!((code, &*out), (2, ""), "{arguments:?}");
        assert!(error.contains(words) && !error.contains(secret.split_at(20).0), "{error}");
    }

    for (flag, words) in [
        ("--decision-log=buffered", "needs --decision-log durable"),
        ("--cosign-validity=25h", "at most 24h"),
        (&format!("--recovery={}", one.key), "must be neither"),
        (&format!("--cosign={}", g(9)), "no way around its limits"),
    ] {
        let mut serve = one.site.command(&["serve", "--horizon", &one.site.horizon.url, flag]);
        let error = String::from_utf8(serve.args(&one.flags).output().unwrap().stderr).unwrap();
        assert!(error.contains(words), "{error}");
    }
}
