"""What people call the tables and their columns. Each pattern must match all of a name's words."""

PLANT = "plant|factory|factories|supplier|vendor|mill|manufacturer|werk|usine|planta|fabrica"
WAREHOUSE = (
    "warehouse|whse|whs|wh|dc|rdc|depot|hub|(distribution|fulfill?ment) cent(er|re)|facility|"
    "facilities|lager|entrepot|almacen|magazzino"
)
CUSTOMER = (
    "customer|cust|client|ship ?to( party)?|consignee|store|market|retailer|buyer|outlet|dealer|"
    "demand (point|zone|node)|customer zone|kunde|kunden|cliente|klant"
)
_PRODUCT = (
    "product|prod|sku|item|material|article|part|commodity|commodities|artikel|produkt|produit|"
    "producto|prodotto"
)
_MODE = "mode|(transport |shipping )?mode|(vehicle|truck|equipment)( type| class| size)?"
_SITE = "site|location|node"
_ANY_SITE = f"{PLANT}|{WAREHOUSE}|{CUSTOMER}|{_SITE}|city"
_PRICES = "( (costs?|rates?|prices?|tariffs?|matrix|lanes|per \\w+|in|km|mi|miles))*"
_FREIGHT = "transport|transportation|freight|shipping|delivery|inbound|outbound|linehaul|last mile"

# Words around a table's name that say nothing of it.
TITLE_FILLERS = r"\b(\d+|v\d+|data|list|table|master|tbl|dim|fact|input|sheet|export|final|info)\b"

DISTANCES = f"((road|driving|inbound|outbound) )?(distances?|mileages?|miles|km){_PRICES}"
PAIR_OF_SITES = (
    f"((costs?|rates?|distances?|lanes|{_FREIGHT}) )*(?P<origin>{PLANT}|{WAREHOUSE})s?( to)? "
    f"(?P<destination>{WAREHOUSE}|{CUSTOMER})s?( distances?| {_FREIGHT})?{_PRICES}"
)
TABLES = {
    "periods": "period|(time |planning )?(periods|horizon)|months|weeks",
    "products": f"({_PRODUCT})[se]?",
    "plants": f"({PLANT}|source)[se]?",
    "customers": f"({CUSTOMER}|destination)s?( locations| sites)?",
    "production": "(production|manufacturing)( costs?| capacity| capacities| options)?|supply|"
    "plant products?|produktion|production polic(y|ies)",
    "warehouses": f"(candidate |potential )?({WAREHOUSE}|site)[se]?( costs?| locations| sites)?|"
    "candidates|candidate locations|fixed costs?|dcs and factories",
    "demand": "(customer |monthly |weekly |annual |sales |demand )?(demands?|forecasts?|orders?|"
    "order lines?|order history|sales)|bedarf|nachfrage|demande|demanda",
    "modes": f"({_MODE})s?|fleet|fahrzeuge",
    "lanes": f"(({_FREIGHT}) )*({_FREIGHT}|lanes?|routes?|arcs|links|edges|rates|(unit )?costs?)"
    f"{_PRICES}|{DISTANCES}|{PAIR_OF_SITES}|({_FREIGHT}) polic(y|ies)|paths",
    "safety_stock": "safety stocks|safety stock curves?",
    "warehouse_sizes": f"({WAREHOUSE}) (sizes?|size options)",
    "initial_stock": "(initial|opening|starting|beginning|current) (stock|inventory)|"
    "(stock |inventory )?on hand",
    "rate_cards": "(ltl|parcel|groupage) (rates?|tariffs?|rate cards?)( per \\w+)?|weight breaks|"
    "(carrier |freight )?rate (cards?|sheets?)( per \\w+)?",
    "shipment_sizes": "(shipment|order|delivery|drop) (sizes?|profiles?|mix|size distribution)",
    "size_changes": "expansions?( options| costs)?|upgrades|resizing",
    "bills_of_material": "boms?|bills? of materials?|recipes?",
}

