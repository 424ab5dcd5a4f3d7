//! Lists that others publish, in made-up files of the same shape.

use serde_json::json;

use super::*;
use crate::transaction::fixtures::{base58, ether, segwit};

fn read(file: &str, comments: Option<&str>) -> anyhow::Result<Parsed> {
    parse(file.as_bytes(), comments.map(str::as_bytes), &list())
}

/// As `address tags`, Stellar's first.
fn addresses(parsed: &Parsed) -> Vec<String> {
    parsed.entries.iter().map(|entry| format!("{} {}", key(entry), entry.listing.tags)).collect()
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
    assert_eq!(parsed.report.warnings, ["left out 1 of its addresses, which are of other chains"]);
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
    let comments = format!("7,\"more; and; more\"\r\n8,{rest:?}\r\n\u{1a}");
    let joined = read(&file, Some(&comments)).unwrap();
    holds_the_cast(&joined, "x,ofac");
    assert_eq!(&*joined.entries[0].listing.name, "DOE, Jo");

    let alone = read(&file, None).unwrap();
    assert_eq!(addresses(&alone).len(), 2);
    assert!(alone.report.warnings[0].contains("sdn_comments.csv"));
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
    assert_eq!(&*parsed.entries[0].listing.name, "A & Bé");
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
    assert!(parsed.report.warnings[0].starts_with("skipped an address"));
    assert!(read("tags:\n- address: [", None).is_err());
}

fn error_of(file: &str) -> String {
    format!("{:#}", read(file, None).err().unwrap())
}

#[test]
fn the_advanced_xml_finds_its_features_by_their_types() {
    let all = (900..).zip(cast());
    let types = all.clone().map(|(id, (label, _))| {
        format!("<FeatureType ID='{id}'>Digital Currency Address - {label}</FeatureType>")
    });
    let feature = |id, value: &str| {
        format!(
            "<Feature FeatureTypeID='{id}'><FeatureVersion><Comment/><VersionDetail>{value}</VersionDetail></FeatureVersion></Feature>"
        )
    };
    let name = |parts: &str| {
        let part = |text| {
            format!(
                "<DocumentedNamePart><NamePartValue>{text}</NamePartValue></DocumentedNamePart>"
            )
        };
        format!(
            "<DocumentedName>{}</DocumentedName>",
            String::from_iter(parts.split(' ').map(part))
        )
    };
    let types = format!("<FeatureType ID='14'>Website</FeatureType>{}", String::from_iter(types));
    let file = format!(
        "<?xml version='1.0'?><Sanctions xmlns='urn:x'><ReferenceValueSets>{types}</ReferenceValueSets>\
         <DistinctParty><Alias Primary='true'>{}</Alias></DistinctParty>\
         <DistinctParty><Alias Primary='false'>{}</Alias><Alias Primary='true'>{}{}</Alias>{}{}\
         </DistinctParty></Sanctions>",
        name("Other"),
        name("Alias"),
        name("DOE Jo"),
        name("ДОУ"),
        feature(14, &g(3)),
        String::from_iter(all.map(|(id, (_, address))| feature(id, &address))),
    );
    let parsed = read(&file, None).unwrap();
    holds_the_cast(&parsed, "x,ofac");
    assert_eq!(&*parsed.entries[0].listing.name, "DOE Jo");
    assert!(error_of(&file.replace("</Sanctions>", "")).contains("cut short"));
    assert!(error_of(&file.replace(&types, "")).contains("FeatureTypeValues"));
}

#[test]
fn the_enhanced_xml_gives_its_currency_features_in_any_encoding() {
    let feature = |label: &str, value: &str| {
        format!(
            "<feature id='1'><type featureTypeId='2'>{label}</type><value>{value}</value></feature>"
        )
    };
    let name = |is_primary, text| {
        format!(
            "<name><isPrimary>{is_primary}</isPrimary><translations><translation><isPrimary>true</isPrimary>\
                 <formattedFullName>{text}</formattedFullName></translation></translations></name>"
        )
    };
    let features = cast()
        .map(|(label, address)| feature(&format!("Digital Currency Address - {label}"), &address));
    let file = format!(
        "<?xml version='1.0' encoding='utf-16'?>\n<o:sanctionsData xmlns:o='urn:x'><entities><entity id='1'>\
         <names>{}{}{}</names><features>{}{}</features></entity></entities></o:sanctionsData>",
        name(false, "Alias"),
        name(true, "DÖE, Jo"),
        name(false, "Another"),
        feature("Website", &g(3)),
        features.concat()
    );
    let wide = Vec::from_iter(format!("\u{feff}{file}").encode_utf16().flat_map(u16::to_le_bytes));
    for bytes in [file.as_bytes(), &wide] {
        let parsed = parse(bytes, None, &list()).unwrap();
        holds_the_cast(&parsed, "x,ofac");
        assert_eq!(&*parsed.entries[0].listing.name, "DÖE, Jo");
    }
    assert!(error_of(&file.replace("<entity id='1'", "<entity action='remove'")).contains("delta"));
    assert!(error_of(&file.replace("Alias", &"a".repeat(2 << 20))).contains("too long"));
    assert!(error_of(&file.replace("Alias", &"<a>".repeat(5000))).contains("too deeply"));
}

