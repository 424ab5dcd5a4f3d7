//! Holds docs/flags.md to what `--help` says.

use std::{collections::BTreeSet, fs};

use clap::{Arg, ArgAction, Command, CommandFactory};

use super::Cli;

fn page() -> String {
    fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/docs/flags.md")).unwrap()
}

/// The commands that can be run, by their full names, such as `keys create`.
fn commands() -> Vec<(String, Command)> {
    let cli = Cli::command();
    let mut all = Vec::new();
    for command in cli.get_subcommands() {
        let name = command.get_name();
        let inner = command.get_subcommands().map(|c| (format!("{name} {}", c.get_name()), c));
        let alone = (!command.has_subcommands()).then(|| (name.to_owned(), command));
        let with_global_flags =
            |(name, c): (_, &Command)| (name, c.clone().args(cli.get_arguments()));
        all.extend(inner.chain(alone).map(with_global_flags));
    }
    all
}

/// A flag's row on the page, without markup.
fn row(flag: &Arg) -> Option<String> {
    let name = flag.get_long()?;
    let help = flag.get_long_help().or(flag.get_help()).unwrap();
    let help = help.to_string();
    let stated = help.strip_suffix(']').and_then(|help| help.rsplit_once(" [default: "));
    let (meaning, default) = match (stated, flag.get_default_values(), flag.get_action()) {
        (Some(stated), ..) => stated,
        (None, _, ArgAction::SetTrue) => return Some(format!("| --{name} | off | {help}. |")),
        (None, [default], _) => (&*help, default.to_str().unwrap()),
        (None, ..) => (&*help, if flag.is_required_set() { "required" } else { "none" }),
    };
    let value = &flag.get_value_names().unwrap()[0];
    let (meaning, dots) =
        meaning.strip_suffix(". You may repeat it").map_or((meaning, ""), |rest| (rest, "..."));
    Some(format!("| --{name} {value}{dots} | {default} | {meaning}. |"))
}

fn without_markup(line: &str) -> String {
    let mut text = line.replace('`', "").replace("\\|", "|");
    while let Some((start, rest)) = text.split_once("](") {
        let (before, label) = start.rsplit_once('[').unwrap();
        text = format!("{before}{label}{}", rest.split_once(')').unwrap().1);
    }
    text
}

/// A section's heading names the commands that have its flags.
fn is_about(heading: &str, command: &str) -> bool {
    let mut named = heading.split('`').skip(1).step_by(2);
    heading.ends_with("every command")
        || named.any(|name| command == name || command.split(' ').next() == Some(name))
}

#[test]
fn each_commands_flags_are_on_the_page_with_the_defaults_and_words_of_its_help() {
    let page = page();
    for (name, command) in commands() {
        let sections = page.split("\n## ").filter(|s| is_about(s.lines().next().unwrap(), &name));
        let rows = sections.flat_map(str::lines).filter(|line| line.starts_with("| `--"));
        let on_page: BTreeSet<_> = rows.map(without_markup).collect();
        let in_help: BTreeSet<_> = command.get_arguments().filter_map(row).collect();
        assert!(
            on_page == in_help,
            "`{name}`\nonly in docs/flags.md: {:#?}\nonly in --help: {:#?}",
            on_page.difference(&in_help).collect::<Vec<_>>(),
            in_help.difference(&on_page).collect::<Vec<_>>(),
        );
    }
}

#[test]
fn each_command_is_on_the_page() {
    let page = page();
    for (name, _) in commands() {
        assert!(page.contains(&format!("\n| `{name}")), "{name}");
    }
}
