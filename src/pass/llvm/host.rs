//! The process that has loaded the plugin.

use std::ffi::{CStr, OsStr, OsString, c_char, c_void};
use std::hash::Hash;
use std::mem::MaybeUninit;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;
use std::sync::LazyLock;

use xxhash_rust::xxh3::Xxh3Default;

use crate::toolchain::release::RELEASES;
use crate::toolchain::{LLVM_MAJOR, advice_beside};

// SAFETY: `build.rs` writes this function, which only looks at addresses.
unsafe extern "C" {
    safe fn simmer_missing_symbol() -> *const c_char;
}

/// Why the plugin cannot run in this host, and what to do about it.
pub fn host_mismatch() -> Option<String> {
    let [major, ..] = llvm_version();
    if major != LLVM_MAJOR {
        let advice = match RELEASES.contains(&major) {
            true => advice_beside(major, &plugin_file().unwrap_or_default()),
            false => format!("install LLVM {LLVM_MAJOR} with `apt-get install clang-{LLVM_MAJOR}`"),
        };
        return Some(format!("this plugin is for LLVM {LLVM_MAJOR}, not LLVM {major}; {advice}"));
    }
    let missing = simmer_missing_symbol();
    // SAFETY: it is a string literal, unless it is null.
    let name = (!missing.is_null()).then(|| unsafe { CStr::from_ptr(missing) })?;
    Some(format!(
        "this build of LLVM {major} does not export {name:?}; build Simmer again, with SIMMER_LLVM \
         set to the bin folder of this very LLVM"
    ))
}

/// A hash of `subject` and of what else decides how it is analysed and compiled: the builds of this
/// plugin and of LLVM, and LLVM's own options. `None` if the plugin's file is gone.
pub fn host_hash(subject: impl Hash) -> Option<u128> {
    static HOST: LazyLock<Option<u128>> = LazyLock::new(|| {
        let plugin = plugin_file()?.metadata().ok()?;
        Some(hash((plugin.len(), plugin.modified().ok()?, llvm_version(), llvm_options())))
    });
    HOST.map(|host| hash((host, subject)))
}

fn hash(subject: impl Hash) -> u128 {
    let mut hasher = Xxh3Default::new();
    subject.hash(&mut hasher);
    hasher.digest128()
}

fn llvm_version() -> [u32; 3] {
    let [mut major, mut minor, mut patch] = [0; 3];
    // SAFETY: it only writes the three numbers.
    unsafe { llvm_sys::core::LLVMGetVersion(&mut major, &mut minor, &mut patch) };
    [major, minor, patch]
}

/// The arguments that clang, lld or rustc hands on to LLVM unread.
fn llvm_options() -> Vec<OsString> {
    let mut is_value = false;
    let is_option = |argument: &OsString| {
        let text = argument.to_string_lossy();
        let has_value = ["-mllvm=", "llvm-args=", "-plugin-opt=-"].iter().any(|s| text.contains(s));
        std::mem::replace(&mut is_value, text.ends_with("-mllvm")) || has_value
    };
    std::env::args_os().filter(is_option).collect()
}

/// The file from which this code was loaded.
fn plugin_file() -> Option<PathBuf> {
    let mut info = MaybeUninit::<libc::Dl_info>::zeroed();
    // SAFETY: the loader leaves the name null, or points it at a string that lasts as this code does.
    unsafe {
        libc::dladdr(plugin_file as *const c_void, info.as_mut_ptr());
        let name = info.assume_init().dli_fname;
        (!name.is_null()).then(|| OsStr::from_bytes(CStr::from_ptr(name).to_bytes()).into())
    }
}

/// Whether the process may still map `bytes` more, as under `ulimit -v` it may not.
pub fn has_spare_memory(bytes: usize) -> bool {
    static IS_LIMITED: LazyLock<bool> = LazyLock::new(|| {
        [libc::RLIMIT_AS, libc::RLIMIT_DATA].into_iter().any(|resource| {
            let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
            // SAFETY: it only writes `limit`.
            unsafe { libc::getrlimit(resource, &mut limit) };
            limit.rlim_cur != libc::RLIM_INFINITY
        })
    });
    let (access, kind) = (
        libc::PROT_READ | libc::PROT_WRITE,
        libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE,
    );
    // SAFETY: the mapping is new, is never touched, and is removed at once.
    !*IS_LIMITED
        || unsafe {
            let start = libc::mmap(std::ptr::null_mut(), bytes, access, kind, -1, 0);
            start != libc::MAP_FAILED && libc::munmap(start, bytes) == 0
        }
}
