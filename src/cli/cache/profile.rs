//! The comments with which Souper's `cache_dump` follows an entry, to say where it occurs and runs.

use crate::cache::Site;

/// Stands for the compiled file, which those comments do not name.
const UNIT: &str = "Souper's cache";

/// One such comment.
pub struct Count {
    is_dynamic: bool,
    number: u64,
    /// `None` for the total, which also covers the places that have no name.
    place: Option<String>,
}

impl Count {
    /// Reads `; total static profile = N` or `; sprofile N "place"`, or their dynamic twins.
    pub fn parse(line: &str) -> Option<Count> {
        let comment = line.trim_start().strip_prefix(';')?;
        let (head, place) = match comment.split_once('"') {
            Some((head, rest)) => (head, Some(rest.trim_end().strip_suffix('"')?.to_owned())),
            None => (comment, None),
        };
        let (is_dynamic, number) = match (&Vec::from_iter(head.split_whitespace())[..], &place) {
            (&["total", kind @ ("static" | "dynamic"), "profile", "=", number], None) => {
                (kind == "dynamic", number)
            }
            (&[kind @ ("sprofile" | "dprofile"), number], Some(_)) => (kind == "dprofile", number),
            _ => return None,
        };
        Some(Count { is_dynamic, number: number.parse().ok()?, place })
    }
}

/// The sites that one entry's comments describe.
pub fn sites(counts: &[Count]) -> Vec<Site> {
    let mut places = std::collections::BTreeMap::<_, [u64; 2]>::new();
    let mut unnamed = [0_u64; 2];
    for count in counts.iter().filter(|count| count.place.is_none()) {
        unnamed[usize::from(count.is_dynamic)] = count.number;
    }
    for Count { is_dynamic, number, place } in counts {
        let (Some(place), kind) = (place, usize::from(*is_dynamic)) else { continue };
        let own = &mut places.entry(locate(place)).or_default()[kind];
        *own = own.saturating_add(*number);
        unnamed[kind] = unnamed[kind].saturating_sub(*number);
    }
    if unnamed != [0; 2] {
        let own = places.entry(locate("")).or_default();
        *own = [0, 1].map(|kind| own[kind].saturating_add(unnamed[kind]));
    }
    let site = |((file, line, column), [count, runs]): ((&str, _, _), [u64; 2])| Site {
        unit: UNIT.into(),
        function: "".into(),
        file: file.into(),
        line,
        column,
        count,
        runs,
    };
    places.into_iter().map(site).collect()
}

/// Reads `file:line:column`, as LLVM prints it: with no column 0, and before any `@[ caller ]`.
fn locate(place: &str) -> (&str, u32, u32) {
    fn cut(text: &str) -> Option<(&str, u32)> {
        let (rest, number) = text.rsplit_once(':')?;
        Some((rest, number.parse().ok()?))
    }
    let place = place.split(" @[").next().unwrap_or_default();
    match cut(place).map(|(rest, last)| (rest, cut(rest), last)) {
        Some((_, Some((file, line)), column)) => (file, line, column),
        Some((file, None, line)) => (file, line, 0),
        None => (place, 0, 0),
    }
}