# Columns of names. Within a column, an earlier pattern wins over a later.
NAME_SUFFIX = "( ?(id|code|name|no|nr|num|number|key|nummer))?"
_DATES = (
    "(order|ship|shipping|shipment|delivery|invoice|due|requested|posting|document) date|date|day|"
    "datum|fecha|timestamp"
)
_PERIOD = (
    "(time |fiscal |planning )?period|periode|periodo|time bucket|bucket",
    "(fiscal |calendar |year |order )?(month|week)|week (start|starting|ending|commencing)|wk|"
    "yyyymm|monat|woche|kw|mois|semaine|mes|semana|mese",
    "(fiscal |year )?(quarter|qtr)|quartal",
)
YEAR = "(fiscal |calendar )?year|fy|yr|jahr|annee|ano"
NAMES = {
    "plant": (PLANT, f"source|origin|{_SITE}|facility"),
    "warehouse": (f"candidate|{WAREHOUSE}",),
    "customer": (CUSTOMER,),
    "product": (_PRODUCT,),
    "period": _PERIOD,
    "mode": (_MODE,),
    "origin": (f"(origin|orig|from|source|src|ship from|start|von|origen)( ({_ANY_SITE}))?",),
    "destination": (
        f"(destination|dest|dst|to|ship ?to|target|sink|end|nach|destino)( ({_ANY_SITE}))?",
    ),
    "component": (f"(component|ingredient|input|raw|child)( ({_PRODUCT}))?",),
    "size": ("size( option| class)?",),
    "carrier": ("carrier|haulier|forwarder|scac|spediteur|transporteur",),
    "from_size": ("(from|old|current|initial)( size)?|size before",),
    "to_size": ("(to|new|target)( size)?|size after",),
}
# Where the table leaves no doubt, more will do.
_OWN = "name|id|code|nom|nombre|bezeichnung"
NAMES_IN = {
    "periods.period": (*_PERIOD, _DATES, YEAR, f"{_OWN}|label"),
    "products.product": (_PRODUCT, f"{_OWN}|description"),
    "plants.plant": (*NAMES["plant"], _OWN, "city"),
    "customers.customer": (CUSTOMER, f"{_OWN}|account|destination|{_SITE}", "city|zone|district"),
    "warehouses.warehouse": (*NAMES["warehouse"], f"{_OWN}|{_SITE}", "city"),
    "modes.mode": (_MODE, f"{_OWN}|type"),
    "demand.customer": (
        CUSTOMER,
        f"sold to|account|destination|dest|to|{_SITE}|{_OWN}",
        "city|zone|district|region|row labels",
    ),
    "demand.period": (*_PERIOD, _DATES, YEAR, "t|time( step)?|season"),
    "demand.product": (_PRODUCT, f"(({_PRODUCT}) )?family|({_PRODUCT}) (group|line|type)"),
    "initial_stock.warehouse": (*NAMES["warehouse"], _SITE),
    "warehouse_sizes.warehouse": (*NAMES["warehouse"], _SITE),
    "bills_of_material.product": (f"(parent |finished |output )?({_PRODUCT})|parent",),
    "bills_of_material.plant": (PLANT,),
    "size_changes.warehouse": (*NAMES["warehouse"], _SITE),
    "fixed_contracts.plant": (PLANT,),
}
PLACES = {
    "city": "(ship to |customer )?(city|town|municipality|locality|stadt|ort|ville|ciudad|citta)",
    "address": "(ship to |customer |full )?(address|location|place|adresse|standort)",
    "region": "(ship to |customer )?(state|st|province|prov|state province|region|bundesland|"
    "canton|estado|provincia)",
    "country": "(ship to |customer )?(country|nation|land|pays|pais|paese)",
    "postcode": "(ship to |customer )?(zip|zip5|zipcode|postal|post|postcode|plz|zip postal)",
}
ORDER_LINE = (
    "((sales|purchase|customer) )?(order|invoice|shipment|delivery|document|transaction|po|so|"
    f"auftrag|line)( line)?{NAME_SUFFIX}|{_DATES}"
)

