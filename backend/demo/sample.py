"""A made-up table of deliveries, entered by clerks who each have their own bad habit."""

import csv
import random
from pathlib import Path

from gdr_core.service import Table

COLUMNS = ("Order", "Clerk", "Customer", "Street", "City", "State", "Zip", "Item", "Price")
_CITY, _STATE, _ZIP, _PRICE = (COLUMNS.index(name) for name in ("City", "State", "Zip", "Price"))
_PLACES = [
    ("Michigan City", "IN", "46360"),
    ("Westville", "IN", "46391"),
    ("Fort Wayne", "IN", "46825"),
    ("Fort Wayne", "IN", "46802"),
    ("New Haven", "IN", "46774"),
    ("Holtsville", "NY", "00501"),
    ("New Buffalo", "MI", "49117"),
]
_STREETS = ["Redwood Dr", "Birch Pkwy", "Bell Ave", "Mill Rd", "Harbor St", "Elm Ct", "Canal St", "Dune Ln"]
_TRADES = ["Bakery", "Cycles", "Dental", "Florist", "Garage", "Hardware", "Books", "Tailors"]
_NAMES = ["Amber", "Blue Jay", "Copper", "Dockside", "Evergreen", "Foxglove", "Granite", "Heron"]
_PRICES = {"Tape": "$5.00", "Labels": "$12.50", "Boxes": "$31.00", "Twine": "$3.25", "Pallet wrap": "$48.90"}


def typo(text: str, dice: random.Random) -> str:
    at, letter = dice.randrange(len(text)), dice.choice("abcdefghijklmnopqrstuvwxyz")
    return dice.choice(
        [text[:at] + letter + text[at + 1 :], text[:at] + letter + text[at:], text[:at] + text[at + 1 :]]
    )


def rules_text() -> str:
    known = "".join(f'Zip={code} -> City="{city}", State={state}\n' for city, state, code in _PLACES)
    return f'{known}Street, City="Fort Wayne" -> Zip\nCustomer -> Street, Zip\nItem -> Price\n'


def generate(rows: int = 400, seed: int = 0) -> tuple[Table, Table]:
    """The dirty table and its clean version."""
    dice = random.Random(seed)
    customers = []
    for name in dice.sample([f"{name} {trade}" for name in _NAMES for trade in _TRADES], min(64, max(2, rows // 6))):
        street, place = dice.choice(_STREETS), dice.choice(_PLACES)
        customers.append(
            (name, street, *(_PLACES[2 + _STREETS.index(street) % 2] if place[0] == "Fort Wayne" else place))
        )
    clean, dirty = [], []
    for number in range(rows):
        clerk = dice.choice("ABCDE")
        row = [f"{number + 1:05}", f"Desk {clerk}", *dice.choice(customers), *dice.choice(list(_PRICES.items()))]
        clean.append(tuple(row))
        if dice.random() < 0.4:
            if clerk == "A":
                row[_CITY] = row[_CITY].replace("Fort", "Ft").replace("Michigan", "Mich.").replace("New ", "New  ")
            elif clerk == "B":
                row[_ZIP] = row[_ZIP].lstrip("0") if row[_ZIP][0] == "0" else dice.choice(_PLACES)[2]
            elif clerk == "C":
                row[_STATE] = dice.choice(["", "MI", row[_STATE].lower()])
        if dice.random() < 0.08:
            column = dice.choice([2, 3, _CITY, _PRICE])
            row[column] = typo(row[column], dice)
        dirty.append(tuple(row))
    return Table(COLUMNS, dirty), Table(COLUMNS, clean)


def write_sample(directory: Path, rows: int = 400, seed: int = 0) -> None:
    directory.mkdir(parents=True, exist_ok=True)
    for name, table in zip(("dirty.csv", "clean.csv"), generate(rows, seed), strict=True):
        with (directory / name).open("w", newline="", encoding="utf-8") as file:
            csv.writer(file, lineterminator="\n").writerows([table.columns, *table.rows])
    (directory / "rules.txt").write_text(rules_text(), encoding="utf-8")
