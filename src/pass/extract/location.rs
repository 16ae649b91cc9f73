//! Where in the source a root is.

use serde::{Deserialize, Serialize};

use super::root::Root;

/// A source position. Without debug information the file is empty and the numbers are 0.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Location {
    pub file: String,
    pub line: u32,
    pub column: u32,
}

impl Location {
    pub fn of(root: Root) -> Location {
        let (file, [line, column]) = root.anchor().debug_place().unwrap_or_default();
        Location { file, line, column }
    }
}
