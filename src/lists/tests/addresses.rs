//! Plain lists, tables and JSON.

use super::*;

fn read(reading: &Reading, file: &str) -> Result<(String, String), String> {
    read_bytes(reading, expand(file).as_bytes())
}

#[track_caller]
fn lists(reading: &Reading, file: &str, expected: &str) {
    let parsed = parse(expand(file).as_bytes(), None, reading).map_err(|error| error.to_string());
    let keys = parsed.map(|parsed| Vec::from_iter(parsed.entries.iter().map(key)).join(" "));
    assert_eq!(keys, Ok(expand(expected)), "{file}");
}

#[track_caller]
fn refuses(reading: &Reading, file: &str, cause: &str) {
    let error = read(reading, file).expect_err(file);
    assert!(error.contains(cause), "{file}: {error}");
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
        assert_eq!(
            read(&Reading::default(), file),
            Ok((expected.clone(), String::new())),
            "{file}"
        );
    }
}

#[test]
fn a_list_reads_alike_however_it_was_saved() {
    for file in [
        "<2>\n<3>",
        "# ours\n\n  <lower>  \r\"<3>\"\r\n#<4>\n# <4>,cleared\n//<4>\u{1a}",
        "<2>, <3>,",
        "<2> <3>",
        "<2>#paid <4>\n<3> # see <4>",
        "#,address\n# 1,<2>\n# 2,<3>",
        "#12 <2>\n1. XLM:<3>, ticket #12",
        "- <2>\n- Bob <3>",
        "```\nAddress\n-------\n<2> # scam\n<3> stole from us, twice\n```",
        "CONFIDENTIAL\nDestinationWalletAddress;Grund\n<2>;a, b\n<3>;https://explorer.example/<4>",
        "name,address,note\nCase,<2>,\"two\nlines, with <4> in them\"\n#REF!,<3>,no tags\n# Closed,<4>,",
        "```json\n{\"address\": \"<2>\"}\n{\"address\": \"<3>\"}\n```",
        "# Approved by compliance on 3 May\n# Whitelisted: 12\n<2>\n<3>",
        "name,address\nGang,\"<2> # main, see <4>\n<3> # second\"",
        "# wallet;note\n<2>;robbed <4>\n<3>;",
        "address,Sanctioned\n<2>,2026-01-02\n<3>,2026-03-04",
        "[Blocked]\n<2>\n<3>",
        "Blocked, as of May\n<2>\nBob <3>",
        "https://explorer.example/account/<2>?x=1#y thief\nexplorer.example/account/<3>",
        "Case;Wallet\n1;https://lab.example/account?accountId=<2>\n2;<3>",
        r#"["https://explorer.example/account/<2>", "<3>"]"#,
        "[\n// ours\n\"<2>\",\n  # \"<4>\",\n\"<3>\"]",
        "Name,Address,Wallet\nAnn,\"1 High Street, Bath\",<2>\nBo,2 Low Road,\nCy,,<3>",
        "Address;Public key\n1 High Street;<2>\n2 Low Road;<3>",
        r#"["<2>", {"address": "<3>", "tags": ["not unsafe"]}]"#,
        r#"[{"name": "a", "wallet": "<2>"}, {"wallet": "<3>", "name": "b"}]"#,
        "Report,,\n,,\nExported by,Ann,\nWALLET ,Memo,Amount\n,-,EUR\n<2>,N/A,5\n,,\n<3>,,7\nTotal,,12\n,,",
        "Wallet;Amount\n(text);(EUR)\n<2>;5,5\nSubtotal;5,5\n<3>;7\n;12,5",
        "<2>\n<3>\nTotal: 2",
        "Cases, May\nBy Ann, Bo\nWallet;Amount\n<2>;5,5\n<3>;7,5",
        "address,note\n<2>,\"a; <4>; b\"\n<3>,",
        "Fall\tTäter\tNotiz\n1\t<2>\tx\n2\t<3>\ty",
        "address,tx\n<2>,0x00112233445566778899aabbccddeeff00112233445566778899aabbccddeeff\n<3>,",
        "<2> Donaudampfschifffahrtsgesellschaft 12345678901234567890123456789\n<3> https://d.example/1AbcdefghijKlmnopqrstuvwxyz234",
        "# Official list\n<2>\n# Scams\n<3>\n# Removed\n# <4>",
        "address,type,status\n<2>,company,Blocked\n<3>,official,blocked",
    ] {
        lists(&list(), file, "<2> <3>");
    }
    for emptied in ["# nobody", "Wallet", "Cases\nReported wallet,Note", "[]"] {
        lists(&list(), emptied, "");
    }
}

