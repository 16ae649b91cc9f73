//! Makes text that names the project name its copy, so that a configured build tree works there.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};

use memchr::memmem;

/// Paths, each with what takes its place.
#[derive(Default)]
pub struct Relocation(Vec<(Vec<u8>, Vec<u8>)>);

impl Relocation {
    /// Of two paths that start at one place, the one added first counts.
    pub fn add(&mut self, from: impl AsRef<OsStr>, to: impl AsRef<OsStr>) {
        self.0.push((from.as_ref().as_bytes().into(), to.as_ref().as_bytes().into()));
    }

    pub fn apply(&self, text: &[u8]) -> Vec<u8> {
        let mut found = Vec::new();
        for (from, to) in &self.0 {
            let spans = memmem::find_iter(text, from).map(|start| (start, start + from.len(), to));
            found.extend(spans.filter(|&(start, end, _)| is_whole(text, start, end)));
        }
        found.sort_by_key(|span| span.0);
        let (mut moved, mut done) = (Vec::with_capacity(text.len()), 0);
        for (start, end, to) in found {
            if start >= done {
                moved.extend([&text[done..start], to].concat());
                done = end;
            }
        }
        moved.extend(&text[done..]);
        moved
    }

    pub fn of(&self, text: impl AsRef<OsStr>) -> OsString {
        OsString::from_vec(self.apply(text.as_ref().as_bytes()))
    }
}

/// Whether a path starts here, perhaps after an option such as `-I`, and a name ends there.
fn is_whole(text: &[u8], start: usize, end: usize) -> bool {
    let is_in_name = |byte: &u8| byte.is_ascii_alphanumeric() || b"._-+".contains(byte);
    let lead = text[..start].iter().rev().take_while(|byte| is_in_name(byte) || **byte == b'/');
    let lead = &text[start - lead.count()..start];
    let is_option = lead.starts_with(b"-") && !lead.contains(&b'/');
    let is_after_variable = text[..start].ends_with(b")") || text[..start].ends_with(b"}");
    (lead.is_empty() && !is_after_variable || is_option) && !text.get(end).is_some_and(is_in_name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_whole_paths_move() {
        let mut relocation = Relocation::default();
        relocation.add("/src", "/tmp/copy");
        let moved = relocation.of("cd /src && cc -I/src/a \"/src\" X=/src/b");
        assert_eq!(moved, "cd /tmp/copy && cc -I/tmp/copy/a \"/tmp/copy\" X=/tmp/copy/b");
        let others = "/usr/src /src2 /src.old ../src a/src/b -I/usr/src $(TOP)/src ${top}/src";
        assert_eq!(relocation.of(others), others);
    }
}