# Columns of numbers, by the phrase of their heading. Where several columns are named, the network
# must tell which is meant, or else the user; one with a table in front is only a hint.
_AMOUNT = "( @unit)?( @weight)?"
_COST = "( cost)?"
_CAPACITY = "((total|max|available) )?"
_FIXED = (
    "(fixed( operating| running)?|fix|operating|operation|operations|operational|running|overhead|"
    f"overheads|opex|rent|rental|lease|leasing|miete|fixkosten|loyer|alquiler){_COST}|"
    "cost (fixes?|fijos?|fisso|@time)"
)
_OPENING = (
    "(setup|set up|opening|startup|start up|build|building|construction|investment|capex|capital|"
    f"one time|one off|installation|initial investment){_COST}|open cost|cost to (open|build)"
)
_CLOSING = f"(closing|closure|shutdown|shut down|exit|termination){_COST}|close cost|cost to close"
_HOLDING = f"((inventory|stock) )?(holding|carrying){_COST}{_AMOUNT}|inventory cost{_AMOUNT}"
_HANDLING = (
    f"handling{_COST}{_AMOUNT}|(variable|var|throughput|processing|picking|variable handling) "
    f"cost{_AMOUNT}|((variable )?operating )?cost( @unit| @weight)+(?! @time)"
)
_LIFE = "((useful|asset|economic|service) )?(life|lifetime)|(depreciation|amorti[sz]ation)"
_CO2 = "(co2e?|co 2|carbon|ghg|emissions?)( (emissions?|factor|footprint|intensity))*"
_SALE = ("((selling|sales|sale|list) cost|revenue(?= @unit))( @unit)?", "price")
_OVERTIME = (
    (f"(overtime|ot) (premium|surcharge|extra){_COST}{_AMOUNT}", "overtime_premium"),
    (f"(overtime|ot) (capacity|limit){_AMOUNT}|max overtime{_AMOUNT}", "overtime_capacity"),
)
_SITE_COSTS = (
    (_LIFE, "life"),
    (_FIXED, "fixed_cost"),
    (_OPENING, "opening_cost"),
    (_CLOSING, "closing_cost"),
    ("min (contract|lease|term)( term| length)?|(contract|lease) (term|length)", "min_contract"),
)
_COORDINATES = (
    ("(geo |gps )?(lat|latitude|breitengrad|latitud)( deg| degrees)?", "latitude"),
    ("(geo |gps )?(lon|lng|long|longitude|langengrad|longitud)( deg| degrees)?", "longitude"),
)
_STORING = (
    (_HOLDING, "holding_cost"),
    (f"storage cost{_AMOUNT}", "holding_cost"),
    (
        f"((overflow|outside|external|excess) storage|storage overflow) cost{_AMOUNT}",
        "storage_overflow_cost",
    ),
    (
        f"((overflow|excess) (throughput|handling)|(throughput|handling) overflow) cost{_AMOUNT}",
        "throughput_overflow_cost",
    ),
    (f"overflow cost{_AMOUNT}", "storage_overflow_cost throughput_overflow_cost"),
    (_HANDLING, "handling_cost"),
    (
        f"{_CAPACITY}(throughput( capacity| limit)?|(handling|shipping|outbound|flow) capacity)"
        f"{_AMOUNT}|max (flow|outbound){_AMOUNT}|{_CAPACITY}capacity{_AMOUNT} @time",
        "throughput_capacity",
    ),
    (
        f"{_CAPACITY}(storage|stock|inventory) (capacity|limit){_AMOUNT}|"
        f"max (storage|stock|inventory){_AMOUNT}",
        "storage_capacity",
    ),
    (f"{_CAPACITY}capacity{_AMOUNT}", "throughput_capacity storage_capacity"),
    (f"storage{_AMOUNT}", "storage_capacity holding_cost"),
    (f"min (throughput|volume|flow|delivered){_AMOUNT}", "min_delivered"),
    ("cost", "fixed_cost opening_cost handling_cost"),
)
_MAKING_CAPACITY = (
    f"{_CAPACITY}((production|supply|manufacturing) )?capacity{_AMOUNT}|"
    f"(max (production|output|supply|quantity)|supply( limit)?|available){_AMOUNT}"
)
_MAKING_COST = (
    f"((variable|var|production|manufacturing|purchase|making|sourcing|variable production) )cost"
    f"{_AMOUNT}|cost( @unit| @weight)+|cogs"
)
_CARRIAGE = f"(({_FREIGHT}|lane|haulage|variable) )*cost|freight"
_DISTANCE = "((road|driving|lane|one way) )?(distance( @distance)?|@distance)"
_QUANTITY = (
    "((total|order|ordered|sales|customer|forecast|shipped|avg|average) )*"
    f"(quantity|demand|forecast|volume|bedarf|nachfrage|demanda|demande|requirement)"
    f"( quantity| forecast| ordered| shipped| sold| volume)?{_AMOUNT}|"
    "((sales|sold|ordered|shipped|order) )?(@unit|@weight)|"
    "((total|gross|net|demand|order) )?(weight|mass|gewicht|poids|peso)( @weight)?"
)
AMOUNTS = {
    "periods": (
        (
            "(demand|seasonal|seasonality|volume) (coefficient|factor|multiplier|index|scale)|"
            "seasonality",
            "demand_factor",
        ),
        ("(discount|discounting|pv|npv|present value) factor", "discount_factor"),
    ),
    "products": (
        _SALE,
        (f"((gross|net) )?(weight|mass|gewicht|poids|peso){_AMOUNT}|(@unit )?@weight", "weight"),
        (
            ".*(holding|handling).*",
            "warehouse_products.holding_cost warehouse_products.handling_cost",
        ),
        (f"{_MAKING_COST}|cost", "production.unit_cost"),
    ),
    "plants": (
        *_COORDINATES,
        *_SITE_COSTS,
        *_OVERTIME,
        (_MAKING_CAPACITY, "capacity"),
        (_MAKING_COST, "production.unit_cost"),
        ("cost", "fixed_cost production.unit_cost"),
    ),
    "plant_sizes": (*_SITE_COSTS, (_MAKING_CAPACITY, "capacity")),
    "customers": (
        *_COORDINATES,
        ("max distance.*", "service_rules.distance"),
        ("(deliveries|drops|shipments) @time", "deliveries"),
    ),
    "production": (
        (_FIXED, "fixed_cost"),
        (f"{_MAKING_COST}|cost", "unit_cost"),
        *_OVERTIME,
        (f"{_CO2}( @unit)( @weight)?", "co2"),
        (f"(overtime|ot) cost{_AMOUNT}", "overtime_unit_cost overtime_premium"),
        (_MAKING_CAPACITY, "capacity"),
    ),
    "warehouses": (*_COORDINATES, *_SITE_COSTS, *_STORING),
    "warehouse_sizes": (*_SITE_COSTS, *_STORING),
    "warehouse_products": _STORING,
    "demand": (
        (_QUANTITY, "quantity"),
        _SALE,
        (
            f"(shortage|stockout|stock out|lost sales?|unmet( demand)?) (cost|penalty){_AMOUNT}|"
            f"penalty{_COST}{_AMOUNT}",
            "shortage_cost",
        ),
    ),
    "modes": (
        (f"((variable|{_FREIGHT}) )?cost @distance @weight", "weight_km_cost"),
        (f"((variable|{_FREIGHT}) )?cost @distance( @vehicle)?", "km_cost"),
        (
            "((fixed|base|flat|dispatch) )?cost @vehicle|(fixed|base|flat|dispatch) cost",
            "trip_cost",
        ),
        (
            "(max )?(capacity|payload)( @unit)?( @vehicle)?( @weight)?|max weight( @weight)?",
            "capacity",
        ),
        ("max @vehicle( @weight)?", "capacity"),
        ("(max distance|(max )?range)( @distance)?|max @distance", "max_distance"),
        ("(circuity|detour|circuitry)( factor)?", "road_factor"),
        (f"{_CO2} @distance( @vehicle)?( @weight)?", "km_co2"),
        ("cost", "trip_cost km_cost"),
    ),
    "lanes": (
        (_DISTANCE, "distance"),
        (f"(fixed )?({_CARRIAGE}) @vehicle", "vehicle_cost"),
        (f"({_CARRIAGE}) @weight", "weight_cost"),
        (f"({_CARRIAGE}) @unit", "unit_cost"),
        (_CARRIAGE, "weight_cost unit_cost vehicle_cost"),
        (".*cost @distance.*", "modes.km_cost modes.weight_km_cost"),
        (
            "(capacity|size|payload|max( weight)?) @vehicle( @weight)?|payload( @weight)?",
            "vehicle_capacity",
        ),
        (
            "(max (flow|quantity|volume|throughput)|(lane|route|arc|flow) (capacity|limit)|upper "
            f"bound){_AMOUNT}",
            "max_flow",
        ),
        (f"(max )?capacity{_AMOUNT}", "max_flow vehicle_capacity"),
        (f"min ({_CARRIAGE})( @vehicle)?|cost (min|floor)", "min_charge"),
        ("lead time", "lead_time"),
    ),
    "initial_stock": (
        (
            f"((initial|opening|starting) )?(quantity|stock|inventory|on hand)( on hand)?"
            f"{_AMOUNT}|@unit",
            "quantity",
        ),
    ),
    "bills_of_material": ((f"(quantity|usage){_AMOUNT}", "quantity"),),
    "rate_cards": (
        (
            "(min|from|over)( distance( @distance)?| @distance)|distance from( @distance)?",
            "min_distance",
        ),
        (
            "(max|(up )?to)( distance( @distance)?| @distance)|distance to( @distance)?",
            "max_distance",
        ),
        (
            "((min|from) weight|weight (from|break)|break)( @weight)?|(min|from) @weight",
            "min_weight",
        ),
        (
            "((max|(up )?to) weight|weight (to|limit))( @weight)?|(max|(up )?to) @weight",
            "max_weight",
        ),
        ("min( cost)?( @vehicle)?|mc", "min_charge"),
        (f"({_CARRIAGE}) @distance @weight", "weight_km_cost"),
        (f"({_CARRIAGE}) @weight", "weight_cost"),
        ("((fixed|base|flat) )?cost @vehicle|(fixed|base|flat) cost", "shipment_cost"),
        (_CARRIAGE, "weight_cost shipment_cost"),
    ),
    "shipment_sizes": (
        (
            "((order|drop|delivery|avg|average) )*(weight|size)( @vehicle)?( @weight)?|@weight",
            "weight",
        ),
        ("(number |no )?(shipments|orders|deliveries|drops)|frequency|share|percent", "count"),
    ),
    "size_changes": (
        ("((expansion|upgrade|change) )?cost|investment( cost)?|capex( cost)?", "cost"),
    ),
    "flow_limits": ((f"penalty{_COST}( @weight)?", "penalty"),),
    "settings": (
        ("wacc|(discount|hurdle|interest) cost|cost capital", "discount_rate"),
        (f"{_CO2} (cost|tax)( cost)?( @weight)?", "co2_price"),
    ),
    "open_limits": (("min( open)?", "min_open"), ("max( open)?", "max_open")),
}

