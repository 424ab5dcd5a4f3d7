//! Holds the source to the rules of docs/architecture.md.
#![allow(clippy::unwrap_used, clippy::indexing_slicing, clippy::string_slice)]

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::Path,
};

const PAGE: &str = include_str!("../docs/architecture.md");

/// A path from the crate's root, such as `["http", "web", "Problem"]`.
type ItemPath = Vec<String>;

/// One file's code, without its comments and its tests.
struct Module {
    code: String,
    /// Every item of this crate that it names.
    uses: BTreeSet<ItemPath>,
}

fn modules() -> BTreeMap<ItemPath, Module> {
    fn visit(dir: &Path, parent: &[String], all: &mut BTreeMap<ItemPath, Module>) {
        for path in fs::read_dir(dir).unwrap().map(|entry| entry.unwrap().path()) {
            let name = path.file_stem().unwrap().to_str().unwrap();
            let is_root = ["mod", "lib"].contains(&name);
            let own = [parent, &[name.to_owned()][usize::from(is_root)..]].concat();
            if name.ends_with("tests") || ["fixtures", "fuzzing", "main"].contains(&name) {
                continue;
            }
            if path.is_dir() {
                visit(&path, &own, all);
            } else if path.extension().is_some_and(|extension| extension == "rs") {
                let text = fs::read_to_string(&path).unwrap();
                let lines = text.split("\nmod tests {").next().unwrap().lines();
                let code =
                    lines.filter(|line| !line.trim_start().starts_with("//")).collect::<Vec<_>>();
                let code = code.join("\n");
                all.insert(own.clone(), Module { uses: paths_in(&code, &own), code });
            }
        }
    }
    let mut all = BTreeMap::new();
    visit(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &[], &mut all);
    all
}

/// The paths in `code` that start with `crate`, `super` or `self`, in a `use` or anywhere else.
fn paths_in(code: &str, module: &[String]) -> BTreeSet<ItemPath> {
    let mut paths = BTreeSet::new();
    for root in ["crate::", "super::", "self::"] {
        for (at, _) in code.match_indices(root).filter(|(at, _)| !code[..*at].ends_with("::")) {
            read_tree(&code[at..], module.to_vec(), &mut paths);
        }
    }
    paths
}

/// Reads `a::{b, c::d}` from the start of `text`, and gives what follows it.
fn read_tree<'a>(text: &'a str, mut path: ItemPath, paths: &mut BTreeSet<ItemPath>) -> &'a str {
    if let Some(mut rest) = text.strip_prefix('{') {
        loop {
            rest = rest.trim_start_matches([',', ' ', '\n']);
            if let Some(after) = rest.strip_prefix('}') {
                return after;
            }
            rest = read_tree(rest, path.clone(), paths).trim_start_matches(|c| !",}".contains(c));
        }
    }
    let rest = text.trim_start_matches(|c: char| c.is_alphanumeric() || c == '_');
    match &text[..text.len() - rest.len()] {
        "crate" => path.clear(),
        "super" => drop(path.pop()),
        "self" | "" => {}
        name => path.push(name.to_owned()),
    }
    match rest.strip_prefix("::") {
        Some(rest) => read_tree(rest, path, paths),
        None => {
            paths.insert(path);
            rest
        }
    }
}

/// The file that defines `item`, however often it is exported again.
fn home_of<'a>(item: &[String], all: &'a BTreeMap<ItemPath, Module>) -> &'a ItemPath {
    let (path, module) =
        (0..=item.len()).rev().find_map(|n| all.get_key_value(&item[..n])).unwrap();
    let name = item.get(path.len());
    let exported =
        module.uses.iter().find(|used| used.last() == name && used.len() > path.len() + 1);
    exported.map_or(path, |original| home_of(original, all))
}

/// The rows of the code map, in order.
fn layers() -> Vec<ItemPath> {
    let map = PAGE.split("\n## ").find(|section| section.starts_with("Code map")).unwrap();
    let names = map.lines().filter_map(|line| line.strip_prefix("| `")?.split('`').next());
    names.map(|name| name.split('/').map(str::to_owned).collect()).collect()
}

#[test]
fn a_folder_imports_only_those_above_it_in_the_code_map() {
    let (all, layers) = (modules(), layers());
    let layer_of = |path: &ItemPath| layers.iter().position(|layer| path.starts_with(layer));
    for layer in &layers {
        assert!(all.contains_key(layer), "the map has {layer:?}, and the source does not");
    }
    for (path, module) in &all {
        let Some(own) = layer_of(path) else {
            assert!(
                layers.iter().any(|layer| layer.starts_with(path)),
                "{path:?} is not on the map"
            );
            continue;
        };
        for used in &module.uses {
            assert!(layer_of(used).is_some_and(|other| other <= own), "{path:?} imports {used:?}");
        }
    }
}

/// A file may use what its own folder's `mod.rs` defines: that is the type whose methods it adds.
#[test]
fn no_files_import_each_other_in_a_circle() {
    let all = modules();
    let mut left = BTreeMap::new();
    for (path, module) in &all {
        let homes = module.uses.iter().map(|used| home_of(used, &all));
        left.insert(path, BTreeSet::from_iter(homes.filter(|home| !path.starts_with(home))));
    }
    assert!(
        left.values().map(BTreeSet::len).sum::<usize>() > all.len(),
        "too few imports were read"
    );
    // What neither starts nor ends a chain of imports is on a circle.
    loop {
        let before = left.clone();
        left.retain(|path, homes| {
            homes.iter().any(|home| before.contains_key(home))
                && before.values().any(|homes| homes.contains(path))
        });
        if left.len() == before.len() {
            break;
        }
    }
    assert!(left.is_empty(), "{:?}", left.keys());
}

#[test]
fn the_inner_folders_know_no_http_and_the_pure_ones_no_io() {
    let http = ["http::", "hyper::", "reqwest::"].as_slice();
    let io = [http, &["tokio::", "tracing::", "fs::", "::now()"]].concat();
    for (path, module) in modules() {
        let forbidden = match path.first().map(String::as_str) {
            Some("transaction" | "cosigning" | "policy") => &io,
            Some("store" | "controls" | "decision_log" | "gate" | "deposits" | "look_back") => http,
            _ => &[],
        };
        for word in forbidden {
            assert!(!module.code.contains(word), "{path:?} has {word}");
        }
    }
}

#[test]
fn no_decision_is_compared_with_one_variant() {
    for (path, module) in modules() {
        let is_partial = |line: &&str| {
            ["== Decision::", "!= Decision::", "let Decision::"]
                .iter()
                .any(|test| line.contains(test))
                || line.contains("matches!") && line.contains("Decision::")
        };
        assert_eq!(module.code.lines().find(is_partial), None, "in {path:?}");
    }
}

#[test]
fn no_two_shared_types_have_one_name() {
    let mut homes = BTreeMap::new();
    for (path, module) in modules() {
        for kind in ["pub(crate) struct ", "pub(crate) enum ", "pub(crate) type "] {
            for rest in module.code.lines().filter_map(|line| line.strip_prefix(kind)) {
                let name = rest.split(|c: char| !c.is_alphanumeric()).next().unwrap().to_owned();
                let other = homes.insert(name.clone(), path.clone());
                assert_eq!(other, None, "{path:?} has a {name} too");
            }
        }
    }
    assert!(homes.len() > 100, "too few types were read");
}
