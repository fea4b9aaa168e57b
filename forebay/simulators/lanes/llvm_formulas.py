"""An interpreter of postfix code in LLVM, for a batch whose formulas differ in form.

It gives the bits that recording each formula would. The top of the stack is kept in a register.
"""

from collections.abc import Iterator

from forebay.framework.expressions.programs import Op

_NAN = "0x7FF8000000000000"
_ARITHMETIC = {Op.ADD: "fadd", Op.SUBTRACT: "fsub", Op.MULTIPLY: "fmul", Op.DIVIDE: "fdiv"}
_COMPARISONS = {Op.LESS: "olt", Op.AT_MOST: "ole", Op.MORE: "ogt", Op.AT_LEAST: "oge"}
_COMPARISONS |= {Op.EQUAL: "oeq", Op.UNEQUAL: "one"}
_FUNCTIONS = {Op.ABS: "fabs", Op.SQRT: "sqrt", Op.EXP: "exp", Op.LOG: "log"}
_FUNCTIONS |= {Op.SIN: "sin", Op.COS: "cos"}


def _popped(name: str, count: int) -> str:
    return f"""%$.{name}.at = getelementptr double, ptr %end, i64 -{count}
        %$.{name} = load double, ptr %$.{name}.at"""


def _extreme(name: str, a: str, b: str, comparison: str) -> str:
    return f"""%$.{name}.holds = fcmp {comparison} double {a}, {b}
        %$.{name}.broken = fcmp uno double {a}, {a}
        %$.{name}.first = or i1 %$.{name}.holds, %$.{name}.broken
        %$.{name} = select i1 %$.{name}.first, double {a}, double {b}"""


def _bodies() -> Iterator[tuple[Op, str, str]]:
    """Yield each op's code, which sets `%$.top`, and by how much it grows the stack."""
    push, left = "store double %top, ptr %end", _popped("left", 1)
    yield Op.NUMBER, f"{push}\n%$.top = bitcast double %number to double", "1"
    leaf = """%$.place = mul i64 %whole, %width
        %$.at = getelementptr double, ptr %leaves, i64 %$.place
        %$.top = load double, ptr %$.at"""
    yield Op.LEAF, f"{push}\n{leaf}", "1"
    for op, instruction in _ARITHMETIC.items():
        yield op, f"{left}\n%$.top = {instruction} double %$.left, %top", "-1"
    power = "%$.top = call double @power(double %$.left, double %top)"
    yield Op.POWER, f"{left}\n{power}", "-1"
    for op, comparison in ((Op.MIN, "olt"), (Op.MAX, "ogt")):
        yield op, f"{left}\n{_extreme('top', '%$.left', '%top', comparison)}", "-1"
    for op, comparison in _COMPARISONS.items():
        body = f"""%$.holds = fcmp {comparison} double %$.left, %top
            %$.flag = uitofp i1 %$.holds to double
            %$.broken = fcmp uno double %$.left, %top
            %$.top = select i1 %$.broken, double {_NAN}, double %$.flag"""
        yield op, f"{left}\n{body}", "-1"
    yield Op.NEGATIVE, "%$.top = fneg double %top", "0"
    for op, name in _FUNCTIONS.items():
        yield op, f"%$.top = call double @llvm.{name}.f64(double %top)", "0"
    clip = _extreme("raised", "%$.x", "%$.left", "ogt"), _extreme("top", "%$.raised", "%top", "olt")
    yield Op.CLIP, "\n".join([left, _popped("x", 2), *clip]), "-2"
    interp = """store double %top, ptr %end
        %$.change = mul i64 %whole, -2
        %$.x = getelementptr double, ptr %end, i64 %$.change
        %$.top = call double @interp(ptr %$.x, i64 %whole)"""
    yield Op.INTERP, interp, "%$.change"


