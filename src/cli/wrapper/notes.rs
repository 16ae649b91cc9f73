//! Notes that a build prints once, however many compilers it starts.
//!
//! The compilers of one build share an ancestor: the outermost make, ninja or the like. The first
//! to create a marker file named after that process prints the note.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{ErrorKind, Write};
use std::os::unix::process::parent_id;
use std::path::PathBuf;
use std::{env, fs, io};

/// Set to anything, it silences the wrappers' notes and the summary after a build.
pub const QUIET: &str = "SIMMER_QUIET";

const BUILD_TOOLS: [&str; 7] = ["make", "gmake", "ninja", "cmake", "meson", "cargo", "simmer"];

/// Programs that stand between a build tool and its compilers.
const GO_BETWEENS: [&str; 7] =
    ["sh", "dash", "bash", "env", "ccache", "libtool", "build-script-bu"];

/// Prints `note` unless this build already has.
pub fn once(note: &str) {
    if env::var_os(QUIET).is_none() && is_first(note) {
        // One write, so that parallel compilers cannot split the line.
        _ = io::stderr().write_all(format!("simmer: note: {note}\n").as_bytes());
    }
}

fn is_first(note: &str) -> bool {
    let mut hasher = DefaultHasher::new();
    (note, current_build(), env::var_os("SIMMER_CACHE")).hash(&mut hasher);
    let folder = env::var_os("XDG_RUNTIME_DIR").map_or_else(env::temp_dir, PathBuf::from);
    let marker = fs::File::create_new(folder.join(format!(".simmer-{:016x}", hasher.finish())));
    !marker.is_err_and(|error| error.kind() == ErrorKind::AlreadyExists)
}

/// The outermost build tool; with none, the calling shell or script, in this folder.
fn current_build() -> (Option<Process>, Option<PathBuf>) {
    let ancestors = std::iter::successors(Process::read(parent_id()), |p| Process::read(p.parent));
    let outermost = ancestors
        .take_while(|p| p.is_build_tool() || GO_BETWEENS.contains(&p.name.as_str()))
        .filter(Process::is_build_tool)
        .last();
    match outermost {
        Some(tool) => (Some(tool), None),
        None => (Process::read(parent_id()), env::current_dir().ok()),
    }
}

/// A running process. Its start time tells it from an earlier one with the same id.
#[derive(Hash)]
struct Process {
    id: u32,
    name: String,
    parent: u32,
    started: u64,
}

impl Process {
    /// Reads `id (name) state parent ...`, whose 22nd field is the start time.
    fn read(id: u32) -> Option<Process> {
        let stat = fs::read_to_string(format!("/proc/{id}/stat")).ok()?;
        let (name, rest) = stat.split_once('(')?.1.rsplit_once(") ")?;
        let fields: Vec<&str> = rest.split(' ').collect();
        Some(Process {
            id,
            name: name.to_owned(),
            parent: fields.get(1)?.parse().ok()?,
            started: fields.get(19)?.parse().ok()?,
        })
    }

    fn is_build_tool(&self) -> bool {
        BUILD_TOOLS.contains(&self.name.as_str())
    }
}
