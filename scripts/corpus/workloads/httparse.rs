//! Parses a request, a response and chunk sizes, cut short and with one byte changed.

use std::fmt::Write;

use httparse::{EMPTY_HEADER, Request, Response, parse_chunk_size};

const HEADERS: &str = "Host: example.org\r\nAccept: text/html, */*;q=0.8\r\n\
    User-Agent: kettle/1.0 (steam; like a pot)\r\nContent-Length: 1204\r\n\r\n";

fn main() {
    let mut output = String::new();
    for start in ["GET /tea/green?cups=2 HTTP/1.1", "HTTP/1.0 418 A teapot", "4b4;hot"] {
        let message = format!("{start}\r\n{HEADERS}").into_bytes();
        for place in 0..message.len() {
            let mut complete = 0;
            for byte in 0..=255 {
                let mut changed = message.clone();
                changed[place] = byte;
                let request = Request::new(&mut [EMPTY_HEADER; 8]).parse(&changed);
                let response = Response::new(&mut [EMPTY_HEADER; 8]).parse(&changed);
                complete += usize::from(request.or(response).is_ok_and(|s| s.is_complete()));
                complete += usize::from(parse_chunk_size(&changed).is_ok());
            }
            let cut = Request::new(&mut [EMPTY_HEADER; 8]).parse(&message[..place]);
            _ = writeln!(output, "{complete} {cut:?}");
        }
    }
    print!("{output}");
}
