"""Random functions with so few input bits that all inputs can be tried.

Control flow is a random graph, so shared edges, nested joins and irreducible loops all arise. A
counter that every back edge uses up makes each function end.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from random import Random

SIGNATURES = [
    (3, 3),
    (4, 4),
    (4, 4),
    (3, 3, 1),
    (4, 4, 1),
    (2, 2, 2),
    (3, 3, 3),
    (5, 2),
    (6,),
    (8,),
]
WRAP = ("nsw", "nuw", "nuw nsw")
FLAGS = {"add": WRAP, "sub": WRAP, "mul": WRAP, "shl": WRAP, "trunc": WRAP}
FLAGS_OF_ONE = {"or": "disjoint", "zext": "nneg", "icmp": "samesign"} | dict.fromkeys(
    ["lshr", "ashr", "udiv", "sdiv"], "exact"
)
BINARY = {"and": 6, "or": 5, "xor": 5, "add": 6, "sub": 5, "mul": 3, "shl": 2, "lshr": 2, "ashr": 2}
BINARY |= {"udiv": 1, "urem": 1, "sdiv": 1, "srem": 1}
ORDERS = ["eq", "ne"] * 3 + [sign + order for sign in "su" for order in ("lt", "le", "gt", "ge")]
ARITY = {"ctpop": 1, "bitreverse": 1, "fshl": 3, "fshr": 3, "abs": 1, "ctlz": 1, "cttz": 1}
ARITY |= {sign + name: 2 for sign in "su" for name in ("min", "max", "add.sat", "sub.sat", "cmp")}

# Each freeze multiplies the checker's work by the number of values of its type.
MOST_FROZEN_BITS = 8
# An operation on undef values is run on every combination of them.
WIDEST_UNDEF = 4

# LLVM declares intrinsics by itself.
PRELUDE = "".join(f"declare void @see{width}(i{width})\n" for width in range(1, 9))


# The ways to go on with a block, and their weights.
Steps = dict[Callable[[], object], int]


@dataclass
class Value:
    name: str
    width: int
    uses: int = 0


@dataclass
class Block:
    index: int
    # Differs from its first label if the block's own code branches.
    last_label: str
    successors: list[int] = field(default_factory=list)
    values: list[Value] = field(default_factory=list)
    phis: list[Value] = field(default_factory=list)
    lines: list[str] = field(default_factory=list)


def random_graph(rng: Random) -> list[Block]:
    """Blocks that are all reachable by forward edges. A back edge is its block's first."""
    blocks = [Block(i, f"b{i}") for i in range(rng.choice([1, 1, 2, 3, 3, 4, 4, 5, 6]))]
    for block in blocks[1:]:
        rng.choice(blocks[max(0, block.index - 3) : block.index]).successors.append(block.index)
    for block in blocks[:-1]:
        while len(block.successors) < rng.choice([1, 1, 2, 2, 3]):
            block.successors.append(rng.randrange(block.index + 1, len(blocks)))
        rng.shuffle(block.successors)
        if block.index > 0 and len(block.successors) == 1 and rng.random() < 0.3:
            block.successors.insert(0, rng.randint(1, block.index))
    return blocks


def dominators(blocks: list[Block]) -> list[set[int]]:
    result = [{0}] + [set(range(len(blocks))) for _ in blocks[1:]]
    for _ in blocks:
        for block in blocks:
            for successor in block.successors:
                result[successor] &= result[block.index] | {successor}
    return result


