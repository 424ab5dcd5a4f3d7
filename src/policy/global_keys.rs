//! The keys that hold for a whole policy, and belong above its first section.

use super::table::{Diagnosed, Table};

pub(super) const GLOBAL_KEYS: [&str; 3] = ["version", "on_unavailable", "explain"];

/// In TOML, a key appended to the file belongs to the last section.
pub(super) fn refuse_global_keys(section: &Table<'_>, own_keys: &[&str]) -> Diagnosed<()> {
    let mut keys = GLOBAL_KEYS.into_iter().filter(|key| !own_keys.contains(key));
    keys.find_map(|key| Some((key, section.get(key)?))).map_or(Ok(()), |(key, value)| {
        let message = format!("`{key}` holds for the whole policy, but stands inside a section");
        Err(value.complain(message, "move it above the first [[rule]]"))
    })
}
