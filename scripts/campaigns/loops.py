"""Narrow functions whose loops carry values that could be had in a better form.

The values are used wider, narrower, offset, scaled and negated, beside invariants and counters in
step with them. Loops may run no times, have several latches and exits, nest, and be entered in the
middle. Each is written on variables in memory, and LLVM's mem2reg makes the phis.
"""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from random import Random

from campaigns import generator
from campaigns.generator import ORDERS, Block, Steps, Value
from harness import run

# The first argument's width is the narrow one, and bounds the number of iterations.
SIGNATURES = [(2, 2, 2), (2, 4), (2, 4), (2, 2, 3), (3, 3), (3, 4), (3, 3, 1)]
PRELUDE = generator.PRELUDE + "".join(f"declare i{w} @echo{w}(i{w})\n" for w in range(1, 9))
SELDOM = ', !prof !{!"branch_weights", i32 1, i32 200}'


class Writer(generator.Writer):
    signatures = SIGNATURES

    def __init__(self, rng: Random) -> None:
        super().__init__(rng, fragile=False)
        self.block = Block(0, "b0", values=list(self.arguments))
        self.blocks, self.dominators = [self.block], [{0}]
        self.narrow = self.width
        wider = [a.width for a in self.arguments if a.width > self.narrow]
        self.wide = wider[0] if wider else rng.choice([self.narrow + 1, 2 * self.narrow, 8])
        self.invariants: list[Value] = []
        self.slots: list[Value] = []
        # Statements may change the first kind. Only a latch changes the second, so each loop ends.
        self.carried: list[Value] = []
        self.counters: list[Value] = []

    def begin(self, label: str) -> None:
        """Only the entry block is sure to dominate the new one."""
        self.emit(f"{label}:")
        self.block.values = list(self.invariants)

    def invariant(self, width: int, constant: float = 0.4) -> str:
        fitting = [value.name for value in self.invariants if value.width == width]
        if not fitting or self.chance(constant):
            return self.constant(width)
        return self.rng.choice(fitting)

    def variable(self, width: int, start: str) -> Value:
        self.slots.append(Value(self.name(), width))
        self.write(self.slots[-1], start)
        return self.slots[-1]

    def read(self, slot: Value) -> Value:
        return self.define(slot.width, f"load i{slot.width}, ptr {slot.name}")

    def write(self, slot: Value, operand: str) -> None:
        self.emit(f"store i{slot.width} {operand}, ptr {slot.name}")

    def cast(self, value: Value, width: int) -> Value:
        if width == value.width:
            return value
        opcode = "trunc" if width < value.width else self.rng.choice(["zext", "sext"])
        return self.define(width, f"{self.flagged(opcode)} i{value.width} {value.name} to i{width}")

    def shifted(self, value: Value) -> Value:
        """Offset, scaled, negated or masked."""
        w, opcode = value.width, self.rng.choice(["add", "add", "sub", "mul", "shl", "xor", "and"])
        other = str(self.rng.randrange(w)) if opcode == "shl" else self.invariant(w)
        operands = [value.name, other]
        if opcode == "sub":
            operands = self.rng.choice([operands, operands[::-1], ["0", value.name]])
        return self.define(w, f"{self.flagged(opcode)} i{w} {', '.join(operands)}")

    def form(self) -> Value:
        value = self.read(self.rng.choice(self.carried + self.counters))
        for _ in range(self.rng.choice([1, 1, 2, 3])):
            other = self.wide if value.width == self.narrow else self.narrow
            value = self.cast(value, other) if self.chance(0.5) else self.shifted(value)
        return value

    def test(self) -> str:
        value = self.form()
        w, order = value.width, self.rng.choice(ORDERS)
        bound = self.cast(self.form(), w).name if self.chance(0.15) else self.invariant(w, 0.2)
        return self.define(1, f"{self.flagged('icmp')} {order} i{w} {value.name}, {bound}").name

    def show(self, value: Value | None = None) -> None:
        value = value or self.form()
        self.emit(f"call void @see{value.width}(i{value.width} {value.name})")

    def advance(self) -> None:
        slot = self.rng.choice(self.carried)
        self.write(slot, self.shifted(self.read(slot)).name)

    def replace(self) -> None:
        """A value that is new at each turn, as from a load, of this width or of another."""
        value, slot = self.form(), self.rng.choice(self.carried)
        if self.chance(0.6):
            w = value.width
            value = self.define(w, f"call i{w} @echo{w}(i{w} {value.name})")
        self.write(slot, self.cast(value, slot.width).name)

    def combine(self) -> None:
        slot = self.rng.choice(self.carried)
        w, new, old = slot.width, self.cast(self.form(), slot.width).name, self.read(slot).name
        if self.chance(0.4):
            text = f"select i1 {self.test()}, i{w} {new}, i{w} {old}"
        else:
            text = f"{self.flagged(self.rng.choice(['add', 'sub', 'xor', 'or']))} i{w} {old}, {new}"
        self.write(slot, self.define(w, text).name)

    def anything(self) -> None:
        """One of the ordinary steps, such as a division that must not leave the loop."""
        self.width = self.rng.choice([self.narrow, self.wide])
        self.cast(self.form(), self.width)
        self.take({self.binary: 6, self.select: 1, self.intrinsic: 2}, 1)
        self.show(self.block.values[-1])
        self.width = self.narrow

    def statements(self, count: int) -> None:
        steps: Steps = {self.show: 8, self.advance: 4, self.replace: 3, self.combine: 3}
        self.take(steps | {self.anything: 2}, count)

    def fork(self, taken: str) -> str:
        """Ends the block with a test, and returns the other successor."""
        other = self.label()
        self.emit(f"br i1 {self.test()}, label %{taken}, label %{other}{SELDOM * self.chance(0.6)}")
        return other

    def sometimes(self) -> None:
        arm = self.label()
        after = self.fork(arm)
        self.begin(arm)
        self.take({self.replace: 3, self.advance: 2, self.show: 1}, 1)
        self.emit(f"br label %{after}")
        self.begin(after)

    def loop(self, depth: int) -> None:
        head, middle, done = self.label(), self.label(), self.label()
        step, order, wrap = self.rng.choice(
            [
                (1, "ult", "nuw"),
                (1, "slt", "nsw"),
                (1, "ne", ""),
                (-1, "ne", ""),
                (-1, "sgt", "nsw"),
            ]
        )
        # A wide counter runs between narrow ends. A narrow one that wraps would miss a wide end.
        own, tested = self.narrow, self.narrow
        if order != "ne" and self.chance(0.5):
            own, tested = self.rng.choice([self.narrow, self.wide]), self.wide
        extend = "zext" if order == "ult" else "sext"

        def widened(operand: str, source: int, width: int) -> str:
            cast = f"{extend} i{source} {operand} to i{width}"
            return operand if source == width else self.define(width, cast).name

        counter = self.variable(own, widened(self.invariant(self.narrow, 0.6), self.narrow, own))
        strides = {counter.name: f"{wrap if own < tested or self.chance(0.5) else ''} {step}"}
        end = widened(self.invariant(self.narrow, 0.1), self.narrow, tested)
        bound = self.variable(tested, self.invariant(tested, 0.1) if own < tested else end)
        outer, self.counters = self.counters, [*self.counters, counter]
        if self.chance(0.5):
            width = self.rng.choice([self.narrow, self.wide])
            start = self.cast(self.read(counter), width)
            start = self.shifted(start) if self.chance(0.5) else start
            self.counters.append(self.variable(width, start.name))
            flag = self.rng.choice(["", "", "nsw", "nuw"])
            strides[self.counters[-1].name] = f"{flag} {self.rng.choice([step, -step, 2 * step])}"

        def goes_on() -> str:
            operands = f"{widened(self.read(counter).name, own, tested)}, {self.read(bound).name}"
            return self.define(1, f"icmp {order} i{tested} {operands}").name

        def latch() -> None:
            for slot in self.counters[len(outer) :]:
                flag, stride = strides[slot.name].split(" ")
                text = f"add {flag} i{slot.width} {self.read(slot).name}, {stride}"
                self.write(slot, self.define(slot.width, text).name)
            if tested == own and self.chance(0.2):
                # Two of its edges may go back. It never passes the end, as the step is one.
                left = self.define(own, f"zext i1 {goes_on()} to i{own}").name
                key = self.define(own, f"shl i{own} {left}, {self.rng.randrange(2)}").name
                cases = f"i{own} 1, label %{head} i{own} 2, label %{head}"
                self.emit(f"switch i{own} {key}, label %{done} [ {cases} ]")
            else:
                self.emit(f"br i1 {goes_on()}, label %{head}, label %{done}")

        if self.chance(0.1):
            self.begin(self.fork(middle))
        guard = f"i1 {goes_on()}, label %{head}, label %{done}" if self.chance(0.5) else ""
        self.emit(f"br {guard or f'label %{head}'}")
        self.begin(head)
        self.statements(self.rng.randint(1, 2))
        if self.chance(0.5):
            self.sometimes()
        if self.chance(0.3):
            self.begin(self.fork(done))
        if self.chance(0.2):
            rest = self.fork(early := self.label())
            self.begin(early)
            latch()
            self.begin(rest)
        if depth == 0 and self.narrow == 2 and self.chance(0.25):
            self.loop(depth + 1)
        self.emit(f"br label %{middle}")
        self.begin(middle)
        self.statements(self.rng.randint(0, 2))
        latch()
        self.begin(done)
        self.statements(self.rng.randint(0, 1))
        self.counters = outer

    def body(self) -> list[str]:
        self.cast(self.rng.choice(self.arguments), self.wide)
        self.take({self.binary: 1}, self.rng.randint(0, 1))
        self.invariants = list(self.block.values)
        for width in self.rng.choices(
            [self.narrow, self.wide, 1], [6, 4, 1], k=self.rng.randint(1, 2)
        ):
            self.carried.append(self.variable(width, self.invariant(width)))
        self.loop(0)
        for slot in self.carried[1:]:
            self.show(self.read(slot))
        result = self.cast(self.read(self.carried[0]), self.narrow)
        slots = [f"{slot.name} = alloca i{slot.width}" for slot in self.slots]
        return ["b0:", *slots, *self.block.lines, f"ret i{self.narrow} {result.name}"]


def module(seeds: Sequence[int]) -> str:
    text = PRELUDE + "".join(Writer(Random(seed)).function(f"f{seed}") for seed in seeds)
    with tempfile.NamedTemporaryFile("w") as file:
        Path(file.name).write_text(text)
        return run(["opt-22", "-passes=mem2reg", "-S"], stdin=Path(file.name)).checked().text
