//! The processes above a compiler, which tell what build it is a part of.

use std::fs;
use std::os::unix::process::parent_id;

const BUILD_TOOLS: [&str; 7] = ["make", "gmake", "ninja", "cmake", "meson", "cargo", "simmer"];

/// Programs that stand between a build tool and its compilers.
const GO_BETWEENS: [&str; 9] = [
    "sh",
    "dash",
    "bash",
    "env",
    "ccache",
    "libtool",
    "configure",
    "build-script-bu",
    "simmer-rustc",
];

/// A running process. Its start time tells it from an earlier one with the same id.
#[derive(Hash)]
pub struct Process {
    id: u32,
    pub name: String,
    parent: u32,
    started: u64,
}

impl Process {
    pub fn parent() -> Option<Process> {
        Process::read(parent_id())
    }

    /// The outermost make, ninja or the like, which all compilers of one build share.
    pub fn build_tool() -> Option<Process> {
        ancestors().filter(Process::is_build_tool).last()
    }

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

/// Whether a script named `configure` runs this process, with no build tool between.
pub fn is_below_configure() -> bool {
    ancestors().take_while(|process| !process.is_build_tool()).any(|process| {
        let line = fs::read(format!("/proc/{}/cmdline", process.id)).unwrap_or_default();
        let mut words = line.split(|&byte| byte == 0).take(2);
        words.any(|word| word.rsplit(|&byte| byte == b'/').next() == Some(b"configure"))
    })
}

fn ancestors() -> impl Iterator<Item = Process> {
    std::iter::successors(Process::parent(), |process| Process::read(process.parent)).take_while(
        |process| {
            process.is_build_tool()
                || GO_BETWEENS.contains(&process.name.as_str())
                || process.name.starts_with("clang")
        },
    )
}
