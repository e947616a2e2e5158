"""Generated tables whose errors break no rule. Each function gives the dirty table and its clean version."""

import random

from gdr_core.tables.table import Table

TOPICS = {
    "billing": "invoice refund charge card payment receipt price overdue",
    "delivery": "parcel courier late address tracking depot lost doorstep",
    "account": "password login locked email profile reset username code",
}
_FILLER = [a + b + c for a in "bdfgklm" for b in ("an", "el", "or") for c in ("ta", "su", "ki")]


def tables(columns, pairs):
    return tuple(Table(columns, list(side)) for side in zip(*pairs, strict=True))


def message(topic, dice):
    words = dice.sample(TOPICS[topic].split(), 3) + dice.sample(_FILLER, 4)
    return " ".join(dice.sample(words, len(words)))


def tickets(rows=600, rate=0.1, careless=None, off_topic=0.0):
    """Labelled messages. With `careless`, only that annotator errs. Some texts are rightly `off_topic`."""
    dice, pairs = random.Random(0), []
    for _ in range(rows):
        topic, who = dice.choice(list(TOPICS)), dice.choice(["one", "two", "three"])
        text = message(dice.choice(list(TOPICS)) if dice.random() < off_topic else topic, dice)
        errs = dice.random() < rate and careless in (None, who)
        label = dice.choice([other for other in TOPICS if other != topic]) if errs else topic
        pairs.append(((text, who, label), (text, who, topic)))
    return tables(("text", "annotator", "label"), pairs)


def flats(rows=900):
    """Rent depends on town and size. Some sizes and owners are blank, and some rents are in thousands."""
    dice, pairs = random.Random(0), []
    towns = {word.title(): dice.uniform(400, 1600) for word in _FILLER[:45]}
    for number in range(rows):
        town, size, owner = dice.choice(list(towns)), dice.randint(1, 3), dice.choice(["council", "private", "trust"])
        rent = round(towns[town] * 1.5**size * dice.gauss(1, 0.03))
        shown = f"{rent / 1000:g}" if number % 30 == 7 else str(rent)
        dirty = (town, "" if number % 12 == 3 else f"{size}br", shown, "" if number % 12 == 5 else owner)
        pairs.append((dirty, (town, f"{size}br", str(rent), owner)))
    return tables(("town", "size", "rent", "owner"), pairs)


def crowd(items=150):
    """Five votes an item. Three workers say "cat" for most foxes, and two rarely err."""
    dice, pairs = random.Random(0), []
    for item in range(items):
        truth = dice.choice(["cat", "dog", "fox"])
        for worker in [*dice.sample(range(6), 3), *dice.sample(range(6, 10), 2)]:
            said = "cat" if worker < 6 and truth == "fox" and dice.random() < 0.7 else truth
            said = dice.choice(["cat", "dog", "fox"]) if dice.random() < 0.04 else said
            pairs.append(tuple((f"photo {item}", f"worker {worker}", label) for label in (said, truth)))
    return tables(("item", "worker", "label"), pairs)


def places(rows=400):
    """Shops in three countries. In one the house number belongs last, and some rows have their coordinates swapped."""
    dice, pairs = random.Random(0), []
    for number in range(rows):
        country = dice.choice(["Astria", "Borduria", "Carpania"])
        street, house = f"{dice.choice(_FILLER).title()} Way", dice.randint(1, 200)
        north, east = f"{dice.uniform(40, 50):.4f}", f"{dice.uniform(-20, -5):.4f}"
        right = f"{street} {house}" if country == "Borduria" else f"{house} {street}"
        shown = right if number % 10 == 0 else f"{house} {street}"
        kind = dice.choice(["bar", "shop"])
        dirty = (kind, shown, country, *((east, north) if number % 25 == 3 else (north, east)))
        pairs.append((dirty, (kind, right, country, north, east)))
    return tables(("kind", "address", "country", "north", "east"), pairs)
