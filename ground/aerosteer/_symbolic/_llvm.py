"""Writes expression graphs as LLVM IR that evaluates `WIDTH` trials with each instruction."""

import struct
from collections.abc import Sequence

from .._types import Array
from ._elementary import EXPANSIONS
from ._expr import Expr, in_order, lift

WIDTH = 8
DRAWS = "draws"
"""The source, for `stored`, that is the trial's own row of random draws."""

_REALS, _INTEGERS, _FLAGS = (f"<{WIDTH} x {kind}>" for kind in ("double", "i32", "i1"))
_BITS = f"<{WIDTH} x i64>"
_ARITHMETIC = {"add": "fadd", "sub": "fsub", "mul": "fmul", "div": "fdiv"}
_INTRINSICS = {"sqrt": "sqrt", "abs": "fabs", "floor": "floor"}
_C_LIBRARY = {"log": 1, "log1p": 1, "expm1": 1, "tanh": 1, "atan2": 2, "pow": 2}


def _real(value: float) -> str:
    return "0x" + struct.pack(">d", value).hex()


def _repeated(item: str) -> str:
    return "<" + ", ".join([item] * WIDTH) + ">"


def _reals(value: float) -> str:
    return _repeated(f"double {_real(value)}")


class _Writer:
    def __init__(self) -> None:
        self.lines: list[str] = []
        self.tables: dict[bytes, str] = {}
        self.block = "lane"
        self._known: dict[str, str] = {}  # instruction -> register: each is computed once
        self._values: dict[int, tuple[Expr, str]] = {}  # holds the node, so its id stays its own

    def emit(self, instruction: str) -> str:
        if instruction not in self._known:
            self._known[instruction] = f"%t{len(self.lines)}"
            self.lines.append(f"{self._known[instruction]} = {instruction}")
        return self._known[instruction]

    def value(self, root: Expr) -> str:
        for node in in_order([root]):
            if id(node) not in self._values:
                self._values[id(node)] = node, self._translate(node)
        return self._values[id(root)][1]

    def address(self, array: str, row: int) -> str:
        start = self.emit(f"mul i64 %lanes, {row}")
        index = self.emit(f"add i64 {start}, %i")
        return self.emit(f"getelementptr double, ptr %{array}, i64 {index}")

    def _translate(self, node: Expr) -> str:
        op, args = node.op, [self._values[id(arg)][1] for arg in node.args]
        if op == "const":
            return _reals(node.data)
        if op == "register":
            return str(node.data)
        if op == "input":
            return self.emit(f"load {_REALS}, ptr {self.address(*node.data)}, align 8")
        if op in ("add", "sub") and "mul" in (kinds := [arg.op for arg in node.args]):
            return self._fused(node, kinds.index("mul"), args)
        if op in _ARITHMETIC:
            return self.emit(f"{_ARITHMETIC[op]} {_REALS} {args[0]}, {args[1]}")
        if op == "neg":
            return self.emit(f"fneg {_REALS} {args[0]}")
        if op in _INTRINSICS:
            name = f"@llvm.{_INTRINSICS[op]}.v{WIDTH}f64"
            return self.emit(f"call {_REALS} {name}({_REALS} {args[0]})")
        if op in ("lt", "le"):
            return self._select(self._compare(f"o{op}", *args), _reals(1), _reals(0))
        if op == "select":
            return self._select(self._flags(node.args[0]), args[1], args[2])
        if op in EXPANSIONS:
            return self.value(EXPANSIONS[op](Expr("register", data=args[0])))
        if op in _C_LIBRARY:
            return self._vector([self._call(op, args, lane) for lane in range(WIDTH)])
        if op == "power_of_two":
            return self._power_of_two(args[0])
        if op == "index":
            return self._index(args[0], node.data - 1)
        if op == "load":
            return self._gather(args[0], *node.data)
        assert op == "series", op
        return self._series(node, args)

    def _fused(self, node: Expr, product: int, args: Sequence[str]) -> str:
        """A sum with a product in it, rounded once. Chosen here, and not left to LLVM, so that the
        result is the same on every machine."""
        terms = [*map(self.value, node.args[product].args), args[1 - product]]
        if node.op == "sub":
            negated = 2 if product == 0 else 0
            terms[negated] = self.emit(f"fneg {_REALS} {terms[negated]}")
        operands = ", ".join(f"{_REALS} {term}" for term in terms)
        return self.emit(f"call {_REALS} @llvm.fma.v{WIDTH}f64({operands})")

    def _compare(self, predicate: str, a: str, b: str) -> str:
        return self.emit(f"fcmp {predicate} {_REALS} {a}, {b}")

    def _flags(self, condition: Expr) -> str:
        if condition.op in ("lt", "le"):
            return self._compare(f"o{condition.op}", *map(self.value, condition.args))
        return self._compare("une", self.value(condition), _reals(0))

    def _select(self, flags: str, yes: str, no: str) -> str:
        return self.emit(f"select {_FLAGS} {flags}, {_REALS} {yes}, {_REALS} {no}")

    def _vector(self, scalars: Sequence[str]) -> str:
        vector = "poison"
        for lane, scalar in enumerate(scalars):
            vector = self.emit(f"insertelement {_REALS} {vector}, double {scalar}, i32 {lane}")
        return vector

    def _call(self, name: str, args: Sequence[str], lane: int) -> str:
        items = [self.emit(f"extractelement {_REALS} {arg}, i32 {lane}") for arg in args]
        return self.emit(f"call double @{name}({', '.join('double ' + item for item in items)})")

    def _power_of_two(self, k: str) -> str:
        # Adding 2^52 leaves a small whole number in the low bits; shift it into the exponent.
        biased = self.emit(f"fadd {_REALS} {k}, {_reals(2.0**52 + 1023)}")
        bits = self.emit(f"bitcast {_REALS} {biased} to {_BITS}")
        shifted = self.emit(f"shl {_BITS} {bits}, {_repeated('i64 52')}")
        return self.emit(f"bitcast {_BITS} {shifted} to {_REALS}")

    def _index(self, position: str, last: int) -> str:
        for predicate, bound in (("ogt", _reals(0)), ("olt", _reals(last))):  # NaN becomes 0
            position = self._select(self._compare(predicate, position, bound), position, bound)
        return self.emit(f"fptosi {_REALS} {position} to {_INTEGERS}")

    def _gather(self, indices: str, source: Array | str, offset: int, run: int, item: int) -> str:
        """Each lane loads its run of neighbours at once; shuffles then pick one from each."""
        kind = f"<{run} x double>"
        addresses = [self._entry(indices, source, offset, lane) for lane in range(WIDTH)]
        parts = [self.emit(f"load {kind}, ptr {address}, align 8") for address in addresses]
        length = run
        while len(parts) > 1:
            pairs = zip(parts[::2], parts[1::2], strict=True)
            parts = [self._shuffle(length, a, b, range(2 * length)) for a, b in pairs]
            length *= 2
        return self._shuffle(length, parts[0], "poison", range(item, length, run))

    def _shuffle(self, length: int, a: str, b: str, picks: range) -> str:
        kind, mask = f"<{length} x double>", ", ".join(f"i32 {pick}" for pick in picks)
        return self.emit(f"shufflevector {kind} {a}, {kind} {b}, <{len(picks)} x i32> <{mask}>")

    def _entry(self, indices: str, source: Array | str, offset: int, lane: int) -> str:
        if isinstance(source, str):
            trial = self.emit(f"add i64 %i, {lane}")
            start = self.emit(f"mul i64 {trial}, %stride")
            base = self.emit(f"getelementptr double, ptr %draws, i64 {start}")
        else:
            base = self.tables.setdefault(source.tobytes(), f"@table{len(self.tables)}")
        index = self.emit(f"extractelement {_INTEGERS} {indices}, i32 {lane}")
        entry = self.emit(f"getelementptr double, ptr {base}, i32 {index}")
        return self.emit(f"getelementptr double, ptr {entry}, i64 {offset}")

    def _series(self, node: Expr, args: Sequence[str]) -> str:
        count, term = node.data
        name, outer, known = f"sum{len(self.lines)}", self.block, dict(self._known)
        values = dict(self._values)
        self.lines += [f"br label %{name}", f"{name}:"]
        phis = len(self.lines)
        self.lines += ["", ""]
        self.block = name
        z = [Expr("register", data=arg) for arg in args]
        value = self.value(lift(term(z, Expr("register", data=f"%{name}.j"))))
        total = self.emit(f"fadd {_REALS} %{name}.total, {value}")
        following = self.emit(f"fadd {_REALS} %{name}.j, {_reals(1)}")
        first = self.emit(f"extractelement {_REALS} {following}, i32 0")
        again = self.emit(f"fcmp olt double {first}, {_real(count)}")
        self.lines[phis : phis + 2] = [
            f"%{name}.{part} = phi {_REALS} [{_reals(0)}, %{outer}], [{last}, %{self.block}]"
            for part, last in (("total", total), ("j", following))
        ]
        self.lines += [f"br i1 {again}, label %{name}, label %{name}.end", f"{name}.end:"]
        self.block, self._known, self._values = f"{name}.end", known, values
        return total


