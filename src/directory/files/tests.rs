//! In the files here, `<2>` stands for the address of account 2, and so on.

use std::io::Cursor;

use super::{Kind, Parsed, fuzzing};
use crate::{
    policy::Listing,
    transaction::{
        Customer,
        fixtures::{g, muxed},
    },
};

pub(super) fn parse(file: &[u8], comments: Option<&[u8]>, kind: &Kind) -> anyhow::Result<Parsed> {
    super::parse(&mut Cursor::new(file), u64::MAX, comments, kind)
}

pub(super) fn expand(text: &str) -> String {
    let text =
        text.replace("<muxed>", &muxed(2).to_string()).replace("<lower>", &g(2).to_lowercase());
    let text = text
        .replace("<typo>", &g(2).replace("XA", "XB"))
        .replace("<cut>", &g(2).chars().take(30).collect::<String>());
    (2..=4).fold(text, |text, n| text.replace(&format!("<{n}>"), &g(n)))
}

/// The entries as `<address> name/domain/tags`, and the warnings.
fn read(kind: &Kind, file: &str) -> Result<(String, String), String> {
    read_bytes(kind, expand(file).as_bytes())
}

pub(super) fn read_bytes(kind: &Kind, file: &[u8]) -> Result<(String, String), String> {
    let parsed = parse(file, None, kind).map_err(|error| format!("{error:#}"))?;
    let entries = parsed.index.keyed().map(|(key, Listing { name, domain, tags })| {
        let memo = key.scope.memo().map(|memo| format!("#{memo}")).unwrap_or_default();
        format!("{}{memo} {name}/{domain}/{tags}", key.address)
    });
    Ok((entries.collect::<Vec<_>>().join(" "), parsed.report.warnings.join("; ")))
}

pub(super) fn list() -> Kind {
    fuzzing::list(None, false)
}

pub(super) fn column(heading: &str) -> Kind {
    fuzzing::list(Some(heading), false)
}

fn lenient() -> Kind {
    fuzzing::list(None, true)
}

#[test]
fn a_directory_reads_alike_however_it_was_saved() {
    let expected = expand("<2> A, B/a.example/exchange,memo-required <3> //unsafe");
    let json = r#"{"address": "<2>", "name": "A, B", "domain": "a.example", "tags": ["exchange", "memo-required"]}"#;
    let other = r#"{"Address": "<3>", "Name": null, "TAGS": "unsafe", "version": 3}"#;
    for file in [
        "address,name,domain,tags\n<2>,\"A, B\",a.example,\"exchange,memo-required\"\n<3>,,,unsafe",
        "sep=;\r\nOur list;;;\r\n\r\nTAGS;Name;Stellar Address;Website\r\nExchange, Memo\u{a0}Required;A, B;<muxed>;a.example\r\n;;;\r\nUNSAFE;;<3>;\r\n",
        "#\taddress\ttag 1\ttag 2\tname\tdomain\n#1\t <lower>\u{200b}\texchange\tmemo_required\tA, B\ta.example\n# \"gone\n2\t'<3>\tunsafe # since May",
        "| address | Risk tags | name | domain |\n|---|---|---|---|\n| <2> | (exchange) memo-required | A, B | a.example |\n| <3> | unsafe | | |",
        "account,address,tags,name,domain\n7,<2>,exchange,\"A, B\"\naccount,address,tags,name,domain\n8,<3>,unsafe\n9,<2>,memo-required,Later,a.example",
        &format!("// ours\n{json}\n\n# \"note\n{other}"),
        &format!("[\n{json},\n{other}]"),
        &format!(
            r#"{{"_links": {{"next": "?cursor=<3>"}}, "_embedded": {{"records": [{json}, {other}]}}}}"#
        ),
    ] {
        assert_eq!(read(&Kind::Directory, file), Ok((expected.clone(), String::new())), "{file}");
    }
}

