//! The things that specs are extracted from.

use std::fs;
use std::path::{Path, PathBuf};

use super::database;
use super::recipe::{Compilation, Input, Recipe, has_extension, is_source};
use crate::source::Diagnostic;

const DATABASE: &str = "compile_commands.json";
const IR_EXTENSIONS: [&str; 2] = ["ll", "bc"];

/// The inputs that a path on the command line stands for.
pub fn below(path: &Path) -> Vec<Result<Input, Diagnostic>> {
    let mut inputs = Vec::new();
    if path.is_dir() {
        if path.join(DATABASE).is_file() {
            inputs = database::read(&path.join(DATABASE));
        }
        walk(path, &mut inputs);
        if inputs.is_empty() {
            inputs.push(Err(error(
                path,
                format!("this folder has no .ll or .bc file, and no {DATABASE}"),
            )));
        }
    } else if has_extension(path, &["json"]) {
        inputs = database::read(path);
    } else {
        inputs.push(file(path));
    }
    inputs
}

/// Adds the IR files below `folder`, in order. Links to folders, which could loop, are not followed.
fn walk(folder: &Path, inputs: &mut Vec<Result<Input, Diagnostic>>) {
    let listing =
        fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = match listing {
        Ok(paths) => paths,
        Err(cause) => return inputs.push(Err(error(folder, cause))),
    };
    paths.sort();
    for path in paths {
        if path.is_dir() && !path.is_symlink() {
            walk(&path, inputs);
        } else if has_extension(&path, &IR_EXTENSIONS) {
            inputs.push(file(&path));
        }
    }
}

fn file(path: &Path) -> Result<Input, Diagnostic> {
    let name = path.display().to_string();
    if name == "-" {
        return Ok(Input { name, recipe: Recipe::Ir(path.to_owned()) });
    }
    fs::metadata(path).map_err(|cause| error(path, cause))?;
    // A name that starts with `-` or `@` must not be taken for an option or a response file.
    let path =
        if name.starts_with(['-', '@']) { Path::new(".").join(path) } else { path.to_owned() };
    let recipe = match is_source(&path) {
        true => Recipe::Compile(vec![Compilation {
            driver: "cc",
            folder: ".".into(),
            variables: Vec::new(),
            arguments: vec!["-O2".into(), path.into()],
        }]),
        false => Recipe::Ir(path),
    };
    Ok(Input { name, recipe })
}

fn error(path: &Path, cause: impl ToString) -> Diagnostic {
    Diagnostic::of_file(path.display().to_string(), cause.to_string())
}
