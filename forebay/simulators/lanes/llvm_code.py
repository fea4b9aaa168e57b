"""A trace as LLVM code that takes a batch's runs a vector at a time.

The function `run(job, scratch)` reads a job of 64-bit words: those that `JOB` lists, and then each
source's address and its strides for a candidate and a scenario. Threads share a job.
"""

import struct
from collections.abc import Callable, Sequence

from forebay.simulators.lanes.llvm_formulas import INTERPRETER
from forebay.simulators.lanes.numbers import Lane
from forebay.simulators.lanes.trace import Block, Loop, Trace

JOB = ("claimed", "runs", "scenarios", "steps", "months", "trajectories", "results")

_ARITHMETIC = {"add": "fadd", "subtract": "fsub", "multiply": "fmul", "divide": "fdiv"}
_COMPARISONS = {"less": "olt", "less_equal": "ole", "equal": "oeq", "least": "olt", "most": "ogt"}
_INTRINSICS = {"absolute": "fabs", "power": "pow"} | {
    x: x for x in ("sqrt", "exp", "log", "sin", "cos")
}


def llvm_module(trace: Trace, width: int) -> str:
    return _Writer(trace, width).module()


def scratch_size(trace: Trace, width: int) -> int:
    """Count the numbers that each thread needs for the histories."""
    return width * sum(trace.history_sizes)


