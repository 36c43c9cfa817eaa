"""The usual names of columns, best first. Case, accents and punctuation do not count."""

_PARTIES = ("customer", "client", "store", "shop", "site", "location", "node", "stop", "account")
_NUMBERED = ("id", "no", "nr", "number", "code")

_CUSTOMER = (
    *(f"{party} {suffix}" for party in (*_PARTIES, "cust") for suffix in _NUMBERED),
    *_PARTIES,
    *("kundennummer", "kundennr", "kunde", "klant", "cliente", "place", "code", "name"),
    *(f"{party} name" for party in _PARTIES),
)
CLEAR_ID = ("id", *_CUSTOMER)
ID = (*CLEAR_ID, "label", "no", "nr", "number")
# In a list of orders, a plain "id" is more likely the order's than the customer's.
CUSTOMER = (*_CUSTOMER, "id")

X = ("x", "x coord", "x coordinate", "coord x", "x pos", "pos x", "x km", "x m", "easting")
Y = ("y", "y coord", "y coordinate", "coord y", "y pos", "pos y", "y km", "y m", "northing")
LATITUDE = ("lat", "latitude", "lat deg", "breitengrad", "latitud", "latitudine")
LONGITUDE = ("lon", "longitude", "lng", "long", "lon deg", "langengrad", "longitud", "longitudine")

_AMOUNTS = ("demand", "quantity", "qty", "amount", "volume", "weight", "load")
DEMAND = (
    "demand",
    *(f"{kind} demand" for kind in ("mean", "average", "avg", "expected", "nominal", "daily")),
    *(
        name
        for amount in _AMOUNTS
        for name in (
            amount,
            f"order {amount}",
            *(f"{amount} {unit}" for unit in ("kg", "t", "l", "m3", "units", "pallets", "ordered")),
        )
    ),
    *("demands", "units", "pallets", "orders", "ordered", "order size", "mean", "kg"),
    *("menge", "bedarf", "nachfrage", "demande", "quantite", "demanda", "cantidad", "vraag"),
)

DATE = (
    *("date", "delivery date", "order date", "day", "datum", "fecha", "data", "jour", "tag"),
    *("datetime", "timestamp", "week", "period", "scenario"),
)

TIME_WINDOW = (
    *("time window", "time windows", "tw start", "tw end", "tw early", "tw late"),
    *("time window start", "time window end", "window start", "window end"),
    *("ready time", "due date", "due time", "earliest", "latest"),
)

FROM = ("from", "origin", "source", "start", "from id", "origin id", "source id", "von")
TO = ("to", "destination", "dest", "target", "end", "to id", "destination id", "target id", "nach")
DISTANCE = (
    *("distance", "dist", "km", "miles", "distance km", "distance m", "metres", "meters", "length"),
    *("cost", "time", "duration", "travel time", "minutes", "seconds"),
)

TIME = ("time", "duration", "minutes", "min", "seconds", "hours")
SERVICE = (
    *("service", "service time", "service duration", "service minutes", "service min"),
    *("service time min", "unloading time", "dwell time", "stop time", "time at stop", "standzeit"),
)

NAME = (
    "name",
    *(f"{party} name" for party in (*_PARTIES, "company", "station", "branch")),
    *("company", "nombre", "nom", "naam", "firma"),
)

DEPOT = ("depot", "depot id", "home depot", "base")
SINCE = ("since", "customer since", "client since", "first order", "first order date")
PIN = ("route", "pinned route", "fixed route")
ACCESS = ("vehicles", "allowed vehicles", "vehicle types", "allowed vehicle types")

OF_PLACES = (*ID, *X, *Y, *LATITUDE, *LONGITUDE, *DEMAND, *TIME_WINDOW, *SERVICE)

