use stellar_xdr::{Memo, ScVal};

use crate::transaction::{Envelope, Malformed, Network, fixtures::*};

fn decode(text: &str) -> Result<String, Malformed> {
    text.parse::<Envelope>().map(|envelope| envelope.to_base64())
}

/// A call whose only argument is the given XDR.
fn with_argument(argument: &[u8]) -> String {
    let whole = bytes(tx([invoke(call(2, "f", vec![ScVal::Void]), vec![])]));
    // The void, then no authorizations, no extension and no signatures.
    let (head, tail) = whole.split_at(whole.len() - 16);
    base64([head, argument, &tail[4..]].concat())
}

fn nested(depth: usize) -> String {
    let vector_of_one = [0, 0, 0, 16, 0, 0, 0, 1, 0, 0, 0, 1];
    with_argument(&[vector_of_one.repeat(depth), vec![0, 0, 0, 1]].concat())
}

#[test]
fn harmless_slips_give_the_clean_envelope() {
    let clean = xdr(tx([pay(0xfb), pay(0xff), signer(2, 1), trust(2, 1)]));
    assert!(clean.contains('+'));
    assert!(clean.contains('/'));
    assert!(clean.ends_with('='));
    let lines: Vec<_> = clean.as_bytes().chunks(76).map(String::from_utf8_lossy).collect();
    for text in [
        format!("{clean}\n"),
        format!("  {clean} \r\n"),
        format!("\"{clean}\""),
        format!("'{clean}'"),
        clean.replace('+', " "),
        clean.replace('+', "-").replace('/', "_"),
        clean.replace('=', ""),
        lines.join("\n"),
        lines.join("\r\n").replace('+', " "),
        lines.join(" "),
    ] {
        assert_eq!(decode(&text).as_ref(), Ok(&clean), "{text}");
    }
}

#[test]
fn a_final_plus_survives_being_read_as_a_space() {
    let signature = stellar_xdr::DecoratedSignature {
        signature: stellar_xdr::Signature([0xbe; 64].try_into().unwrap()),
        ..Default::default()
    };
    let signed = |count| {
        let mut envelope = unsigned(tx(vec![pay(2); count]));
        envelope.signatures = vec![signature.clone()].try_into().unwrap();
        xdr(stellar_xdr::TransactionEnvelope::Tx(envelope))
    };
    let clean = (1..=3).map(signed).find(|text| text.ends_with('+')).unwrap();
    assert_eq!(decode(&clean.replace('+', " ")), Ok(clean));
}

#[test]
fn each_fault_is_named() {
    let raw = bytes(tx([pay(0xfb)]));
    let clean = xdr(tx([pay(0xfb)]));
    let mut too_many_operations = raw.clone();
    too_many_operations[63] = 101;
    for (text, expected) in [
        (" ".to_owned(), Malformed::Empty),
        (g(2).replacen('G', "S", 1), Malformed::SecretKey),
        (g(2), Malformed::Address),
        (hex::encode(&raw), Malformed::Hex),
        (format!(r#"{{"tx": "{clean}"}}"#), Malformed::Json),
        (clean.replace('+', "%2B"), Malformed::Escaped),
        (format!("tx={clean}"), Malformed::FieldName),
        ("@tx.txt".to_owned(), Malformed::FileName),
        ("$XDR".to_owned(), Malformed::ShellVariable),
        ("not base64!".to_owned(), Malformed::Base64Character('!')),
        ("AAAAA".to_owned(), Malformed::Base64Length),
        (base64(&raw[..raw.len() - 4]), Malformed::Truncated),
        (base64([&raw[..], &[0; 8]].concat()), Malformed::Trailing(8)),
        (with_argument(&[0, 0, 0, 13, 0xff, 0xff, 0xff, 0xf0]), Malformed::Truncated),
        (nested(50_000), Malformed::TooDeep),
        (base64(too_many_operations), Malformed::TooLong(64)),
        (base64([0, 0, 0, 99]), Malformed::Invalid(4)),
    ] {
        assert_eq!(decode(&text), Err(expected), "{text:.60}");
    }
}

#[test]
fn deep_but_legal_nesting_is_walked() {
    assert_eq!(
        nested(240).parse::<Envelope>().unwrap().parties(Network::new("any")).stellar.len(),
        2
    );
}

#[test]
fn blank_text_is_no_memo() {
    let has_memo = |memo| {
        let inner = stellar_xdr::Transaction { memo, ..tx([pay(2)]) };
        xdr(fee_bump(3, inner)).parse::<Envelope>().unwrap().has_memo()
    };
    let text = |text: &[u8]| Memo::Text(text.try_into().unwrap());
    let none = [Memo::None, text(b""), text(b" \t\n"), text("\u{a0}\0".as_bytes())];
    let some = [Memo::Id(0), text(b"0"), text(b"\xff"), Memo::Hash([0; 32].into())];
    assert_eq!((none.map(has_memo), some.map(has_memo)), ([false; 4], [true; 4]));
}
