import json

import numpy as np

from nextbeat_host.cli.output import RecordPrinter


def printed(capsys, format, record, **options):
    RecordPrinter(format, ["name", "value"], **options).write({"type": "row", **record})
    return capsys.readouterr().out.splitlines()


def test_json_has_no_nan_and_takes_numpy_values(capsys):
    (line,) = printed(capsys, "jsonl", {"value": np.nan, "more": [np.int64(3), np.inf]})
    assert json.loads(line) == {"type": "row", "value": None, "more": [3, None]}


def test_csv_keeps_text_from_becoming_a_formula(capsys):
    lines = printed(capsys, "csv", {"name": "=SUM(A1,A2)", "value": -1.5})
    assert lines == ["type,name,value", 'row,"\'=SUM(A1,A2)",-1.5']


def test_a_table_shows_no_control_characters(capsys):
    header, row = printed(capsys, "table", {"name": "a\x1b[2J"})
    assert (header.split(), row.split()) == (["name", "value"], ["a?[2J", "-"])


def test_a_description_replaces_the_columns(capsys):
    assert printed(capsys, "table", {"value": 2}, describe="{value} it is".format_map) == [
        "2 it is"
    ]
    assert printed(capsys, "table", {}, describe=lambda record: None) == []