#[test]
fn a_hash_sign_in_one_tag_does_not_hide_the_next() {
    for file in [
        "address,tags\n<2>,\"case #12, malicious\"",
        r#"{"address": "<2>", "tags": ["exchange # once", "malicious"]}"#,
    ] {
        let (entries, _) = read(&Reading::default(), file).unwrap();
        assert!(entries.ends_with(",malicious"), "{file}: {entries}");
    }
}

#[test]
fn a_mistake_is_an_error_with_its_line() {
    let directory = Reading::default();
    for (reading, file, line, cause) in [
        (&list(), "# ours\r\n\r\n<3>\r\n\r\n<typo>", 5, "checksum"),
        (&list(), "<cut>\n<3>", 1, "length is 30"),
        (&list(), "<3>, <typo>", 1, "checksum"),
        (&list(), "name,address\nCase,<3>\n#N/A,<typo>", 3, "checksum"),
        (&list(), "GABAEA…EJXA\n<3>", 1, "whole"),
        (&list(), "GABAEA…EJXA\naddress,name\n<3>,x", 1, "whole"),
        (&list(), "https://explorer.example/asset/USD-<2>\n<3>", 1, "by itself"),
        (&list(), "<3>\nhttps://explorer.example/tx/1", 2, "no address"),
        (&list(), "https://explorer.example/account/<typo>", 1, "checksum"),
        (&list(), "ann*example.com", 1, "federation name"),
        (&list(), "ann*example.com\n<3>", 1, "federation name"),
        (&list(), "<3>\nAnn, ann*example.com", 2, "federation name"),
        (&list(), "Name,Wallet\nAnn,ann*example.com", 2, "federation name"),
        (&list(), "name,address\nBo,<3>\nAnn,ann*example.com", 3, "federation name"),
        (&list(), "[\n\"ann*example.com\"]", 2, "federation name"),
        (&list(), "<3>\npending", 2, "no address"),
        (&list(), "<3>\n0x00112233445566778899aabbccddeeff0011223", 2, "Ethereum"),
        (
            &directory,
            "address,tags\n0x00112233445566778899aabbccddeeff00112233,unsafe",
            2,
            "--list",
        ),
        (&list(), "address,note\n<2>,\"5 inch\n<3>,fine", 2, "quote"),
        (&list(), "address,name\n<2>,x,<3>", 2, "do not match"),
        (&directory, "address,tags,name\n<2>,unsafe,\"open\n<3>,unsafe,\"b\"", 2, "quote"),
        (&directory, "<2>", 1, "--list"),
        (&directory, "address,name,tags\n<2>,cut short", 2, "no tags"),
        (&directory, "address,name,tags\n<2>,Foo, Inc,malicious", 2, "do not match"),
        (&directory, "address,name,tags,domain\n<2>,Foo, Inc,malicious", 2, "do not match"),
        (&directory, "address,tags\n<2>,malicous", 2, "`malicious`"),
        (&directory, "address,tags\n<2>,not malicious", 2, "negated"),
        (&directory, "address,tags\n<2>,System.Object[]", 2, "PowerShell"),
        (&directory, "[\n{\n\"address\": \"<typo>\"\n, \"tags\": []\n}]", 2, "checksum"),
        (&directory, "[\n{\n\"tags\": [\"unsafee\"],\n\"address\": \"<2>\"\n}]", 2, "`unsafe`"),
        (
            &directory,
            "{\"address\": \"<3>\", \"tags\": []}\n{\"address\": \"<2>\", \"ta",
            2,
            "not valid JSON",
        ),
        (&list(), "{\"address\": \"<3>\"}\n\n# note\n{\"address\": \"<typo>\"}\n", 4, "checksum"),
    ] {
        let error = read(reading, file).expect_err(file);
        assert!(error.starts_with(&format!("line {line}: ")), "{file}: {error}");
        assert!(error.contains(cause), "{file}: {error}");
    }
}

