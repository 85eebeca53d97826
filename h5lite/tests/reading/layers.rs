//! Holds the sources to the layers of `docs/design.md`.

use std::fs;
use std::path::Path;

/// A layer may import from itself and from those before it.
const LAYERS: [&[&str]; 8] = [
    &["error", "finding", "limits", "names", "datatype", "buffer", "parallel"],
    &["storage"],
    &["format"],
    &["filter"],
    &["read"],
    &["write"],
    &["api"],
    &["check"],
];

fn layer_of(module: &str) -> Option<usize> {
    LAYERS.iter().position(|modules| modules.contains(&module))
}

/// The module path and the code of each file below `folder`. Comments may link to anything, and the
/// `$crate` paths of a macro belong to its caller, so both are left out.
fn sources(folder: &Path, parents: &[String]) -> Vec<(Vec<String>, String)> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        let mut module = parents.to_vec();
        module.extend((name != "mod").then(|| name.to_owned()));
        if path.is_dir() {
            found.extend(sources(&path, &module));
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let text = fs::read_to_string(&path).unwrap();
            let code = Vec::from_iter(text.lines().filter(|line| !line.trim_start().starts_with("//")));
            found.push((module, code.join("\n").replace("$crate", "")));
        }
    }
    found
}

fn all_sources() -> Vec<(Vec<String>, String)> {
    sources(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &[])
}

fn words(code: &str) -> impl Iterator<Item = &str> {
    code.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty())
}

/// The name after each `prefix`, or the first name of each path in the braces after it.
fn names_after<'a>(prefix: &str, code: &'a str) -> Vec<&'a str> {
    let mut names = Vec::new();
    for rest in code.split(prefix).skip(1) {
        names.extend(words(rest).next());
        let mut depth = 0;
        for (index, c) in rest.char_indices() {
            depth += i32::from(c == '{') - i32::from(c == '}');
            if depth <= 0 {
                break;
            }
            if c == ',' && depth == 1 && !rest[index + 1..].trim_start().starts_with('}') {
                names.extend(words(&rest[index..]).next());
            }
        }
    }
    names
}

/// The module that `crate::name` lies in, which for a public item is told by `lib.rs`.
fn home_of<'a>(name: &'a str, lib: &'a str) -> &'a str {
    let mut exports = lib.split("pub use ").skip(1).filter_map(|rest| rest.split(';').next());
    let export = exports.find(|export| words(export).any(|word| word == name));
    export.filter(|_| layer_of(name).is_none()).and_then(|export| words(export).next()).unwrap_or(name)
}

#[test]
fn no_import_runs_against_the_layers() {
    let (roots, sources): (Vec<_>, Vec<_>) =
        all_sources().into_iter().partition(|(module, _)| module[0] == "lib");
    for (module, code) in &sources {
        let place = module.join("::");
        let own = layer_of(&module[0]).unwrap_or_else(|| panic!("{place} is on no layer"));
        // The `super` of a file's tests is the file itself.
        let outside_tests = code.split("mod tests {").next().unwrap();
        let by_super = names_after(&"super::".repeat(module.len()), outside_tests);
        for name in names_after("crate::", code).into_iter().chain(by_super) {
            let home = home_of(name, &roots[0].1);
            assert!(
                layer_of(home).is_some_and(|layer| layer <= own),
                "{place} must not import {name} of {home}"
            );
        }
    }
}

#[test]
fn only_storage_touches_the_file_system() {
    for (module, code) in all_sources() {
        let uses_files = words(&code).any(|word| word == "fs");
        assert!(!uses_files || module[0] == "storage", "{} must not use std::fs", module.join("::"));
    }
}
