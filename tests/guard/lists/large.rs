//! Publishers' large files load in little memory, however they come.

use std::io::Write;

use flate2::{Compression, write::GzEncoder};

use super::*;

const SIZE: usize = 120 << 20;

/// The one wallet comes last. Long notes keep the test short in a debug build.
fn file([start, party, wallet]: [&str; 3]) -> Vec<u8> {
    let party = party.replace("<note>", &"note ".repeat(4000));
    [start, &party.repeat(SIZE / party.len()), &wallet.replace("<wallet>", &g(STRANGER))]
        .concat()
        .into()
}

fn gzipped(content: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::none());
    encoder.write_all(content).unwrap();
    encoder.finish().unwrap()
}

#[tokio::test]
#[ignore = "reads 360 MB"]
async fn a_file_of_120_mb_loads_in_under_100_mb() {
    let xml = file([
        "<sanctionsData>",
        "<entity><remarks><note></remarks></entity>",
        "<feature><type>Digital Currency Address - XLM</type><value><wallet></value></feature></sanctionsData>",
    ]);
    let xml = bytes::Bytes::from(xml);
    let host = Mock::start(None, move |_| response(200, &[], xml.clone()).into()).await;
    let entities = file([
        "",
        "{\"id\": \"p\", \"schema\": \"Person\", \"properties\": {\"notes\": [\"<note>\"]}}\n",
        r#"{"schema": "CryptoWallet", "properties": {"publicKey": ["<wallet>"]}}"#,
    ]);
    let targets = file(["id,schema,name\n", "p,Person,<note>\n", "w,CryptoWallet,<wallet>"]);
    let site = Site::on_sqlite().await;
    for list in [
        format!("--list=sanctioned={}", host.url),
        with_file(&site, "--list=sanctioned", "entities.gz", gzipped(&entities)),
        with_file(&site, "--list=sanctioned", "targets", targets),
    ] {
        let guard = site.guard(&[&list]).await;
        assert_eq!(decisions(&guard, &[clean()]).await, "reject");
        guard.assert_peak_below(100);
    }
}
