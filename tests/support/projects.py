"""Labeling projects, as Label Studio's JSON. Their annotators are simulated."""

import io
import itertools
import random
import wave

import numpy as np
from matplotlib.image import imsave

from gdr_core import Settings
from gdr_core.service import QueueSession, Snapshot, slimmed
from support.learnable import TOPICS, message

TEXT = '<Text name="body" value="$text"/>'
PLACES, PEOPLE = ["Derby", "Leeds", "York"], ["Ada Finch", "Bo Wren", "Cy Lark"]
SHAPES = ("square", "bar")


def control(tag, name, target, options, inner="Choice", **attributes):
    listed = "".join(f'<{inner} value="{option}"/>' for option in options)
    given = "".join(f' {key}="{value}"' for key, value in attributes.items())
    return f'<{tag} name="{name}" toName="{target}"{given}>{listed}</{tag}>'


TOPIC_CONFIG = f"<View>{TEXT}{control('Choices', 'topic', 'body', TOPICS)}</View>"
SPAN_CONFIG = f"<View>{control('Labels', 'entity', 'body', ['Place', 'Person'], 'Label')}{TEXT}</View>"
_BOXES = control("RectangleLabels", "shape", "image", SHAPES, "Label")
BOX_CONFIG = f'<View><Image name="image" value="$image"/>{_BOXES}</View>'


def result(name, kind, held, target="body", **rest):
    field = "text" if kind == "textarea" else kind
    return {"from_name": name, "to_name": target, "type": kind, "value": {field: held, **rest}}


def topic(label):
    return [result("topic", "choices", [label])]


def task(data, *results, **rest):
    """One annotation for each result, by users 1, 2 and so on."""
    data = {"text": data} if isinstance(data, str) else data
    return {
        "data": data,
        "annotations": [{"completed_by": n, "result": each} for n, each in enumerate(results, 1)],
        **rest,
    }


def topic_tasks(count=30):
    """Three votes each. In every fifth task the third is wrong."""
    dice, tasks = random.Random(0), []
    for number in range(count):
        right, wrong = dice.sample(list(TOPICS), 2)
        tasks.append(task(message(right, dice), topic(right), topic(right), topic(right if number % 5 else wrong)))
    return tasks


def span(text, words, label, slip=0):
    start = text.index(words)
    return result("entity", "labels", [label], start=start, end=start + len(words) + slip, text=words) | {
        "id": words[:2]
    }


def span_tasks(count=24):
    """One annotation each, but the first has two. Derby is taken for a person in every other of its sentences."""
    tasks = []
    for number in range(count):
        person, place = PEOPLE[number // 3 % 3], PLACES[number % 3]
        text = f"On day {number}, {person} took the <b>slow</b> train to {place} again."
        spans = [span(text, person, "Person"), span(text, place, "Place" if number % 6 else "Person")]
        tasks.append(task(text, spans, *[[span(text, place, "Place", slip=1)]] * (number == 0)))
    return tasks


def picture(number):
    """A PNG with a square and a bar, and their boxes in percent."""
    pixels, left = np.full((100, 200, 3), 235, dtype=np.uint8), 5 + 2 * number
    pixels[20:60, 2 * left : 2 * left + 40], pixels[75:85, 80:180] = (40, 90, 200), (200, 60, 40)
    imsave(file := io.BytesIO(), pixels, format="png")
    return file.getvalue(), {"square": (left, 20, 20, 40), "bar": (40, 75, 50, 10)}


def box(place, label, shift=0):
    x, y, width, height = place
    value = {"x": x + shift, "y": y, "width": width, "height": height, "rotation": 0}
    return result("shape", "rectanglelabels", [label], "image", **value) | {"id": f"r{y}"}


def box_task(number, address):
    """Three people draw both boxes, each a little differently. In even images two call the square a bar."""
    places = picture(number)[1]
    drawn = (
        [box(places["square"], "bar" if number % 2 == 0 and who else "square", who), box(places["bar"], "bar", who)]
        for who in range(3)
    )
    return task({"image": address}, *drawn)


def tone():
    with wave.open(file := io.BytesIO(), "wb") as sound:
        sound.setparams((1, 1, 8000, 0, "NONE", ""))
        sound.writeframes(bytes(128 + 40 * (n // 9 % 2) for n in range(8000)))
    return file.getvalue()


def numbered(tasks):
    ids = itertools.count(1)
    for number, each in enumerate(tasks, 1):
        each.setdefault("id", number)
        for given in (*each["annotations"], *each.get("predictions", ())):
            given.setdefault("id", 1000 * number + next(ids))
    return tasks


def snapshot_of(config, tasks):
    emails = {str(n): f"simulated-{n}@example.com" for n in range(1, 4)}
    return Snapshot(
        7, "http://127.0.0.1/projects/7", "then", "Tickets", config, emails, list(map(slimmed, numbered(tasks)))
    )


def checking(config, tasks, directory=None, rules=None, **settings):
    return QueueSession.from_project(directory, snapshot_of(config, tasks), rules, Settings(**settings))
