"""The words by which headers name dates, times, stations and units, in several languages."""

import re

PERSIAN_LETTERS = str.maketrans("\u064a\u0643", "\u06cc\u06a9")  # as Arabic keyboards type them

_LONGEST = 80  # characters in a header that is one of these words

# Under such a header, cells that are not dates are a mistake.
DATE = re.compile(
    r"dates?|(date|datum|fecha) ?(and|[-/&+])? ?(time|zeit|uhrzeit|hora)|time ?stamp"
    r"|datum|fecha|تاریخ|yyyy[-/]?mm[-/]?dd"
)
# When a row was written or revised, which is not when it was measured.
REVISION = re.compile(
    r".*(modified|updated|created|revised|retrieved|downloaded|exported|entered|approved).*"
)
# When something happened within a row's period, as in "Date of peak".
EVENT = re.compile(r"(.* )?(peak|crest|max|maximum|min|minimum|highest|lowest)( .*|date)?")
WATER_YEAR = re.compile(r"water ?(year|yr)|wy")
YEAR = re.compile(
    r"(calendar )?(year|yr)( nu)?|yyyy|سال|سال آبی|año|ano|anno|jahr|année|annee|år|rok|jaar"
    rf"|{WATER_YEAR.pattern}"
)
MONTH = re.compile(r"month( (no|nu|number))?|mon|mo|mm|mnth|mth|ماه|mes|mês|mese|monat|mois")
DAY = re.compile(r"day( (no|nu|number|of month))?|date|dd|dy|روز|día|dia|giorno|tag|jour|dag")
DAY_OF_YEAR = re.compile(
    r"doy|ddd|day ?of ?(the )?year|[jy] ?day|year ?day|jul(ian)?( ?(day|date))?|jd"
)
PERIOD_END = re.compile(r"he|(hour|hr|period|interval|time)[ -]?end(ing)?( time)?")
HOUR = re.compile(
    r"(local |obs )?time|hour|hr|hh(:?mm(:?ss)?)?|clock|zeit|uhrzeit|stunde|hora|heure|tid|ساعت"
    rf"|{PERIOD_END.pattern}"
)
MINUTE = re.compile(r"minutes?|min|mi|mn")
ZONE = re.compile(r"tz( cd)?|(time ?)?zone|(utc |gmt |tz )?offset")
PERIOD = re.compile(r"(water )?(year|yr|month|mon|week|day|doy|time|period|mes|mois)( ?no\.?)?")
YEAR_AND_MONTH = re.compile(r"yyyymm|aaaamm|year ?month|a[nñ]o ?mes")
OTHER_TIME = re.compile(r"t|dt|when|stamp|data|dato|obs date")
# "Data" is a date in Italian and Portuguese, but "data" is more often the name of a series.
_ENGLISH_DATA = "data"
UNIT = re.compile(r"(ts )?units?( ?(of measure(ment)?|symbol))?|einheit|unité|unidad|uom")

_NUMBER_OR_NAME = r"(id|no\.?|nr\.?|num|number|nummer|name|cd|code|codigo|ref|reference|label|type)"
# A column under one of these says which series a row belongs to.
IDENTITY = re.compile(
    rf"((code|cod|c[oó]digo|id) ?)?(station|stn|site|sensor|param|parameter|variable|measure|ts"
    rf"|time ?series|statistic|stat|(monitoring )?location|estacao|estación|estacion"
    rf"|messstelle|ایستگاه|scenario|member)( ?{_NUMBER_OR_NAME})?"
    rf"|(gauge|gage|river|reservoir|basin|catchment|series) ?{_NUMBER_OR_NAME}"
    rf"|(stations|messstellen|pegel)(nummer|nr\.?|name|id)|staid|indroea"
    rf"|id|sanr|sname|cname|cnr|rexchange|tspath"
)
# These do so if they hold text. Numbers under them are as likely to be measurements.
IDENTITY_IF_TEXT = re.compile(
    rf"gauge|gage|river|reservoir|dam|basin|catchment|series|name|element|duration|{UNIT.pattern}"
)
# These may be a station's, but as well an observer's name or a code of quality.
NAME_OR_CODE = re.compile(r"name|code|cod|c[oó]digo|no\.?|nr\.?|number")
SUMMARY_LABEL = re.compile(
    r"(?:(?:grand )?(?:(?:sub)?totals?|annual|sum|mean|average|avg|median|min|max)|جمع|میانگین)\b",
    re.IGNORECASE,
)


def fold_name(name: str) -> str:
    """Normalise a header's case, spaces and underscores, so that names can be compared."""
    return " ".join(re.sub("[_\u200c]", " ", name).casefold().translate(PERSIAN_LETTERS).split())


def says(header: str, *words: re.Pattern[str]) -> bool:
    """Return whether a header is one of these words, perhaps with a remark or a translation."""
    if not header or len(header) > _LONGEST:
        return False
    plain = fold_name(re.sub(r"[(\[].*[)\]]", "", header)).strip("#: ")
    in_one_language = re.sub(r"^(\w{4,}) ?/.*", r"\1", plain)  # "Parameter/Paramètre"
    return any(each.fullmatch(plain) or each.fullmatch(in_one_language) for each in words)


def is_time_header(header: str) -> bool:
    """Return whether a header names dates or a part of them, and so does not name a series."""
    return names_date_or_time(header) or says(header, PERIOD, YEAR, YEAR_AND_MONTH, DAY_OF_YEAR)


def names_date_or_time(header: str) -> bool:
    """Return whether a header names a whole date, or a time of day."""
    return header != _ENGLISH_DATA and says(header, DATE, HOUR, OTHER_TIME)
