"""Units of water, and their conversion by the real length of each step."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any, Literal

from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error, suggest

if TYPE_CHECKING:
    from pint import UnitRegistry

Dimension = Literal["length", "area", "volume", "share", "power", "time"]
Period = Literal["day", "dekad", "month", "year"]  # what a rate is per

_DIMENSIONS: dict[int, Dimension] = {1: "length", 2: "area", 3: "volume"}
_PERIODS: tuple[Period, ...] = ("day", "dekad", "month", "year")

# Our own short list, because in pint's, Mm3 is a cubic megametre and MCM is a wire gauge.
# Dekads, months and years are dimensions of their own, since they have no fixed length.
_DEFINITIONS = """
m = [length] = meter = metre
day = [day] = d
dekad = [dekad]
month = [month] = mo = mon
year = [year] = y = yr = a = annum
week = 7 * day = wk
hour = day / 24 = h = hr
minute = day / 1440 = min
second = day / 86400 = s = sec
mm = m / 1000 = millimeter = millimetre
cm = m / 100 = centimeter = centimetre
dam = 10 * m
hm = 100 * m
km = 1000 * m = kilometer = kilometre
foot = 0.3048 * m = ft = feet
inch = 0.0254 * m = inches
mile = 1609.344 * m = mi
hectare = 10000 * m ** 2 = ha
acre = 4046.8564224 * m ** 2 = ac
litre = m ** 3 / 1000 = l = liter
kl = m ** 3 = kilolitre = kiloliter
ml = 1000 * m ** 3 = megalitre = megaliter
gl = 1e6 * m ** 3 = gigalitre = gigaliter
tcm = 1e3 * m ** 3
mcm = 1e6 * m ** 3
bcm = 1e9 * m ** 3
af = 1233.48183754752 * m ** 3 = acft = acreft = acrefoot = acrefeet
taf = 1000 * af = kaf
maf = 1e6 * af
afy = af / year
tmc = 1e9 * foot ** 3
usgal = 0.003785411784 * m ** 3
ukgal = 0.00454609 * m ** 3 = impgal
cfs = foot ** 3 / second = cusec
kcfs = 1000 * cfs
cms = m ** 3 / second = cumec
lps = litre / second
mld = ml / day
usmgd = 1e6 * usgal / day
ukmgd = 1e6 * ukgal / day = impmgd
"""
_COMMON_UNITS = (
    *("Mm3", "m3", "km3", "hm3", "MCM", "Ml", "acre-ft", "TAF", "m3/s", "l/s", "Ml/d", "cfs"),
    *("km2", "ha", "acre", "mm", "m", "ft", "in", "mm/day"),
)

# From people's spellings to pint's, in order.
_REWRITES = (
    (r"[\^·]|\*\*", lambda match: "*" if match[0] == "·" else "^"),
    (r"(?<=[a-z3])\.(?=[a-z])|(?<=m3)(?=s-1)", " "),
    (r"\bmm\^?3\b", "mcm"),  # nobody measures a river in cubic millimetres
    (r"\b(acre|ac)[-_. ]*(ft|foot|feet)\b", "af"),
    (r"\b(us|uk|imp)(?:erial)?[-_ ]*(mgd|gal)(?:lons?)?\b", r"\1\2"),
    (r"\bin\b", "inch"),
    (r"\b(?:cubic|cu) +([a-z]+)", r"\g<1>3"),
    (r"\b(?:square|sq) +([a-z]+)", r"\g<1>2"),
    (r"\b10\^(\d\d?)\b", r"1e\1"),
    (r"\bthousand\b", "1e3"),
    (r"\bmillion\b", "1e6"),
    (r"\bbillion\b", "1e9"),
    (r" +per +", "/"),
    (r"([a-z]{2,}|\b[a-z])\^?(-?[123])\b", r"\1**\2"),
)
_TERM = r"[a-z]+(\*\*-?[123])?"
# All that pint is given to evaluate: a factor, then a few units with small powers.
_SAFE_SPELLING = re.compile(rf"(\d+(\.\d+)?(e\d\d?)?[ *]*)?{_TERM}(( *[*/] *| +){_TERM}){{0,3}}")


@dataclass(frozen=True)
class Unit:
    text: str
    dimension: Dimension
    size: float  # in metres to the power of its dimension
    per: Period | None = None  # for a rate

    @property
    def for_cf(self) -> str:
        """The unit as UDUNITS spells it, since that would take Mm3 for 1e18 m3."""
        base = {"length": "m", "area": "m2", "volume": "m3"}[self.dimension]
        return base if self.size == 1 else f"{self.size:.15g} {base}".replace("1000000 ", "1e6 ")


DEFAULTS = {
    "Mm3": Unit("Mm3", "volume", 1e6),
    "km2": Unit("km2", "area", 1e6),
    "mm": Unit("mm", "length", 1e-3),
    "m": Unit("m", "length", 1.0),
}


@cache
def _registry() -> "UnitRegistry[Any]":
    from pint import UnitRegistry

    registry: UnitRegistry[Any] = UnitRegistry(None)
    registry.load_definitions(_DEFINITIONS.splitlines())
    return registry


@cache
def parse_unit(text: str) -> Unit:
    if text in DEFAULTS:  # spares most runs the import of pint
        return DEFAULTS[text]
    raised = re.sub("(?<=10)(?=[\u2070-\u2079\xb9\xb2\xb3])", "^", text)  # or 10⁶ would be 106
    spelling = unicodedata.normalize("NFKC", raised).replace("\u2212", "-").strip().lower()
    for pattern, replacement in _REWRITES:
        spelling = re.sub(pattern, replacement, spelling)
    if re.search(r"\b(mgd|gpm|gpd|mg|m?gal(lons?)?)\b", spelling):
        remedy = 'Name the gallon, as in "US MGD", "UK MGD", "US gal" or "UK gal".'
        raise input_error(
            f'"{text}" may be in US or in imperial gallons, which differ by 20%',
            remedy,
            code=Code.UNKNOWN_UNIT,
        )
    unknown = input_error(
        f'unknown unit "{text}"',
        suggest(text, _COMMON_UNITS, "units"),
        code=Code.UNKNOWN_UNIT,
    )
    if not _SAFE_SPELLING.fullmatch(spelling):
        raise unknown
    from pint import PintError

    try:
        quantity = _registry().parse_expression(spelling).to_root_units()
    except (PintError, AttributeError):  # pint reads "nan" and "inf" as bare numbers
        raise unknown from None
    powers: dict[str, Any] = dict(quantity.unit_items())
    dimension = _DIMENSIONS.get(int(powers.pop("m", 0)))
    per = next((period for period in _PERIODS if powers == {period: -1}), None)
    if dimension is None or (powers and per is None) or not quantity.magnitude > 0:
        raise unknown
    # Fifteen digits drop the rounding that pint's chain of factors leaves behind.
    return Unit(text, dimension, float(f"{quantity.magnitude:.15g}"), per)


def split_quantity(text: str) -> tuple[float, str] | None:
    """Split "0.121 m3/s" into its number and unit. Text of another form gives None."""
    match = re.fullmatch(
        r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*((?:[^\W\d]|%).*?)\s*", text
    )
    return (float(match[1]), match[2]) if match else None
