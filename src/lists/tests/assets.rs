//! SEP-42 lists.

use super::*;
use crate::lists::read_assets;

fn read(file: &str) -> Result<String, String> {
    let (assets, _) = read_assets(&mut Cursor::new(expand(file))).map_err(|e| format!("{e:#}"))?;
    Ok(Vec::from_iter(assets.iter().map(|one| format!("{}:{}", one.code, one.issuer))).join(" "))
}

#[test]
fn each_issuer_of_a_code_is_read_and_a_token_is_left_out() {
    let file = r#"{"network": "public", "assets": [{"code": "TEA", "issuer": "<2>", "decimals": 7},
        {"code": "TEA", "issuer": "<3>", "contract": "C"}, {"code": "ORC", "contract": "C"}]}"#;
    for file in [file.to_owned(), format!("\u{feff}{file}\r\n")] {
        assert_eq!(read(&file), Ok(expand("TEA:<2> TEA:<3>")));
    }
}

#[test]
fn a_list_that_would_pin_too_little_is_refused() {
    for (file, cause) in [
        ("", "no SEP-42 list"),
        ("<html>", "no SEP-42 list"),
        (r#"{"assets": []}"#, "no asset"),
        (
            r#"{"assets": [{"code": "A", "issuer": "<2>"}, {"code": "A", "issuer": "<typo>"}]}"#,
            "asset 2",
        ),
        (r#"{"assets": [{"code": "A"}]}"#, "asset 1"),
        (r#"{"network": "testnet", "assets": [{"code": "A", "issuer": "<2>"}]}"#, "public network"),
    ] {
        assert!(read(file).unwrap_err().contains(cause), "{file}");
    }
}
