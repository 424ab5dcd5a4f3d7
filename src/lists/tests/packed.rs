//! Archives and workbooks.

use std::io;

use zip::ZipArchive;

use super::*;
use crate::lists::fuzzing::{gzipped, zipped};

fn entries(file: &[u8]) -> Result<String, String> {
    read_bytes(&list(), file).map(|(entries, _)| entries)
}

#[test]
fn any_format_may_be_packed() {
    let plain = expand("<2>").into_bytes();
    let sheet = workbook(&[("Cases", "<2>")]);
    let (first, rest) = plain.split_at(20);
    for file in [
        gzipped(&plain),
        [gzipped(first), gzipped(rest)].concat(),
        zipped([
            ("lists/", &b""[..]),
            ("lists/a.txt", &plain),
            ("README.md", b"x"),
            ("__MACOSX/a", b"x"),
        ]),
        gzipped(&zipped([("a.xlsx", &*sheet)])),
        zipped([("a.gz", &*gzipped(&plain))]),
    ] {
        assert_eq!(entries(&file), Ok(expand("<2> //x")));
    }
}

#[test]
fn ofacs_comments_may_be_in_the_same_zip() {
    let remarks = expand(&format!("{}; Digital Currency Address - XLM <2>.", "x".repeat(950)));
    let (first, rest) = remarks.split_at(1000);
    let sdn = format!("7,DOE,{}{first}", "-0-,".repeat(9));
    let comments = format!("7,{rest}");
    let files = [("ADD.CSV", "1,2"), ("SDN.CSV", &sdn), ("SDN_COMMENTS.CSV", &comments)];
    let file = zipped(files.map(|(name, text)| (name, text.as_bytes())));
    assert_eq!(entries(&file), Ok(expand("<2> DOE//x,ofac")));
}

