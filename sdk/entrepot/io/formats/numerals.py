"""What one number, as people write it, can mean."""

import re
import unicodedata
from typing import NamedTuple

POINT, COMMA = ".", ","

_TYPOGRAPHY = str.maketrans(
    {chr(wide): chr(wide - 0xFEE0) for wide in range(0xFF01, 0xFF5F)}  # Full-width forms.
    | dict.fromkeys("\xa0\u2007\u2009\u202f", " ")
    | dict.fromkeys("\u2212\u2013\u2014", "-")
    | {"\u2019": "'", "\u200b": "", "\ufeff": "", "\x00": ""}
)
_PLAIN = re.compile(r"-?[0-9]+(\.([0-9]{1,2}|[0-9]{4,}))?")
# Money with its cents, which is most of what a long history's amounts are.
_DOLLARS = re.compile(r"(\$?) ?((?:[1-9][0-9]{0,2}(?:,[0-9]{3})+|[0-9]+)\.[0-9]{2})")
_EUROS = re.compile(r"((?:[1-9][0-9]{0,2}(?:\.[0-9]{3})+|[0-9]+),[0-9]{2}) ?(€?)")
_PARTS = re.compile(r"(\D*?)([.,]?\d(?:[\d.,' ]*\d)?[.,]?(?:[eE][-+]?\d+)?)(\D*)")
_FORMS = {
    mark: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}([{other} '])(\d{{2,3}}\2)*\d{{3}})(\{mark}\d*)?([eE][-+]?\d+)?"
    )
    for mark, other in ((POINT, COMMA), (COMMA, POINT))
}
_CURRENCIES = {"USD": "$", "US$": "$", "EUR": "€", "GBP": "£", "JPY": "¥", "CNY": "¥", "INR": "₹"}
_CURRENCIES |= {"￥": "¥", "R$": "BRL", "C$": "CAD", "A$": "AUD", "ZŁ": "PLN", "FR.": "CHF"}
_CURRENCIES |= dict.fromkeys(["KR", "KR.", "SEK", "NOK", "DKK"], "kr") | {"KČ": "CZK"}
_CURRENCIES |= {code: code for code in ("BRL", "CAD", "AUD", "PLN", "CHF", "CZK", "MXN", "NZD")}


class Numeral(NamedTuple):
    """A number's value under each decimal mark that makes sense of it."""

    values: dict[str, float]
    currency: str = ""
    is_percentage: bool = False

    @property
    def is_ambiguous(self) -> bool:
        return len(set(self.values.values())) > 1


def read_numeral(text: str) -> Numeral | None:
    """Read 1234.5, $1,234.50, 1.234,5 €, 1 234, (12), 12-, 1E+03 or 95%; None if it is none."""
    if _PLAIN.fullmatch(text):
        return Numeral(dict.fromkeys(POINT if POINT in text else POINT + COMMA, float(text)))
    if found := _DOLLARS.fullmatch(text):
        return Numeral({POINT: float(found[2].replace(COMMA, ""))}, found[1])
    if found := _EUROS.fullmatch(text):
        return Numeral({COMMA: float(found[1].replace(POINT, "").replace(COMMA, POINT))}, found[2])
    text = text.translate(_TYPOGRAPHY).strip()
    if "-" in text and (currency := _currency(text.replace("-", "", 1))):
        return Numeral({POINT: 0.0, COMMA: 0.0}, currency)  # An accountant's zero: $ -
    parts = _PARTS.fullmatch(re.sub(r"(?<=\d)[.,]-(?=\D*$)", "", text))  # 12,- is twelve.
    if parts is None:
        return None
    before, digits, after = parts.groups()
    signs = "".join(re.findall(r"[-+()%]", before)) + "n" + "".join(re.findall(r"[-+()%]", after))
    unit = re.sub(r"[-+()% ]", "", before + after)
    currency = _currency(unit)
    if signs not in ("n", "+n", "-n", "n-", "(n)", "n%") or (unit and not currency):
        return None
    sign = "-" if signs in ("-n", "n-", "(n)") else ""
    values = {
        mark: float(sign + re.sub(f"[^\\d{mark}eE+-]", "", digits).replace(mark, POINT))
        for mark, form in _FORMS.items()
        if form.fullmatch(digits)
    }
    return Numeral(values, currency, signs == "n%") if values else None


def _currency(text: str) -> str:
    text = text.strip()
    is_sign = len(text) == 1 and unicodedata.category(text) == "Sc"
    return _CURRENCIES.get(text.upper(), text if is_sign else "")
