#!/usr/bin/env python3
"""Run libsecp256k1's ctime_tests.c under valgrind, built plainly and through `simmer cc`.

The test marks its secrets as undefined, so valgrind reports each branch or address that depends
on one. Exits with 1 if Simmer's build has a report that the plain build lacks.
"""

import argparse
import shutil
import sys
import tempfile
from itertools import product
from pathlib import Path
from xml.etree import ElementTree

from corpus.projects import fetch
from harness import (
    ROOT,
    Failure,
    Words,
    add_binaries_option,
    exit_with,
    find_binaries,
    print_table,
    read_stats,
    run,
)

LEVELS = ("-O2", "-Os")
# The library has one arithmetic for 64-bit machines, and another for smaller ones.
LIMBS = {"64 bits": "-DUSE_FORCE_WIDEMUL_INT128", "32 bits": "-DUSE_FORCE_WIDEMUL_INT64"}
MODULES = ("ECDH", "ELLSWIFT", "EXTRAKEYS", "MUSIG", "RECOVERY", "SCHNORRSIG", "SILENTPAYMENTS")
# Debian 12's valgrind cannot read DWARF 5.
FLAGS = ["-w", "-gdwarf-4", "-DVALGRIND", "-DECMULT_WINDOW_SIZE=4"]
FLAGS += [f"-DENABLE_MODULE_{name}" for name in MODULES]
SOURCES = ("ctime_tests", "secp256k1", "precomputed_ecmult", "precomputed_ecmult_gen", "additions")

# The crate leaves out the functions that allocate. The leak shows that valgrind would see one.
ADDITIONS = """
#include <stdlib.h>
#include <valgrind/memcheck.h>
#include "../include/secp256k1_preallocated.h"
secp256k1_context *secp256k1_context_create(unsigned flags) {
    void *memory = malloc(secp256k1_context_preallocated_size(flags));
    return secp256k1_context_preallocated_create(memory, flags);
}
void secp256k1_context_destroy(secp256k1_context *context) {
    int secret = 1;
    VALGRIND_MAKE_MEM_UNDEFINED(&secret, sizeof secret);
    if (secret) secp256k1_context_preallocated_destroy(context);
}
"""


def unpack(crate: Path, folder: Path) -> None:
    """Copy the library, and give its symbols their own names back, as its includes need."""
    shutil.copytree(crate / "depend/secp256k1", folder)
    for file in folder.rglob("*.[ch]"):
        file.write_bytes(file.read_bytes().replace(b"rustsecp256k1_v0_14_", b"secp256k1_"))
    with (folder / "include/secp256k1.h").open("a") as header:
        header.write("void secp256k1_context_destroy(secp256k1_context *);\n")
    (folder / "src/additions.c").write_text(ADDITIONS)


def reports(compile: Words, folder: Path, env: dict[str, Path]) -> set[str]:
    """The kind and the source line of each of valgrind's reports, but for the planted one."""
    sources = [f"src/{name}.c" for name in SOURCES]
    run([*compile, *FLAGS, *sources, "-o", "test"], cwd=folder, env=env).checked()
    run(["valgrind", "--xml=yes", "--xml-file=log.xml", "./test"], cwd=folder).checked()
    found = {
        " ".join(error.findtext(f".//{field}", "?") for field in ("kind", "file", "line"))
        for error in ElementTree.parse(folder / "log.xml").iter("error")
        if not error.findtext("kind", "").startswith("Leak")
    }
    planted = {report for report in found if "additions.c" in report}
    if not planted:
        raise Failure(f"valgrind missed the planted branch on a secret, with {compile[0]}")
    return found - planted


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_binaries_option(parser)
    simmer = find_binaries(parser.parse_args().binaries) / "simmer"
    rows, faults = [], []
    with tempfile.TemporaryDirectory() as scratch:
        folder, stats = Path(scratch, "library"), Path(scratch, "stats")
        unpack(fetch(ROOT / "target/corpus")["secp256k1-sys"].folder, folder)
        env = {"SIMMER_CACHE": Path(scratch, "cache"), "SIMMER_STATS": stats}
        for level, limbs in product(LEVELS, LIMBS):
            stats.unlink(missing_ok=True)
            plain = reports(["clang-22", level, LIMBS[limbs]], folder, {})
            ours = reports([simmer, "cc", level, LIMBS[limbs]], folder, env)
            faults += [f"{level}, limbs of {limbs}: {report}" for report in sorted(ours - plain)]
            rewrites = read_stats(stats)["rewrites"]
            rows.append([level, limbs, rewrites, len(plain), len(ours), len(ours - plain)])
    header = ["Level", "Limbs", "Rewrites", "Plain", "Simmer", "Only Simmer"]
    print_table("Valgrind's reports on libsecp256k1", header, rows)
    for fault in faults:
        print(f"FAULT: {fault}", file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    exit_with(main)
