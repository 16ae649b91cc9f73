//! The attributes that hand a function to the harness in `tests/suite/harness.rs`.

use proc_macro::TokenStream;

/// Marks a test, as the built-in attribute does.
#[proc_macro_attribute]
pub fn test(_: TokenStream, function: TokenStream) -> TokenStream {
    register("Once(", function)
}

/// `#[cases("FOLDER", "EXTENSION")]` makes a test of each such file below `tests/cases/FOLDER`.
/// The function takes the file's path.
#[proc_macro_attribute]
pub fn cases(files: TokenStream, function: TokenStream) -> TokenStream {
    register(&format!("EachFile({files},"), function)
}

fn register(body: &str, mut function: TokenStream) -> TokenStream {
    let tokens = function.clone().into_iter().map(|token| token.to_string());
    let name = tokens.skip_while(|token| token != "fn").nth(1).expect("a function");
    let entry = format!(
        r#"inventory::submit!(crate::harness::Test {{
            path: concat!(module_path!(), "::{name}"),
            body: crate::harness::Body::{body} {name}),
        }});"#
    );
    function.extend(entry.parse::<TokenStream>().expect("well-formed tokens"));
    function
}
