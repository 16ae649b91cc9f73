//! `SIMMER_SKIP`: globs for the functions and the files to leave alone.

use glob::Pattern;

#[derive(Debug, Default, PartialEq, Eq)]
pub struct Skip(Vec<Pattern>);

impl Skip {
    /// Reads globs that commas separate. Each also stands for its own text, such as `operator[]`.
    pub fn parse(list: &str) -> Skip {
        let patterns = |glob: &str| {
            let mut letters: Vec<char> = glob.strip_prefix("./").unwrap_or(glob).chars().collect();
            letters.dedup_by(|a, b| *a == '*' && *b == '*');
            let glob = String::from_iter(letters);
            [glob.replace('[', "[[]"), glob].map(|text| Pattern::new(&text))
        };
        let globs = list.split(',').map(str::trim).filter(|glob| !glob.is_empty());
        let mut all: Vec<Pattern> = globs.flat_map(patterns).flatten().collect();
        all.dedup();
        Skip(all)
    }

    pub fn from_env() -> Skip {
        Skip::parse(&std::env::var_os("SIMMER_SKIP").unwrap_or_default().to_string_lossy())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn names_everything(&self) -> bool {
        self.0.iter().any(|glob| glob.as_str() == "*")
    }

    fn matches(&self, text: &str) -> bool {
        self.0.iter().any(|glob| glob.matches(text))
    }

    /// Whether a glob matches the absolute path, or its end after any slash.
    pub fn names_path(&self, path: &str) -> bool {
        let absolute = std::path::absolute(path).unwrap_or_default();
        let absolute = absolute.to_string_lossy();
        let ends = absolute.match_indices('/').map(|(at, _)| &absolute[at + 1..]);
        [path, &absolute].into_iter().chain(ends).any(|text| self.matches(text))
    }

    /// Whether a glob matches the symbol, its demangled name, or a scope that holds it.
    pub fn names_symbol(&self, symbol: &str) -> bool {
        let names_scope = |name: &str| {
            let path = without_arguments(name);
            let scopes = path.match_indices("::").map(|(at, _)| &path[..at]);
            scopes.chain([name, &path]).any(|text| self.matches(text))
        };
        // LLVM names a copy of a function by adding to its name after a dot.
        self.matches(symbol)
            || self.matches(symbol.split('.').next().unwrap_or_default())
            || demangled(symbol).iter().any(|name| names_scope(name))
    }
}

/// The demangled name of a symbol, or else the symbol.
pub fn readable_name(symbol: &str) -> String {
    let names = demangled(symbol);
    let is_rust = rustc_demangle::try_demangle(symbol).is_ok();
    if is_rust { names.last() } else { names.first() }.map_or(symbol, String::as_str).to_owned()
}

/// The readable names of a Rust or C++ symbol.
fn demangled(symbol: &str) -> Vec<String> {
    if let Ok(rust) = rustc_demangle::try_demangle(symbol) {
        // A method is `<Type as Trait>::name`, and belongs to the module of either.
        let name = format!("{rust:#}");
        let parts = name.strip_prefix('<').and_then(|rest| rest.rsplit_once(">::"));
        let owners = parts.into_iter().flat_map(|(owners, method)| {
            owners.split(" as ").map(move |owner| {
                format!("{}::{method}", owner.trim_start_matches("&mut ").trim_start_matches('&'))
            })
        });
        return owners.chain([name.clone()]).collect();
    }
    let Ok(cxx) = cpp_demangle::Symbol::new(symbol) else { return Vec::new() };
    let bare = cpp_demangle::DemangleOptions::new().no_params().no_return_type();
    [cxx.demangle(), cxx.demangle_with_options(&bare)].into_iter().flatten().collect()
}

/// A name without its template or generic arguments.
fn without_arguments(name: &str) -> String {
    let mut depth = 0_usize;
    let is_outside = |&letter: &char| {
        depth += usize::from(letter == '<');
        let is_outside = depth == 0;
        depth = depth.saturating_sub((letter == '>').into());
        is_outside
    };
    name.replace("::<", "<").chars().filter(is_outside).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_function_is_named_as_people_would() {
        let cases = [
            ("aes_round.llvm.7", "aes_round|aes_*| x , aes_?ound", "aes|round"),
            ("_ZN2ct4pickIiEET_S1_S1_", "ct::pick|ct|ct::*|*pick<int>(*|_ZN2ct*", "pick|c"),
            ("_ZN3BigixEm", "Big::operator[]|Big", "Big::operator"),
            (
                "_ZN6subtle5field3mul17h0123456789abcdefE",
                "subtle|subtle::field|subtle::*|subtle::field::mul",
                "field|sub",
            ),
            (
                "_ZN49_$LT$subtle..Choice$u20$as$u20$core..ops..Not$GT$3not17h0123456789abcdefE",
                "subtle|subtle::*",
                "Choice",
            ),
        ];
        for (symbol, naming, others) in cases {
            for (lists, expected) in [(naming, true), (others, false)] {
                for list in lists.split('|') {
                    assert_eq!(
                        Skip::parse(list).names_symbol(symbol),
                        expected,
                        "{list} on {symbol}"
                    );
                }
            }
        }
    }

    #[test]
    fn a_path_is_named_whole_or_by_its_end() {
        for list in ["aes.c", "crypto/*", "**/crypto/**", "./lib/crypto/aes.c", "/*/aes.c"] {
            assert!(Skip::parse(list).names_path("lib/crypto/aes.c"), "{list}");
        }
        assert!(!Skip::parse("es.c,rypto/*,").names_path("lib/crypto/aes.c"));
    }
}
