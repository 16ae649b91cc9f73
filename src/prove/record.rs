//! `SIMMER_OBLIGATIONS`: a file to which each goal about a spec is added, for `simmer bench-prover`.

use std::fs::File;
use std::io::Write;
use std::sync::LazyLock;

use crate::ir::{Dag, Replacement, Rhs};
use crate::semantics::Program;

static FILE: LazyLock<Option<File>> = LazyLock::new(|| {
    File::options().create(true).append(true).open(std::env::var_os("SIMMER_OBLIGATIONS")?).ok()
});

/// Writes a replacement to be refuted, or a lone spec for which an input is wanted.
pub fn note(program: &Program, is_replacement: bool) {
    let Some(mut file) = FILE.as_ref() else { return };
    let (left, right) = program.dag().nodes().split_at(program.left_len);
    let mut dag = Dag::default();
    for node in left {
        dag.push(node.clone());
    }
    let spec = program.spec.with_dag(dag, |id| id);
    let rhs = Rhs { nodes: right.to_vec(), result: program.result };
    let text = match is_replacement {
        true => format!("{}\n", Replacement { spec, rhs }),
        false => format!("{spec}\n"),
    };
    // One write keeps the items of parallel compilers apart. A benchmark that lacks one is no harm.
    _ = file.write_all(text.as_bytes());
}
