"""Angles as people write them."""

import math
import re
from collections.abc import Sequence

from flightpath._utils import arguments

_NUMBER = r"\d{1,3}(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"""(?P<before>[NSEWO])?\s*(?P<sign>[-+])?\s*(?P<degrees>{_NUMBER})
    (?:\s*[°º˚D:\s-]\s*(?P<minutes>{_NUMBER})
       (?:\s*['′’´M:\s-]\s*(?P<seconds>{_NUMBER})\s*(?:["″”]|''|′′|’’)?(?P<fraction>[.,]\d+)?|\s*['′’´])?
     |\s*[°º˚])?
    \s*(?P<after>[NSEWO])?""",
    re.VERBOSE,
)


def parse_angle(text: str, hemispheres: str = "NSEWO") -> float:
    """Read an angle that is written in decimal degrees, or with minutes and seconds.

    Parameters
    ----------
    text
        The angle, with a sign or with a hemisphere letter before or after it.
    hemispheres
        The letters that are allowed. O is the German *Ost*.

    Returns
    -------
    float
        Degrees, negative to the south and west; NaN if `text` is no angle.

    Examples
    --------
    >>> parse_angle("12°30′36″ S"), parse_angle("E 16 22.5"), parse_angle("-0:30:00")
    (-12.51, 16.375, -0.5)
    """
    arguments.instance("text", text, str, "text")
    arguments.instance("hemispheres", hemispheres, str, 'letters such as "NS"')
    match = _ANGLE.fullmatch(text.strip().upper().replace("−", "-")) if len(text) < 50 else None
    if not match or (match["before"] and match["after"]):
        return math.nan
    written = [match["degrees"], match["minutes"], match["seconds"] and match["seconds"] + (match["fraction"] or "")]
    parts = [part.replace(",", ".") for part in written if part]
    letter = match["before"] or match["after"] or ""
    if any("." in part for part in parts[:-1]) or parts[-1].count(".") > 1 or letter not in hemispheres:
        return math.nan
    # 60 seconds is what rounding 59.9996 leaves; 60 minutes is a mistake.
    if any(float(part) > limit for part, limit in zip(parts[1:], (59.999999, 60), strict=False)):
        return math.nan
    if match["sign"] == "-" and letter and letter in "NEO":
        return math.nan
    size = sum(float(part) / 60**k for k, part in enumerate(parts))
    return -size if match["sign"] == "-" or letter in ("S", "W") else size


def format_angle(degrees: float, hemispheres: str, decimals: int = 0) -> str:
    """Write an angle in degrees, minutes and seconds.

    Parameters
    ----------
    degrees
        The angle.
    hemispheres
        The letter for a positive angle and the letter for a negative one: ``"NS"`` or ``"EW"``.
    decimals
        How many the seconds get.

    Returns
    -------
    str
        The angle, with its letter last.

    Examples
    --------
    >>> format_angle(-12.51, "NS")
    '12°30′36″S'
    """
    degrees = arguments.number("degrees", degrees)
    decimals = arguments.whole_number("decimals", decimals, 0)
    if not isinstance(hemispheres, Sequence) or len(hemispheres) < 2:
        arguments.wrong_value("hemispheres", 'two letters, such as "NS"', hemispheres)
    minutes, seconds = divmod(round(abs(degrees) * 3600, decimals), 60)
    width = decimals + 3 if decimals else 2
    text = f"{minutes // 60:.0f}°{minutes % 60:02.0f}′{seconds:0{width}.{decimals}f}″"
    return text + hemispheres[int(degrees < 0)]
