"""Reads sizes, functions and Rust's panic checks out of object files."""

import re
from collections.abc import Sequence
from pathlib import Path

from harness import run

# The functions that a failed bounds, overflow or division check calls.
PANIC = re.compile(r"R_\w+\s.*(panic_bounds_check|panic_const|slice_\w*fail|len_mismatch_fail)")
LABEL = re.compile(r"<(.+)>:$")
PADDING = re.compile(r"nop|int3|xchgw\s+%ax, %ax")
LOCATION = re.compile(r"\s*(#.*|<.*>)$")


def code_bytes(objects: Sequence[Path]) -> int:
    """The size of all code sections."""
    listing = run(["llvm-size-22", "-A", *objects]).checked().text
    return sum(int(line.split()[1]) for line in listing.splitlines() if line.startswith(".text"))


def panic_checks(objects: Sequence[Path]) -> int:
    """How many places refer to the panic of a failed check."""
    return len(PANIC.findall(run(["llvm-objdump-22", "-r", *objects]).checked().text))


def disassemble(objects: Sequence[Path]) -> dict[str, list[str]]:
    """Each function's instructions, without padding and addresses, under `file:function`."""
    functions: dict[str, list[str]] = {}
    flags = ["-d", "--demangle", "--no-show-raw-insn", "--no-leading-addr"]
    for path in objects:
        body: list[str] = []
        for line in run(["llvm-objdump-22", *flags, path]).checked().text.splitlines():
            if label := LABEL.match(line):
                body = functions.setdefault(f"{path.stem}:{label[1]}", [])
            elif line[:1].isspace() and not PADDING.search(line):
                body.append(" ".join(LOCATION.sub("", line).split()))
    return functions