# A heading that ends like this is a label, whatever else it says.
CODES = "(.* )?(id|code|key|ref|reference|(cost|profit) cent(er|re)|credit limit)"
# These are labels, or figures that are neither costs nor limits, unless a word below is among them.
LABELS = (
    r"(.* )?(no|nr|num|number|index|idx|row|line|rank|seq|sequence|zip\d?|zipcode|postcode|postal|"
    r"plz|fips|phone|tel|telephone|fax|account|version|revision|name|description|address|street|"
    r"notes?|comments?|remarks?|type|class|category|zone|region|district|territory|tier|priority|"
    r"date|order|invoice|ean|upc|gtin|icon|colou?r|(unnamed|level|address) \d+)|"
    r"(.* )?(population|pop|employees|headcount|revenue|turnover|margin|sales|selling price|"
    r"elevation|altitude|rating|score|age|built|founded|opened|since|lat|lon|lng|latitude|"
    r"longitude|transit|travel time|driv(e|ing) time|speed|co2|emissions)( .*)?|"
    r"x|y|year|month|week|day|quarter|"
)
TRANSIT = r"\b(transit|(travel|transport|shipping) (time|days|weeks)|laufzeit)\b"
MONEY_WORDS = (
    r"\b(costs?|kosten|fees?|charges?|rate|rent|lease|penalty|duty|toll|surcharge|capex|opex)\b"
)
LIMIT_WORDS = r"\b(capacity|cap|max|maximum|min|minimum|limit|throughput|moq)\b"
SUMMARY = (
    r"\b(totals?|subtotal|sum|summe|gesamt|average|avg|mean|ytd)\b|"
    r"^(fy|(full )?year|annual|all)$"
)
# Figures that only describe a row, by table. Any other may be a factor, a share or a limit.
_SALES = r"\b(price|value|amount|discount|tax|vat|net|gross|profit|spend|visits|orders|lines)\b"
DESCRIPTIONS = {
    "periods": r"\b(days|weeks|start|end|sort|position)\b",
    "products": rf"{_SALES}|\b(length|width|height|depth|diameter|volume|cube|m3|cbm|size|pack|"
    r"shelf life|msrp|barcode)\b",
    "customers": rf"{_SALES}|\b(area|sq ?ft|m2|size|staff|households|income|terms|stores)\b",
    "demand": rf"{_SALES}|\b(m3|cbm|cube|distance|miles|km)\b",
    "initial_stock": rf"{_SALES}|\b(lot|batch|bin)\b",
    "bills_of_material": r"\b(level|position|pos|item|bom)\b",
}