_PAIRS = ("from", "to", "distance", "join")
_ORDERS = ("date", "customer", "demand", "further", "join")
ROLES = {
    "customers": (
        *("id", "x", "y", "lat", "lon", "demand", "deviation", "date", "customer", "name"),
        *("service", "opens", "closes", "ends", "further", "since", "vehicles", "route"),
    ),
    "depots": ("id", "name", "x", "y", "lat", "lon", "service", "opens", "closes", "ends"),
    "history": _ORDERS,
    "orders": _ORDERS,
    "distances": _PAIRS,
    "times": _PAIRS,
    "fleet": ("type", "capacity", "count", "fixed-cost", "distance-cost", "depot", "capacities"),
    "plan": ("route", "stop", "customer", "vehicle", "depot", "shift"),
}
"""What ``--column`` can name, in each kind of table."""


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# Single words, which count anywhere in a name.
LATITUDE_WORDS = _words("lat latitude latitud breitengrad")
LONGITUDE_WORDS = _words("lon lng long longitude longitud langengrad")
LOAD_WORDS = _words(
    "demand demands quantity qty amount volume vol weight wt load pallet pallets units cases boxes "
    "crates cartons parcels pieces kg kgs kilos lbs tons tonnes m3 cbm litres liters "
    "menge gewicht volumen bedarf demanda cantidad peso poids quantite"
)
NO_LOAD_WORDS = _words(
    "sd std stdev deviation var variance cv min max limit capacity price cost value revenue sales "
    "eur usd gbp id no nr number code zip postcode date time type per lat lon x y"
)
WINDOW_WORDS = _words(
    "window windows timewindow tw slot timeslot open opens opening close closes closing deadline "
    "earliest latest due ready zeitfenster ventana"
)
END_WORDS = _words("start end begin finish from to until till before after early late")
OPENING_WORDS = _words("open opens opening start begin from after early earliest ready")
CLOSING_WORDS = _words(
    "close closes closing end finish to until till before late latest due deadline"
)
CONSTRAINT_WORDS = _words(
    "priority skill skills pickup pickups backhaul "
    "frequency temperature frozen chilled refrigerated shift access restriction restrictions "
    "max maximum limit tailgate liftgate precedence"
)
SERVICE_WORDS = _words(
    "service servicetime duration unload unloading dwell handling dauer standzeit servicezeit "
    "servicio duracion duree minutes mins"
)
DEVIATION_WORDS = _words(
    "sd std stdev stddev deviation sigma var variance cv abweichung desviacion"
)
KIND_WORDS = _words("type kind role category")
SITE_WORDS = {
    "unload-at": _words("unload unloading tip landfill dump disposal transfer incinerator"),
    "refill-at": _words("refill refilling reload reloading"),
    "depot": _words("depot"),
    "leave-out": _words("charging charger pickup warehouse factory plant"),
}
"""The kinds of place that are no customers, by the option that says so."""
VEHICLE_WORDS = _words("vehicle vehicles truck trucks van vans lorry fleet")
ID_WORDS = _words("id no nr num number code ref key index node")
AXIS_WORDS = (
    LATITUDE_WORDS
    | LONGITUDE_WORDS
    | _words("x y coord coords coordinate east north easting northing utm rechtswert hochwert")
)
SHEET_WORDS = {
    "customers": _words("customer customers places sites stores shops locations nodes clients"),
    "history": _words("history orders demand demands deliveries"),
    "orders": _words("orders today"),
    "distances": _words("distance distances dist km miles entfernungen"),
    "times": _words("time times duration durations minutes seconds fahrzeiten"),
    "depots": _words("depot depots warehouses hubs lager"),
    "fleet": VEHICLE_WORDS | {"fahrzeuge"},
    "plan": _words("plan routes tours"),
}
DEPOT_WORDS = _words("depot warehouse dc hub plant lager almacen entrepot magazijn")
ADDRESS_WORDS = _words(
    "address addr street postcode postalcode postal zip zipcode city town suburb "
    "adresse adres strasse plz ort direccion ciudad rue ville"
)

LOAD_UNITS = {
    **{unit: unit for unit in ("kg", "t", "lb", "lbs", "l", "tons", "tonnes", "litres", "liters")},
    **{unit: unit for unit in ("pallets", "cases", "boxes", "crates", "cartons", "parcels")},
    **{"kgs": "kg", "kilos": "kg", "m3": "m³", "cbm": "m³", "pallet": "pallets"},
}
COST_UNITS = {
    **{unit: unit for unit in ("km", "m", "mi", "miles", "min", "s", "h")},
    **{"metres": "m", "meters": "m", "minutes": "min", "seconds": "s", "sec": "s", "hours": "h"},
    **dict.fromkeys(("secs", "sekunden", "segundos", "secondes"), "s"),
    **dict.fromkeys(("mins", "minuten", "minutos"), "min"),
    **dict.fromkeys(("hrs", "stunden", "horas", "heures"), "h"),
}