def write_module(outputs: Sequence[Expr]) -> str:
    """IR for `kernel(lanes, x, u, extra, draws, stride, out)`; see `Kernel` for the layout."""
    writer = _Writer()
    for row, output in enumerate(outputs):
        value, address = writer.value(output), writer.address("out", row)
        writer.lines.append(f"store {_REALS} {value}, ptr {address}, align 8")
    return "\n".join(
        [
            *(
                f'{name} = private constant [{len(data)} x i8] c"\\{data.hex(chr(92))}", align 8'
                for data, name in writer.tables.items()
            ),
            *(f"declare {_REALS} @llvm.{f}.v{WIDTH}f64({_REALS})" for f in _INTRINSICS.values()),
            *(f"declare double @{f}({', '.join(['double'] * n)})" for f, n in _C_LIBRARY.items()),
            f"declare {_REALS} @llvm.fma.v{WIDTH}f64({_REALS}, {_REALS}, {_REALS})",
            "define void @kernel(i64 %lanes, ptr %x, ptr %u, ptr %extra, ptr %draws,",
            "                    i64 %stride, ptr noalias %out) {",
            "start:",
            "br label %lane",
            "lane:",
            f"%i = phi i64 [0, %start], [%next, %{writer.block}]",
            *writer.lines,
            f"%next = add i64 %i, {WIDTH}",
            "%more = icmp slt i64 %next, %lanes",
            "br i1 %more, label %lane, label %done",
            "done:",
            "ret void",
            "}",
        ]
    )