#[test]
fn an_archive_that_cannot_be_read_whole_is_refused() {
    let plain = expand("<2>\n<3>\n<4>").into_bytes();
    let cut = |file: Vec<u8>| file[..file.len() - 10].to_vec();
    let mut altered = zipped([("a", &*plain)]);
    let line_end = altered.windows(2).position(|pair| pair == b"\nG").unwrap();
    altered[line_end] = b' ';
    for (file, cause) in [
        (cut(gzipped(&plain)), "cut short"),
        (cut(zipped([("a", &*plain)])), "cut short"),
        (altered, "checksum"),
        (
            zipped([("blocked.txt", &*plain), ("allowed.txt", &plain)]),
            r#""blocked.txt", "allowed.txt""#,
        ),
        (zipped([("a.txt", &*plain), ("licensed.txt", &plain)]), "several files"),
        (zipped([]), "no file"),
        (gzipped(&gzipped(&gzipped(&plain))), "too many times"),
        (gzipped(&[&[0; 257][..], b"ustar"].concat()), "unpack it"),
        (zipped([("mimetype", &b""[..]), ("content.xml", b"")]), "save it as .xlsx"),
        (b"\xd0\xcf\x11\xe0".to_vec(), "save it as .xlsx"),
        (b"%PDF-1.7\nstream\0".to_vec(), "not text"),
    ] {
        let error = entries(&file).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
    let bomb = gzipped(&vec![b'\n'; 3 << 20]);
    let error = read_entries(&mut Cursor::new(bomb), 2 << 20, None, &list()).err().unwrap();
    assert!(error.to_string().contains("over 2 MiB"), "{error}");
}

#[test]
fn a_workbook_is_read_as_its_csv_would_be() {
    let cases =
        "Blocked wallets\n\n|Name|Wallet address|Memo\n|4411|<2>|7001\n# closed|<4>\n|Bo|<3>";
    let file = workbook(&[("About", "Kept by the fraud team"), ("Cases", cases)]);
    assert_eq!(entries(&file), Ok(expand("<2>#7001 4411//x <3> Bo//x")));

    let rounded = workbook(&[("Cases", "address|memo\n<2>|1234567890123456789")]);
    assert!(entries(&rounded).unwrap_err().starts_with("line 2: its memo is unclear"));

    let flawed =
        read_bytes(&choosing("[*]"), &workbook(&[("A", "<2>"), ("Cases", "address\n\n<typo>")]))
            .unwrap_err();
    assert!(flawed.starts_with("line 3 of \"Cases\": "), "{flawed}");
    let other = read_bytes(&list(), &workbook(&[("Budget", "Item|Cost\nTea|3")])).unwrap_err();
    assert!(other.contains("no address"), "{other}");
}

#[test]
fn the_operator_chooses_among_several_sheets() {
    let with = |second| workbook(&[("May", "Wallet|Victim\n<2>|"), (second, "Address\n<3>")]);
    assert_eq!(read_bytes(&choosing("[*]"), &with("~Old")).unwrap().0, expand("<2> //x <3> //x"));
    for second in ["June", "~Old"] {
        assert!(entries(&with(second)).unwrap_err().contains("name of the sheet"), "{second}");
    }
    for (choice, expected) in [("may", "<2>"), ("Victims", "<3>"), ("May!Wallet", "<2>")] {
        let (entries, _) = read_bytes(&choosing(choice), &with("Victims")).unwrap();
        assert_eq!(entries, expand(&format!("{expected} //x")), "{choice}");
    }
    let lacking = read_bytes(&choosing("Wallet[*]"), &with("June")).unwrap_err();
    assert!(lacking.contains(r#"of "June": no heading row has "Wallet""#), "{lacking}");
    let emptied = workbook(&[("Blocked", "Address"), ("Victims", "Address\n<3>")]);
    assert!(entries(&emptied).unwrap_err().contains("name of the sheet"));
}

#[test]
fn a_formula_without_a_value_does_not_pass_for_an_empty_cell() {
    let with_third_row = |cell: &str| {
        let mut zip =
            ZipArchive::new(Cursor::new(workbook(&[("May", "Address\n<2>\n7")]))).unwrap();
        let parts = Vec::from_iter((0..zip.len()).map(|place| {
            let part = zip.by_index(place).unwrap();
            let name = part.name().unwrap().to_string();
            let text = io::read_to_string(part).unwrap();
            (name, text.replace(r#"<c r="A3"><v>7</v></c>"#, cell))
        }));
        entries(&zipped(parts.iter().map(|(name, text)| (name.as_str(), text.as_bytes()))))
    };
    assert!(with_third_row(r#"<c r="A3"><f>B3</f><v/></c>"#).unwrap_err().contains("line 3"));
    assert_eq!(with_third_row(r#"<c r="A3" t="str"><f>B3</f><v/></c>"#), Ok(expand("<2> //x")));
}

#[test]
fn cells_that_lie_far_apart_cannot_fill_the_memory() {
    let mut book = Workbook::new();
    let sheet = book.add_worksheet();
    (0..1000).for_each(|row| _ = sheet.write_number(row, 16_000, 1).unwrap());
    assert!(entries(&book.save_to_buffer().unwrap()).unwrap_err().contains("too many cells"));
}

#[test]
fn a_small_archive_is_refused_at_the_first_bound_that_it_passes() {
    let json = format!("[{{\"a\": [{}0]}}]", "0,".repeat(2 << 20));
    for (content, cause) in [
        (",".repeat(3 << 20), "line 2 has over 2 MiB"),
        (",".repeat(20_000) + "\n", "line 2 has over 16384 cells"),
        (
            format!("a,\"{}", "bbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbb\n".repeat(1 << 17)),
            "line 2: a quote is not closed",
        ),
        (
            format!("# {}\n", "a".repeat(1 << 20)).repeat(5),
            "line 5: over 3 MiB above it have no entry",
        ),
        ("a\n".repeat(200_000), "over 100000 lines cannot be read, such as line 2"),
    ] {
        let file = gzipped(expand(&format!("<2>,x\n{content}")).as_bytes());
        let error = read_bytes(&lenient(), &file).unwrap_err();
        assert!(error.starts_with(cause), "{error}");
    }
    assert_eq!(entries(json.as_bytes()), Err("entry 1 has over 2 MiB".to_owned()));
    let repeated = expand(&format!("<2> {}\n", "name ".repeat(100))).repeat(100);
    assert_eq!(entries(repeated.as_bytes()).unwrap().len(), "<2> //x".len() + 53 + 200);
}
