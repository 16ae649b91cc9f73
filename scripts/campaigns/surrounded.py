"""Narrow functions whose slices stand amid what no spec describes.

That is memory, calls, exceptions, calls that return twice, casts between pointers and integers,
attributes, metadata and `llvm.is.constant`. The checker gives each its meaning.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from random import Random

from campaigns import generator
from campaigns.generator import Block, Steps, Value
from campaigns.identities import EQUALS, EQUATIONS, OPERATORS, Equation, translate, twins

# The checker also runs every way to throw and to jump, so there are fewer inputs than usual.
SIGNATURES = [(3, 3), (3, 3), (2, 2, 2), (3, 3, 1), (4, 3)]
POINTERS = ("%p0", "%p1")
DEEPEST = 3
PERSONALITIES = {
    "landingpad": "__gxx_personality_v0",
    "cleanuppad": "__CxxFrameHandler3",
    "catchpad": "__CxxFrameHandler3",
}

PRELUDE = generator.PRELUDE + "".join(
    [
        *(f"declare i{w} @echo{w}(i{w})\ndeclare void @immediate{w}(i{w})\n" for w in (2, 3, 4)),
        *(f"declare i32 @{name}(...)\n" for name in sorted(set(PERSONALITIES.values()))),
        "declare i1 @mark() returns_twice\ndeclare void @may_jump()\n",
    ]
)


@dataclass(frozen=True)
class Invoke:
    """An edge to the function's one handler, and what the handler's phi gets by it."""

    label: str
    incoming: str
    visible: list[Value]


class Writer(generator.Writer):
    signatures = SIGNATURES

    def __init__(self, rng: Random) -> None:
        super().__init__(rng, fragile=False)
        self.word = f"i{self.width}"
        self.depth = 0
        self.pad = rng.choice([*PERSONALITIES, None, None])
        # The pass leaves a function with either call alone altogether, so most have neither.
        self.returns_twice = self.chance(0.15)
        self.probes = self.chance(0.05)
        self.invokes: list[Invoke] = []
        self.thrown = rng.choice(EQUALS), self.variables("xy")
        # Expressions that the enclosing branches make equal to some value.
        self.known: list[tuple[str, dict[str, str]]] = []

    def begin(self, label: str) -> None:
        self.emit(f"{label}:")
        self.block.last_label = label

    def variables(self, names: str) -> dict[str, str]:
        return {name: self.operand(self.width, 0.05) for name in names}

    def bounds(self, width: int) -> list[int]:
        return self.rng.sample(range(1 << width), 2)

    def promises(self, width: int) -> str:
        """Attributes for an argument or a result."""
        low, high = self.bounds(width)
        ranged = f"range(i{width} {low}, {high}) " * self.chance(0.2)
        return ranged + "noundef " * self.chance(0.04)

    def range_metadata(self, width: int) -> str:
        low, high = self.bounds(width)
        return f", !range !{{i{width} {low}, i{width} {high}}}" * self.chance(0.15)

    def promised(self, call: str) -> str:
        """The call with attributes. An i1 gets none, since it may be an intrinsic's flag."""
        callee, arguments = call.split("(", 1)
        arguments = re.sub(r"i([2-8]) ", lambda m: m[0] + self.promises(int(m[1])), arguments)
        callee = re.sub(r"i([2-8]) ", lambda m: self.promises(int(m[1])) + m[0], callee)
        return f"{callee}({arguments}"

    def define(self, width: int, text: str) -> Value:
        if text.startswith("call ") and width > 1:
            text = self.promised(text) + self.range_metadata(width)
        return super().define(width, text)

    def temporary(self, text: str) -> str:
        """A value that no later step picks as an operand."""
        name = self.name()
        self.emit(f"{name} = {text}")
        return name

    def expression(self, text: str, names: dict[str, str]) -> str:
        """Only the result is offered to later steps, so that the rest can die with it."""
        word, before = self.word, len(self.block.values)

        def apply(name: str, operands: list[str]) -> str:
            left, right = operands
            if name in OPERATORS.values():
                return self.define(self.width, f"{name} {word} {left}, {right}").name
            call = f"call {word} @llvm.{name}.{word}({word} {left}, {word} {right})"
            return self.define(self.width, call).name

        result = translate(text, names, apply)
        del self.block.values[before:-1]
        return result

    def see(self, operand: str) -> None:
        self.emit(f"call void @see{self.width}({self.word} {operand})")

    @contextmanager
    def scope(self) -> Iterator[None]:
        """Code that does not dominate what follows. Its values are observed, and then forgotten."""
        values, known = len(self.block.values), len(self.known)
        self.depth += 1
        yield
        self.depth -= 1
        self.block.lines += generator.observations(self.block.values[values:])
        del self.block.values[values:], self.known[known:]

    @contextmanager
    def branch(self, condition: str, returns: bool = False) -> Iterator[None]:
        taken, after = self.label(), self.label()
        self.emit(f"br i1 {condition}, label %{taken}, label %{after}")
        self.begin(taken)
        with self.scope():
            yield
            result = self.operand(self.width) if returns else None
        self.emit(f"ret {self.word} {result}" if returns else f"br label %{after}")
        self.begin(after)

    def equality(self, equation: Equation, names: dict[str, str]) -> str:
        with self.scope():
            sides = [self.expression(side, names) for side in (equation.left, equation.right)]
            del self.block.values[-2:]
        return self.temporary(f"icmp eq {self.word} {', '.join(sides)}")

    def redundant(self) -> str:
        """A value that could be had for less."""
        if self.known and self.chance(0.7):
            return self.expression(*self.rng.choice(self.known))
        (cheap, dear), names = twins(self.rng), self.variables("xy")
        if self.chance(0.6):
            self.expression(cheap, names)
        return self.expression(dear, names)

    def guarded(self) -> None:
        """A branch under which the latest value can be computed from others."""
        equation, names = self.rng.choice(EQUATIONS), self.variables("yjk")
        names["x"] = self.visible(self.width)[-1].name
        with self.branch(self.equality(equation, names)):
            self.known.append((equation.solved, names))
            self.nested()
            self.redundant()

    def loop(self) -> None:
        """Three iterations. The counter's first value is unknown, or -O2 would fold them."""
        entry, head, latch, after = self.block.last_label, self.label(), self.label(), self.label()
        word, first, counter, step = self.word, self.operand(self.width), self.name(), self.name()
        self.emit(f"br label %{head}")
        self.begin(head)
        self.emit(f"{counter} = phi {word} [ {first}, %{entry} ], [ {step}, %{latch} ]")
        with self.scope():
            self.block.values.append(Value(counter, self.width))
            self.nested()
        self.emit(f"br label %{latch}")
        self.begin(latch)
        if self.returns_twice:
            self.emit("call void @may_jump()")
        self.emit(f"{step} = add {word} {counter}, 1")
        done = self.temporary(f"icmp eq {word} {step}, {self.temporary(f'add {word} {first}, 3')}")
        self.emit(f"br i1 {done}, label %{after}, label %{head}")
        self.begin(after)

    def mark(self) -> None:
        with self.branch(self.temporary("call i1 @mark()"), returns=True):
            self.redundant()

    def store(self, operand: str | None = None, pointer: str | None = None) -> None:
        operand, pointer = operand or self.operand(self.width), pointer or self.rng.choice(POINTERS)
        self.emit(f"store {'volatile ' * self.chance(0.1)}{self.word} {operand}, ptr {pointer}")

    def load(self, pointer: str | None = None) -> str:
        place = f"{self.word}, ptr {pointer or self.rng.choice(POINTERS)}"
        promises = self.range_metadata(self.width) + ", !noundef !{}" * self.chance(0.1)
        return self.define(self.width, f"load {place}{promises}").name

    def echo(self, operand: str | None = None) -> str:
        argument = f"{self.word} {'returned ' * self.chance(0.1)}"
        call = f"@echo{self.width}({argument}{operand or self.operand(self.width)})"
        return self.define(self.width, f"call {self.word} {call}").name

    def hidden(self, operand: str) -> str:
        """The same integer, after a trip through a call or through memory."""
        if self.chance(0.5):
            return self.echo(operand)
        pointer = self.rng.choice(POINTERS)
        self.store(operand, pointer)
        return self.load(pointer)

    def address(self) -> None:
        """An access through an integer, where that equals one made from another pointer.

        The checker puts the two objects side by side.
        """
        own, other = self.rng.sample(POINTERS, 2)
        equation, hides = self.rng.choice(EQUATIONS), self.rng.choice(["source", "result", "", ""])
        key = self.operand(self.width)
        with self.scope():
            x, y = (self.temporary(f"ptrtoint ptr {p} to {self.word}") for p in (other, own))
            if hides == "source":
                x, y = self.echo(x), self.echo(y)
            x = self.temporary(f"add {self.word} {x}, {1 if other < own else -1}")
            names = {"x": x, "y": y, "j": key, "k": self.echo(key)}
            with self.branch(self.equality(equation, names)):
                integer = self.expression(equation.solved, names)
                self.block.values.pop()
                integer = self.hidden(integer) if hides == "result" else integer
                pointer = self.temporary(f"inttoptr {self.word} {integer} to ptr")
                self.store(pointer=pointer) if self.chance(0.5) else self.load(pointer)

    def probe(self) -> None:
        """As `__builtin_constant_p` is used: one arm needs a constant, and both do the same."""
        word, condition = self.word, self.condition()
        asked = self.temporary(f"zext i1 {condition} to {word}")
        needed = self.temporary(f"xor {word} {asked}, {self.rng.randrange(1 << self.width)}")
        self.see(needed)
        with self.branch(condition if self.chance(0.5) else self.condition()):
            answer = self.temporary(f"call i1 @llvm.is.constant.{word}({word} {asked})")
            with self.branch(answer):
                self.emit(f"call void @immediate{self.width}({word} {needed})")

    def invoke(self) -> None:
        """Each edge brings the handler the same value, in one of its forms."""
        forms, names = self.thrown
        incoming, after = self.expression(self.rng.choice(forms), names), self.label()
        self.invokes.append(Invoke(self.block.last_label, incoming, self.visible(self.width)))
        call = f"invoke {self.word} @echo{self.width}({self.word} {self.operand(self.width)})"
        self.define(self.width, f"{self.promised(call)} to label %{after} unwind label %handler")
        self.begin(after)

    def surroundings(self) -> Steps:
        steps: Steps = {self.redundant: 30, self.load: 8, self.store: 8, self.echo: 6}
        steps |= {self.invoke: 25} if self.pad else {}
        steps |= {self.mark: 40 if self.known else 5} if self.returns_twice else {}
        if self.depth < DEEPEST:
            steps |= {self.guarded: 12 + 25 * (self.depth == 1), self.address: 4}
            steps |= {self.probe: 30} if self.probes else {}
        if self.depth == 0:
            steps |= {self.loop: 30 if self.returns_twice else 6}
        return steps

    def steps(self) -> Steps:
        ordinary = {step: weight // 2 for step, weight in super().steps().items()}
        return ordinary | self.surroundings()

    def nested(self) -> None:
        self.take(
            self.surroundings() | {self.binary: 15, self.intrinsic: 5}, self.rng.randint(1, 2)
        )

    def handler(self) -> list[str]:
        first, *others = self.invokes
        self.block = Block(len(self.blocks), "handler")
        self.blocks.append(self.block)
        self.dominators.append({self.block.index})
        self.block.values = [v for v in first.visible if all(v in o.visible for o in others)]
        arms = ", ".join(f"[ {site.incoming}, %{site.label} ]" for site in self.invokes)
        self.begin("handler")
        with self.scope():
            phi = self.define(self.width, f"phi {self.word} {arms}")
            leave = self.enter_pad(f"[{self.word} {phi.name}]" if self.chance(0.5) else "[]")
            self.take({self.redundant: 1, self.binary: 1}, 1)
        bundle = ' [ "funclet"(token %pad) ]' * (self.pad != "landingpad")
        return [line + bundle * ("@see" in line) for line in self.block.lines] + leave

    def enter_pad(self, arguments: str) -> list[str]:
        """Returns the lines that leave the pad."""
        if self.pad == "landingpad":
            self.emit("%pad = landingpad { ptr, i32 } cleanup")
            return ["resume { ptr, i32 } %pad"]
        if self.pad == "cleanuppad":
            self.emit(f"%pad = cleanuppad within none {arguments}")
            return ["cleanupret from %pad unwind to caller"]
        self.emit("%dispatch = catchswitch within none [label %catch] unwind to caller")
        self.begin("catch")
        self.emit(f"%pad = catchpad within %dispatch {arguments}")
        result = self.operand(self.width)
        return ["catchret from %pad to label %caught", "caught:", f"ret {self.word} {result}"]

    def body(self) -> list[str]:
        lines = super().body()
        return lines + self.handler() if self.invokes else lines

    def declaration(self, argument: Value) -> str:
        plain = super().declaration(argument)
        return plain.replace(" ", f" {self.promises(argument.width)}", 1)

    def signature(self, name: str) -> str:
        parameters = [*map(self.declaration, self.arguments)]
        parameters += [f"ptr noundef {'nonnull ' * self.chance(0.5)}{p}" for p in POINTERS]
        personality = f" personality ptr @{PERSONALITIES[self.pad]}" if self.pad else ""
        result = f"{self.promises(self.width)}{self.word}"
        return f"{result} @{name}({', '.join(parameters)}){personality}"


def module(seeds: Sequence[int]) -> str:
    return PRELUDE + "".join(Writer(Random(seed)).function(f"f{seed}") for seed in seeds)
