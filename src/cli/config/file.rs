//! The keys and values of the file, and their shapes. Pure.

use std::{collections::BTreeMap, ops::Range};

use clap::{Arg, ArgAction, Command};
use toml::{
    Spanned,
    de::{DeTable, DeValue},
};

use super::FLAG;
use crate::policy::{Diagnostic, closest};

/// The key for the version of the format, which may be left out.
const VERSION_KEY: &str = "version";
const VERSION: &str = "1";

/// All commands share the file, so with these it would make every new key an admin's.
const ROLE_FLAGS: [&str; 2] = ["role", "admin"];

/// One key of the file.
pub(in crate::cli) struct Setting {
    pub(super) key: String,
    /// Each with its place.
    pub(super) values: Vec<(Range<usize>, SettingValue)>,
}

/// One value of a flag.
pub(super) enum SettingValue {
    Switch(bool),
    Text(String),
    /// `{ file = "PATH" }`, for a secret.
    File(String),
}

/// A flag is a key if it is a variable.
pub(super) fn key_of(flag: &Arg) -> Option<&str> {
    flag.get_long().filter(|long| flag.get_env().is_some() && *long != FLAG)
}

/// Checks the keys of all commands, so that a slip shows in whichever is run first.
pub(in crate::cli) fn parse(
    text: &str,
    program: &Command,
) -> Result<Vec<Setting>, Vec<Diagnostic>> {
    let document = DeTable::parse(text).map_err(|error| {
        let help = "the file is TOML, as in: admin-listen = \"127.0.0.1:8801\"";
        vec![Diagnostic::new(error.span().unwrap_or_default(), error.message(), help)]
    })?;
    let mut entries = Vec::from_iter(document.get_ref());
    entries.sort_by_key(|(key, _)| key.span().start);
    let mut flags = BTreeMap::new();
    let mut settings = Vec::new();
    let mut errors = Vec::new();
    collect_flags(program, &mut flags);
    for (key, value) in entries {
        let span = key.span();
        let key = key.get_ref().as_ref();
        match flags.get(key) {
            Some(_) if ROLE_FLAGS.contains(&key) => {
                let help =
                    format!("it would apply to every new key, so give --{key} to `keys create`");
                errors.push(Diagnostic::new(span, format!("`{key}` cannot be set here"), help));
            }
            Some(flag) => match values(key, value, flag) {
                Ok(values) => settings.push(Setting { key: key.to_owned(), values }),
                Err(error) => errors.push(error),
            },
            None if key == VERSION_KEY => check_version(value).map_err(|error| vec![error])?,
            None => errors.push(unknown(span, key, value.get_ref(), &flags)),
        }
    }
    if errors.is_empty() { Ok(settings) } else { Err(errors) }
}

fn collect_flags<'a>(command: &'a Command, all: &mut BTreeMap<&'a str, &'a Arg>) {
    all.extend(command.get_arguments().filter_map(|flag| Some((key_of(flag)?, flag))));
    command.get_subcommands().for_each(|inner| collect_flags(inner, all));
}

fn check_version(value: &Spanned<DeValue<'_>>) -> Result<(), Diagnostic> {
    let is_known = value.get_ref().as_integer().is_some_and(|number| number.as_str() == VERSION);
    let help = format!(
        "write version = {VERSION}, without quotes; a later one needs a newer horizon-guard"
    );
    is_known.then_some(()).ok_or_else(|| Diagnostic::new(value.span(), "unknown version", help))
}

fn unknown(
    span: Range<usize>,
    key: &str,
    value: &DeValue<'_>,
    flags: &BTreeMap<&str, &Arg>,
) -> Diagnostic {
    let is_section = value.as_table().is_some_and(|table| !table.contains_key("file"));
    let help = match closest(
        &key.trim_start_matches('-').replace('_', "-"),
        &Vec::from_iter(flags.keys().copied()),
    ) {
        _ if key == "rule" => {
            "rules belong in a policy file, which the key `policy` names".to_owned()
        }
        _ if is_section => "the file has no sections, so put its keys at the top".to_owned(),
        Some(meant) => format!("did you mean `{meant}`?"),
        None => "each key is the name of a flag, and --help lists those".to_owned(),
    };
    Diagnostic::new(span, format!("unknown key `{:.40}`", key.escape_debug().to_string()), help)
}

fn values(
    key: &str,
    given: &Spanned<DeValue<'_>>,
    flag: &Arg,
) -> Result<Vec<(Range<usize>, SettingValue)>, Diagnostic> {
    let wrong = |help: &str| Diagnostic::new(given.span(), format!("invalid `{key}`"), help);
    let has_default = flag.get_help().is_some_and(|help| help.to_string().contains("[default: "));
    match (flag.get_action(), given.get_ref()) {
        (ArgAction::SetTrue, DeValue::Boolean(is_on)) => {
            Ok(vec![(given.span(), SettingValue::Switch(*is_on))])
        }
        (ArgAction::SetTrue, _) => Err(wrong("write true or false, without quotes")),
        (ArgAction::Append, DeValue::Array(items)) if items.is_empty() && has_default => Err(
            wrong("an empty array does not turn the default off; give a value, or leave it out"),
        ),
        (ArgAction::Append, DeValue::Array(items)) => {
            items.iter().map(|item| value(key, item)).collect()
        }
        (_, DeValue::Array(_)) => Err(wrong("it takes one value, and no array")),
        _ => Ok(vec![value(key, given)?]),
    }
}

fn value(
    key: &str,
    given: &Spanned<DeValue<'_>>,
) -> Result<(Range<usize>, SettingValue), Diagnostic> {
    let value = match given.get_ref() {
        DeValue::String(text) => Some(SettingValue::Text(text.to_string())),
        DeValue::Integer(number) => {
            let number = i128::from_str_radix(number.as_str(), number.radix()).ok();
            number.map(|number| SettingValue::Text(number.to_string()))
        }
        DeValue::Datetime(time) => Some(SettingValue::Text(time.to_string())),
        DeValue::Table(table) => {
            let path = table.get("file").filter(|_| table.len() == 1);
            path.and_then(|path| path.get_ref().as_str())
                .map(|path| SettingValue::File(path.to_owned()))
        }
        DeValue::Float(_) | DeValue::Boolean(_) | DeValue::Array(_) => None,
    };
    let help = "write text in quotes, a whole number, or { file = \"PATH\" } for a secret";
    let wrong = || Diagnostic::new(given.span(), format!("invalid `{key}`"), help);
    Ok((given.span(), value.ok_or_else(wrong)?))
}
