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
