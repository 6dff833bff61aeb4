//! The source can be read from the bottom up: a layer uses only those below it, and within the core
//! no files import each other in a cycle.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// From the bottom up.
const LAYERS: [&str; 10] = [
    "error", "sync", "disk", "pager", "wal", "search", "index", "engine", "inspect", "api",
];
const CORE: [&str; 6] = ["disk", "pager", "wal", "search", "index", "engine"];

type Module = Vec<String>;

/// What one file imports, as paths from the crate's root, and whether it passes each on.
type Imports = Vec<(Module, bool)>;

/// Spells out `a::{b, c::d}` as `a::b` and `a::c::d`.
fn expand(tree: &str) -> Vec<String> {
    let Some((prefix, rest)) = tree.split_once('{') else {
        return vec![tree.split(" as ").collect::<Vec<_>>()[0].trim().to_owned()];
    };
    let mut depth = 0;
    let is_top_comma = |letter| {
        depth += i32::from(letter == '{') - i32::from(letter == '}');
        letter == ',' && depth == 0
    };
    let inner = rest.trim_end().strip_suffix('}').expect("a closing brace");
    let parts = inner
        .split(is_top_comma)
        .filter(|part| !part.trim().is_empty());
    let paths = parts.flat_map(expand);
    paths
        .map(|path| format!("{}{path}", prefix.trim()))
        .collect()
}

fn imports(module: &Module, source: &str) -> Imports {
    let mut found = Vec::new();
    for (keyword, passes_on) in [
        ("\nuse ", false),
        ("\npub use ", true),
        ("\npub(super) use ", true),
    ] {
        for statement in source.split(keyword).skip(1) {
            for path in expand(statement.split_once(';').expect("a semicolon").0) {
                let mut absolute = module.clone();
                for name in path.split("::") {
                    match name {
                        "crate" => absolute.clear(),
                        "super" => drop(absolute.pop()),
                        "self" => {}
                        name => absolute.push(name.to_owned()),
                    }
                }
                found.push((absolute, passes_on));
            }
        }
    }
    found
}

fn read(folder: &Path, module: &Module, files: &mut BTreeMap<Module, Imports>) {
    for entry in folder.read_dir().expect("a folder") {
        let path = entry.expect("an entry").path();
        let name = path
            .file_stem()
            .and_then(|name| name.to_str())
            .expect("a name");
        let own = match name {
            "tests" | "sim" => continue,
            "mod" | "lib" => module.clone(),
            name => [&module[..], &[name.to_owned()]].concat(),
        };
        if path.is_dir() {
            read(&path, &own, files);
        } else {
            let found = imports(
                &own,
                &std::fs::read_to_string(&path).expect("a source file"),
            );
            files.insert(own, found);
        }
    }
}

/// The file that defines what `path` names, through any that only pass it on.
fn home(path: &[String], files: &BTreeMap<Module, Imports>) -> Module {
    let depth = (0..=path.len()).rfind(|&depth| files.contains_key(&path[..depth]));
    let (file, rest) = path.split_at(depth.expect("the root is a file"));
    let mut passed_on = files[file].iter().filter(|(_, passes_on)| *passes_on);
    match passed_on.find(|(from, _)| from.last() == rest.first() && from != path) {
        Some((from, _)) => home(from, files),
        None => file.to_vec(),
    }
}

/// The files that each file uses.
fn uses() -> BTreeMap<Module, BTreeSet<Module>> {
    let mut files = BTreeMap::new();
    read(
        &Path::new(env!("CARGO_MANIFEST_DIR")).join("src"),
        &Vec::new(),
        &mut files,
    );
    let used_by = |(file, imports): (&Module, &Imports)| {
        let own = imports.iter().filter(|(_, passes_on)| !passes_on);
        let homes = own.map(|(path, _)| home(path, &files));
        (file.clone(), homes.filter(|home| home != file).collect())
    };
    files.iter().map(used_by).collect()
}

#[test]
fn a_layer_uses_only_those_below_it() {
    let height = |file: &Module| {
        LAYERS
            .iter()
            .position(|layer| file.first().is_some_and(|top| top == layer))
    };
    let mut crossings = 0;
    for (file, used) in uses() {
        for other in used {
            assert!(height(&other) <= height(&file), "{file:?} uses {other:?}");
            crossings += usize::from(height(&other) < height(&file));
        }
    }
    assert!(crossings > 100, "the imports were not understood");
}

#[test]
fn the_files_of_the_core_can_be_read_in_an_order() {
    let mut unread = uses();
    unread.retain(|file, _| file.first().is_some_and(|top| CORE.contains(&&**top)));
    assert!(unread.len() > 50);
    loop {
        let is_ready =
            |used: &BTreeSet<Module>| used.iter().all(|other| !unread.contains_key(other));
        let Some((next, _)) = unread.iter().find(|(_, used)| is_ready(used)) else {
            break;
        };
        unread.remove(&next.clone());
    }
    assert_eq!(
        unread.keys().map(|file| file.join("/")).collect::<Vec<_>>(),
        [""; 0],
        "these are in or above a cycle"
    );
}
