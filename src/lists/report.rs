//! What was passed over in one file, or may have been meant otherwise.

use std::{cmp::Ordering, fmt::Display};

use anyhow::{bail, ensure};
use serde::{Deserialize, Serialize};

const MAX_WARNINGS: usize = 50;

/// The skipped lines that get a warning of their own.
const SKIPPED_SHOWN: usize = 20;

/// A small archive could otherwise keep the guard busy with millions.
pub(super) const MAX_SKIPPED: usize = 100_000;

/// Stored as JSON with an uploaded list, so no field may be renamed.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct ListReport {
    /// The lines that gave nothing.
    pub(crate) skipped: usize,
    pub(crate) warnings: Vec<String>,
}

impl ListReport {
    pub(super) fn warn(&mut self, warning: String) {
        match self.warnings.len().cmp(&MAX_WARNINGS) {
            _ if self.warnings.contains(&warning) => {}
            Ordering::Less => self.warnings.push(warning),
            Ordering::Equal => {
                self.warnings.push("further warnings about it are left out".to_owned())
            }
            Ordering::Greater => {}
        }
    }

    pub(super) fn extend(&mut self, warning: Option<String>) {
        warning.into_iter().for_each(|warning| self.warn(warning));
    }

    /// `place` follows the word "skipped", as in `line 7`.
    pub(super) fn skip(&mut self, place: impl Display, cause: impl Display) -> anyhow::Result<()> {
        self.skipped += 1;
        if self.skipped <= SKIPPED_SHOWN {
            self.warn(format!("skipped {place}: {cause}"));
        }
        let example = || self.example();
        ensure!(
            self.skipped <= MAX_SKIPPED,
            "over {MAX_SKIPPED} lines cannot be read{}",
            example()
        );
        Ok(())
    }

    /// An error page, or a file in an unknown format, must not pass for a short list.
    pub(super) fn refuse_if_mostly_skipped(&self, read: usize) -> anyhow::Result<()> {
        let skipped = self.skipped;
        if skipped > read {
            bail!("{skipped} of its {} lines cannot be read{}", skipped + read, self.example());
        }
        Ok(())
    }

    fn example(&self) -> String {
        let first = self.warnings.iter().find_map(|warning| warning.strip_prefix("skipped "));
        first.map(|first| format!(", such as {first}")).unwrap_or_default()
    }

    pub(crate) fn log(&self, source: impl Display) {
        self.warnings.iter().for_each(|warning| tracing::warn!("{source}: {warning}"));
        if self.skipped > 0 {
            tracing::warn!(skipped = self.skipped, "{source}: some of its lines were skipped");
        }
    }
}
