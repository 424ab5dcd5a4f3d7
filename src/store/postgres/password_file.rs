//! PostgreSQL's password file, whose lines are `host:port:database:user:password`.

use std::{env, fs, path::Path};

/// Looks in the file that `PGPASSFILE` names, or else in `~/.pgpass`.
pub(super) fn find(wanted: [&str; 4]) -> Option<String> {
    let named = env::var_os("PGPASSFILE").filter(|name| !name.is_empty()).map(Into::into);
    let path = named.or_else(|| Some(env::home_dir()?.join(".pgpass")))?;
    search(&read(&path)?, wanted)
}

fn read(path: &Path) -> Option<String> {
    #[cfg(unix)]
    if std::os::unix::fs::MetadataExt::mode(&path.metadata().ok()?) & 0o077 != 0 {
        tracing::warn!("{} is ignored, since other users have access to it", path.display());
        return None;
    }
    fs::read_to_string(path).ok()
}

fn search(text: &str, wanted: [&str; 4]) -> Option<String> {
    text.lines().find_map(|line| {
        let [place @ .., password] = fields(line)?;
        let fits = place.iter().zip(wanted).all(|(field, wanted)| field == "*" || field == wanted);
        fits.then_some(password)
    })
}

/// A backslash makes the next character plain.
fn fields(line: &str) -> Option<[String; 5]> {
    let mut fields = vec![String::new()];
    let mut characters = line.chars();
    while let Some(character) = characters.next() {
        match character {
            ':' if fields.len() < 5 => fields.push(String::new()),
            '\\' => fields.last_mut()?.extend(characters.next()),
            _ => fields.last_mut()?.push(character),
        }
    }
    fields.try_into().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_line_that_fits_gives_the_password() {
        let text = "#db:*:*:*:no\ndb:5432\n\\:\\:1:*:ours:ann:a\\\\b\\:c\r\n*:5432:*:ann:second\n";
        assert_eq!(search(text, ["::1", "5432", "ours", "ann"]).unwrap(), r"a\b:c");
        assert_eq!(search(text, ["db", "5432", "ours", "ann"]).unwrap(), "second");
        assert_eq!(search(text, ["db", "5432", "ours", "bob"]), None);
    }
}
