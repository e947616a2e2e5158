"""JSON as Label Studio exports it."""

import json

import pytest

from gdr_core import InputError, ReadOptions
from gdr_core.tables.loading import load
from support.files import repair, saved


def label(control, **value):
    return {"from_name": control, "to_name": "text", "type": "choices", "value": value}


def export(tmp_path, *results, data=None, **more):
    task = {"id": 1, "data": data or {"text": "late"}, "annotations": [{"result": each} for each in results], **more}
    return saved(tmp_path, json.dumps([task], indent=1), "in.json")


def test_a_control_named_like_the_data_is_announced(tmp_path):
    loaded = load(export(tmp_path, [label("label", choices=["Pos"])], data={"label": "old"}), ReadOptions())
    assert loaded.table.rows[0][-2:] == ("old", "Pos")
    assert 'the column "label (label)"' in loaded.notices[0]


def test_regions_are_named_even_when_a_rule_about_them_fails(tmp_path, gdr):
    path = export(tmp_path, [label("entity", start=0, end=3, labels=["PER"])])
    output = gdr("check", path, "--rules", saved(tmp_path, "text -> entity", "rules.txt"), exits=2).stderr
    assert '"entity" labels regions, which gdr leaves out' in output


def test_an_export_with_no_annotations_says_so(tmp_path):
    with pytest.raises(InputError, match="no task in this export has an annotation"):
        load(export(tmp_path), ReadOptions())


def test_labels_that_an_annotation_lacks_are_added(tmp_path):
    whole, region = [label("stars", rating=4), label("topic", choices=["A"])], label("topic", start=0, choices=["B"])
    path = export(tmp_path, whole, [], whole[:1], [region])
    cells = {(2, "topic"): "A", (2, "stars"): "4", (3, "topic"): "A", (4, "topic"): "A", (4, "stars"): "many"}
    output, warnings = repair(path, cells)
    assert [each["result"] for each in json.loads(output.read_text())[0]["annotations"]] == [whole] * 3 + [[region]]
    assert [each.partition(":")[0] for each in warnings] == ["row 4, stars", "row 4, topic"]


@pytest.mark.parametrize("usual", ["A", {"choices": ["A", "B"]}])
def test_a_column_of_mixed_types_keeps_each_value_in_its_own(tmp_path, usual):
    values = [usual] * 5 + ["A", {"choices": ["A", "B"]}, 7, "x", "x", "x", "x"] + [usual] * 5
    path = saved(tmp_path, json.dumps([{"topic": each} for each in values]), "in.json")
    texts = ["A", '{"choices": ["A", "B"]}', '{"choices": ["C"]}', "7"]
    output, warnings = repair(path, {(row, "topic"): text for row, text in enumerate(texts, 9)})
    written = [each["topic"] for each in json.loads(output.read_text())[8:12]]
    assert (written, warnings) == (["A", {"choices": ["A", "B"]}, {"choices": ["C"]}, 7], [])


@pytest.mark.parametrize(("listed", "written"), [([4, 5], []), ([{"result": []}], [{"result": []}])])
def test_predictions_are_kept_unless_they_are_bare_ids(tmp_path, listed, written):
    output, _ = repair(export(tmp_path, [label("topic", choices=["A"])], predictions=listed), {(1, "topic"): "B"})
    assert json.loads(output.read_text())[0]["predictions"] == written
