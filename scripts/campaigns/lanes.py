"""Random functions of floats and of vectors, in which each operation works lane by lane.

A function has few inputs and few constants, which its operations share. So many of its values are
equal, and many more would be but for a NaN, a signed zero or a poison lane.
"""

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from random import Random

from campaigns import generator, identities

FLOATS = {"half": 16, "float": 32, "double": 64}
INTEGERS = ["i1", "i4", "i8", "i16", "i32", "i64"]
REALS = [0.0, 0.0, -0.0, 1.0, -1.0, 0.5, 2.5, 7.0, 127.0, 255.0, -128.0, 2048.0, 2.0**-24]
REALS += [math.inf, -math.inf, math.nan]
PREDICATES = [kind + order for kind in "ou" for order in ("eq", "ne", "lt", "le", "gt", "ge")]
PREDICATES += ["ord", "uno"]
FAST_MATH = ["nnan", "ninf", "nsz", "nnan nsz", "nnan ninf"]
EXTREMA = [end + kind for end in ("min", "max") for kind in ("num", "imum", "imumnum")]
# Each operation that may give one of several NaNs multiplies the checker's work.
MOST_CHOICES = 2
LANES = (0, 2, 3)


def spelled(lane: str, lanes: int) -> str:
    return f"<{lanes} x {lane}>" if lanes else lane


def width(lane: str) -> int:
    return FLOATS.get(lane) or int(lane[1:])


@dataclass
class Value:
    name: str
    lane: str
    uses: int = 0


