"""The column names that people use for each role, and how two spellings of a name are compared."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from .options import ReadOptions

# Earlier names win where a file has several.
_USUAL = {
    "site": "site siteid sensor sensorid station stationid stationcode sta candidate id iata icao ident code "
    "node nodeid moteid sitename stationname sensorname name label stopid",
    "demand": "demandid eventid id geoid zoneid name label",
    "agent": "agent agentid agentname owner ownerid",
    "budget": "budget",
    "latitude": "latitude lat latitud latitudine breitengrad breite 纬度 緯度 широта",
    "longitude": "longitude lon lng long longitud longitudine langengrad lange 经度 経度 долгота",
    "x": "x xcoord xcoordinate coordx pointx posx xpos xm xkm easting utmx east",
    "y": "y ycoord ycoordinate coordy pointy posy ypos ym ykm northing utmy north",
    "position": "geometry thegeom geom wkt point location geolocation coordinates latlon latlng latlong",
    "time": "datetime timestamp time origintime eventtime epoch unixtime ts t hhmmss "
    "hhmmssss zeit uhrzeit hora heure",
    "date": "date datum fecha",
    "year": "year yr yyyy",
    "month": "month mo mon",
    "day": "day dy dd",
    "hour": "hour hr hh",
    "minute": "minute min mn mi",
    "second": "second sec seconds ss",
    "round": "round roundid roundnumber roundno",
    "target": "target targetid",
    "scenario": "scenario scenarioid scenarioname event eventid incident case",
    "benefit": "benefit reward value gain utility score",
    "impact": "impact damage loss",
    "undetected": "undetectedimpact undetected",
    "probability": "probability prob scenarioprobability",
}
USUAL = {role: names.split() for role, names in _USUAL.items()}
_ROLE_OF = {name: role for role, names in USUAL.items() if role != "demand" for name in names}
_NOISE = {"deg", "degrees", "dd", "decimal", "wgs84", "utc", "gmt", "ms"}
_SIDES = {
    "site": "site|facility|candidate|store|depot|station|sensor|supply|warehouse|"
    "hospital|clinic|school|library|shelter|hub|plant|tower|standort",
    "demand": "demand(point)?|client|customer|zone|tract|block(group)?|district|ward|cell|village|town|home|"
    "household|incident|event|scenario|geo|zip|postcode|taz|lsoa|area|neighbou?rhood|municipality|county",
    "from": "from|origin|orig|o|source|src|start|input|in|von|origen|origine",
    "to": "to|destination|dest|dst|d|target|end|near|nach|ziel|destino",
}
_ID = "id|name|code|no|nr|number|index|idx|fid|oid"
_COUNT = re.compile(
    r"(?:tot(?:al)?|num(?:ber)?(?:of)?|n|site)?(?:pop(?:ulation|ul)?|demand|weight|count|households|hh|residents|"
    r"people|persons|inhabitants|customers|patients|calls|trips|jobs|capacity|frequency|einwohner|habitant[es]+|"
    r"poblacion|bevolkerung)s?(?:tot(?:al)?|count|size|est(?:imate)?)?(?:\d\d|\d{4})?"
)
INDEX = re.compile(
    r"unnamed\d+(?:level\d)?|index|idx|level\d|row(?:id|num(?:ber)?)?|(?:ogc)?fid|oid|objectid|id"
)
"""The keys of columns that number a table's rows."""
LABEL = re.compile(
    rf"(?:.+ )?(?:{_ID})|geoid\d*|fips|objectid|{_SIDES['demand'].replace('demand(point)?|', '')}"
)
"""The words of a header over ids, which may well be numbers."""


@lru_cache(maxsize=2**16)  # a matrix has many headers, and each is asked about often
def words(header: str) -> list[str]:
    """`pickupLatitude (deg)` gives ["pickup", "latitude"]."""
    text = re.sub(r"(?<=\w)\s*[(\[][^()\[\]]*[)\]]\s*$", "", header[:200])
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]{2})", " ", text)
    text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    found = re.findall(r"[^\W_]+", text.casefold())
    return [word for word in found if word not in _NOISE] or found


def key(header: str) -> str:
    """A header without case, accents, punctuation or unit, for comparing two spellings."""
    return "".join(words(header))


def side_of(header: str) -> str | None:
    """What a column of ids stands for in a table of distances: site, demand, from, to, or just a name."""
    name, spaced = key(header), " ".join(words(header))
    for side, names in _SIDES.items():
        qualified = side in ("site", "demand") and re.search(f" (?:{names})s?(?: (?:{_ID}))?$", spaced)
        if qualified or re.fullmatch(f"(?:{names})s?(?:{_ID})?", name):
            return side
    return "name" if re.fullmatch(rf"(?:.+ )?(?:{_ID})", spaced) else None


def is_count(header: str) -> bool:
    return _COUNT.fullmatch(key(header)) is not None


def is_distance(header: str, loosely: bool = False) -> bool:
    """Whether a header names a distance or a travel time. With `loosely`, `time` or `cost` is enough."""
    names = r"dist(?:an[cz]\w*)?(?:km|m)?|km|kilomet\w+|miles|met(?:er|re)s|travel\w*|duration"
    names += "|min(?:ute)?s|(?:drive|driving|walk|walking|time) ?(?:time|min)|entfernung|fahrzeit"
    if loosely:
        names += "|time|cost|min|seconds|secs?|length|impedance|value|tt|zeit|tiempo|temps|duree"
    return re.search(rf"\b(?:{names})\b", " ".join(words(re.sub(r"[(\[]", " ", header)))) is not None


def given_names(options: ReadOptions) -> set[str]:
    """The keys of the columns that the user named; these mark the header row as the usual names do."""
    names = (name for role, name in options.columns.items() if role not in ("layer", "crs"))
    parts = (part for name in names for part in str(name).split("+"))
    return {key(part) for part in parts if not part.strip().isdigit()} - {"", "none"}


def known_roles(row: Iterable[str], given: set[str]) -> set[str]:
    """What the cells of a row would stand for if it were the header."""
    roles = set()
    for cell in row:
        if not cell or cell[0].isdigit():
            continue
        parts = words(cell)
        name = "".join(parts)
        if name in _ROLE_OF or name in given:
            roles.add(_ROLE_OF.get(name, name))
        elif len(parts) <= 3:
            roles.update({_ROLE_OF.get(part, "") for part in parts} & {"latitude", "longitude"})
    return roles
