"""What a heading says: its words, and the units among them."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

KM_IN_A_MILE = 1.609344

_LONGEST = 200


def _by_word(**groups: str) -> dict[str, str]:
    return {word: name for name, spellings in groups.items() for word in spellings.split()}


_TIMES = _by_word(
    hour="hour hours hr hrs hourly",
    day="day days daily tag tage jour jours dia dias",
    week="week weeks wk wks weekly woche wochen semaine semana",
    month="month months mo mth monthly pcm monat monate monatlich mois mensuel mes mensual",
    quarter="quarter quarters qtr quarterly quartal trimestre",
    year="year years yr yrs yearly annual annually annum pa jahr jahrlich an annuel ano anual",
    period="period periods",
)
_DISTANCES = _by_word(
    km="km kms kilometer kilometers kilometre kilometres", mile="mi mile miles mileage"
)
_WEIGHTS = _by_word(
    kg="kg kgs kilo kilos kilogram kilograms",
    g="g gram grams",
    t="t mt ton tons tonne tonnes tonnage tonnen",
    lb="lb lbs pounds",
    cwt="cwt hundredweight",
    m3="m3 cbm",
    litre="l litre litres liter liters",
)
_COUNTS = _by_word(
    unit="unit units case cases pallet pallets piece pieces pcs each ea item items box boxes "
    "carton cartons stuck stk",
    vehicle="vehicle truck trucks truckload trip load shipment container ftl lorry",
)
_MONEY = frozenset(
    _by_word(code="usd eur gbp chf jpy cny inr cad aud brl mxn sek pln", name="dollars euro euros")
)
_MULTIPLES = dict.fromkeys(("000", "000s", "1000", "1000s", "thousand", "thousands", "k"), 1e3)
_MULTIPLES |= dict.fromkeys(("million", "millions", "mn", "mio"), 1e6)
_DIVISORS = _MULTIPLES | {"100": 100.0, "hundred": 100.0}
_SYNONYMS = _by_word(
    cost="costs fee fees charge charges expense expenses rate rates price prices tariff tariffs "
    "kosten preis cout couts costo coste custo tarif",
    capacity="capacities cap kapazitat capacite capacidad capacita capacidade capaciteit",
    quantity="qty quantities menge quantite cantidad quantita quantidade aantal",
    max="maximum",
    min="minimum",
    distance="distances dist entfernung distanz distancia distanza afstand",
)
_FILLERS = {"per", "pro", "par", "por", "by", "a", "of", "in", "the", "for"}
# The words that a database's headings run together, as in fixedoperatingcost.
_JOINED = frozenset(
    _by_word(
        names="customer facility site location plant supplier warehouse dc product item sku period "
        "mode origin destination source component bom group name id code type status state size",
        amounts="cost costs price rate fixed variable operating startup opening closing handling "
        "holding storage production transportation transport shipping shipment unit units weight "
        "volume quantity demand capacity throughput distance time lead charge order flow stock "
        "inventory truck vehicle value uom factor",
        others="policy policies constraint constraints initial max maximum min minimum per total "
        "annual monthly single sourcing inclusion postal inbound outbound lanes bills of materials",
    )
)


@dataclass(frozen=True)
class Heading:
    """`phrase` is what is left once the units are taken out, with a tag for each kind of them.

    "Handling fee ($/pallet)" has the phrase "handling cost @unit".
    """

    phrase: str
    time: str = ""
    distance: str = ""
    weight: str = ""
    multiple: float = 1.0
    is_money: bool = False


@lru_cache(maxsize=4096)
def words(text: str) -> str:
    """The words in lower case and without accents: "ShipTo_No." gives "ship to no"."""
    text = unicodedata.normalize("NFKD", text[:_LONGEST])
    text = "".join(c for c in text if not unicodedata.combining(c))
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold()
    return " ".join(_apart(word) or word for word in re.findall(r"[^\W_]+", text))


@lru_cache(maxsize=4096)
def _apart(word: str) -> str:
    """The known words that it is made of, or nothing."""
    if word in _JOINED:
        return word
    for cut in range(min(len(word) - 2, 14), 1, -1):
        if word[:cut] in _JOINED and (rest := _apart(word[cut:])):
            return f"{word[:cut]} {rest}"
    return ""


def currency_in(heading: str) -> str:
    """The sign or the code of the currency that a heading names. EUR and € are the same."""
    codes = (word.upper() for word in words(heading).split() if word in _MONEY and len(word) == 3)
    signs = (c for c in heading if unicodedata.category(c) == "Sc")
    found = next(codes, "") or next(signs, "")
    return {"USD": "$", "EUR": "€", "GBP": "£"}.get(found, found)


@lru_cache(maxsize=4096)
def read_heading(text: str) -> Heading:
    """Take the units out of the heading of a column of numbers."""
    text = "".join(" usd " if unicodedata.category(c) == "Sc" else c for c in text[:_LONGEST])
    text = re.sub(r"(?i)\bp\.a\b", "pa", text.replace("%", " percent ").replace("/", " per "))
    text = re.sub(r"\bk(?=usd|eur|gbp|chf)", "k ", words(text)).replace("tkm", "t km")
    tokens = re.sub(r"per weight( unit)?", "per @weight", text).replace("1 000", "1000").split()
    is_money = not _MONEY.isdisjoint(tokens)
    multiples = _MULTIPLES | ({"m": 1e6, "mm": 1e6} if is_money else {})
    units = {"time": "", "distance": "", "weight": ""}
    kept, tags, multiple = [], set(), 1.0
    for before, token in zip(["", *tokens], tokens, strict=False):
        for kind, names in (("time", _TIMES), ("distance", _DISTANCES), ("weight", _WEIGHTS)):
            if token in names and units[kind] in ("", names[token]):
                units[kind] = names[token]
                tags.add(f"@{kind}")
                break
        else:
            if token in _COUNTS or token == "@weight":
                tags.add(f"@{_COUNTS.get(token, 'weight')}")
            elif before == "per" and token in _DIVISORS:
                multiple /= _DIVISORS[token]
            elif token in multiples and before != "per":
                multiple *= multiples[token]
            elif token not in _FILLERS and token not in _MONEY:
                kept.append(_SYNONYMS.get(token, token))
    if is_money and "cost" not in kept:
        kept.append("cost")
    tags_in_order = sorted(tags, key=lambda tag: (tag == "@time", tag))
    phrase = " ".join([*dict.fromkeys(kept), *tags_in_order])
    return Heading(phrase, units["time"], units["distance"], units["weight"], multiple, is_money)