class Writer:
    def __init__(self, rng: Random) -> None:
        self.rng = rng
        self.has_floats = self.chance(0.7)
        self.lanes = rng.choice(LANES if self.has_floats else LANES[1:])
        self.real = rng.choice(list(FLOATS))
        self.whole = rng.choice(
            ["i4", "i8", "i8", "i32"] if self.has_floats else ["i4", "i4", "i8"]
        )
        kinds = [self.real, self.real, self.real, self.whole] if self.has_floats else [self.whole]
        self.arguments = [Value(f"%a{i}", rng.choice(kinds)) for i in range(rng.randint(1, 2))]
        self.values = list(self.arguments)
        self.reals = rng.sample(REALS, 2)
        self.numbers = [rng.choice([0, 1, 2, 3, 7, -1, -2, -8]) for _ in range(3)]
        self.lines: list[str] = []
        self.choices = 0

    def chance(self, probability: float) -> bool:
        return self.rng.random() < probability

    def type(self, lane: str) -> str:
        return spelled(lane, self.lanes)

    def scalar(self, lane: str, shift: int) -> str:
        if lane not in FLOATS:
            return str((self.rng.choice(self.numbers) + shift) % (1 << width(lane)))
        real = self.rng.choice(self.reals) * 2**shift
        return "0x" + struct.pack(">d", real).hex().upper()

    def constant(self, lane: str) -> str:
        """Lanes that differ do so alike in each constant, so that one rewrite may fit them all."""
        if not self.lanes:
            return self.scalar(lane, 0)
        state, varies, lanes = self.rng.getstate(), self.numbers[0] % 2, []
        for index in range(self.lanes):
            self.rng.setstate(state)
            lanes.append(self.scalar(lane, index * varies))
        if self.chance(0.1):
            lanes[self.rng.randrange(self.lanes)] = self.scalar(lane, 0)
        if self.chance(0.15):
            is_undef = lane == "i4" and self.chance(0.3)
            lanes[self.rng.randrange(self.lanes)] = "undef" if is_undef else "poison"
        return f"<{', '.join(f'{lane} {text}' for text in lanes)}>"

    def operand(self, lane: str, constant: float = 0.0) -> str:
        values = [value for value in self.values if value.lane == lane]
        if not values or self.chance(constant):
            return self.constant(lane)
        (value,) = self.rng.choices(values, [1 if value.uses else 3 for value in values])
        value.uses += 1
        return value.name

    def typed(self, lane: str, constant: float = 0.0) -> str:
        return f"{self.type(lane)} {self.operand(lane, constant)}"

    def some(self, lanes: Sequence[str] | dict[str, int]) -> str:
        """The type of a recent value among `lanes`. If there is none, one is made."""
        present = [value.lane for value in self.values if value.lane in lanes]
        if present:
            return self.rng.choice(present[-3:])
        target = self.real if self.real in lanes else self.whole
        self.cast(self.values[-1].lane, target)
        return target

    def define(self, lane: str, text: str) -> str:
        self.values.append(Value(f"%v{len(self.values)}", lane))
        self.lines.append(f"{self.values[-1].name} = {text}")
        return self.values[-1].name

    def fast(self) -> str:
        return self.rng.choice(FAST_MATH) if self.chance(0.15) else ""

    def may_choose(self) -> bool:
        self.choices += 1
        return self.choices <= MOST_CHOICES

    def call(self, name: str, lane: str, operands: Sequence[str], flags: str = "") -> str:
        return self.define(
            lane, f"call {flags} {self.type(lane)} @llvm.{name}({', '.join(operands)})"
        )

    def cast(self, source: str, target: str) -> None:
        sign, widens = self.rng.choice("su"), width(target) > width(source)
        match source in FLOATS, target in FLOATS:
            case _ if source == target:
                return
            case True, True:
                opcode = f"{'fpext' if widens else 'fptrunc'} {self.fast()}"
            case False, False:
                opcode = self.rng.choice(["zext", "sext"] if widens else ["trunc", "trunc nuw"])
            case _ if width(source) == width(target) and self.chance(0.6):
                opcode = "bitcast"
            case True, False:
                opcode = f"fpto{sign}i"
            case _:
                opcode = self.rng.choice(["sitofp", "uitofp", "uitofp nneg"])
        if opcode[:3] not in ("fpe", "fpt") or target not in FLOATS or self.may_choose():
            self.define(target, f"{opcode} {self.typed(source)} to {self.type(target)}")

    def convert(self) -> None:
        source = self.rng.choice(self.values[-3:]).lane
        targets = [self.whole, "i8", "i16"]
        if self.has_floats:
            targets += [self.real, self.real, *FLOATS, f"i{width(self.real)}"]
        self.cast(source, self.rng.choice(targets))

    def float_test(self) -> None:
        lane = self.some(FLOATS)
        if self.chance(0.2):
            self.call("is.fpclass", "i1", [self.typed(lane), f"i32 {self.rng.randrange(1, 1023)}"])
        else:
            operands = f"{self.typed(lane)}, {self.operand(lane, 0.6)}"
            self.define("i1", f"fcmp {self.fast()} {self.rng.choice(PREDICATES)} {operands}")

    def integer_test(self) -> None:
        lane = self.some(INTEGERS[1:])
        operands = f"{self.typed(lane)}, {self.operand(lane, 0.6)}"
        self.define("i1", f"icmp {self.rng.choice(generator.ORDERS)} {operands}")

    def test(self) -> None:
        (self.float_test if self.has_floats and self.chance(0.85) else self.integer_test)()

    def sign(self) -> None:
        lane, kind = self.some(FLOATS), self.rng.randrange(3)
        if kind == 0:
            self.define(lane, f"fneg {self.fast()} {self.typed(lane)}")
        else:
            operands = [self.typed(lane, 0.2 * (kind - 1)) for _ in range(kind)]
            self.call("fabs" if kind == 1 else "copysign", lane, operands, self.fast())

    def extremum(self) -> None:
        lane = self.some(FLOATS)
        if self.may_choose():
            operands = [self.typed(lane), self.typed(lane, 0.6)]
            self.call(self.rng.choice(EXTREMA), lane, operands, self.fast())

    def arithmetic(self) -> None:
        """Opaque to the pass, but for the classes that LLVM knows of it."""
        lane, opcode = self.some(FLOATS), self.rng.choice(["fadd", "fmul"])
        if self.may_choose():
            first = self.operand(lane)
            second = first if self.chance(0.5) else self.operand(lane, 0.5)
            self.define(lane, f"{opcode} {self.fast()} {self.type(lane)} {first}, {second}")

    def select(self) -> None:
        lane = self.some(FLOATS if self.has_floats and self.chance(0.8) else INTEGERS[1:])
        self.test()
        flags = self.fast() if lane in FLOATS else ""
        operands = [self.typed("i1"), self.typed(lane, 0.3), self.typed(lane, 0.3)]
        self.define(lane, f"select {flags} {', '.join(operands)}")

    def logic(self) -> None:
        self.test()
        self.test()
        first, second = self.typed("i1"), self.operand("i1")
        if self.chance(0.3):
            self.define("i1", f"select {first}, {self.type('i1')} {second}, {self.typed('i1', 1)}")
        else:
            self.define("i1", f"{self.rng.choice(['and', 'or', 'xor'])} {first}, {second}")

    def apply(self, lane: str, name: str, operands: Sequence[str]) -> str:
        if name.endswith(("min", "max")):
            return self.call(name, lane, [f"{self.type(lane)} {text}" for text in operands])
        flags = self.rng.choice(generator.FLAGS.get(name, ("",))) if self.chance(0.15) else ""
        return self.define(lane, f"{name} {flags} {self.type(lane)} {', '.join(operands)}")

    def binary(self) -> None:
        lane = self.some(INTEGERS[1:])
        names = [*generator.BINARY, "and", "or", "xor", "add", "sub", "umin", "smin", "smax"]
        self.apply(lane, self.rng.choice(names), [self.operand(lane), self.operand(lane, 0.6)])

    def identity(self) -> None:
        lane = self.some(INTEGERS[1:])

        def apply(name: str, operands: list[str]) -> str:
            spread = [text if text[0] in "%<" else f"splat ({lane} {text})" for text in operands]
            result = self.apply(lane, name, spread)
            self.values[-1].uses = 1
            return result

        names = {"x": self.operand(lane), "y": self.operand(lane, 0.4)}
        cheap, dear = identities.twins(self.rng)
        if "y" in cheap and names["y"][0] == "<" and self.chance(0.7):
            # What the root equals, but for a poison lane. It is seen, so it is there to be reused.
            holed = names["y"].rsplit(" ", 1)[0] + " poison>"
            identities.translate(cheap, names | {"y": holed}, apply)
            self.values[-1].uses = 0
        identities.translate(dear, names, apply)
        self.values[-1].uses = 0

    def guard(self) -> None:
        """What follows runs only if a test has held."""
        if not self.lanes:
            self.float_test()
            label = f"b{len(self.values)}"
            self.lines += [f"br {self.typed('i1')}, label %{label}, label %leave", f"{label}:"]

    def function(self, name: str) -> str:
        steps = {self.select: 5, self.logic: 3, self.convert: 3, self.test: 2}
        if self.has_floats:
            steps |= {
                self.sign: 4,
                self.extremum: 3,
                self.arithmetic: 1,
                self.guard: 1,
                self.binary: 1,
            }
        else:
            steps |= {self.binary: 10, self.identity: 3}
        for step in self.rng.choices(list(steps), list(steps.values()), k=self.rng.randint(3, 7)):
            step()
        for value in self.values:
            if not value.uses or self.chance(0.1):
                seen = f"{self.type(value.lane)} {value.name}"
                self.lines.append(f"call void @see{self.lanes}{value.lane}({seen})")
        parameters = ", ".join(
            f"{self.type(argument.lane)} {'noundef ' * self.chance(0.5)}{argument.name}"
            for argument in self.arguments
        )
        lines = [*self.lines, "ret i1 true", "leave:", "ret i1 false"]
        return "\n  ".join([f"define i1 @{name}({parameters}) {{", *lines]) + "\n}\n"


def module(seeds: Sequence[int]) -> str:
    """A function `@f<seed>` for each seed."""
    prelude = "".join(
        f"declare void @see{lanes}{lane}({spelled(lane, lanes)})\n"
        for lanes in LANES
        for lane in [*FLOATS, *INTEGERS]
    )
    return prelude + "".join(Writer(Random(seed)).function(f"f{seed}") for seed in seeds)
