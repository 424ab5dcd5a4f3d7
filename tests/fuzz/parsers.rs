//! One binary for all parsers, since each takes a while to link. `PARSER` names one.
#![no_main]

use std::sync::LazyLock;

use horizon_guard::fuzzing;

static PARSER: LazyLock<fn(&[u8])> = LazyLock::new(|| match std::env::var("PARSER").as_deref() {
    Ok("archive") => fuzzing::archive,
    Ok("assets") => fuzzing::assets,
    Ok("batch") => fuzzing::batch,
    Ok("config") => fuzzing::config,
    Ok("credentials") => fuzzing::credentials,
    Ok("domains") => fuzzing::domains,
    Ok("envelope") => fuzzing::envelope,
    Ok("event") => fuzzing::event,
    Ok("form") => fuzzing::form,
    Ok("links") => fuzzing::links,
    Ok("lists") => fuzzing::lists,
    Ok("ofac-xml" | "open-sanctions") => fuzzing::published,
    Ok("policy") => fuzzing::policy,
    Ok("proposal") => fuzzing::proposal,
    Ok("rpc") => fuzzing::rpc,
    Ok("simulation") => fuzzing::simulation,
    Ok("token") => fuzzing::token,
    Ok("workbook") => fuzzing::workbook,
    _ => panic!("set PARSER to the name of a folder in seeds/"),
});

libfuzzer_sys::fuzz_target!(|data: &[u8]| PARSER(data));