#[test]
fn of_open_sanctions_targets_only_the_wallets_are_read() {
    let [first, second, rest @ ..] = cast().map(|(_, address)| address);
    let wallets = rest.map(|address| format!("w,CryptoWallet,{address},,{address},Sample\r\n"));
    let file = format!(
        "\"id\",\"schema\",\"name\",\"addresses\",\"identifiers\",\"dataset\"\r\n\
         p-1,Person,Sam,\"1 High Street,\nBath\",{},Sample\r\n\
         w-1,CryptoWallet,Exchange account,,4411;{first};{second},Sample\r\n{}",
        g(3),
        wallets.concat()
    );
    let resaved = file.replace(',', "\t").replace("\"schema\"", "Schema");
    for file in [file.clone(), format!("\u{feff}{resaved}")] {
        let parsed = read(&file, None).unwrap();
        holds_the_cast(&parsed, "x");
        assert_eq!(&*parsed.entries[0].listing.name, "OpenSanctions w-1 (Sample)");
    }
    holds_the_cast(&read(&file.replace("Sample", "US OFAC SDN"), None).unwrap(), "x,ofac");
    assert!(error_of(file.trim_end_matches(",Sample\r\n")).contains("cut short"));
}

#[test]
fn of_open_sanctions_entities_only_the_wallets_are_read() {
    let wallet = |key: &str| json!({"id": "w", "schema": "CryptoWallet", "properties": {"publicKey": [key]}});
    let person = |properties| json!({"id": "p", "schema": "Person", "properties": properties});
    let [first, second, third, rest @ ..] = cast().map(|(_, address)| address);
    let lines = [
        person(json!({"notes": [g(3)], "publicKey": [g(4)]})),
        person(json!({"cryptoWallets": [wallet(&first)]})),
        wallet(&format!("{second}, wallet {third}")),
    ];
    let lines = lines.into_iter().chain(rest.map(|address| wallet(&address)));
    let file = String::from_iter(lines.map(|line| format!("{line}\n")));
    holds_the_cast(&read(&file, None).unwrap(), "x");

    let flawed = read(
        &file.replacen('\n', "\n{broken\n", 1).replace(&first, &first.replace("XA", "XB")),
        None,
    );
    let Parsed { entries, report, .. } = flawed.unwrap();
    assert_eq!((entries.len(), report.skipped), (3, 2));
    assert!(error_of(file.trim_end_matches("}\n")).contains("cut short"));
}

#[test]
fn a_wallet_whose_order_has_ended_is_not_listed() {
    let wallet = |key: String, dataset: &str, topics: &[&str], holder: &[&str]| {
        let properties = json!({"publicKey": [key], "topics": topics, "holder": holder});
        let target = !topics.is_empty();
        json!({"id": "w", "schema": "CryptoWallet", "datasets": [dataset], "target": target, "properties": properties})
    };
    let lines = [
        wallet(g(2), "il", &[], &["p"]),
        wallet(format!("{} (Address tag 7) *", g(3)), "il", &["crime.terror"], &["p"]),
        // This dataset marks only the holders.
        wallet(g(4), "fr", &[], &["p"]),
        wallet(g(5), "other", &[], &[]),
    ];
    let parsed = read(&String::from_iter(lines.map(|line| format!("{line}\n"))), None).unwrap();
    assert_eq!(addresses(&parsed), [expand("<3>#7 x"), expand("<4> x")]);
    assert_eq!(parsed.report.warnings, ["left out 2 of its wallets, whose orders have ended"]);
}

#[test]
fn only_a_publishers_ethereum_address_may_fail_its_checksum() {
    let miscased = "0x5AAeb6053F3E94C9b9A09f33669435E7Ef1BeAed";
    assert!(error_of(miscased).contains("checksum"));
    let pack = read(&format!("tags:\n- address: '{miscased}'"), None).unwrap();
    assert_eq!(addresses(&pack), [format!("{} x", miscased.to_lowercase())]);
}
