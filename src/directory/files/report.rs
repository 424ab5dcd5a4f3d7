//! What was passed over in one file, or may have been meant otherwise.

use std::{cmp::Ordering, fmt::Display};

use anyhow::bail;
use serde::{Deserialize, Serialize};

const MAX_WARNINGS: usize = 50;

/// The skipped lines that get a warning of their own.
const SKIPPED_SHOWN: usize = 20;

/// Stored as JSON with an uploaded list, so no field may be renamed.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct ListReport {
    /// The lines that could not be read.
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

    /// `place` follows the word "skipped", as in `line 7`.
    pub(super) fn skip(&mut self, place: impl Display, cause: impl Display) {
        self.skipped += 1;
        if self.skipped <= SKIPPED_SHOWN {
            self.warn(format!("skipped {place}: {cause}"));
        }
    }

    /// An error page, or a file in an unknown format, must not pass for a short list.
    pub(super) fn refuse_if_mostly_skipped(&self, read: usize) -> anyhow::Result<()> {
        let skipped = self.skipped;
        let all = self.skipped + read;
        match self.warnings.iter().find_map(|warning| warning.strip_prefix("skipped ")) {
            _ if skipped <= read => Ok(()),
            Some(first) => bail!("{skipped} of its {all} lines cannot be read, such as {first}"),
            None => bail!("{skipped} of its {all} lines cannot be read"),
        }
    }

    pub(in crate::directory) fn log(&self, source: impl Display) {
        self.warnings.iter().for_each(|warning| tracing::warn!("{source}: {warning}"));
        if self.skipped > 0 {
            tracing::warn!(skipped = self.skipped, "{source}: some of it cannot be read");
        }
    }
}
