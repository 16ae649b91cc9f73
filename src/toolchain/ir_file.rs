//! Hands a file of IR to an LLVM tool, which reads text only as an editor on Unix saves it.

use std::fs::{self, File};
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::process::Stdio;

use crate::source::Lines;

/// How bitcode starts, bare and in its wrapper.
const BITCODE: [&[u8]; 2] = [b"BC\xc0\xde", b"\xde\xc0\x17\x0b"];

/// The tool's argument, and its standard input.
pub struct IrFile {
    pub operand: PathBuf,
    pub stdin: Stdio,
}

impl IrFile {
    /// A `.ll` or `.bc` file, or standard input for `-`. Text is decoded as a spec file is.
    pub fn open(path: &Path) -> io::Result<IrFile> {
        let mut bytes = Vec::new();
        if path == Path::new("-") {
            io::stdin().read_to_end(&mut bytes)?;
        } else if let Ok(read) = fs::read(path) {
            bytes = read;
        }
        let is_plain = BITCODE.iter().any(|magic| bytes.starts_with(magic))
            || bytes.iter().all(|byte| byte.is_ascii() && ![0, b'\r', 0x1a].contains(byte));
        // The tool itself says why a file cannot be read. A pipe has been used up.
        if is_plain && path != Path::new("-") && (path.is_file() || bytes.is_empty()) {
            // A leading `-` or `@` would make the name an option or a response file.
            let is_odd = path.to_string_lossy().starts_with(['-', '@']);
            let operand = if is_odd { Path::new(".").join(path) } else { path.to_owned() };
            return Ok(IrFile { operand, stdin: Stdio::null() });
        }
        let mut copy = io::BufWriter::new(tempfile::tempfile()?);
        if is_plain {
            copy.write_all(&bytes)?;
        } else {
            Lines::new(io::Cursor::new(bytes))?.try_for_each(|line| writeln!(copy, "{}", line?))?;
        }
        let mut copy: File = copy.into_inner()?;
        copy.rewind()?;
        Ok(IrFile { operand: "-".into(), stdin: copy.into() })
    }

    /// The tool's message, with the file's own name where it was given a copy.
    pub fn named_in(message: &str, path: &Path) -> String {
        match path == Path::new("-") {
            true => message.to_owned(),
            false => message.replace("<stdin>", &path.to_string_lossy()),
        }
    }
}
