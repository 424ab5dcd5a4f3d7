//! Lists that others publish, in made-up files of the same shape.

use super::{Parsed, parse};
use crate::transaction::fixtures::{base58, ether, g, segwit};

fn read(file: &str, comments: Option<&str>) -> anyhow::Result<Parsed> {
    parse(file.as_bytes(), comments.map(str::as_bytes), &super::tests::list())
}

/// As `address tags`, Stellar's first.
fn addresses(Parsed { index, .. }: &Parsed) -> Vec<String> {
    let stellar = index.entries().iter().map(|e| format!("{} {}", e.address, e.listing.tags));
    stellar.chain(index.foreign.iter().map(|(a, l)| format!("{} {}", a.as_str(), l.tags))).collect()
}

/// One of each chain that is kept, and one Litecoin address.
fn cast() -> [(&'static str, String); 5] {
    [
        ("XLM", g(2)),
        ("USDT", ether(0xab)),
        ("XBT", base58(0, 7)),
        ("XBT", segwit("bc", 7)),
        ("LTC", base58(48, 7)),
    ]
}

#[track_caller]
fn holds_the_cast(parsed: &Parsed, tags: &str) {
    let expected = cast().map(|(_, address)| format!("{address} {tags}"));
    assert_eq!(addresses(parsed), expected[..4]);
    assert_eq!(parsed.warnings, ["left out 1 of its addresses, which are of other chains"]);
}

#[test]
fn plain_lists_and_json_arrays_take_every_chain() {
    let all = cast().map(|(_, address)| address);
    for file in
        [all.join("\r\n"), format!("{all:?}"), format!("address,note\n{},x", all.join(",x\n"))]
    {
        holds_the_cast(&read(&file, None).unwrap(), "x");
    }
}

#[test]
fn sdn_csv_is_joined_with_its_comments_even_inside_an_address() {
    let mentions =
        cast().map(|(label, address)| format!("Digital Currency Address - {label} {address}"));
    let remarks = format!("{}; {}.", "x".repeat(800), mentions.join("; alt. "));
    let (first, rest) = remarks.split_at(1000);
    let row = |number, remarks| format!("{number},\"DOE, Jo\",{}{remarks}\r\n", "-0- ,".repeat(9));
    let file = row(7, "-0- ".to_owned()) + &row(8, format!("{first:?}")) + "\u{1a}";
    let comments = format!("7,\"more\"\r\n8,{rest:?}\r\n\u{1a}");
    let joined = read(&file, Some(&comments)).unwrap();
    holds_the_cast(&joined, "x,ofac");
    assert_eq!(&*joined.index.entries()[0].listing.name, "DOE, Jo");

    let alone = read(&file, None).unwrap();
    assert_eq!(addresses(&alone).len(), 2);
    assert!(alone.warnings[0].contains("sdn_comments.csv"));
    let cut = row(7, "-0- ".to_owned()) + "8,\"DOE\",-0- ";
    assert!(read(&cut, None).err().unwrap().to_string().contains("cut short"));
    assert!(["<html>", ""].iter().all(|comments| read(&file, Some(comments)).is_err()));
    assert!(read(file.split_at(file.len() - 50).0, Some(&comments)).is_err());
}

#[test]
fn sdn_xml_gives_only_its_currency_ids() {
    let id = |kind: &str, number: &str| {
        format!("<id><uid>1</uid><idType>{kind}</idType><idNumber>{number}</idNumber></id>")
    };
    let ids =
        cast().map(|(label, address)| id(&format!("Digital Currency Address - {label}"), &address));
    let file = format!(
        "<?xml version=\"1.0\"?>\n<sdnList xmlns=\"urn:x\"><sdnEntry><lastName>Other</lastName></sdnEntry>\
         <sdnEntry><lastName>A &amp; B&#233;</lastName><akaList><aka><lastName>C</lastName></aka></akaList>\
         <idList>{}{}</idList></sdnEntry></sdnList>",
        id("Passport", &g(3)),
        ids.concat()
    );
    let parsed = read(&file, None).unwrap();
    holds_the_cast(&parsed, "x,ofac");
    assert_eq!(&*parsed.index.entries()[0].listing.name, "A & Bé");
    for broken in [file.replace("</sdnList>", ""), file.replace("</idList>", "")] {
        assert!(read(&broken, None).is_err());
    }
}

#[test]
fn a_tag_inherits_from_its_pack() {
    let tags = cast().map(|(_, address)| format!("- address: {address}\n"));
    let pack = format!(
        "title: T\nlabel: Whirl\nlastmod: 2022-05-16\ncategory: mixing_service\ntags:\n{}",
        tags.concat()
    );
    holds_the_cast(&read(&pack, None).unwrap(), "x,mixer");

    let own = format!(
        "currency: BTC\nabuse: scam\ntags:\n- {{address: '{}', abuse: ransomware}}\n- address: 1Bad",
        ether(1)
    );
    let parsed = read(&own, None).unwrap();
    assert_eq!(addresses(&parsed), [format!("{} x,ransomware", ether(1))]);
    assert!(parsed.warnings[0].starts_with("skipped an address"));
    assert!(read("tags:\n- address: [", None).is_err());
}
