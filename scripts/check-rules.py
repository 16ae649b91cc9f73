#!/usr/bin/env python3
"""Check the two ways of applying rules: the generated C++ and SIMMER_RULES.

    scripts/check-rules.py --tools ../shared/tools RULES.opt...

It builds the plugin for the valid rules and runs each rule's test. Then it applies both the plugin
and the pass to random functions, and has an interpreter check that each result refines its input.
Half of the functions are near misses of the rules' own tests, since few random ones fit a rule.
The tools folder holds the interpreter, `refines.py`, and the generator, `random_ir.py`.
"""

import argparse
import os
import random
import re
import subprocess
import tempfile
from pathlib import Path

import harness

WRAPS = ["nsw", "nuw", "nuw nsw"]
FLAGS = {
    **dict.fromkeys(["add", "sub", "mul", "shl", "trunc"], WRAPS),
    **dict.fromkeys(["lshr", "ashr", "udiv", "sdiv"], ["exact"]),
    "or": ["disjoint"],
    "zext": ["nneg"],
    "icmp": ["samesign"],
}


def output(*command: str | Path, text: str = "", **variables: str) -> str:
    """Run a command that must succeed."""
    environment = os.environ | variables
    return subprocess.run(
        command, input=text, env=environment, stdout=subprocess.PIPE, text=True, check=True
    ).stdout


def build_plugin(simmer: Path, rules: list[Path], folder: Path) -> None:
    """Write rules.cpp, rules.so and tests/. Rules that are not valid are refused on the way."""
    with (folder / "rules.cpp").open("w") as source:
        generate: list[str | Path] = [simmer, "rule", "codegen", "--plugin", "--tests"]
        subprocess.run([*generate, folder / "tests", *rules], stdout=source, check=False)
    flags = output("llvm-config-22", "--cxxflags").split()
    output("clang++-22", "-shared", "-fPIC", *flags, source.name, "-o", folder / "rules.so")


def passes_its_test(plugin: Path, test: Path) -> bool:
    passes = f"-passes=simmer-rules<once={test.stem}>"
    result = output("opt-22", "-load-pass-plugin", plugin, passes, "-S", test)
    check = subprocess.run(["FileCheck-22", test], input=result, text=True, check=False)
    return check.returncode == 0


def vary(line: str, chance: random.Random) -> str:
    """Maybe change the constants, add flags, exchange the operands or add a user."""
    parts = re.fullmatch(r"  (\S+) = (\w+) (.*)", line)
    if not parts:
        return line
    name, opcode, rest = parts.groups()

    def constant(old: re.Match[str]) -> str:
        return old[0] if chance.random() < 0.6 else str(chance.randint(-4, 3))

    rest = re.sub(r"(?<= )-?\d+\b", constant, rest)
    if opcode in ("add", "mul", "and", "or", "xor") and chance.random() < 0.3:
        rest = re.sub(r"(\S+), (\S+)$", r"\2, \1", rest)
    if opcode in FLAGS and chance.random() < 0.4:
        missing = [flag for flag in chance.choice(FLAGS[opcode]).split() if flag not in rest]
        rest = " ".join([*missing, rest])
    line = f"  {name} = {opcode} {rest}"
    ty = "i1" if opcode == "icmp" else re.findall(r"\bi\d+\b", rest)[-1]
    is_used = chance.random() < 0.1 and opcode not in ("call", "extractvalue")
    return f"{line}\n  call void @use.{ty}({ty} {name})" if is_used else line


