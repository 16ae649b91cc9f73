//! Where in the source a target is.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::extract::Target;

/// A source position. Without debug information the file is empty and the numbers are 0.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Location {
    pub file: String,
    pub line: u32,
    pub column: u32,
}

impl Location {
    pub fn of(target: Target) -> Location {
        let Some(place) = target.anchor().debug_place() else { return Location::default() };
        let file = Path::new(&place.directory).join(place.file).to_string_lossy().into_owned();
        Location { file, line: place.line, column: place.column }
    }
}