#[test]
fn a_list_gives_each_of_its_addresses_the_tag() {
    for file in [
        "<2>\n<3>",
        "# ours\n\n  <muxed>  \n\"<3>\"\n#<4>\n# <4>,cleared",
        "<2>, <3>,",
        "<2> <3>",
        "<2>#paid <4>\n<3> # see <4>",
        "<2>,ticket #12,<3>",
        "#12 <2>\n#N/A,<3>",
        "Address\n-------\n<2> # scam\n<3> stole from us, twice",
        "CONFIDENTIAL\nDestinationWalletAddress;Grund\n<2>;a, b\n<3>;https://explorer.example/<4>",
        "name,address,note\nCase,<2>,\"two\nlines, with <4> in them\"\n#REF!,<3>,no tags\n# Closed,<4>,",
        "[Blocked]\n<2>\n<3>",
        "https://explorer.example/account/<2>?x=1#y thief\nexplorer.example/account/<3>",
        "Case;Wallet\n1;https://explorer.example/account/<2>\n2;<3>",
        "address,victim\nhttps://explorer.example/account/<2>,<4>\n<3>,",
        r#"["https://explorer.example/account/<2>", "<3> (memo 1)"]"#,
        "Name,Address,Wallet\nAnn,\"1 High Street, Bath\",<2>\nBo,2 Low Road,\nCy,,<3>",
        "Address;Public key\n1 High Street;<2>\n2 Low Road;<3>",
        r#"["<2>", {"address": "<3>", "tags": ["not unsafe"]}]"#,
    ] {
        let parsed =
            parse(expand(file).as_bytes(), None, &list()).unwrap_or_else(|e| panic!("{file}: {e}"));
        let entries =
            parsed.index.entries().iter().map(|e| format!("{} {}", e.address, e.listing.tags));
        assert_eq!(entries.collect::<Vec<_>>().join(" "), expand("<2> x <3> x"), "{file}");
    }
}

#[test]
fn a_hash_sign_in_one_tag_does_not_hide_the_next() {
    for file in [
        "address,tags\n<2>,\"case #12, malicious\"",
        r#"{"address": "<2>", "tags": ["exchange # once", "malicious"]}"#,
    ] {
        let (entries, _) = read(&Kind::Directory, file).unwrap();
        assert!(entries.ends_with(",malicious"), "{file}: {entries}");
    }
}

#[test]
fn a_mistake_is_an_error_with_its_line() {
    let directory = Kind::Directory;
    for (kind, file, line, cause) in [
        (&list(), "# ours\r\n\r\n<3>\r\n\r\n<typo>", 5, "checksum"),
        (&list(), "<cut>\n<3>", 1, "length is 30"),
        (&list(), "<3>, <typo>", 1, "checksum"),
        (&list(), "name,address\nCase,<3>\n#N/A,<typo>", 3, "checksum"),
        (&list(), "GABAEA…EJXA\n<3>", 1, "whole"),
        (&list(), "GABAEA…EJXA\naddress,name\n<3>,x", 1, "whole"),
        (&list(), "https://explorer.example/asset/USD-<2>\n<3>", 1, "by itself"),
        (&list(), "<3>\nhttps://explorer.example/tx/1", 2, "a link, but not"),
        (&list(), "https://explorer.example/account/<typo>", 1, "checksum"),
        (&list(), "ann*example.com", 1, "federation name"),
        (&list(), "ann*example.com\n<3>", 1, "federation name"),
        (&list(), "<3>\nAnn, ann*example.com", 2, "federation name"),
        (&list(), "Name,Wallet\nAnn,ann*example.com", 2, "federation name"),
        (&list(), "name,address\nBo,<3>\nAnn,ann*example.com", 3, "federation name"),
        (&list(), "[\"ann*example.com\"]", 1, "federation name"),
        (&list(), "<3>\npending", 2, "not a Stellar address"),
        (&list(), "<3>\n0x00112233445566778899aabbccddeeff0011223", 2, "Ethereum"),
        (
            &directory,
            "address,tags\n0x00112233445566778899aabbccddeeff00112233,unsafe",
            2,
            "--list",
        ),
        (&list(), "<html>Not found</html>", 1, "no address"),
        (&list(), "address,note\n<2>,\"5 inch\n<3>,fine", 2, "quote"),
        (&list(), "name,address\n\"two\nlines\",<3>\nCase,", 4, "missing"),
        (&list(), "address,name\n<2>,x,<3>", 2, "do not match"),
        (&directory, "<2>", 1, "--list"),
        (&directory, "address,name,tags\n<2>,cut short", 2, "no tags"),
        (&directory, "address,name,tags\n<2>,Foo, Inc,malicious", 2, "do not match"),
        (&directory, "address,name,tags,domain\n<2>,Foo, Inc,malicious", 2, "do not match"),
        (&directory, "address,tags\n<2>,malicous", 2, "`malicious`"),
        (&directory, "address,tags\n<2>,not malicious", 2, "negated"),
        (&directory, "address,tags\n<2>,System.Object[]", 2, "PowerShell"),
        (&directory, "[{\n\"address\": \"<typo>\"\n, \"tags\": []\n}]", 2, "checksum"),
        (&directory, "[{\n\"tags\": [\"unsafee\"],\n\"address\": \"<2>\"\n}]", 2, "`unsafe`"),
        (
            &directory,
            "{\"address\": \"<3>\", \"tags\": []}\n{\"address\": \"<2>\", \"ta",
            2,
            "not valid JSON",
        ),
        (&list(), "{\"address\": \"<3>\"}\n\n# note\n{\"address\": \"<typo>\"}\n", 4, "checksum"),
        (&directory, "{\"adress\": \"<2>\", \"tags\": []}", 1, "no `address`"),
        (&directory, "{\"address\": \"<2>\", \"address\": \"<3>\"}", 1, "two addresses"),
    ] {
        let error = read(kind, file).expect_err(file);
        assert!(error.starts_with(&format!("line {line}: ")), "{file}: {error}");
        assert!(error.contains(cause), "{file}: {error}");
    }
}

