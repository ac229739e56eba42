"""What exports of shipments call their columns, and what carriers print on their rate cards."""

from entrepot.io.importer.terms import synonyms

TITLES = (
    r"\b(shipments?|(freight|carrier|transport) (bills?|invoices?|audit|history)|consignments|"
    r"(shipping|delivery) history|sendungen|sendungsdaten|expeditions|envios)\b"
)

_ENDS = {
    "origin": "origin|orig|org|o|from|ship(ped)? ?from|shipper|sender|pick ?up|source|src|"
    "consignor|loading|collection|von|abgangs?|absender|versender|versand|lade|origen|depart|"
    f"expediteur|{synonyms.PLANT}|{synonyms.WAREHOUSE}",
    "destination": "destination|dest|dst|d|to|ship(ped)? ?to|consignee|cons|receiver|recipient|"
    "delivery|deliver to|drop( off)?|unloading|nach|ziel|empfanger|empfangs?|entlade|destino|"
    f"arrivee|destinataire|{synonyms.CUSTOMER}",
}
_PARTS = {
    "city": "city|town|locality|stadt|ort|ville|ciudad|citta",
    "region": "state|st|province|prov|state prov(ince)?|region|bundesland|estado|provincia",
    "country": "country|ctry|cntry|land|pays|pais",
    "postcode": "zip|zip ?5|zipcode|postal|post|postcode|postalcode|plz|zip postal|code postal|cp",
    "address": "(full )?address|adresse",
}
_DEGREES = {"latitude": "lat|latitude", "longitude": "lon|lng|long|longitude"}
_SITE = f"( (site|location|company|party|point|{synonyms.PLANT}|{synonyms.WAREHOUSE}))?"


def _of_an_end(end: str, part: str) -> str:
    return f"({_ENDS[end]}) ?({part})|({part})( code)?( of| de| d)? ({_ENDS[end]})"


# Within a column, an earlier pattern wins. A bare City or ZIP is the destination's.
NAMES = {
    "origin": (
        f"(origin|orig|from|ship(ped)? ?from|source|von|origen){_SITE}",
        f"(shipping |ship )?({synonyms.WAREHOUSE}|{synonyms.PLANT}|site)|shipping point|"
        "shipper|sender|consignor|absender|versender|expediteur",
    ),
    "destination": (
        f"(destination|dest|to|ship(ped)? ?to|deliver to|nach|destino)({_SITE}| customer)",
        f"consignee|receiver|recipient|empfanger|destinataire|{synonyms.CUSTOMER}",
    ),
    **{f"origin_{name}": (_of_an_end("origin", part),) for name, part in _PARTS.items()},
    **{f"destination_{n}": (_of_an_end("destination", part), part) for n, part in _PARTS.items()},
    "date": (
        "(actual )?(ship|shipped|shipping|shipment|pick ?up|pu|dispatch|despatch|departure|load|"
        "loading|collection|goods issue) (date|dt|day|on|at|time)( time)?|date shipped|shipdate|"
        "(versand|lade|abhol|sendungs)datum|date d (expedition|envoi|enlevement)|fecha de envio",
        "date|datum|fecha|day|shipped|timestamp",
        r"\w+ (date|dt)|\w+datum|(date|fecha) .+",
        "month|period|monat|mois|mes",
    ),
    "carrier": ("carrier|haulier|forwarder|spediteur|transporteur", "scac|carrier scac"),
    "shipment": ("pro|bol|bill of lading|(air )?waybill|consignment|shipment|sendung|sendungs",),
    **{f"{end}_{n}": (_of_an_end(end, part),) for end in _ENDS for n, part in _DEGREES.items()},
}

# Columns of numbers. Each pattern is searched for, and comes with its rank.
WEIGHT = r"\b(weight|wt|wgt|mass|pounds|\w*gewicht|poids|peso)\b"
WEIGHTS = (
    (r"\b(billed|billable|chargeable|rated|dim\w*|volum\w*|frachtpflichtig\w*|taxable)\b", 2),
    (r"\b(net|netto\w*|tare)\b", 1),
    ("", 0),
)
MONEY = (
    r"\b(paid|amount|amt|charges?|costs?|freight|spend|price|total|\w*kosten|fracht\w*|\w*betrag|"
    r"montant|cout|prix|importe|coste?o?|line ?haul|fuel|fsc|accessorials?|surcharges?|tolls?)\b"
)
PART_OF_THE_AMOUNT = 2
AMOUNTS_PAID = (
    (r"\b(line ?haul|base|fuel|fsc|accessorials?|surcharges?|tolls?|maut|diesel\w*)\b", 3),
    (r"\b(paid|payment|bezahlt|paye|pagado)\b", 0),
    (r"\b(total|net|all in|gesamt\w*|invoiced?|billed)\b", 1),
    ("", PART_OF_THE_AMOUNT),
)
NO_AMOUNT = r"\b(id|no|nr|number|code|class|break|uo ?m|date|cent(er|re)|terms|bill)$|\b(per|je)\b"
NO_FREIGHT = (
    r"\b(value|goods|order|sales|revenue|declared|tax|vat|discount|saving|unit|units|pieces|"
    r"pallets|cases|qty|quantity|stops|cube|volume|days|class|warenwert)\b"
)

KIND = r"\b(type|kind|flow|direction|movement|move|leg|category|art)\b"
TRANSFER = (
    r"\b(transfers?|sto|inter ?(company|plant|dc|site|depot|facility)|replenishment|umlagerung)\b"
)
NOT_SENT = f"{synonyms.CANCELLED}|excluded?|duplicate|quoted?|storniert"

# Rate cards.
CARD_TITLES = r"\b(rates?|tariffs?|tarife?|\w+tarif|prices?|preise|card|ltl|groupage|cwt)\b"
MIN_CHARGE = r"(abs |absolute )?(min|minimum)( charges?| cost| price| fee)?|mc|amc|mindest\w+"
