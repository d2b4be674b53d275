//! The folders of `src` keep to the order that docs/architecture.md gives them.

use std::{fs, path::Path};

use crate::support::{names_in, project_file};

tests! {
    Host: no_folder_uses_one_above_it, every_folder_has_its_place, comparing_has_no_circle,
        gl_state_knows_no_context;
}

/// Each folder, with the others that it may use.
const FOLDERS: &[(&str, &str)] = &[
    ("pixel", ""),
    ("files", "pixel"),
    ("plan", "pixel"),
    ("reference", "pixel plan"),
    ("cpu", "pixel plan reference"),
    ("gpu", "pixel plan reference"),
    ("schedule", "pixel plan gpu"),
    ("run", "pixel plan reference cpu gpu schedule"),
    ("engine", "pixel plan reference cpu gpu schedule run"),
    ("gl", "pixel plan reference engine"),
    ("case", "pixel files plan reference gpu engine gl"),
    ("verify", "pixel plan reference engine gl case"),
    ("images", "pixel"),
    ("saving", "pixel files engine images"),
    ("video", "pixel files plan engine images"),
    ("compare", "pixel files plan reference cpu engine images video"),
    // The command is a crate of its own, so the compiler holds it to the public API.
    ("bin", ""),
];

/// The code of every file, without comments.
fn code_in(folder: &Path) -> String {
    let of_entry = |path: &Path| match path.is_dir() {
        true => code_in(path),
        false => fs::read_to_string(path).unwrap(),
    };
    let text: String =
        fs::read_dir(folder).unwrap().map(|entry| of_entry(&entry.unwrap().path())).collect();
    text.lines().filter(|line| !line.trim_start().starts_with("//")).collect::<Vec<_>>().join("\n")
}

/// The first name after each `prefix`, braces included.
fn roots(code: &str, prefix: &str) -> Vec<String> {
    let mut names = Vec::new();
    for rest in code.split(prefix).skip(1) {
        let (mut depth, mut top) = (0, String::new());
        for character in rest.chars() {
            depth += i32::from(character == '{') - i32::from(character == '}');
            match depth {
                0 if !character.is_alphanumeric() => break,
                0 | 1 => top.push(character),
                _ => {}
            }
        }
        let first = |path: &str| {
            path.split("::").next().unwrap().trim_matches(|c: char| !c.is_alphanumeric()).to_owned()
        };
        names.extend(top.split(',').map(first));
    }
    names
}

fn no_folder_uses_one_above_it() {
    for &(folder, allowed) in FOLDERS.iter().filter(|(folder, _)| *folder != "bin") {
        for name in roots(&code_in(&project_file("src").join(folder)), "crate::") {
            let name = if name == "Engine" { "engine" } else { &name };
            let is_folder = !name.is_empty() && project_file("src").join(name).is_dir();
            let is_allowed = name == folder || allowed.split(' ').any(|other| other == name);
            assert!(!is_folder || is_allowed, "{folder} uses {name}");
        }
    }
    assert!(!code_in(&project_file("src/bin")).contains("#[path"));
}

/// A new folder would otherwise be free to use anything.
fn every_folder_has_its_place() {
    let source = project_file("src");
    let found: Vec<_> =
        names_in(&source).into_iter().filter(|name| source.join(name).is_dir()).collect();
    let mut listed: Vec<_> = FOLDERS.iter().map(|(name, _)| *name).collect();
    listed.sort_unstable();
    assert_eq!(found, listed, "give each folder a row in FOLDERS, and in docs/architecture.md");
}

/// The folders of `src/compare`, each of which may use only those before it.
const COMPARING: [&str; 8] =
    ["dumps", "rules", "judging", "diagnosis", "reports", "learning", "goldens", "expecting"];

fn comparing_has_no_circle() {
    let source = project_file("src/compare");
    assert_eq!(
        names_in(&source).iter().filter(|name| source.join(name).is_dir()).count(),
        COMPARING.len()
    );
    for (place, folder) in COMPARING.iter().enumerate() {
        let code = code_in(&source.join(folder));
        assert!(!code.contains("super::super"), "{folder}");
        for name in roots(&code, "compare::").iter().filter(|name| !name.is_empty()) {
            assert!(COMPARING[..place].contains(&name.as_str()), "{folder} uses {name}");
        }
    }
}

/// The files of `src/gl` import the context, and the context imports its state, so this rules out a circle.
fn gl_state_knows_no_context() {
    let code = code_in(&project_file("src/gl/state"));
    assert!(
        code.contains("ClientState") && !code.contains("Context") && !code.contains("super::super")
    );
}