#[test]
fn what_might_have_been_meant_otherwise_is_warned_of() {
    for (kind, file, warning) in [
        (list(), "Our cases\n<2>", "line 1 has no address"),
        (list(), "name,address\n# Closed,<2>", "line 2 has #"),
        (list(), "address,victim\n<2>,<3>", "column 2"),
        (list(), r#"{"addresses": ["<2>"], "contracts": ["<3>"]}"#, "\"contracts\""),
        (list(), "# nobody", "no addresses"),
        (Kind::Directory, "address,tags\n<2>,scam", "\"scam\""),
    ] {
        let (_, warnings) = read(&kind, file).unwrap();
        assert!(warnings.contains(warning), "{file}: {warnings}");
    }
    let stray = parse(&[g(2).as_bytes(), b" caf\xe9"].concat(), None, &list()).unwrap();
    assert_eq!(
        (&*stray.index.entries()[0].listing.name, stray.report.warnings.len()),
        ("caf\u{fffd}", 1)
    );
}

#[test]
fn no_error_quotes_a_secret() {
    let secret = g(2).replacen('G', "S", 1);
    for file in [secret.clone(), format!("<3>\n{secret}0"), format!("Invalid API key {secret}x")] {
        assert!(!read(&list(), &file).unwrap_err().contains(&secret));
    }
}

#[test]
fn a_second_address_in_a_json_entry_is_not_passed_over_in_silence() {
    let warnings = |file| read(&list(), file).unwrap().1;
    assert!(warnings(r#"{"address": "<2>", "aliases": ["<3>"]}"#).contains(r#"under "aliases""#));
    assert_eq!(warnings(r#"{"address": "<2>", "paging_token": "<2>"}"#), "");
}

#[test]
fn only_the_column_that_is_meant_is_read() {
    for (kind, file, expected) in [
        (list(), "Reported wallet,Note\n<2>,took 50 XLM from <3>", "<2> took 50 XLM from//x"),
        (list(), "May;\nFall;Täter\n7;<2> (neu)", "<2> 7//x"),
        (list(), "Blocked, as of May\n<2> <3>", "<2> //x <3> //x"),
        (column("Suspect"), "Victim,Suspect\n<3>,<2>\n<4>,", "<2> //x"),
        (column("bad  WALLET"), "Cases\nAddress,Bad wallet,Name\n<3>,<2>,Jo", "<2> Jo//x"),
        (column("Suspect"), "Suspect,Victim", ""),
        (column("Suspect"), "# nobody", ""),
        (list(), "Reported wallet,Note", ""),
        (list(), "Wallet", ""),
        (list(), "Wallet,Note\n,(EUR)\n<2>,robbed <3>", "<2> robbed//x"),
        (list(), "Account,Case\n<2>,00112233445566778899aabbccddeeff", "<2> //x"),
        (list(), "Account,Asset\n<2>,USDC:<3>", "<2> //x"),
        (list(), "Blocked wallets, May\n1,x,<2>,<3>", "<2> 1 x//x <3> 1 x//x"),
    ] {
        assert_eq!(read(&kind, file).map(|(entries, _)| entries), Ok(expand(expected)), "{file}");
    }
    let (_, warnings) = read(&list(), "Wallet,Note\n<2>,robbed <3>").unwrap();
    assert_eq!(warnings, "the addresses in column 2 are not read");
    let (_, warnings) = read(&column("Suspect"), "Victim,Suspect,Note\n<3>,<2>,<4>").unwrap();
    assert_eq!(warnings, "the addresses in column 3 are not read");
}

#[test]
fn an_unclear_column_is_refused() {
    for (kind, file, cause) in [
        (list(), "Suspect,Victim\n<2>,<3>", r#""Suspect", "Victim""#),
        (list(), "Case,Suspect,Victim\n1,<2>,\n2,,<3>", "FILE#COLUMN"),
        (list(), "Suspect,Victim\n<typo>,<3>", "FILE#COLUMN"),
        (list(), "Victim,Note\n<3>,paid <2>", r#""Victim", "Note""#),
        (list(), "Case,Note\n1,<3> paid <2>", "second address"),
        (list(), "Case,Note\n1,from <3> to <2>", "FILE#COLUMN"),
        (list(), "Account,Paid to\n<3>,<2>", r#""Account", "Paid to""#),
        (list(), "Address,Victim\n1 High Street,<3>", r#""Victim", "Address""#),
        (list(), "Address,Wallet,Paid to\n1 High Street,<3>,<2>", "FILE#COLUMN"),
        (list(), "Address,Scammer\n<3>,<2>", r#""Address", "Scammer""#),
        (list(), "Address\n<2> robbed <3>", "second address"),
        (list(), "Case,Suspect,Victim\n1,,\n2,<2>,<3>", r#""Suspect", "Victim""#),
        (list(), "Suspect,Victim\nunknown,anonymous\nunknown,<3>", r#""Suspect", "Victim""#),
        (list(), "Victim,,Suspect,\nName,Address,Name,Address\na,<3>,b,<2>", "FILE#COLUMN"),
        (list(), "Suspect,Paid from\nwallet <2>,<3>", "FILE#COLUMN"),
        (list(), "Address,Scammer\n<3>,wallet <2>", "FILE#COLUMN"),
        (list(), "Opfer,Notiz\n<3>,zahlte an <2>", "FILE#COLUMN"),
        (list(), "Blocked wallets, May 2026\n<2>,also <3>", "FILE#COLUMN"),
        (list(), "Suspect  Victim\n<2>  <3>", "FILE#COLUMN"),
        (list(), "Suspect\n<2> took from <3>", "second address"),
        (column("Suspect"), "Suspect,\n<2>,<3>", "do not match"),
        (list(), "IP address blocked", "no address"),
        (list(), "Error 403\nAttack", "no address"),
        (list(), "Sorry, try again later", "no address"),
        (list(), "GABAEA…EJXA,first\n<3>,second", "whole"),
        (column("Thief"), "Suspect,Victim\n<2>,<3>", r#"there are "Suspect", "Victim""#),
        (column("Wallet"), "Wallet,Wallet\n<2>,<3>", "several"),
        (column("Wallet"), "<2>,<3>", "no heading row"),
        (column("address"), r#"[{"address": "<2>"}]"#, "no table"),
    ] {
        let error = read(&kind, file).expect_err(file);
        assert!(error.contains(cause), "{file}: {error}");
    }
}

#[test]
fn a_memo_narrows_what_a_list_allows_however_it_is_written() {
    let covered = |file: &str| {
        let index = parse(expand(file).as_bytes(), None, &list()).unwrap().index;
        let address = g(2).parse().unwrap();
        [Some("7"), Some("8"), None].map(|memo| {
            index.covers_since(&Customer { address, memo: memo.map(Into::into) }).is_some()
        })
    };
    for file in [
        "<muxed>",
        "<2> (memo 7)",
        "<2>, Kraken, memo: 7",
        "address,memo\n<2>,7",
        "Name;Destination Tag;Wallet\nAnn;7;<2>",
        "address,name\n<2> (memo 7),Ann",
        "address,name\n<muxed>,Ann",
        r#"[{"address": "<2>", "memo": 7}]"#,
        r#"{"memo": "7", "address": "<2>"}"#,
        r#"{"address": "<2>", "deposit_memo": 7}"#,
        r#"{"memo_type": "id", "address": "<2>", "memo": "7"}"#,
        r#"["<muxed>"]"#,
    ] {
        assert_eq!(covered(file), [true, false, false], "{file}");
    }
    for file in ["<2>", "address,memo\n<2>,7\n<2>,", "address,memo required\n<2>,yes"] {
        assert_eq!(covered(file), [true; 3], "{file}");
    }
    for file in [
        "address,name,memo\n<2>\tours,Ann,7",
        "address,name,memo\n<2>,Ann,,7",
        "address,name,memo\n<2>,Ann,8,7",
        "address,memo\n<2>,7E+18",
        "<2> <3> memo 7",
    ] {
        assert_eq!(covered(file), [false; 3], "{file}");
    }
}

#[test]
fn each_customer_keeps_a_name_of_its_own() {
    let file = "name,address,memo\nAnn,<2>,7\nBo,<2>,Inv 8\nCy,https://a.example/account/<3>,9";
    let expected = expand("<2>#7 Ann//x <2>#Inv 8 Bo//x <3>#9 Cy//x");
    assert_eq!(read(&list(), file), Ok((expected, String::new())));
    let hash = "ab".repeat(32);
    for file in [format!("<2> (memo {hash})"), format!("address\n<2> (memo {hash})")] {
        assert!(
            read(&list(), &file).unwrap().0.starts_with(&format!("{}#{hash} ", g(2))),
            "{file}"
        );
    }
}

#[test]
fn a_lenient_list_skips_and_counts_what_stops_ones_own() {
    for (file, skipped) in [
        ("<2>\n<typo>\n<3>", "line 2"),
        ("<2>\nMarch\n<3>", "line 2"),
        ("<2> <typo>\n<3>", "line 1"),
        ("GABAEA…EJXA\n<2>\n<3>", "line 1"),
        ("address,note\n<2>,a\nann*example.com,b\n<3>,c", "line 3"),
        ("address,note\n<2>,\"5 inch\n,b\n<3>,c", "line 3"),
        (r#"["<2>", "<typo>", {"address": "<3>", "name": 7, "tags": 1}]"#, "an entry"),
        (r#"[{"address": "<2>"}, {"address": null}, "<3>"]"#, "an entry"),
        ("{\"address\": \"<2>\"}\n{\"addr\n{\"address\": \"<3>\"}", "line 2"),
    ] {
        assert!(read(&list(), file).is_err(), "{file}");
        let Parsed { index, report, .. } =
            parse(expand(file).as_bytes(), None, &lenient()).unwrap();
        assert_eq!((index.len(), report.skipped), (2, 1), "{file}");
        assert!(report.warnings[0].starts_with(&format!("skipped {skipped}: ")), "{report:?}");
    }
    for (file, cause) in [
        ("<2>\n<typo>\n<cut>", "2 of its 3 lines cannot be read, such as line 2"),
        ("<html>Not found</html>", "no address"),
        ("Suspect,Victim\n<2>,<3>", "unclear"),
    ] {
        assert!(read(&lenient(), file).unwrap_err().contains(cause), "{file}");
    }
}

#[test]
fn a_lenient_list_never_lists_what_it_calls_honest() {
    for file in [
        "Scammers\n<2>\n<3>\nWhitelist\n<4>",
        "address,status\n<2>,blocked\n<3>,\n<4>,whitelisted",
        "# Allowed addresses\n<4>\n\n# Scams\n<2>\n<3>",
        "blocklist:\n- <2>\n- <3>\nallowlist:\n- <4>",
    ] {
        let (entries, warnings) = read(&lenient(), file).unwrap();
        assert_eq!([2, 3, 4].map(|n| entries.contains(&g(n))), [true, true, false], "{file}");
        assert!(warnings.contains("says that it is honest"), "{warnings}");
    }
}

#[test]
fn a_link_to_a_victim_or_beside_one_is_not_misread() {
    let link = "https://a.example/account";
    for file in [
        format!("Wallet,Scammer\n<2>,{link}/<3>"),
        format!("<3>\nEvidence: {link}/<2>"),
        format!("Stolen from {link}/<2>\naddress\n<3>"),
        ",Victim\n,<2>".to_owned(),
    ] {
        assert!(read(&list(), &file).is_err(), "{file}");
    }
    assert_eq!(read(&list(), &format!("1. {link}/<3> Ann")).unwrap().0, expand("<3> 1. Ann//x"));
}

#[test]
fn only_what_is_surely_the_memo_narrows_a_block() {
    let narrowed_to = |file: &str| {
        let index = parse(expand(file).as_bytes(), None, &list()).unwrap().index;
        let customers = index.customers.values().find(|own| own.whole.is_none());
        customers.map(|own| Vec::from_iter(own.memos()).join(" "))
    };
    for file in [
        "address,memo type,memo value\n<2>,id,7",
        "address,memo,destination tag,bank memo\n<2>,,7,rent",
        r#"[{"address": "<2>", "memo_type": "id", "memo": 7, "destination_tag": null}]"#,
    ] {
        assert_eq!(narrowed_to(file).as_deref(), Some("7"), "{file}");
    }
    for file in [
        "address,memo\n<2>,stolen funds",
        "address,memo\n<2>,#7",
        "address,memo\n<2>,0",
        "address,memo\n<2>,7-9",
        "<2> memo 7 + 8",
        "address,memo\n<2>,７",
        "address,memo,address tag\n<2>,7,8",
        "address,memo date,has memo\n<2>,2026-01-02,Y",
        "address,name,memo\n<2>,Doe, John,",
        "<2> # per legal memo 2026-14",
    ] {
        assert_eq!(narrowed_to(file), None, "{file}");
    }
}