class _Writer:
    def __init__(self, trace: Trace, width: int) -> None:
        self._trace, self._width, self._needed = trace, width, trace.needed()
        self._numbers, self._flags, self._whole, self._pointers = (
            f"<{width} x {kind}>" for kind in ("double", "i1", "i64", "ptr")
        )
        self._everywhere = f"{self._flags} splat (i1 true)"
        self._lines: list[str] = []
        self._allocations: list[str] = []
        self._names: dict[Lane, str] = {}
        self._addresses: dict[int, str] = {}  # of each source: a pointer, or one for each lane
        self._label, self._count = "entry", 0

    def module(self) -> str:
        self._function()
        numbers, declared = self._numbers, []
        for name in _INTRINSICS.values():
            operands = f"{numbers}, {numbers}" if name == "pow" else numbers
            declared.append(f"declare {numbers} @llvm.{name}.v{self._width}f64({operands})")
        places = f"{self._pointers}, i32, {self._flags}"
        has_formulas = any(lane.operation == "formula" for lane in self._needed)
        return "\n".join(
            [
                "define void @run(ptr %job, ptr %scratch) #0 {\nentry:",
                *self._allocations,
                *self._lines,
                "}",
                *declared,
                f"declare {numbers} @llvm.masked.gather({places}, {numbers})",
                f"declare void @llvm.masked.scatter({numbers}, {places})",
                INTERPRETER * has_formulas,
                'attributes #0 = { nounwind "min-legal-vector-width"="512" }',
            ]
        )

    def _new(self, instruction: str) -> str:
        self._count += 1
        self._lines.append(f"%v{self._count} = {instruction}")
        return f"%v{self._count}"

    def _begin(self, label: str) -> None:
        self._lines.append(f"{label}:")
        self._label = label

    def _name(self, lane: Lane) -> str:
        if lane.operation != "constant":
            return self._names[lane]
        if lane.is_condition:
            return f"splat (i1 {str(lane.detail).lower()})"
        return f"splat (double 0x{struct.pack('>d', lane.detail).hex()})"

    def _type(self, lane: Lane) -> str:
        return self._flags if lane.is_condition else self._numbers

    def _typed(self, lane: Lane) -> str:
        return f"{self._type(lane)} {self._name(lane)}"

    def _spread(self, scalar: str, kind: str = "i64") -> str:
        vector = f"<{self._width} x {kind}>"
        one = self._new(f"insertelement {vector} poison, {kind} {scalar}, i32 0")
        zeros = f"<{self._width} x i32> zeroinitializer"
        return self._new(f"shufflevector {vector} {one}, {vector} poison, {zeros}")

    def _word(self, at: int, kind: str = "i64") -> str:
        return self._new(f"load {kind}, ptr {self._new(f'getelementptr i64, ptr %job, i64 {at}')}")

    def _function(self) -> None:
        trace, whole, add = self._trace, self._whole, self._lines.append
        runs, scenarios, steps = (self._word(JOB.index(x)) for x in ("runs", "scenarios", "steps"))
        months, trajectories, results = (self._word(JOB.index(x), "ptr") for x in JOB[4:])
        add("br label %claim")
        self._begin("claim")
        first = self._new(f"atomicrmw add ptr %job, i64 {self._width} monotonic")
        add(f"br i1 {self._new(f'icmp slt i64 {first}, {runs}')}, label %start, label %done")
        self._begin("start")
        # Neighbouring lanes share a scenario, so its series stay in the processor's cache.
        turn, candidates = self._turns_from(first, runs), self._new(f"udiv i64 {runs}, {scenarios}")
        places = [
            self._new(f"{x} {whole} {turn}, {self._spread(candidates)}") for x in ("urem", "udiv")
        ]
        self._find_sources(places)
        earlier_runs = self._new(f"mul {whole} {places[0]}, {self._spread(scenarios)}")
        run = self._new(f"add {whole} {earlier_runs}, {places[1]}")
        rows = self._new(f"mul {whole} {run}, {self._spread(steps)}")
        self._sequence([trace.start])

        def step(number: str) -> str:
            self._step = number
            self._month = self._new(f"load i64, ptr {self._element(months, number)}")
            self._sequence(trace.step)
            self._keep_histories()
            for at, lane in enumerate(trace.trajectories):
                earlier = self._new(f"mul i64 {self._new(f'mul i64 {runs}, {steps}')}, {at}")
                column = self._element(trajectories, self._new(f"add i64 {earlier}, {number}"))
                self._scatter(lane, column, rows)
            following = self._new(f"add i64 {number}, 1")
            return self._new(f"icmp slt i64 {following}, {steps}")

        self._loop("steps", trace.carried, step, ())
        for at, lane in enumerate(trace.results):
            self._scatter(lane, self._element(results, self._new(f"mul i64 {runs}, {at}")), run)
        add("br label %claim")
        self._begin("done")
        add("ret void")

    def _turns_from(self, first: str, runs: str) -> str:
        """Number each lane's turn. Spare lanes repeat the last one."""
        whole, offsets = self._whole, ", ".join(f"i64 {at}" for at in range(self._width))
        own = self._new(f"add {whole} {self._spread(first)}, <{offsets}>")
        last = self._spread(self._new(f"sub i64 {runs}, 1"))
        is_real = self._new(f"icmp slt {whole} {own}, {last}")
        return self._new(f"select {self._flags} {is_real}, {whole} {own}, {whole} {last}")

    def _find_sources(self, places: Sequence[str]) -> None:
        """`places` are each lane's candidate and its scenario."""
        whole = self._whole
        for at, source in enumerate(self._trace.sources):
            address = self._word(len(JOB) + 3 * at, "ptr")
            if source.by_lane:
                strides = (self._spread(self._word(len(JOB) + 3 * at + x)) for x in (1, 2))
                a, b = (
                    self._new(f"mul {whole} {x}, {y}") for x, y in zip(places, strides, strict=True)
                )
                offset = self._new(f"add {whole} {a}, {b}")
                address = self._new(f"getelementptr double, ptr {address}, {whole} {offset}")
            self._addresses[at] = address

    def _element(self, pointer: str, place: str | int) -> str:
        return self._new(f"getelementptr double, ptr {pointer}, i64 {place}")

    def _gather(self, pointers: str) -> str:
        operands = f"{self._pointers} {pointers}, i32 8, {self._everywhere}, {self._numbers} poison"
        return self._new(f"call {self._numbers} @llvm.masked.gather({operands})")

    def _scatter(self, lane: Lane, pointer: str, offsets: str) -> None:
        each = self._new(f"getelementptr double, ptr {pointer}, {self._whole} {offsets}")
        operands = f"{self._typed(lane)}, {self._pointers} {each}, i32 8, {self._everywhere}"
        self._lines.append(f"call void @llvm.masked.scatter({operands})")

    def _history_address(self, history: int, step: str) -> str:
        sizes = self._trace.history_sizes  # which are powers of two
        place = self._new(f"and i64 {step}, {sizes[history] - 1}")
        row = self._new(f"add i64 {place}, {sum(sizes[:history])}")
        return self._new(f"getelementptr {self._numbers}, ptr %scratch, i64 {row}")

    def _keep_histories(self) -> None:
        for history, lane in self._trace.histories_read(self._needed).items():
            address = self._history_address(history, self._step)
            self._lines.append(f"store {self._typed(lane)}, ptr {address}, align 8")

    def _sequence(self, sequence: Sequence[Block | Loop]) -> None:
        for each in sequence:
            if isinstance(each, Block):
                for lane in each.lanes:
                    if lane in self._needed and lane.operation not in ("carried", "state"):
                        self._names[lane] = self._operation(lane)
            elif not self._needed.isdisjoint(each.state):
                self._inner_loop(each)

    def _inner_loop(self, loop: Loop) -> None:
        def test(rounds: str) -> str:
            self._sequence(loop.test)
            flags = self._new(f"bitcast {self._typed(loop.goes_on)} to i{self._width}")
            goes_on = self._new(f"icmp ne i{self._width} {flags}, 0")
            may = self._new(f"icmp slt i64 {rounds}, {loop.most_rounds}")
            return self._new(f"and i1 {goes_on}, {may}")

        self._loop(f"loop{self._count}", loop.state, test, [loop.update])

    def _loop(
        self,
        label: str,
        state: dict[Lane, list[Lane]],
        test: Callable[[str], str],
        update: Sequence[Block],
    ) -> None:
        """`test` writes a round, given the count of earlier ones, and says whether to go on."""
        add, before = self._lines.append, self._label
        lanes = [lane for lane in state if lane in self._needed]
        self._names |= {lane: f"%{label}.{at}" for at, lane in enumerate(lanes)}
        add(f"br label %{label}")
        self._begin(label)
        add(f"%{label}.count = phi i64 [0, %{before}], [%{label}.next, %{label}.update]")
        place_of_state = len(self._lines)
        add("")
        add(f"br i1 {test(f'%{label}.count')}, label %{label}.update, label %{label}.end")
        self._begin(f"{label}.update")
        self._sequence(update)
        add(f"%{label}.next = add i64 %{label}.count, 1")
        add(f"br label %{label}")
        self._lines[place_of_state] = "\n".join(
            f"{self._names[x]} = phi {self._type(x)} [{self._name(state[x][0])}, %{before}], "
            f"[{self._name(state[x][1])}, %{label}.update]"
            for x in lanes
        )
        self._begin(f"{label}.end")

    def _operation(self, lane: Lane) -> str:
        operation, numbers = lane.operation, self._numbers
        typed, names = (list(map(x, lane.operands)) for x in (self._typed, self._name))
        if operation in _ARITHMETIC or operation in ("and", "or"):
            return self._new(f"{_ARITHMETIC.get(operation, operation)} {typed[0]}, {names[1]}")
        if operation in _COMPARISONS:
            holds = self._new(f"fcmp {_COMPARISONS[operation]} {typed[0]}, {names[1]}")
            choice = f"select {self._flags} {holds}, {typed[0]}, {typed[1]}"
            return holds if lane.is_condition else self._new(choice)
        if operation in _INTRINSICS:
            function = f"@llvm.{_INTRINSICS[operation]}.v{self._width}f64"
            return self._new(f"call {numbers} {function}({', '.join(typed)})")
        match operation:
            case "choose":
                return self._new(f"select {', '.join(typed)}")
            case "negative":
                return self._new(f"fneg {typed[0]}")
            case "isnan":
                return self._new(f"fcmp uno {typed[0]}, {names[0]}")
            case "not":
                return self._new(f"xor {typed[0]}, splat (i1 true)")
            case "read":
                return self._read(*lane.detail)
            case "look up":
                places = f"{self._whole} {self._new(f'fptosi {typed[0]} to {self._whole}')}"
                table = self._addresses[lane.detail]
                return self._gather(self._new(f"getelementptr double, ptr {table}, {places}"))
            case "earlier":
                history, source = lane.detail
                place = self._element(self._addresses[source], self._step)
                step = self._new(f"fptosi double {self._new(f'load double, ptr {place}')} to i64")
                address = self._history_address(history, step)
                return self._new(f"load {numbers}, ptr {address}, align 8")
        return self._formula(lane)

    def _read(self, at: int, steady_place: int) -> str:
        source, address = self._trace.sources[at], self._addresses[at]
        place = str(steady_place) if source.changes == "never" else self._step
        place = self._month if source.changes == "by month" else place
        if source.by_lane:
            pointers = f"{self._pointers} {address}"
            return self._gather(self._new(f"getelementptr double, {pointers}, i64 {place}"))
        return self._spread(
            self._new(f"load double, ptr {self._element(address, place)}"), "double"
        )

    def _formula(self, lane: Lane) -> str:
        """Call the interpreter for one lane after another."""
        (source, depth), numbers, name = lane.detail, self._numbers, f"%formula{self._count}"
        self._allocations.append(f"{name}.leaves = alloca {numbers}, i64 {len(lane.operands) + 1}")
        self._allocations.append(f"{name}.stack = alloca double, i64 {depth}")
        for at, leaf in enumerate(lane.operands):
            address = self._element(f"{name}.leaves", at * self._width)
            self._lines.append(f"store {self._typed(leaf)}, ptr {address}, align 8")
        found = "poison"
        for at in range(self._width):
            code = self._new(f"extractelement {self._pointers} {self._addresses[source]}, i32 {at}")
            leaves = f"ptr {self._element(f'{name}.leaves', at)}, i64 {self._width}"
            one = self._new(f"call double @interpret(ptr {code}, {leaves}, ptr {name}.stack)")
            found = self._new(f"insertelement {numbers} {found}, double {one}, i32 {at}")
        return found
