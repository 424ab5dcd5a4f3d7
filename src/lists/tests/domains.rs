//! In these files, `a.example` and `b.example` are blocked, and `ok.example` is honest.

use super::*;
use crate::lists::{Choice, fuzzing::gzipped, read_domains};

/// The domains, and how many lines were skipped.
fn read(file: impl AsRef<[u8]>) -> Result<(String, usize), String> {
    read_chosen(file, &Choice::default())
}

fn read_chosen(file: impl AsRef<[u8]>, choice: &Choice) -> Result<(String, usize), String> {
    let (domains, report) =
        read_domains(&mut Cursor::new(file), u64::MAX, choice).map_err(|e| format!("{e:#}"))?;
    Ok((Vec::from_iter(domains).join(" "), report.skipped))
}

fn both(skipped: usize) -> Result<(String, usize), String> {
    Ok(("a.example b.example".to_owned(), skipped))
}

#[test]
fn every_form_gives_the_blocked_domains_and_never_the_honest_one() {
    for file in [
        "Domain,Added\n# ours\n\"A.example\",1.2.2026\n\nhttps://b.example/x # new",
        "# Whitelisted: 12\na.example\nb.example",
        "phish_id,url,phish_detail_url\n1,http://a.example,http://ok.example/1\n2,b.example,",
        r#"[{"name": "Gang", "domains": ["a.example", "b.example"]}]"#,
        r#"{"blocklist": ["a.example"], "nftBlocklist": ["b.example"]}"#,
        "*.a.example\n0.0.0.0 b.example\n127.0.0.1 localhost",
        "127.0.0.1 a.example b.example",
        "hxxps://A[.]example/claim\nb(dot)example",
        "a [.] example\nhxxp[://]user@b[.]example:8080",
        "! ads\n||a.example^\n||b.example^$all\n@@||ok.example^",
        "id,url,target\n1,http://a.example/x,ok.example\n2,\"http://b.example/?a,b\",ok.example",
        r#"["a.example", "hxxp://b[.]example/"]"#,
        r#"{"version": 2, "fuzzylist": ["ok.example"], "whitelist": ["ok.example"], "blacklist": ["a.example", "b.example", "ok.example"]}"#,
        r#"{"url": "https://ok.example", "allow": ["ok.example"], "deny": ["a.example", "b.example"], "partners": ["ok.example"]}"#,
        r#"{"_embedded": {"records": [{"domain": "a.example"}, {"url": "b.example", "target": "ok.example"}]}}"#,
        "{\"domain\": \"a.example\"}\n{\"domain\": \"b.example\"}",
        "---\n  - url: a.example\n    description: imitates ok.example\n  - url: b.example",
        "whitelist:\n  - ok.example\nblocklist: [a.example, b.example]",
        "# Whitelist requests: write to us\n1. a.example\n# Safe\n2026-01-02,b.example,Safe",
    ] {
        assert_eq!(read(file), both(0), "{file}");
        assert_eq!(read(gzipped(file.as_bytes())), both(0), "{file}");
    }
    let sheets = [("Scams", "Seen|Domain\n1|a.example"), ("More", "b.example")];
    assert_eq!(read_chosen(workbook(&sheets), &"[*]".parse().unwrap()), both(0));
    let unclear = read(workbook(&[("Scams", "a.example"), ("Our domains", "ok.example")]));
    assert!(unclear.unwrap_err().contains("the sheet \"Our domains\""));
    assert_eq!(read("# none yet"), Ok((String::new(), 0)));
    for blank in ["", "\u{feff} \r\n"] {
        assert!(read(blank).unwrap_err().contains("it has no content"));
    }
}

