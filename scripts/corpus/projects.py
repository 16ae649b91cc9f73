"""What the corpus holds, and how its sources arrive: as pinned crates, through cargo."""

import json
from dataclasses import dataclass, replace
from pathlib import Path

from harness import run

WORKLOADS = Path(__file__).parent / "workloads"

VERSIONS = {
    "adler2": "2.0.1",
    "bzip2-sys": "0.1.13",
    "httparse": "1.10.1",
    "libsqlite3-sys": "0.41.0",
    "libz-sys": "1.1.33",
    "lzma-sys": "0.1.20",
    "meshopt": "0.7.0",
    "miniz_oxide": "0.9.1",
    "mozjpeg-sys": "2.2.3",
    "onig_sys": "69.9.3",
    "regex-syntax": "0.8.12",
    "rquickjs-sys": "0.15.0",
    "rustc-demangle": "0.1.26",
    "ryu": "1.0.23",
    "secp256k1-sys": "0.14.1",
    "semver": "1.0.28",
    "zstd-sys": "2.2.0",
}


@dataclass(frozen=True)
class Native:
    """A C or C++ library inside a crate. Its workload is compiled plainly and is not measured."""

    crate: str
    folder: str
    sources: tuple[str, ...]
    workload: str
    flags: tuple[str, ...] = ()
    script: str | None = None
    # Patterns for the folders of headers, and for the sources to leave out.
    includes: tuple[str, ...] = ()
    excluded: tuple[str, ...] = ()
    tuned_on: bool = True

    @property
    def is_cxx(self) -> bool:
        return self.workload.endswith(".cpp")


@dataclass(frozen=True)
class Rust:
    """A crate, after those it needs. Its workload holds its generic code, so is measured too."""

    crates: tuple[str, ...]
    workload: str
    features: tuple[str, ...] = ()
    overflow_checks: bool = False
    tuned_on: bool = True


Project = Native | Rust

BZIP2 = ("blocksort", "bzlib", "compress", "crctable", "decompress", "huffman", "randtable")

CRATES = {
    "miniz_oxide": Rust(("adler2", "miniz_oxide"), "miniz_oxide.rs", ("with-alloc",)),
    "rustc-demangle": Rust(("rustc-demangle",), "demangle.rs"),
    "semver": Rust(("semver",), "semver.rs", ("std",)),
}

# These show what a stranger's code gains and costs. Choose no limit or price by their figures.
NEVER_TUNED_ON: dict[str, Project] = {
    "oniguruma": Native(
        "onig_sys",
        "oniguruma/src",
        ("*.c",),
        "oniguruma.c",
        (f"-I{WORKLOADS}/config/oniguruma",),
        excluded=("regpos*.c", "*_data*.c", "mktable.c", "koi8.c"),
    ),
    "quickjs": Native(
        "rquickjs-sys",
        "quickjs",
        ("dtoa.c", "libregexp.c", "libunicode.c", "quickjs.c"),
        "quickjs.c",
        ("-D_GNU_SOURCE", "-DNDEBUG"),
        script="quickjs.js",
    ),
    "mozjpeg": Native(
        "mozjpeg-sys",
        "vendor",
        ("j[cdefimqsu]*.c",),
        "mozjpeg.c",
        (f"-I{WORKLOADS}/config/mozjpeg",),
        # Parts of other files, and options that are off by default.
        excluded=(
            "*colext.c",
            "*mrgext.c",
            "*565.c",
            "jstdhuff.c",
            "*arith.c",
            "*-tj.c",
            "*test.c",
        ),
    ),
    "httparse": Rust(("httparse",), "httparse.rs", ("std",)),
    "regex-syntax": Rust(
        ("regex-syntax",), "regex_syntax.rs", ("std", "unicode-case", "unicode-perl")
    ),
    "ryu": Rust(("ryu",), "ryu.rs"),
}

PROJECTS: dict[str, Project] = {
    "zlib": Native("libz-sys", "src/zlib", ("*.c",), "zlib.c", ("-DHAVE_UNISTD_H",)),
    "bzip2": Native("bzip2-sys", "bzip2-1.0.8", tuple(f"{name}.c" for name in BZIP2), "bzip2.c"),
    "sqlite": Native("libsqlite3-sys", "sqlite3", ("sqlite3.c",), "sqlite.c", script="sqlite.sql"),
    "zstd": Native(
        "zstd-sys",
        "zstd/lib",
        ("common/*.c", "compress/*.c", "decompress/*.c"),
        "zstd.c",
        ("-DZSTD_DISABLE_ASM",),
    ),
    "meshoptimizer": Native(
        "meshopt", "vendor/src", ("*.cpp",), "meshoptimizer.cpp", ("-DNDEBUG",)
    ),
    "xz": Native(
        "lzma-sys",
        "xz-5.2/src",
        ("liblzma/*/*.c", "common/tuklib_cpucores.c", "common/tuklib_physmem.c"),
        "xz.c",
        ("-DHAVE_CONFIG_H",),
        includes=("../..", "common", "liblzma/*/"),
        excluded=("*_small.c", "*_tablegen.c"),
    ),
    **CRATES,
    **{f"{name}+checks": replace(crate, overflow_checks=True) for name, crate in CRATES.items()},
    **{name: replace(project, tuned_on=False) for name, project in NEVER_TUNED_ON.items()},
}


@dataclass(frozen=True)
class Crate:
    folder: Path
    edition: str


def fetch(work: Path) -> dict[str, Crate]:
    """Have cargo download the crates. Nothing is built."""
    package = work / "sources"
    (package / "src").mkdir(parents=True, exist_ok=True)
    (package / "src/lib.rs").touch()
    manifest = ['[package]\nname = "corpus"\nedition = "2021"\n[workspace]\n[dependencies]']
    for name, version in VERSIONS.items():
        manifest.append(f'{name} = {{ version = "={version}", default-features = false }}')
    (package / "Cargo.toml").write_text("\n".join(manifest))
    metadata = run(["cargo", "metadata", "--format-version=1"], cwd=package).checked()
    return {
        crate["name"]: Crate(Path(crate["manifest_path"]).parent, crate["edition"])
        for crate in json.loads(metadata.stdout)["packages"]
        if crate["name"] in VERSIONS
    }
