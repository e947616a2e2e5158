"""Generated tables with many kinds of error."""

import random

from gdr_backend.demo.sample import typo
from gdr_core.tables.table import Table

COLUMNS = ("order", "clerk", "customer", "name", "phone", "zip", "city", "sku", "product", "quantity")
RULES = "customer -> name, phone, zip\nzip -> city\nsku -> product\n"
RECIPES = {
    "several errors a row": {"rate": 0.15},
    "typos in keys": {"mix": (1, 0, 0)},
    "blanks": {"rate": 0.1, "mix": (0, 0, 1)},
    "swapped values": {"mix": (0, 1, 0)},
    "small groups": {"group": 2},
    "copied mistakes": {"careless": 7},
}


def orders(rows=600, group=10, rate=0.05, mix=(1, 1, 1), careless=0, seed=0):
    """The dirty table and its clean version. `mix` weighs typos, swaps and blanks."""
    dice = random.Random(seed)

    def word():
        return "".join(dice.choice("bdfgklmnprstv") + dice.choice("aeiou") for _ in range(dice.randint(2, 4))).title()

    count = max(4, rows // group)
    cities = [word() for _ in range(max(3, count // 6))]
    zips = [(f"{code:05}", dice.choice(cities)) for code in dice.sample(range(100_000), max(4, count // 3))]
    customers = [
        (f"C{1000 + n}", f"{word()} {word()} Ltd", str(dice.randrange(10**9, 10**10)), *dice.choice(zips))
        for n in range(count)
    ]
    products = [(f"SKU-{code}", f"{word()} {word()}") for code in dice.sample(range(10_000), max(4, count // 3))]
    clean = [
        (
            str(number),
            f"desk {dice.randrange(12)}",
            *dice.choice(customers),
            *dice.choice(products),
            str(dice.randint(1, 30)),
        )
        for number in range(rows)
    ]
    dirty, copied = [], {}
    for row in clean:
        cells = list(row)
        for column in range(2, 9):
            habit = int(row[1].split()[1]) < careless and COLUMNS[column] in ("name", "phone", "product")
            if dice.random() < (0.85 if habit else rate):
                wrong = dice.choices([typo(row[column], dice), dice.choice(clean)[column], ""], mix)[0]
                cells[column] = copied.setdefault((column, row[column]), wrong) if habit else wrong
        dirty.append(tuple(cells))
    return Table(COLUMNS, dirty), Table(COLUMNS, clean)


def listings():
    """Shops disagree on two books. For the first, the right authors have no majority."""
    said = {
        "111": ["Ada Finch"] * 5 + ["Ada Finch; Bo Wren"] * 4 + ["", "A. Finch"],
        "222": ["Cy Lark"] * 6 + ["Lark"] * 3,
        "333": ["Di Swift"] * 4,
    }
    right = {"111": "Ada Finch; Bo Wren", "222": "Cy Lark", "333": "Di Swift"}
    rows = [(f"shop {isbn}{n}", isbn, authors) for isbn, each in said.items() for n, authors in enumerate(each)]
    columns = ("shop", "isbn", "authors")
    return Table(columns, rows), Table(columns, [(shop, isbn, right[isbn]) for shop, isbn, _ in rows])


SUPPLIERS = {
    "Northern Paper Mills": {
        "Northern Paper Mills": 14,
        "NPM": 6,
        "northern paper mills": 2,
        "Northern Paper Mills Ltd": 3,
    },
    "Harbor Glass Works": {"Harbor Glass Works": 3, "Harbor Glass Wks": 7, "Glass Works, Harbor": 2},
    "Quill & Ink": {"Quill & Ink": 8, "Quill and Ink": 4},
    "Tessellate": {"Tessellate": 9},
}


def invoices():
    """Suppliers as people type them."""
    pairs = [(typed, right) for right, ways in SUPPLIERS.items() for typed, n in ways.items() for _ in range(n)]
    random.Random(0).shuffle(pairs)
    return tuple(
        Table(("invoice", "supplier"), [(str(7919 * n), pair[side]) for n, pair in enumerate(pairs)]) for side in (0, 1)
    )


def weights():
    """Weights, most of them with a unit that the format forbids."""
    rows = [(f"p{n}", str(100 + 7 * n)) for n in range(60)]
    dirty = [(name, grams + " g" * bool(n % 6)) for n, (name, grams) in enumerate(rows)]
    return Table(("parcel", "weight"), dirty), Table(("parcel", "weight"), rows)
