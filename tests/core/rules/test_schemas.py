"""Rules from a Frictionless Table Schema and from dbt's generic tests."""

import json

import pytest

from gdr_core import InputError
from gdr_core.rules.loading import distinct_values, load_rules
from support import table_of, write_csv

ORDERS = table_of(
    'id,line,status,total,due,customer,paid\n1,1,open,"1.200,5",03/04/2025,C1,true\n1,1,no,-4,31/04/2025,C9,'
)
SCHEMA = {
    "fields": [
        {"name": "id", "type": "integer", "constraints": {"required": True, "unique": False}},
        {"name": "line", "type": "geopoint"},
        {"name": "status", "constraints": {"enum": ["open", "no"], "maxLength": 6, "pattern": "(?=o).*"}},
        {
            "name": "total",
            "type": "number",
            "groupChar": ".",
            "decimalChar": ",",
            "constraints": {"exclusiveMinimum": 0},
        },
        {"name": "due", "type": "date", "format": "%d/%m/%Y", "constraints": {"maximum": "31/12/2025"}},
        {"name": "paid", "type": "boolean", "trueValues": ["true"], "falseValues": ["false"]},
        {"name": "gone", "type": "integer"},
    ],
    "primaryKey": ["id", "line"],
    "foreignKeys": [{"fields": "customer", "reference": {"resource": "customers", "fields": "code"}}],
    "missingValues": ["", "N/A"],
}
DBT = """
version: 2
models:
  - name: customers
    columns:
      - name: code
        tests: [unique]
  - name: orders
    data_tests:
      - unique: {column_name: line}
      - dbt_utils.equal_rowcount: {compare_model: "ref('x')"}
    columns:
      - name: ID
        data_tests:
          - not_null
          - unique:
              config: {where: "status = 'open'"}
      - name: status
        tests:
          - accepted_values:
              values: [open, no, 007]
          - not_null:
              config: {enabled: false}
      - name: paid
        data_tests:
          - name: paid_is_known
            test_name: accepted_values
            arguments: {values: [true, false], quote: false}
          - not_null: {where: "due > now()"}
      - name: customer
        data_tests:
          - relationships:
              arguments: {to: "ref('customers')", field: code}
          - relationships: {to: "source('shop', 'people')", field: code}
"""


def loaded(folder, name, text):
    write_csv(folder / "customers.csv", table_of("code\nC1"))
    (folder / name).write_text(text)
    found = load_rules(folder / name, ORDERS.columns, distinct_values(ORDERS))
    return list(map(str, found.rules)), [
        each.partition("not translated: ")[2].split(" (")[0].rstrip(".") for each in found.notices
    ]


@pytest.mark.parametrize("wrapped", [SCHEMA, {"schema": SCHEMA}, {"resources": [{"name": "orders", "schema": SCHEMA}]}])
def test_a_table_schema(tmp_path, wrapped):
    rules, left_out = loaded(tmp_path, "schema.json", json.dumps(wrapped, indent=1))
    assert rules == [
        'id is integer "1234.5"',
        "id is required",
        'status in ("open", "no")',
        "status ~ /(.{0,6})?/",
        'total is number "1.234,5"',
        "total > 0",
        'due is date "D/M/YYYY"',
        'due <= "31/12/2025"',
        'paid in ("true", "false")',
        "line is required",
        "id, line is unique",
        'customer in code from "customers.csv"',
    ]
    assert left_out == ["type geopoint on line", "pattern on status", "type integer on gone", 'missingValues "N/A"']


def test_dbt_tests_in_each_spelling(tmp_path):
    rules, left_out = loaded(tmp_path, "schema.yml", DBT)
    assert rules == [
        "line is unique",
        "id is required",
        "status=open -> id is unique",
        'status in ("open", "no", "007")',
        'paid in ("true", "false")',
        'customer in code from "customers.csv"',
    ]
    assert left_out == ["", "dbt_utils.equal_rowcount", "not_null on paid", "relationships on customer"]


def test_check_takes_a_schema_and_says_what_it_left_out(tmp_path, gdr):
    loaded(tmp_path, "schema.json", json.dumps(SCHEMA))
    result = gdr(
        "check", write_csv(tmp_path / "orders.csv", ORDERS), "--rules", tmp_path / "schema.json", "--json", exits=1
    )
    broken = [each["rule"].split()[0] for each in json.loads(result.stdout)["rules"] if each["violating_rows"]]
    assert (broken, 'pass --missing "N/A"' in result.stderr) == (["total", "due", "due", "id,", "customer"], True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"fields": [', "not valid JSON or YAML"),
        ('{"a": 1}', "describes no table"),
        ("models:\n  - name: a\n  - name: b", "fit the table equally well"),
        ("models:\n  - name: a\n    tests: [odd]", "no check that gdr can use"),
    ],
)
def test_a_schema_that_cannot_be_used_says_why(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        loaded(tmp_path, "schema.yml", text)