def near_miss(test: str, number: int, chance: random.Random) -> str:
    """A test's function on a few bits, varied. Masks stand in for its `range` attributes."""
    text = test[test.index("define ") :]
    widths = sorted({int(width) for width in re.findall(r"\bi(\d+)\b", text)} - {1})
    text = re.sub(r"\bi(?!1\b)(\d+)\b", lambda old: f"i{3 + widths.index(int(old[1]))}", text)
    text = re.sub(r"(?<= )-?\d+\b", lambda old: str((int(old[0]) + 4) % 8 - 4), text)
    text = re.sub(r"  call void \(\.\.\.\) @use\((\w+)", r"  call void @use.\1(\1", text)
    head, *body = text.splitlines()
    pinned = r"(i\d+) range\([^)]*\) ([^,)]+)"
    masks = [
        f"  {name} = {chance.choice(['and', 'shl'])} {ty} 1, {name}.in"
        if ty == "i1" or chance.random() < 0.3
        else f"  {name} = and {ty} {name}.in, {chance.randint(-4, 3)}"
        for ty, name in re.findall(pinned, head)
    ]
    head = re.sub(r"@\w+", rf"\g<0>.{number}", re.sub(pinned, r"\1 \2.in", head))
    return "\n".join([head, *masks, *(vary(line, chance) for line in body)]) + "\n"


def functions(module: str) -> list[str]:
    return re.findall(r"^define .*?^}", module, re.MULTILINE | re.DOTALL)


def refines(label: str, before: str, after: str, tools: Path, folder: Path) -> bool:
    """Interpret the functions that changed."""
    changed = [
        pair for pair in zip(functions(before), functions(after), strict=True) if pair[0] != pair[1]
    ]
    paths = [folder / f"{label}.{side}.ll" for side in ("before", "after")]
    for side, (path, module) in enumerate(zip(paths, (before, after), strict=True)):
        declarations = re.findall(r"^declare .*", module, re.MULTILINE)
        path.write_text("\n".join([*declarations, *(pair[side] for pair in changed)]) + "\n")
    print(f"{label}: changed {len(changed)} of {len(functions(before))} functions", flush=True)
    return (
        bool(changed) and not subprocess.run([tools / "refines.py", *paths], check=False).returncode
    )


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("rules", nargs="+", type=Path)
    parser.add_argument("--tools", required=True, type=Path)
    harness.add_binaries_option(parser)
    parser.add_argument("--functions", type=int, default=3000, help="how many of each kind")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--keep", type=Path, help="work here, and reuse a plugin that is here")
    args = parser.parse_args()
    binaries = harness.find_binaries(args.binaries)
    with tempfile.TemporaryDirectory() as scratch:
        folder: Path = args.keep or Path(scratch)
        folder.mkdir(exist_ok=True)
        plugin = folder / "rules.so"
        if not plugin.exists():
            build_plugin(binaries / "simmer", args.rules, folder)
        tests = sorted((folder / "tests").iterdir())
        passed = sum(passes_its_test(plugin, test) for test in tests)
        print(f"{passed} of {len(tests)} rules fire on their tests", flush=True)

        chance = random.Random(args.seed)
        texts = [text for text in map(Path.read_text, tests) if "@llvm.bswap" not in text]
        misses = [near_miss(texts[n % len(texts)], n, chance) for n in range(args.functions)]
        uses = [f"declare void @use.i{width}(i{width})\n" for width in range(1, 9)]
        strangers = output(args.tools / "random_ir.py", str(args.seed), str(args.functions))
        module = strangers + "".join(misses + [use for use in uses if use not in strangers])
        before = output("opt-22", "-S", text=module)
        by_cpp = output(
            "opt-22", "-S", "-load-pass-plugin", plugin, "-passes=simmer-rules", text=before
        )
        by_pass = output(
            *("opt-22", "-S", "-load-pass-plugin", binaries / "simmer-plugin", "-passes=simmer"),
            text=before,
            SIMMER_RULES=os.pathsep.join(map(str, args.rules)),
            SIMMER_MODE="cached",
            SIMMER_CACHE="off",
        )
        results = {"plugin": by_cpp, "SIMMER_RULES": by_pass}
        sound = [
            refines(label, before, after, args.tools, folder) for label, after in results.items()
        ]
        return 0 if passed == len(tests) and all(sound) else 1


if __name__ == "__main__":
    harness.exit_with(main)
