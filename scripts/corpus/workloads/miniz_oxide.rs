//! Deflates standard input at several levels, prints the result, and inflates it again.

use std::io::{self, Read, Write};

use miniz_oxide::deflate::compress_to_vec_zlib;
use miniz_oxide::inflate::decompress_to_vec_zlib;

fn main() -> io::Result<()> {
    let mut input = Vec::new();
    io::stdin().read_to_end(&mut input)?;
    for level in [0, 1, 6, 9] {
        let packed = compress_to_vec_zlib(&input, level);
        assert!(decompress_to_vec_zlib(&packed).is_ok_and(|unpacked| unpacked == input));
        io::stdout().write_all(&packed)?;
    }
    Ok(())
}
