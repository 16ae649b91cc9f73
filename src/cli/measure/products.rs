//! What a build made: its programs and libraries, with their sizes and functions.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::Read;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use object::read::archive::ArchiveFile;
use object::{Object, ObjectKind, ObjectSection, ObjectSymbol, SectionFlags, SymbolKind, elf};
use rustc_hash::FxHashSet;
use xxhash_rust::xxh3::Xxh3;

use super::Result;
use super::copy::{long_ago, walk};
use super::project::Project;
use crate::skip::readable_name;

/// Folders in which build systems keep what is no product: probes, build scripts and dependencies.
const INTERMEDIATE: [&str; 3] = ["CMakeFiles", "meson-private", ".cargo-build"];

/// An ELF file, or an archive of them.
#[derive(Default)]
pub struct Product {
    /// The bytes of the `.text` sections.
    pub code: u64,
    /// The bytes of all that is loaded and never written, which `size` calls text.
    pub text: u64,
    /// The bytes of the functions of each name.
    pub functions: BTreeMap<String, u64>,
    /// Of all that is loaded. It leaves out debug information.
    pub digest: Xxh3,
    is_loose_object: bool,
}

/// By their paths from where the command runs.
pub type Products = BTreeMap<String, Product>;

/// The programs and libraries that the build in `tree` wrote; failing those, its objects.
pub fn below(tree: &Path, project: &Project) -> Result<Products> {
    let mut files = walk(tree, |_| true)?;
    files
        .retain(|(_, file)| file.is_file() && file.modified().is_ok_and(|time| time != long_ago()));
    // Cargo gives a program several names.
    files.sort_by_key(|(path, _)| (is_intermediate(path), path.as_os_str().len()));
    let (mut seen, mut ranks) = (FxHashSet::default(), BTreeMap::<_, Products>::new());
    for (path, file) in files.iter().filter(|(_, file)| seen.insert(file.ino())) {
        let is_outranked = ranks
            .keys()
            .next()
            .is_some_and(|best: &(bool, bool)| (is_intermediate(path), false) > *best);
        if !is_outranked
            && file.len() > 0
            && let Some(product) = Product::read(&tree.join(path))?
        {
            let rank = (is_intermediate(path), product.is_loose_object);
            ranks.entry(rank).or_default().insert(shown(path, &project.start), product);
        }
    }
    Ok(ranks.into_values().next().unwrap_or_default())
}

fn is_intermediate(path: &Path) -> bool {
    path.iter().any(|part| INTERMEDIATE.iter().any(|name| part == *name))
}

fn shown(path: &Path, start: &Path) -> String {
    let (ups, base) = (start.ancestors().enumerate())
        .find(|(_, base)| path.starts_with(base))
        .expect("every path starts with the empty one");
    let rest = path.strip_prefix(base).unwrap_or(path);
    PathBuf::from("../".repeat(ups)).join(rest).display().to_string()
}

impl Product {
    /// `None` for any other file, and for one with no machine code.
    fn read(path: &Path) -> Result<Option<Product>> {
        let mut start = Vec::new();
        File::open(path)?.take(8).read_to_end(&mut start)?;
        if !start.starts_with(&elf::ELFMAG) && start != object::archive::MAGIC {
            return Ok(None);
        }
        let (bytes, mut product) = (fs::read(path)?, Product::default());
        match ArchiveFile::parse(&*bytes) {
            Ok(archive) => {
                let members = archive.members().flatten().flat_map(|member| member.data(&*bytes));
                members.flat_map(object::File::parse).for_each(|member| product.add(&member));
            }
            Err(_) => {
                let Ok(file) = object::File::parse(&*bytes) else { return Ok(None) };
                product.is_loose_object = file.kind() == ObjectKind::Relocatable;
                product.add(&file);
            }
        }
        Ok((product.code > 0).then_some(product))
    }

    fn add(&mut self, file: &object::File) {
        for section in file.sections() {
            let SectionFlags::Elf { sh_flags } = section.flags() else { continue };
            let (has, name) =
                (|flag| sh_flags & u64::from(flag) != 0, section.name().unwrap_or(""));
            if !has(elf::SHF_ALLOC) {
                continue;
            }
            if has(elf::SHF_EXECINSTR) || !has(elf::SHF_WRITE) {
                self.text += section.size();
            }
            if name == ".text" || name.starts_with(".text.") {
                self.code += section.size();
            }
            if name != ".note.gnu.build-id" {
                self.digest.update(section.data().unwrap_or_default());
            }
        }
        let is_stripped = file.symbols().next().is_none();
        let symbols = if is_stripped { file.dynamic_symbols() } else { file.symbols() };
        for symbol in symbols.filter(|own| own.kind() == SymbolKind::Text && own.size() > 0) {
            // ThinLTO adds a hash of the module to a local name.
            let name = symbol.name().unwrap_or_default().split(".llvm.").next().unwrap_or_default();
            *self.functions.entry(readable_name(name)).or_default() += symbol.size();
        }
    }
}
