//! `--config`: flags in a TOML file. They become arguments, so they are checked as flags are.

mod file;
mod paths;

use std::path::{self, Path, PathBuf};

use anyhow::{Context, anyhow, bail, ensure};
use clap::{Arg, ArgAction, Command};

pub(super) use self::file::parse;
use self::file::{Setting, SettingValue};
use super::store::DEFAULT_DATA_DIR;
use crate::{policy::Diagnostic, store::Location, support::text};

/// The id of the flag itself.
pub(super) const FLAG: &str = "config";

/// A file whose keys are all flags of some command.
pub(super) struct SettingsFile {
    path: PathBuf,
    /// What its paths are relative to. Links are not resolved, since a ConfigMap swaps them.
    dir: PathBuf,
    text: String,
    settings: Vec<Setting>,
}

impl SettingsFile {
    pub(super) fn read(path: &Path, program: &Command) -> anyhow::Result<Self> {
        let unreadable = || format!("cannot read --config {}", path.display());
        let text = text::read(path).with_context(unreadable)?;
        ensure!(!text::has_stray_bytes(&text), "{}: it is not UTF-8", unreadable());
        let dir = path::absolute(path).with_context(unreadable)?.with_file_name("");
        let settings = parse(&text, program).map_err(|all| render(all, path, &text))?;
        Ok(Self { path: path.to_owned(), dir, text, settings })
    }

    pub(super) fn sets(&self, flag: &Arg) -> bool {
        self.setting(flag).is_some_and(|setting| !setting.values.is_empty())
    }

    /// Secrets are read only now, so that a command needs no access to those of another.
    pub(super) fn arguments_for(&self, flag: &Arg) -> anyhow::Result<Vec<String>> {
        let Some(Setting { key, values }) = self.setting(flag) else {
            let is_data_dir = flag.get_long() == Some("data-dir");
            return Ok(Vec::from_iter(is_data_dir.then(|| self.default_data_dir()).transpose()?));
        };
        let mut all = Vec::new();
        for (span, value) in values {
            let complain = |error: anyhow::Error| {
                let help = format!("`{key}` is written as for --{key}, which --help explains");
                let complaint = Diagnostic::new(span.clone(), format!("{error:#}"), help);
                render(vec![complaint], &self.path, &self.text)
            };
            all.extend(self.arguments_from(value, key, flag).map_err(complain)?);
        }
        Ok(all)
    }

    /// Beside the file, so that commands in different folders work on one store.
    fn default_data_dir(&self) -> anyhow::Result<String> {
        let dir = self.dir.join(DEFAULT_DATA_DIR);
        // A guard that has run without the file would start afresh, without its blocks.
        ensure!(
            Location::in_dir(&dir).exists()
                || !Location::in_dir(DEFAULT_DATA_DIR.as_ref()).exists(),
            "there is a store in {DEFAULT_DATA_DIR}, and none beside {}; set `data-dir` there to say \
             which folder is meant",
            self.path.display()
        );
        let dir = PathBuf::from_iter(dir.components());
        Ok(format!("--data-dir={}", paths::as_text(&dir)?))
    }

    fn arguments_from(
        &self,
        value: &SettingValue,
        key: &str,
        flag: &Arg,
    ) -> anyhow::Result<Vec<String>> {
        let texts = match value {
            SettingValue::Switch(is_on) => {
                return Ok(Vec::from_iter(is_on.then(|| format!("--{key}"))));
            }
            SettingValue::Text(text) => vec![text.clone()],
            SettingValue::File(_) if paths::takes_only_a_path(flag) => {
                bail!("`{key}` is a path already, so write {key} = \"PATH\"")
            }
            SettingValue::File(path) => read_secret(&self.dir, path, flag)?,
        };
        let argument = |text: String| {
            let resolved = paths::resolve(&text, flag, &self.dir);
            let argument =
                format!("--{key}={}", resolved.with_context(|| format!("invalid `{key}`"))?);
            validate(&argument, key, flag).map(|()| argument)
        };
        texts.into_iter().map(argument).collect()
    }

    fn setting(&self, flag: &Arg) -> Option<&Setting> {
        self.settings.iter().find(|setting| file::key_of(flag) == Some(&setting.key))
    }
}

/// One value on each line.
fn read_secret(dir: &Path, path: &str, flag: &Arg) -> anyhow::Result<Vec<String>> {
    // The path is not shown, since it may be the secret itself, put in the wrong place.
    let unreadable =
        || format!("cannot read the file that it names, relative to {}", dir.display());
    let content = text::read_exactly(&dir.join(path)).with_context(unreadable)?;
    let lines = content.lines().map(str::trim).filter(|line| !line.is_empty());
    let lines = Vec::from_iter(lines.map(str::to_owned));
    ensure!(!lines.is_empty(), "the file that it names is empty");
    ensure!(
        lines.len() == 1 || matches!(flag.get_action(), ArgAction::Append),
        "the file that it names has several lines, and must have one"
    );
    Ok(lines)
}

/// On its own, since the error for all arguments together would not have the value's line.
fn validate(argument: &str, key: &str, flag: &Arg) -> anyhow::Result<()> {
    let alone = Arg::new(flag.get_id())
        .long(key.to_owned())
        .action(ArgAction::Append)
        .value_names(flag.get_value_names().unwrap_or_default())
        .value_delimiter(flag.get_value_delimiter())
        .value_parser(flag.get_value_parser().clone());
    let outcome = Command::new(FLAG).arg(alone).try_get_matches_from([FLAG, argument]);
    outcome.map(drop).map_err(|error| {
        let text = error.to_string();
        let lines = text.trim_start_matches("error: ").lines().take_while(|line| !line.is_empty());
        anyhow!(Vec::from_iter(lines.map(str::trim)).join(" "))
    })
}

/// No line is quoted, since any may hold a secret.
fn render(complaints: Vec<Diagnostic>, path: &Path, text: &str) -> anyhow::Error {
    let name = path.display().to_string();
    let complaints = Vec::from_iter(complaints.into_iter().map(Diagnostic::without_its_line));
    anyhow!(Diagnostic::render_all(&complaints, &name, text).join("\n\nerror: "))
}