#[test]
fn a_file_that_seems_to_have_two_sides_is_refused_until_one_is_chosen() {
    for file in [
        "a.example\n[Allowlist]\nok.example\n# Exchanges\nalso.ok.example\nDomains\nb.example",
        "# whitelist\nok.example\n# March\na.example\nb.example # not on the whitelist",
        "a.example\nb.example\nok.example allowed",
        "status;domain\nblocked;a.example\nwhitelist;ok.example\nblocked;b.example",
        r#"[{"domain": "a.example"}, {"domain": "b.example"}, {"domain": "ok.example", "status": "legit"}]"#,
        "a.example\n# Known good sites\n# do not block\nok.example\n# Scams, see x.example\nb.example",
        "a.example,https://ok.example/report\nb.example\nAllowed (never block)\nok.example",
        "url,target,note\na.example,Safe,\nb.example,,Whitelist mint scam\n# Allowlist\nok.example",
        "domain,whitelisted\na.example phishing,no\n0.0.0.0 b.example,\nok.example,yes",
        r#"[{"url": "a.example", "urls": []}, {"domain": "ok.example", "blocked": false}]"#,
    ] {
        assert!(read(file).expect_err(file).contains("seems to"), "{file}");
    }
    for (file, choice) in [
        ("status;domain\nblocked;a.example\nnew;ok.example\nblocked;b.example", "[status=blocked]"),
        ("#,Real site,Phishing URL\n#1,ok.example,a.example\n#2,,b.example", "Phishing URL"),
        ("Echt,Falsch\n,a.example\nok.example,\n,b.example", "Falsch[Echt=]"),
        ("website,fake\nok.example,a.example\nok.example,b.example", "fake"),
    ] {
        assert!(read(file).expect_err(file).contains("after the file's name"), "{file}");
        assert_eq!(read_chosen(file, &choice.parse().unwrap()), both(0), "{file}");
    }
}

#[test]
fn a_few_flaws_are_skipped_and_counted() {
    for (file, skipped) in [
        ("||a.example^\n||ok.example^*ads.js\n@@||a.example^$image\n||b.example^", 2),
        ("v1.2 of May\na.example\nb.example", 1),
        ("a.example\ncom\nb.example", 1),
        ("March 2026\na.example\ntwo ok.example\nb.example", 2),
        ("a.example\nb.example\nc.example, ok.example", 1),
        ("||a.example^\nok.example##.banner\n||ok.example/ads.js\n||b.example^", 2),
        ("Scam sites, May\ndate,domain,target\n,a.example,ok.example\n,b.example,", 1),
        (r#"{"blacklist": ["a.example", 7, "b.example", "ok.example/view/scam"]}"#, 2),
        ("{\"domain\": \"a.example\"}\n{\"dom\n{\"domain\": \"b.example\"}", 1),
    ] {
        assert_eq!(read(file), both(skipped), "{file}");
    }
}

#[test]
fn what_is_mostly_unreadable_is_refused() {
    for (file, cause) in [
        (
            "a.example\nNot Found\nTry again later",
            "2 of its 3 lines cannot be read, such as line 2",
        ),
        ("# Whitelist\nok.example", "seems to head"),
        ("Site not found, try again", "cannot be read"),
        ("whitelist: [ok.example]\nblacklist: [a.example, *.b.example]", "cannot be read"),
        ("id,domain\n1,a.example\n2,\"broken\n3,b.example", "line 3: a quote is not closed"),
        (r#"{"deny": ["a.example", {"imitates": ["ok.example"]}]}"#, "\"imitates\""),
        ("<html>\na.example\n</html>", "web page"),
        (r#"{"blacklist": ["a.example""#, "not valid JSON"),
        (r#"{"message": "API rate limit exceeded"}"#, "cannot be read"),
        (r#"{"whitelist": ["ok.example"]}"#, "only honest sites"),
        (r#"{"partners": ["ok.example"]}"#, "\"partners\""),
    ] {
        let error = read(file).expect_err(file);
        assert!(error.contains(cause), "{file}: {error}");
    }
}

#[test]
fn a_domain_that_is_not_utf_8_is_never_dropped() {
    let refusal = read(b"a.example\nb.example\nc.example\ncaf\xe9.example").unwrap_err();
    assert!(refusal.contains("save it as UTF-8"), "{refusal}");
    assert_eq!(read(b"a.example # caf\xe9"), Ok(("a.example".into(), 0)));
}
