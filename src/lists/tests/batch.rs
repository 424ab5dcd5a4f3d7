//! Bulk checks. `<tx>` stands for an envelope.

use super::*;
use crate::{
    lists::{BatchLimits, BatchSubject, read_batch},
    transaction::fixtures::{pay, tx, xdr},
};

fn envelope() -> String {
    xdr(tx([pay(2)]))
}

/// Each item after its line. What is wrong in any way is a `?`, and `+2` are two skipped lines.
fn found(file: &[u8]) -> String {
    let batch = read_batch(&mut Cursor::new(file), BatchLimits::WIDE, "").unwrap();
    let shown = batch.items.into_iter().map(|item| match item.subject {
        BatchSubject::Envelope(text) if text.trim_matches('"') == envelope() => {
            format!("{}=tx", item.origin)
        }
        BatchSubject::Address(key) => {
            let unclear = if key.scope == Scope::Unclear { "?" } else { "" };
            format!("{}={}{}", item.origin, key.address, key.scope.memo().unwrap_or(unclear))
        }
        BatchSubject::Envelope(_) | BatchSubject::Unreadable(_) => format!("{}=?", item.origin),
    });
    let skipped =
        Some(batch.report.skipped).filter(|count| *count > 0).map(|count| format!("+{count}"));
    Vec::from_iter(shown.chain(skipped)).join(" ").replace(':', "")
}

#[track_caller]
fn check(file: &str, expected: &str) {
    let result = "A".repeat(100);
    let file = expand(file).replace("<tx>", &envelope()).replace("<result>", &result);
    assert_eq!(found(file.as_bytes()), expand(expected), "{file}");
}

#[test]
fn envelopes_are_found_by_their_content_and_a_heading_is_counted_as_skipped() {
    check("# note\n<tx>\n\n\"<tx>\"", "2=tx 4=tx +1");
    check("Envelope XDR\n<tx>", "2=tx +1");
    check("Payouts\nid;Kunde;Daten\n1;<2>;<tx>\nid;Kunde;Daten\n2;a, b;<tx>", "3=tx 5=tx +3");
    check("#\tresult\ttx\n#1\t<result>\t<tx>", "2=tx +1");
    check("payee,xdr\n\"<2>; <3>\",<tx>", "2=tx +1");
    check(
        r#"{"id": 1, "parties": ["<2>"], "result_xdr": "<result>", "envelope_xdr": "<tx>"}"#,
        "1=tx",
    );
    check("{\"tx\": \"<tx>\"}\n\n{\"a\": {\"b\": \"<tx>\"}}", "1=tx 3=tx");
    check("{\"_embedded\": {\n\"records\": [{\"x\": \"<tx>\"}, {\"x\": \"<tx>\"}]}}", "1=tx 2=tx");
    let first = envelope();
    let rest = envelope().split_off(76);
    check(&format!("{}\n{rest}", first.trim_end_matches(&rest)), "1=tx");
}

#[test]
fn every_other_row_gives_a_result() {
    check("junk\n<tx>\nmore junk", "2=tx 3=? +1");
    check("id,xdr\n1,\n2,<tx>\n3,AAAA\n4", "2=? 3=tx 4=? 5=? +1");
    check("1,AAAAcut\n2,<tx>", "1=? 2=tx");
    check("{\"tx\": \"<tx>\"}\n{\"tx\": \"\", \"to\": \"<2>\"}\n{\"tx", "1=tx 2=? 3=?");
    check("Name,Wallet\nAnn,\nBo,<typo>\nCy,ann*example.com\nDi,<2>", "2=? 3=? 4=? 5=<2> +1");
    check("GABAEA…EJXA\n<2>", "1=? 2=<2>");
    check("Wallet,Amount\n,EUR\n<2>,5\nTotal,5", "3=<2>? +3");
    check("0x5AAeb6053F3E94C9b9A09f33669435E7Ef1BeAed\n0x12345678\n<2>", "1=? 2=? 3=<2>");
    let open = expand("id,xdr\n1,\"x\n2,<2>");
    assert!(read_batch(&mut Cursor::new(open), BatchLimits::WIDE, "").is_err());
}

#[test]
fn addresses_come_with_their_memos() {
    check("<2> <3>\n <lower> \n<muxed>\n<3> (memo 8)", "1=<2> 1=<3> 2=<2> 3=<2>7 4=<3>8");
    check("<2>, <3>\n<4>,memo 8", "1=<2> 1=<3> 2=<4>8");
    check("Kunden\nhttps://explorer.example/account/<2>?a=b", "2=<2> +1");
    check("Address,Wallet,Memo,Note\n\"1 High Street, Bath\",<2>,8,paid <3>", "2=<2>8 2=<3>8 +1");
    check(r#"[{"address": "<2>", "memo": 8}, "<3>"]"#, "1=<2>8 2=<3>");
    check("<tx>\n<2>", "1=tx 2=<2>");
    check("case,wallet,memo type,memo value\n#A1,<2>,id,8\n#<3>,old", "2=<2>8 +2");
    check(r#"{"payer": "<2>", "addresses": [{"<3>": "Ann"}]}"#, "1=<3> 2=<2>");
    let sheets = workbook(&[("About", "Ours"), ("May", "Wallet|Memo\n\n<2>|8")]);
    assert_eq!(found(&sheets), expand("3=<2>8 +1"));
}

#[test]
fn no_address_hides_behind_other_words() {
    check("<2>,Bob <3>\nXLM: <3>\n#2 <4>\nXLM:<4>", "1=<2> 1=<3> 2=<3> 3=<4>? 4=<4>");
    check("<2>,bob*evil.example", "1=<2> 1=?");
    check("From,To\n<2>,Bob <3>\n<2> # <4>,", "2=<2> 2=<3> 3=<2> 3=<4> +1");
}

#[test]
fn a_memo_that_is_in_doubt_is_not_taken_for_none() {
    check("address,memo\n<2>,7.001E+03\n<2>,\"7,001\"\n<2>,7001.0", "2=<2>? 3=<2>? 4=<2>7001 +1");
    for line in ["<2>,7001", "<2>,Bob,7.001E+03", "<2> (7001)", "<2> # memo 7001"] {
        check(line, "1=<2>?");
    }
    check("#address,amount,memo\n<2>,10.5,7001", "2=<2>7001 +1");
    check("address,Customer memo\n<2>,7001", "2=<2>? +1");
}

#[test]
fn a_file_with_too_many_items_is_refused() {
    let limits = BatchLimits { bytes: u64::MAX, items: 3 };
    let count = |file: String| {
        read_batch(&mut Cursor::new(file), limits, "")
            .map(|all| all.items.len())
            .map_err(|e| e.to_string())
    };
    assert_eq!(count(expand("Wallet\n<2>\n\n<3>\n<4>")), Ok(3));
    for file in [expand("<2>\nx\nx\nx"), "[{},{},{},{}]".to_owned()] {
        assert_eq!(count(file), Err("it is too long; check up to 3 things at a time".to_owned()));
    }
}
