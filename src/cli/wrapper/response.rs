//! Looks inside `@file` arguments. The compiler still gets the `@file`, and reports a bad one.

use std::ffi::OsStr;
use std::fs;
use std::path::Path;

/// The most response files read for one command, which ends a file that includes itself.
const MAX_FILES: usize = 256;

/// The arguments as clang will see them, as text.
pub fn expand(args: &[impl AsRef<OsStr>]) -> Vec<String> {
    expand_in(Path::new(""), args)
}

/// [`expand`], for a command that runs in `folder`.
pub fn expand_in(folder: &Path, args: &[impl AsRef<OsStr>]) -> Vec<String> {
    let mut pending: Vec<String> =
        args.iter().rev().map(|a| a.as_ref().to_string_lossy().into()).collect();
    let mut expanded = Vec::with_capacity(pending.len());
    let mut files = 0;
    while let Some(arg) = pending.pop() {
        let path = arg.strip_prefix('@').filter(|_| files < MAX_FILES);
        match path.and_then(|path| read(&folder.join(path))) {
            Some(text) => {
                files += 1;
                pending.extend(split(&text).into_iter().rev());
            }
            None => expanded.push(arg),
        }
    }
    expanded
}

/// The text of a regular file, decoded by its byte-order mark. A pipe is left for the compiler,
/// since it can be read only once.
pub fn read(path: &Path) -> Option<String> {
    let bytes = path.is_file().then(|| fs::read(path).ok())??;
    Some(encoding_rs::UTF_8.decode(&bytes).0.into_owned())
}

/// Splits at white space, with GNU quoting: a backslash protects any character, even in quotes.
fn split(text: &str) -> Vec<String> {
    let mut words = Vec::new();
    let mut word = String::new();
    let mut quote = None;
    let mut chars = text.chars();
    while let Some(c) = chars.next() {
        match (c, quote) {
            ('\\', _) => word.extend(chars.next()),
            ('"' | '\'', None) => quote = Some(c),
            _ if quote == Some(c) => quote = None,
            (_, None) if c.is_ascii_whitespace() => words.push(std::mem::take(&mut word)),
            _ => word.push(c),
        }
    }
    words.push(word);
    words.retain(|word| !word.is_empty());
    words
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quotes_and_backslashes_protect_spaces() {
        let words = split("-O2\r\n\"a b.c\"\t-D'x=\"y\"' c\\ d.c");
        assert_eq!(words, ["-O2", "a b.c", "-Dx=\"y\"", "c d.c"]);
    }

    #[test]
    fn nested_utf16_and_circular_files_expand() {
        let folder = tempfile::tempdir().unwrap();
        let at = |name: &str| format!("@{}", folder.path().join(name).display());
        let utf16: Vec<u8> = "\u{feff}-O2".encode_utf16().flat_map(u16::to_le_bytes).collect();
        fs::write(folder.path().join("inner"), utf16).unwrap();
        fs::write(folder.path().join("outer"), format!("-c {} a.c", at("inner"))).unwrap();
        fs::write(folder.path().join("loop"), at("loop")).unwrap();
        assert_eq!(expand(&[at("outer"), "@none".into()]), ["-c", "-O2", "a.c", "@none"]);
        assert_eq!(expand(&[at("loop")]), [at("loop")]);
    }
}
