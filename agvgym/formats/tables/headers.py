"""The usual English and German names of columns, each list with its surest first."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from agvgym.formats.tables.cells import fold
from agvgym.formats.tables.units import KILOGRAMS, METRES, SECONDS

_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})
_UNITS = SECONDS, METRES, KILOGRAMS
_NUMBERED = "no", "nr", "number", "nummer", "num", "id", "code", "name"


def heading(cell: str) -> str:
    """A header without its unit, spaces and marks: "Rüst-Zeit in min" gives "ruestzeit"."""
    bare = re.sub(r"(?<=.)[(\[].*|(?<=\w)(/| per | pro | je ).*", "", re.sub(r"(?<=\w) ?#", " no", fold(cell)))
    words = re.findall(r"[^\W_]+", bare.translate(_UMLAUTS))
    if len(words) > 1 and words[-1] not in ("day", "tag") and any(words[-1] in units for units in _UNITS):
        words = words[: -2 if words[-2] == "in" else -1]
    return "".join(words)


def _names(text: str) -> list[str]:
    return [heading(name) for name in text.split(",")]


def _numbered(text: str) -> list[str]:
    """With "No", "ID" and the like."""
    return [name + ending for name in _names(text) for ending in ("", "snr", "snummer", *_NUMBERED)]


# fmt: off
ORDER = _numbered("order, work order, production order, shop order, prod order, wo, po, mo, auftrag, "
                  "fertigungsauftrag, produktionsauftrag, fa, transport order, transportauftrag, task, lot, batch, los")
PART = _numbered("job, part, workpiece, material, item, product, article, sku, teil, teile, artikel, werkstück, "
                 "produkt, sach, mat")
OPERATION = sorted(_numbered("operation, op, oper, step, op seq, seq, sequence, activity, vorgang, vorg, vrg, "
                             "arbeitsgang, ag, afo, arbeitsfolge, schritt, arbeitsschritt, position, pos"),
                   key=lambda name: not name.endswith(("no", "nr", "number", "nummer", "seq", "sequence")))
MACHINE = _numbered("machine, work centre, work center, work ctr, workstation, wc, resource, station, equipment, "
                    "maschine, maschinen, arbeitsplatz, arbpl, ressource, anlage, betriebsmittel")
ALTERNATIVE = [name + ending for name in _names(
    "alternative machine, alternative, alternate machine, alternate, alt machine, alternative work centre, "
    "alternative work center, alternate work center, alt work center, alt work centre, alt wc, alternative resource, "
    "backup machine, ausweichmaschine, ausweicharbeitsplatz, alternativmaschine, alternativarbeitsplatz, "
    "alternative maschine, alternativer arbeitsplatz, ersatzmaschine") for ending in ("", "s", "n", *"123456789")]
SETUP = _names("setup, setup time, changeover, changeover time, preparation time, rüstzeit, rüsten, tr, einrichtezeit")
TIME = _names("time, duration, processing time, run, run time, cycle time, cycle, piece time, unit time, "
              "machine time, machining time, operation time, op time, process time, proc time, processing, std time, "
              "standard time, stückzeit, te, zeit, dauer, bearbeitungszeit, maschinenzeit, zykluszeit, taktzeit, "
              "laufzeit, vorgabezeit, einzelzeit, minutes, hours, seconds, minuten, stunden, sekunden")
WHOLE_TIME = _names("total time, total duration, total run time, gesamtzeit, gesamtdauer, auftragszeit, belegungszeit")
BASE = _names("base quantity, base qty, basismenge")
QUANTITY = _names("quantity, qty, order quantity, order qty, lot size, batch size, pieces, pcs, amount, menge, "
                  "auftragsmenge, stückzahl, losgröße, anzahl, sollmenge, gesamtmenge, vorgangsmenge, stück, stk")
RELEASE = _names("release, release date, release time, released, start date, start time, start, earliest start, "
                 "planned start, basic start date, ready, arrival, created, created at, order date, order time, "
                 "freigabe, freigabedatum, freigabetermin, freigabezeit, freigabeuhrzeit, creation date, "
                 "creation time, created date, created on, created time, erstelldatum, erstellzeit, "
                 " starttermin, startdatum, startzeit, eckstart, "
                 "eckstarttermin, beginn, erstellt")
START_OF_WORK = _names("start date, start time, start, planned start, starttermin, startdatum, startzeit, beginn")
MOMENT = _names("timestamp, datetime, requested, zeitstempel, zeitpunkt")
STAMP = MOMENT + _names("date, datum, day, time, time of day, zeit, uhrzeit")
DUE = _names("due, due date, due time, deadline, due by, delivery date, finish date, end date, basic finish date, "
             "required date, need date, termin, liefertermin, lieferdatum, endtermin, enddatum, eckende, "
             "eckendtermin, fällig, fällig am, fälligkeit, fälligkeitsdatum, fertigstellung, fertigstellungstermin, "
             "fälligkeitszeit, fällig um, lieferzeitpunkt")
ORIGIN = _names("from, origin, source, pickup, from station, from location, source location, pickup location, von, "
                "source station, origin station, pickup station, quelle, startort, abholort, von station")
DESTINATION = _names("to, destination, target, sink, drop, drop off, to station, to location, destination location, "
                     "destination station, target station, drop station, "
                     "drop location, nach, ziel, senke, zielort, nach station")
DISTANCE = _names("distance, distances, length, metres, meters, entfernung, entfernungen, distanz, strecke, weg, "
                  "weglänge, länge, meter, abstand")
VALUE = [*_names("value, travel time, travel, driving time, transport time, fahrzeit, transportzeit, wert"), *DISTANCE,
         *_names("flow, trips, loads, moves, rate, count, frequency, fahrten, transporte, materialfluss, fluss"),
         *TIME, *QUANTITY]
FAMILY = _numbered("family, setup family, setup group, product family, part family, changeover group, setup class, "
                   "familie, rüstfamilie, rüstgruppe, teilefamilie, produktfamilie")
PRIORITY = _names("priority, prio, priorität, weighting, gewichtung, weight")
STATUS = _names("status, state, order status, task status, zustand, auftragsstatus")
CANCELLED = _names("cancelled, canceled, is cancelled, deleted, storno, storniert, stornokennzeichen, gelöscht")
BIN = _numbered("bin, bins, pattern, location, storage bin, lagerplatz, platz, muster")
VEHICLE = _numbered("vehicle, agv, fahrzeug, ftf")
PIECE_MASS = _names("unit weight, unit mass, piece weight, piece mass, part weight, part mass, stückgewicht, "
                    "einzelgewicht, teilegewicht")
WHOLE_MASS = _names("total weight, total mass, load weight, load mass, lot weight, order weight, gesamtgewicht, "
                    "gesamtmasse, ladungsgewicht")
MASS = _names("mass, masse, net weight, gross weight, gewicht, nettogewicht, bruttogewicht") + WHOLE_MASS + PIECE_MASS
MODEL = _names("model, type, vehicle type, vehicle model, agv type, agv model, kind, modell, typ, fahrzeugtyp, name, "
               "bezeichnung")
COUNT = _names("count, number, number of vehicles, quantity, qty, available, anzahl, stück, stückzahl")
SPEED = _names("speed, max speed, top speed, travel speed, driving speed, speed factor, geschwindigkeit, "
               "fahrgeschwindigkeit, speed m, speed km, geschwindigkeit m, geschwindigkeit km, speed in m, speed in km")
CAPACITY = _names("battery capacity, battery, capacity, akkukapazität, batteriekapazität, kapazität, akku, batterie")
PAYLOAD = _names("max mass, payload, max payload, max load, maximum load, load capacity, rated load, max weight, "
                 "traglast, nutzlast, tragfähigkeit, tragkraft, zuladung")
PRICE = _names("cost, price, unit price, unit cost, purchase price, preis, kosten, stückpreis, anschaffungskosten")
ENERGY = _names("energy, consumption, energy use, energy consumption, energie, verbrauch, energieverbrauch, "
                "energiebedarf")
# fmt: on


@dataclass(frozen=True)
class Kind:
    """A table with a row for each item."""

    name: str
    columns: Mapping[str, list[str]]
    required: tuple[str, ...]  # "a or b" is met by either
    naming: tuple[str, ...]  # the columns that say what a row is about, some of which a row of totals lacks
    amounts: tuple[str, ...] = ()

    @cached_property
    def known(self) -> dict[str, tuple[str, int]]:
        """Each heading's key, and how sure it is: the less the surer."""
        pairs = [(name, (key, rank)) for key, names in self.columns.items() for rank, name in enumerate(names)]
        return dict(reversed(pairs))