#[test]
fn what_might_have_been_meant_otherwise_is_warned_of() {
    for (reading, file, warning) in [
        (list(), "name,address\n# Closed,<2>", "line 2 has #"),
        (list(), "address,note\n<2>,robbed <3>", r#"column "note" are not read"#),
        (list(), "name,address\nAnn,<2>\nBo,", "skipped line 3"),
        (choosing("Suspect"), "Suspect,Note\n<2>,<3>", r#"column "Note" are not read"#),
        (list(), "<2> # and <3>", "comment on line 1 is not read"),
        (list(), "# nobody", "no addresses"),
        (Reading::default(), "address,tags\n<2>,scam", "\"scam\""),
    ] {
        let (_, warnings) = read(&reading, file).unwrap();
        assert!(warnings.contains(warning), "{file}: {warnings}");
    }
    let stray = parse(&[g(2).as_bytes(), b" caf\xe9"].concat(), None, &list()).unwrap();
    assert_eq!((&*stray.entries[0].listing.name, stray.report.warnings.len()), ("caf\u{fffd}", 1));
}

#[test]
fn no_error_quotes_a_secret() {
    let secret = g(2).replacen('G', "S", 1);
    for file in [secret.clone(), format!("<3>\n{secret}0"), format!("Invalid API key {secret}x")] {
        assert!(!read(&list(), &file).unwrap_err().contains(secret.split_at(20).0));
    }
}

#[test]
fn the_other_words_name_an_entry() {
    for (file, expected) in [
        ("Reported wallet,Note\n<2>,took 50 XLM from <3>", "<2> took 50 XLM from//x"),
        ("name,address,memo\nAnn,<2>,7\nBo,<2>,Inv 8", "<2>#7 Ann//x <2>#Inv 8 Bo//x"),
        ("<2> (memo 7) *  case 12 # Ann", "<2>#7 case 12 Ann//x"),
    ] {
        assert_eq!(read(&list(), file).unwrap().0, expand(expected));
    }
}

#[test]
fn words_between_addresses_are_unclear() {
    for line in [
        "<3> stole from <4>",
        "<3> -> <4>",
        "<3>,Case #AB12,<4>",
        "<3>,Flat # B,<4>",
        "<3>,ticket #12,<4>",
        "<3> https://a.example/x <4>",
    ] {
        let file = format!("<2>\n{line}");
        refuses(&list(), &file, "line 2: it is unclear which of its addresses");
        refuses(&allow_list(), &file, "line 2");
        lists(&lenient(), &file, "<2>");
    }
    refuses(&list(), "Address\n<2> robbed <3>", "line 2");
    lists(&lenient(), "Täter,Notiz\n<2>,\n<3>,bestahl <4>", "<2>");
}

#[test]
fn an_unclear_column_is_refused() {
    for (file, cause) in [
        ("Suspect,Victim\n<2>,<3>", r#""Suspect" or "Victim""#),
        ("Address,Betrüger\n<3>,<2>", r#""Address" or "Betrüger""#),
        ("Case,Suspect,Victim\n1,<2>,\n2,,<3>", "line 3"),
        ("Suspect,Victim\n<typo>,<3>", "which column"),
        ("Victim,Note\n<3>,paid <2>", r#""Victim" or "Note""#),
        ("Case,Note\n1,from <3> to <2>", r#"("Note")"#),
        ("Address,Victim\n1 High Street,<3>", r#"("Victim")"#),
        ("Suspect,Victim\nunknown,anonymous\nunknown,<3>", "which column"),
        ("Victim,,Suspect,\nName,Address,Name,Address\na,<3>,b,<2>", "which column"),
        ("Address,Scammer\n<3>,wallet <2>", "which column"),
        (r#"{"address": "<2>", "aliases": ["<3>"]}"#, "which column"),
        (r#"[{"address": "<2>"}, {"victim": "<3>"}]"#, "which column"),
        (r#"{"addresses": ["<2>"], "contracts": ["<3>"]}"#, r#""contracts""#),
        ("#scammer,reporter\n<2>,<3>", "which column"),
        (r#"{"memo": 7, "addresses": ["<2>"]}"#, "one object"),
        ("Suspect  Victim\n<2>  <3>", "line 1"),
        ("address memo\n<2> 7", "title or a heading row"),
        ("address,note\n<2>,\"5 inch\n<3>,7 inch\"", "is its quote closed"),
        ("Cases\n{\"address\": \"<2>\"}", "line 2: it is JSON"),
        ("IP address blocked", "no address"),
        ("Error 403\nAttack", "no address"),
        ("Sorry, try again later", "no address"),
    ] {
        refuses(&list(), file, cause);
        refuses(&lenient(), file, cause);
    }
    refuses(&list(), "Opfer,Notiz\n<3>,zahlte an <2>", r#""Opfer" or "Notiz""#);
}

#[test]
fn the_operator_chooses_a_column_and_rows() {
    let cases = "Cases\nVictim,Bad wallet,Status\n<4>,<2>,open\n<4>,<3>,Frozen\n<2>,<4>,cleared";
    for choice in ["bad  WALLET[status!=cleared]", "Bad wallet [Status=open|frozen]"] {
        lists(&choosing(choice), cases, "<2> <3>");
    }
    let json = r#"[{"address": "<2>", "ok": false}, {"address": "<3>", "ok": true}]"#;
    lists(&choosing("[ok=false]"), json, "<2>");
    lists(&choosing("Suspect"), "Suspect,Victim", "");
    for (choice, file, cause) in [
        ("Bad wallet", cases, r#"the column "Status""#),
        ("Bad wallet[status=opne]", cases, "none of its rows"),
        ("Bad wallet[state=open]", cases, r#"there are "Victim", "Bad wallet", "Status""#),
        ("Suspect", "Suspect,\n<2>,<3>", "do not match"),
        (
            "[status=open]",
            "name,address,status\nAnn,<2>,open\nDoe, J,<3>,open",
            "line 3: its cells",
        ),
        ("Wallet", "Wallet\n<2>\nlink", "line 3: it has no address"),
        ("Suspect", "Suspect\n<2>\nann*example.com (main)", "federation"),
        ("Info", "Info\n<2> (wallet # one) <3>", "after its #"),
        ("Wallet", "Wallet,Wallet\n<2>,<3>", "several"),
        ("Wallet", "<2>,<3>", "no heading row"),
        ("Wallet", "Wallet\n<2>\nann*example.com", "federation"),
    ] {
        refuses(&choosing(choice), file, cause);
    }
}

#[test]
fn a_chosen_column_of_prose_lists_every_address_in_it() {
    let rows = "7,\"Passport C2345677. A former official, removed in 2020.\"\n".repeat(100);
    let file = format!(
        "Report Date: 1 May\nID,Other Information\n{rows}8,None\n9,\"Wallets: (1) XLM:<2>; (2) <3>.\""
    );
    assert_eq!(read(&choosing("Other Information"), &file).unwrap().1, "");
    lists(&choosing("Other Information"), &file, "<2> <3>");
    lists(&choosing("Note"), "Note\n(1) <2> (order # 5) (2) <3>", "<2> <3>");
    refuses(&choosing("Other Information"), &file.replace("<3>", "<typo>"), "line 104");
    let allowing = Reading { purpose: Purpose::Allow, ..choosing("Note") };
    refuses(&allowing, "Note\n<2> replaces <3>", "line 2");
}

#[test]
fn a_file_that_seems_to_have_two_sides_is_refused() {
    for file in [
        "<2>\n\n# Whitelist\n<3>",
        "<2>\n## Known good addresses (never block) ##\n<3>",
        "Scammers\n<2>\n# May victims\n<3>",
        "# Allowed addresses\n<3>\n\n# Scams\n<2>",
        "blocklist:\n- <2>\nallowlist:\n- <3>",
        "address,note\n<2>,\nCleared,\n<3>,",
        "address,status\n<2>,blocked\n<3>,cleared",
        "address,Case status\n<2>,gesperrt\n<3>,frei",
        "address,status\n<3>,cleared",
        "address,type\n<2>,blacklist\n<3>,whitelist",
        "<2>\n# Whitelist: 2 addresses\n<3>",
        "# Trusted partners of ours\n<3>\n# Scams\n<2>",
        "#address,Status (May)\n<2>,confirmed\n<3>,dismissed",
        "# address,status,note\n# exported today\n<2>,frozen\n<3>,ok",
        "address,is_sanctioned\n<2>,ja\n<3>,nein",
        "address,blocked\n<2>,x\n<3>,",
        "address,Delisted on\n<2>,\n<3>,2026-05-01",
        "# address,status\n<2>,blocked\n<3>,cleared",
        "<2>\n<3> # false positive",
        r#"[{"address": "<2>", "active": true}, {"address": "<3>", "active": false}]"#,
        r#"[{"status": "removed", "addresses": ["<3>"]}]"#,
    ] {
        refuses(&list(), file, "seems to");
        refuses(&lenient(), file, "seems to");
    }
    for file in [
        "address,status\n<2>,active\n<3>,revoked",
        "<2>\n# Blocked\n<3>",
        "<3> revoked",
        "address,active\n<2>,WAHR\n<3>,FALSCH",
    ] {
        refuses(&allow_list(), file, "seems to");
    }
    lists(&allow_list(), "# Whitelist\naddress,status\n<2>,approved", "<2>");
    lists(&fuzzing::list("[*]", true), "<2>\n# Removed duplicates\n<3>", "<2> <3>");
    let watch = Reading { purpose: Purpose::Watch, ..list() };
    lists(&watch, "address,status,memo\n<muxed>,open,1E+18\n<3>,removed,", "<2> <3>");
}

#[test]
fn a_memo_names_a_customer_however_it_is_written() {
    for file in [
        "<muxed>",
        "<2> (memo 7)",
        "<2> (Address tag 7) *",
        "<2>(Destination Tag: 7)",
        "<2> [tag 7]",
        "https://explorer.example/account/<2>?memo=7",
        "<2>, Kraken, memo: 7",
        "<2> (Ann, MEMO ID 7)",
        "address,memo\n<2>,7",
        "address,memo\n<muxed>,7.0,",
        "Name;Destination Tag;Wallet\nAnn;7;<2>",
        "address,name\n<2> (memo 7),Ann",
        "address,memo type,memo value\n<2>,id,7",
        "address,memo,destination tag,bank memo\n<2>,,7,rent",
        r#"[{"address": "<2>", "memo_type": "id", "memo": 7, "destination_tag": null}]"#,
        r#"{"deposit_memo": "7", "address": "<2>"}"#,
    ] {
        lists(&list(), file, "<2>#7");
        lists(&allow_list(), file, "<2>#7");
    }
    let hash = "ab".repeat(32);
    lists(&list(), &format!("<2> (memo {hash})"), &format!("<2>#{hash}"));
    lists(&list(), "<2> (memo 7), <3> (memo a,b)", "<2>#7 <3>#a,b");
    lists(&allow_list(), "<2> (memo *)\n<3>, memo: *", "<2>#* <3>#*");
    for file in [
        "<2> Memory Ltd, memo-required (tag scam), memo attached",
        "<2> (memo required) # per legal memo 2026-14",
        "address,memo required,memo date\n<2>,yes,2026-01-02",
        "address,memo\n<2>,reported by the police on a Monday",
    ] {
        lists(&list(), file, "<2>");
    }
}

#[test]
fn an_unclear_memo_stops_ones_own_list_and_blocks_the_account_in_another() {
    for file in [
        "address,memo\n<2>,7.001E+03",
        "address,memo\n<2>,\"7,001\"",
        "address,memo\n<2>,7 001",
        "address,memo\n<2>,#N/A",
        "address,memo\n<2>,0",
        "address,memo\n<2>,a\u{fffd}",
        "address,memo\n<muxed>,8",
        "address,name,memo\n<2>,Ann,8,7",
        "address,name,memo\n<2>,Doe, John,",
        "address,memo,address tag\n<2>,7,8",
        "address,Customer memo\n<2>,7",
        "address,tag\n<2>,7",
        "<2> memo 7 + 8",
        "<2> memo 7,001",
        "<2> (memo 1) (memo 2)",
        "<2> see memo 7",
        "<2> (tag 7) or 8",
        "<2> (memo 7), 8",
        "<2> (Address tags 7, 8)",
        "<2> Binance tag 7",
        "<2> # memo 7",
        "address,memo\n<2>,memo:7",
        "address,Memo,Tag\n<2>,fraud,7",
        r#"{"address": "<2>", "memo": 123456789012345678901}"#,
    ] {
        refuses(&list(), file, "its memo is unclear");
        lists(&lenient(), file, "<2>#?");
    }
    for file in ["<2>,7001", "<2>,Bob,7001", "address,name\n<2>,Kraken (memo 7)"] {
        refuses(&allow_list(), file, "its memo is unclear");
    }
    refuses(&choosing("address"), "address,memo\n<2>,7\n,8", "line 3: it has a memo");
}

#[test]
fn a_flaw_costs_only_its_own_line() {
    for (file, place) in [
        ("<2>\n<typo>\n<3>", "line 2"),
        ("<2>\nMarch\n<3>", "line 2"),
        ("<2> <typo>\n<3>", "line 1"),
        ("GABAEA…EJXA\n<2>\n<3>", "line 1"),
        ("<2>\n#old <4>\n<3>", "line 2"),
        ("address,note\n<2>,a\nann*example.com,b\n<3>,c", "line 3"),
        (r#"["<2>", "<typo>", {"address": "<3>", "name": 7, "tags": 1}]"#, "entry 2"),
        (r#"[{"address": "<2>"}, {"address": null}, "<3>"]"#, "entry 2"),
        ("{\"address\": \"<2>\"}\n{\"addr\n{\"address\": \"<3>\"}", "line 2"),
    ] {
        let own = read_entries(&mut Cursor::new(expand(file)), u64::MAX, None, &list()).unwrap();
        assert!(
            own.entries.len() == 2 && own.flaw.unwrap().to_string().starts_with(place),
            "{file}"
        );
        let Parsed { entries, report, .. } =
            parse(expand(file).as_bytes(), None, &lenient()).unwrap();
        assert_eq!((entries.len(), report.skipped), (2, 1), "{file}");
        assert!(report.warnings[0].starts_with(&format!("skipped {place}: ")), "{report:?}");
    }
    refuses(&lenient(), "<2>\n<typo>\n<cut>", "2 of its 3 lines cannot be read, such as line 2");
}

#[test]
fn a_disputed_row_of_ones_own_list_holds_no_other_back_unless_most_are_like_it() {
    let entries = |file: &str| {
        let parsed = read_entries(&mut Cursor::new(expand(file)), u64::MAX, None, &list()).ok()?;
        assert!(parsed.flaw.is_some());
        Some(parsed.entries.len())
    };
    assert_eq!(entries("address,status\n<2>,blocked\n<4>,\n<3>,blocked"), Some(2));
    assert_eq!(entries("<2>\n<3>\n# Whitelist\n<4>"), Some(2));
    assert_eq!(entries("address,status\n<4>,frei\n<2>,gesperrt\n<3>,gesperrt"), None);
}
