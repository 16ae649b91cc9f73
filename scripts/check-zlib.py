#!/usr/bin/env python3
"""Build zlib through `simmer cc`, and run the test programs of zlib's own `make test` on it."""

import argparse
import tempfile
from pathlib import Path

from corpus.projects import fetch
from harness import ROOT, Failure, add_binaries_option, exit_with, find_binaries, read_stats, run

# The crate that carries zlib leaves its tests out, and Debian's package has them.
PACKAGE, EXAMPLES = "zlib1g-dev", "usr/share/doc/zlib1g-dev/examples"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--work", type=Path, default=ROOT / "target/corpus", help="for sources")
    add_binaries_option(parser)
    args = parser.parse_args()
    compiler = find_binaries(args.binaries) / "simmer-cc"
    zlib = fetch(args.work)["libz-sys"].folder / "src/zlib"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        env = {"SIMMER_CACHE": folder / "cache", "SIMMER_STATS": folder / "stats"}
        run(["apt-get", "download", PACKAGE], cwd=folder).checked()
        run(["dpkg-deb", "-x", *folder.glob("*.deb"), "."], cwd=folder).checked()
        cc: list[str | Path] = [compiler, "-O2", "-w", "-DHAVE_UNISTD_H", f"-I{zlib}"]
        run([*cc, "-c", *zlib.glob("*.c")], env=env, cwd=folder).checked()
        objects = sorted(folder.glob("*.o"))
        for test in ("example", "minigzip", "infcover"):
            run([*cc, f"{EXAMPLES}/{test}.c", *objects, "-o", test], env=env, cwd=folder).checked()
        for test in ("example", "infcover"):
            run([folder / test], cwd=folder).checked()
        text, packed = zlib / "zlib.h", folder / "packed"
        packed.write_bytes(run([folder / "minigzip"], stdin=text).checked().stdout)
        if run([folder / "minigzip", "-d"], stdin=packed).checked().stdout != text.read_bytes():
            raise Failure("minigzip does not restore its input")
        rewrites = read_stats(folder / "stats")["rewrites"]
    if rewrites == 0:
        raise Failure("the pass rewrote nothing")
    print(f"zlib passes its tests, with {rewrites} rewrites")
    return 0


if __name__ == "__main__":
    exit_with(main)
