//! The source lines at which findings occur.

use std::path::Path;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::cache::Site;
use crate::source::Source;

/// Paths come from a cache that others may write to, so only files with these endings are quoted.
const SOURCE_ENDINGS: [&str; 24] = [
    "c", "h", "i", "cc", "cpp", "cxx", "c++", "hh", "hpp", "hxx", "h++", "ii", "ipp", "tcc", "inc",
    "inl", "def", "cppm", "m", "mm", "cu", "rs", "y", "l",
];
/// The most characters of a line that are quoted.
const MAX_CHARS: usize = 200;

/// The text of each line that could be read, by file and number.
pub fn read_lines<'a>(sites: impl Iterator<Item = &'a Site>) -> FxHashMap<(Arc<str>, u32), String> {
    let mut wanted = FxHashMap::<&Arc<str>, Vec<u32>>::default();
    for site in sites.filter(|site| site.line > 0) {
        wanted.entry(&site.file).or_default().push(site.line);
    }
    let mut excerpts = FxHashMap::default();
    for (file, numbers) in wanted {
        let Some(source) = read_source(Path::new(&**file)) else { continue };
        let lines: Vec<&str> = source.text.lines().collect();
        excerpts.extend(numbers.into_iter().filter_map(|number| {
            let text = lines.get(number as usize - 1)?.trim().replace('\t', " ");
            Some(((file.clone(), number), text.chars().take(MAX_CHARS).collect()))
        }));
    }
    excerpts
}

/// A file that is named like source code.
pub fn read_source(path: &Path) -> Option<Source> {
    let ending = path.extension()?.to_str()?.to_ascii_lowercase();
    (SOURCE_ENDINGS.contains(&&*ending) && path.is_file()).then(|| Source::read(path).ok())?
}