class Writer:
    """Writes one function, block by block."""

    signatures: Sequence[tuple[int, ...]] = SIGNATURES

    def __init__(self, rng: Random, fragile: bool) -> None:
        self.rng = rng
        self.fragile = fragile
        self.blocks = random_graph(rng)
        self.dominators = dominators(self.blocks)
        self.loops = any(s <= block.index for block in self.blocks for s in block.successors)
        self.block = self.blocks[0]
        self.arguments = [Value(f"%a{i}", w) for i, w in enumerate(rng.choice(self.signatures))]
        self.block.values += self.arguments
        self.width = self.arguments[0].width
        self.frozen_bits = 0
        self.names = 0

    def chance(self, probability: float) -> bool:
        return self.rng.random() < probability

    def may_be_undef(self, width: int) -> bool:
        return self.width <= WIDEST_UNDEF and width <= WIDEST_UNDEF

    def constant(self, width: int) -> str:
        if self.chance(0.015):
            return "undef" if self.may_be_undef(width) and self.chance(0.8) else "poison"
        top = 1 << (width - 1)
        corners = [0, 1, 1, 2, top, top - 1, -1, -2, self.rng.randrange(width)]
        number = self.rng.choice(corners) if self.chance(0.6) else self.rng.randrange(2 * top)
        return str(number % (2 * top))

    def visible(self, width: int) -> list[Value]:
        blocks = [self.blocks[index] for index in sorted(self.dominators[self.block.index])]
        return [value for block in blocks for value in block.values if value.width == width]

    def operand(self, width: int, constant: float = 0.0) -> str:
        """Prefers values with no user yet, so that little is dead and slices are deep."""
        values = self.visible(width)
        if not values or self.chance(constant):
            return self.constant(width)
        (value,) = self.rng.choices(values, [1 if value.uses else 5 for value in values])
        value.uses += 1
        return value.name

    def name(self) -> str:
        self.names += 1
        return f"%v{self.names}"

    def label(self) -> str:
        return self.name().replace("%v", "l")

    def emit(self, line: str) -> None:
        self.block.lines.append(line)

    def define(self, width: int, text: str) -> Value:
        value = Value(self.name(), width)
        self.block.lines.append(f"{value.name} = {text}")
        self.block.values.append(value)
        return value

    def flagged(self, opcode: str) -> str:
        flags = FLAGS.get(opcode, (FLAGS_OF_ONE.get(opcode, ""),))
        return f"{opcode} {self.rng.choice(flags)}" if self.chance(0.25) else opcode

    def binary(self) -> None:
        (opcode,) = self.rng.choices(list(BINARY), list(BINARY.values()))
        w = 1 if BINARY[opcode] > 3 and self.visible(1) and self.chance(0.15) else self.width
        left, right = self.operand(w, 0.05), self.operand(w, 0.4 if w > 1 else 0.1)
        if opcode in ("shl", "lshr", "ashr") and right.isdigit() and self.chance(0.9):
            right = str(int(right) % w)
        self.define(w, f"{self.flagged(opcode)} i{w} {left}, {right}")

    def compare(self) -> Value:
        operands = f"{self.operand(self.width)}, {self.operand(self.width, 0.55)}"
        order = self.rng.choice(ORDERS)
        return self.define(1, f"{self.flagged('icmp')} {order} i{self.width} {operands}")

    def condition(self) -> str:
        if self.visible(1) and self.chance(0.4):
            return self.operand(1)
        value = self.compare()
        value.uses += 1
        return value.name

    def select(self) -> None:
        condition, w = self.condition(), self.width if self.chance(0.7) else 1
        arms = f"i{w} {self.operand(w, 0.25)}, i{w} {self.operand(w, 0.25)}"
        self.define(w, f"select i1 {condition}, {arms}")

    def convert(self) -> None:
        """Converts to another width, or from one, or both."""
        other = self.rng.choice([w for w in (1, 2, 3, 4, 5, 6) if w != self.width])
        steps = [(self.width, other), (other, self.width)]
        for source, target in steps[1:] if self.visible(other) else steps:
            opcode = "trunc" if target < source else self.rng.choice(["zext", "sext"])
            self.define(
                target, f"{self.flagged(opcode)} i{source} {self.operand(source)} to i{target}"
            )

    def intrinsic(self) -> None:
        name, w = self.rng.choice(list(ARITY)), self.width
        operands = [f"i{w} {self.operand(w, 0.4 * i)}" for i in range(ARITY[name])]
        if name in ("abs", "ctlz", "cttz"):
            operands.append(f"i1 {self.rng.randrange(2)}")
        suffix = f".i{w}" * (2 if name.endswith("cmp") else 1)
        self.define(w, f"call i{w} @llvm.{name}{suffix}({', '.join(operands)})")

    def overflow(self) -> None:
        w, pair = self.width, self.name()
        name = self.rng.choice("su") + self.rng.choice(["add", "sub", "mul"])
        call = (
            f"@llvm.{name}.with.overflow.i{w}(i{w} {self.operand(w)}, i{w} {self.operand(w, 0.4)})"
        )
        self.block.lines.append(f"{pair} = call {{i{w}, i1}} {call}")
        for index, width in enumerate((w, 1)):
            self.define(width, f"extractvalue {{i{w}, i1}} {pair}, {index}")

    def freeze(self) -> None:
        w = self.width if self.chance(0.8) else 1
        cost = w * (3 if self.loops and self.block.index > 0 else 1)
        if self.frozen_bits + cost <= MOST_FROZEN_BITS:
            self.frozen_bits += cost
            self.define(w, f"freeze i{w} {self.operand(w)}")

    def assume(self) -> None:
        condition = self.condition()
        self.block.lines.append(f"call void @llvm.assume(i1 {condition})")

    def observe(self) -> None:
        w = self.width if self.chance(0.7) or not self.visible(1) else 1
        self.block.lines.append(f"call void @see{w}(i{w} {self.operand(w)})")

    def link(self, opcode: str, left: Value, right: str) -> Value:
        """Continues a chain: `left` gets its first user."""
        left.uses += 1
        return self.define(self.width, f"{opcode} i{self.width} {left.name}, {right}")

    def wrapping(self, left: Value) -> Value:
        opcode = f"{self.rng.choice(['add', 'sub', 'mul'])} {self.rng.choice(WRAP)}"
        return self.link(opcode, left, self.operand(self.width, 0.5))

    def masked_chain(self) -> None:
        """High bits that only a flag depends on."""
        low = (1 << self.rng.randrange(1, self.width)) - 1
        opcode, mask = self.rng.choice([("and", low), ("or", ~low), ("xor", ~low)])
        first = self.link(opcode, self.rng.choice(self.visible(self.width)), str(mask))
        self.link("and", self.wrapping(first), str(low))

    def guarded_poison(self) -> None:
        """A value that is often poison, in an arm that is not always chosen."""
        w, risky = self.width, self.wrapping(self.rng.choice(self.visible(self.width)))
        risky.uses += 1
        arms = self.rng.sample([risky.name, self.operand(w, 0.5)], 2)
        self.define(w, f"select i1 {self.condition()}, i{w} {arms[0]}, i{w} {arms[1]}")

    def terminator(self) -> str:
        labels, w = [f"label %b{s}" for s in self.block.successors], self.width
        if not labels:
            return f"ret i{w} {self.operand(w)}"
        if len(labels) == 1:
            return f"br {labels[0]}"
        index = self.block.index
        if self.block.successors[0] <= index:
            condition = self.condition()
            self.block.lines += [
                f"%left{index} = call i2 @llvm.usub.sat.i2(i2 %fuel{index}, i2 1)",
                f"%more{index} = icmp ne i2 %fuel{index}, 0",
                f"%again{index} = select i1 %more{index}, i1 {condition}, i1 false",
            ]
            return f"br i1 %again{index}, {', '.join(labels)}"
        if len(labels) == 2 and self.chance(0.85):
            return f"br i1 {self.condition()}, {', '.join(labels)}"
        keys = self.rng.sample(range(1 << w), len(labels) - 1)
        cases = " ".join(
            f"i{w} {key}, {label}" for key, label in zip(keys, labels[1:], strict=True)
        )
        return f"switch i{w} {self.operand(w)}, {labels[0]} [ {cases} ]"

    def edges_into(self, block: Block) -> list[Block]:
        return [source for source in self.blocks for s in source.successors if s == block.index]

    def steps(self) -> Steps:
        steps: Steps = {self.binary: 50, self.compare: 8, self.select: 10}
        steps |= {self.convert: 6, self.intrinsic: 9, self.overflow: 3, self.freeze: 5}
        steps |= {self.assume: 3, self.observe: 5}
        if self.fragile:
            steps |= {self.binary: 20, self.freeze: 15}
            steps |= {self.masked_chain: 12, self.guarded_poison: 25}
        return steps

    def take(self, steps: Steps, count: int) -> None:
        for step in self.rng.choices(list(steps), list(steps.values()), k=count):
            step()

    def fill(self, block: Block) -> None:
        self.block = block
        for _ in range(self.rng.randint(1, 2) if len(self.edges_into(block)) > 1 else 0):
            block.phis.append(Value(self.name(), self.width if self.chance(0.85) else 1))
        block.values += block.phis
        count = self.rng.randint(1, 3) + self.rng.randint(2, 8) // len(self.blocks)
        self.take(self.steps(), count)
        terminator = self.terminator()
        block.lines.append(terminator)

    def phi_lines(self, block: Block) -> list[str]:
        """Written last, since a back edge brings values from later blocks."""
        edges, lines = self.edges_into(block), []
        for phi in block.phis:
            incoming = {}
            for source in {edge.index for edge in edges}:
                self.block = self.blocks[source]
                incoming[source] = self.operand(phi.width, 0.25)
            arms = ", ".join(f"[ {incoming[e.index]}, %{e.last_label} ]" for e in edges)
            lines.append(f"{phi.name} = phi i{phi.width} {arms}")
        if self.loops and edges:
            arms = ", ".join(f"[ {fuel_after(e)}, %{e.last_label} ]" for e in edges)
            lines.append(f"%fuel{block.index} = phi i2 {arms}")
        return lines

    def declaration(self, argument: Value) -> str:
        defined = not self.may_be_undef(argument.width) or self.chance(0.4)
        return f"i{argument.width} {'noundef ' * defined}{argument.name}"

    def body(self) -> list[str]:
        for block in self.blocks:
            self.fill(block)
        phis = [self.phi_lines(block) for block in self.blocks]
        lines = []
        for block, head in zip(self.blocks, phis, strict=True):
            calls = observations([v for v in block.values if v not in self.arguments])
            lines += [f"b{block.index}:", *head, *block.lines[:-1], *calls, block.lines[-1]]
        return lines

    def signature(self, name: str) -> str:
        return f"i{self.width} @{name}({', '.join(map(self.declaration, self.arguments))})"

    def function(self, name: str) -> str:
        lines = [line if line.endswith(":") else f"  {line}" for line in self.body()]
        return "\n".join([f"define {self.signature(name)} {{", *lines, "}\n"])


def observations(values: list[Value]) -> list[str]:
    """Calls that keep alive those of the values that have no user."""
    return [f"call void @see{v.width}(i{v.width} {v.name})" for v in values if not v.uses]


def fuel_after(block: Block) -> str:
    if block.index == 0:
        return "2"
    return f"%left{block.index}" if block.successors[0] <= block.index else f"%fuel{block.index}"


def module(seeds: Sequence[int], fragile: bool) -> str:
    """A function `@f<seed>` for each seed, with more code near poison if `fragile`."""
    return PRELUDE + "".join(Writer(Random(seed), fragile).function(f"f{seed}") for seed in seeds)