def _interpreter() -> str:
    ops = [op for op, *_ in _bodies()]
    blocks = (
        f"""$:
        {body}
        %$.end = getelementptr double, ptr %end, i64 {growth}
        br label %next""".replace("$", f"op{op}")
        for op, body, growth in _bodies()
    )

    def arrivals(name: str, kept: str, after_a_test: str, of_ops: str | None = None) -> str:
        each = (f"[{of_ops or f'%op{op}.{name}'}, %op{op}]" for op in ops)
        return ", ".join([*each, f"[{kept}, %pass]", f"[{after_a_test}, %tested]"])

    return f"""
    define internal double @interpret(ptr %code, ptr %leaves, i64 %width, ptr %stack) noinline {{
    entry:
        br label %next
    next:
        %at = phi ptr [%code, %entry], {arrivals("", "%passed", "%after", "%following")}
        %top = phi double [0.0, %entry], {arrivals("top", "%top", "%under")}
        %end = phi ptr [%stack, %entry], {arrivals("end", "%end", "%lower")}
        %op.number = load double, ptr %at
        %op = fptosi double %op.number to i32
        %number.at = getelementptr double, ptr %at, i64 1
        %number = load double, ptr %number.at
        %whole = fptosi double %number to i64
        %following = getelementptr double, ptr %at, i64 2
        switch i32 %op, label %pass [
            {" ".join(f"i32 {op}, label %op{op}" for op in ops)}
            i32 {Op.SKIP_UNLESS}, label %test i32 {Op.END}, label %done ]
    {chr(10).join(blocks)}
    pass:
        %skips = icmp eq i32 %op, {Op.SKIP}
        %skipped = select i1 %skips, i64 %whole, i64 0
        %passed = getelementptr [2 x double], ptr %following, i64 %skipped
        br label %next
    test:
        %broken = fcmp uno double %top, %top
        br i1 %broken, label %done, label %tested
    tested:
        %fails = fcmp oeq double %top, 0.0
        %jump = select i1 %fails, i64 %whole, i64 0
        %after = getelementptr [2 x double], ptr %following, i64 %jump
        %lower = getelementptr double, ptr %end, i64 -1
        %under = load double, ptr %lower
        br label %next
    done:
        ret double %top
    }}
    {_POWER}
    {_INTERP}
    {" ".join(f"declare double @llvm.{name}.f64(double)" for name in _FUNCTIONS.values())}
    declare double @llvm.pow.f64(double, double)"""


_POWER = """
    define internal double @power(double %base, double %exponent) {
        %squares = fcmp oeq double %exponent, 2.0
        br i1 %squares, label %square, label %other
    square:
        %product = fmul double %base, %base
        ret double %product
    other:
        %found = call double @llvm.pow.f64(double %base, double %exponent)
        ret double %found
    }"""
# Its numbers are x, and then the xs and the ys.
_INTERP = """
    define internal double @interp(ptr %numbers, i64 %points) {
    entry:
        %x = load double, ptr %numbers
        %ys = getelementptr double, ptr %numbers, i64 %points
        %broken = fcmp uno double %x, %x
        br i1 %broken, label %nan, label %point
    nan:
        ret double %x
    point:
        %k = phi i64 [1, %entry], [%next, %beyond]
        %x.at = getelementptr double, ptr %numbers, i64 %k
        %y.at = getelementptr double, ptr %ys, i64 %k
        %x1 = load double, ptr %x.at
        %y1 = load double, ptr %y.at
        %before = fcmp olt double %x, %x1
        br i1 %before, label %found, label %beyond
    beyond:
        %next = add i64 %k, 1
        %more = icmp slt i64 %k, %points
        br i1 %more, label %point, label %level
    found:
        %first = icmp eq i64 %k, 1
        br i1 %first, label %level, label %line
    level:
        ret double %y1
    line:
        %x0.at = getelementptr double, ptr %x.at, i64 -1
        %y0.at = getelementptr double, ptr %y.at, i64 -1
        %x0 = load double, ptr %x0.at
        %y0 = load double, ptr %y0.at
        %rise = fsub double %y1, %y0
        %run = fsub double %x1, %x0
        %slope = fdiv double %rise, %run
        %along = fsub double %x, %x0
        %gain = fmul double %slope, %along
        %y = fadd double %gain, %y0
        ret double %y
    }"""
INTERPRETER = _interpreter()