# A table of sites of any kind, the heading that says which kind, and other words under it.
SITES = "(all |network )?(locations|nodes|sites)"
TYPE = r"(\w+ )?(type|kind|role|category|class|echelon|tier|function)"
TYPES = {
    "plant": "production|manufacturing|supply|source|mfg",
    "warehouse": "distribution|cross ?dock|storage|cdc|ndc|fc|3pl|transs?hipment",
    "customer": "demand|sink",
}

NOTES = r"(.* )?(notes?|comments?|remarks?|description|desc|text|data source)"

# Cells that say whether a row counts, or whether a site is open.
YES, NO = "yes|y|true|t|1|x|ja|oui|si|wahr", "no|n|false|f|0|nein|non|falsch"
LEFT_OUT = (
    "excluded?|forbid(den)?|prohibited|blocked|disabled?|not (allowed|available|considered|used)|"
    "not included|unavailable|"
    "do not (use|open)|(must|force[d]?|always|keep) (be )?closed?|ignored?|skip|omit|"
    "out of scope|ausschliessen|ausgeschlossen|exclure|exclu|excluir|excluido"
)
MUST_OPEN = "(must|force[d]?|always|keep|fixed) (be |stay |remain )?open|mandatory|required|forced"
FREE = "consider(ed)?|candidate|optional|potential|possible|allowed|available|enabled|may open"
CANCELLED = "cancell?ed|void(ed)?|rejected|deleted|inactive|discontinued|obsolete"
COUNTED = (
    "active|open|ok|valid|new|firm|confirmed|approved|released|shipped|delivered|invoiced|"
    "billed|completed?|fulfilled|pending"
)
IN_USE = (
    "(is )?(included?|enabled?|active|allowed|available|use[d]?|consider(ed)?|in scope|in use)"
    "( in model| site| lane| row| y n| flag)?"
)
STATES = (
    f"{LEFT_OUT}|{MUST_OPEN}|{CANCELLED}|open|closed?|existing|currently open|mothballed|out|off|"
    "drop(ped)?|removed?|shut( down)?|on hold|suspended|geschlossen|ferme|cerrado|"
    "decommissioned|retired|sold|divested|expired|terminated"
)
SINGLE_SOURCING = r"\b(single|sole) ?sourc\w*"
RULES = (
    f".*{SINGLE_SOURCING}.*|returns?|by ?product|co ?product|end product|substitute|must .*|only "
    ".*|.* only"
)
RULE_WORDS = (
    r"\b(status|polic(y|ies)|rules?|constraints?|sourcing|allowed|eligible|restrict\w*|only|must|"
    r"scenario|alternative|scope|selection|selected|decision|availability|option|direction|"
    r"inclusion|forced?|assign\w*|initial state|objective|"
    r"(valid|effective|available) (from|to|until|date))\b"
)

# The rows of a table of names and values.
_COUNT = (
    "( (number|no|num|count))?( of)?( open)? (warehouses|dcs|depots|hubs|facilities|sites|"
    "distribution cent(er|re)s)( (to )?open(ed)?| allowed)?"
)
PARAMETERS = {
    f"(max|maximum|at most){_COUNT}": "open_limits.max_open",
    f"(min|minimum|at least){_COUNT}": "open_limits.min_open",
    "(co2e?|carbon) (price|tax|cost)( usd| eur| gbp)?(( per)? (kg|t|tonne))?": "settings.co2_price",
    "(annual )?(discount rate|wacc|cost of capital|hurdle rate)": "settings.discount_rate",
}
HARMLESS_PARAMETERS = (
    r"(.* )?(name|title|scenario|author|owner|date|created|updated|modified|version|year|solver|"
    r"time limit|gap|seed|threads|currency|units?|description|notes?)(?<!per unit)(?<!per year)"
)
