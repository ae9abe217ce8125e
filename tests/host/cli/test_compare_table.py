import re

import numpy as np

from nextbeat_host.cli.main import main
from nextbeat_host.traces import simulated


def test_the_table_explains_each_column_and_stage_and_has_a_verdict_for_each_signal(
    tmp_path, capsys
):
    rows, *_ = simulated.run_rows(12, rates_hz=(25, 25), rest_s=0)
    np.savetxt(tmp_path / "run.csv", rows, "%.3f", ",", header="t,ax,ay,az,ppg", comments="")
    assert main(["compare", str(tmp_path / "run.csv"), "--alarm"]) in (0, 1)
    table, legend = capsys.readouterr().out.split("\n\n")
    headings = [re.split(" {2,}", line) for line in table.splitlines() if "allowed" in line]
    assert [heading[0] for heading in headings] == ["steps", "pulse"]
    assert headings[0][1:-1] == [line.split("  ")[0] for line in legend.splitlines()]
    stages = re.findall(r"^  \w+ +(?:ok|FAIL) .*", table, re.MULTILINE)
    assert len(stages) >= 12 and all(": " in stage for stage in stages)
    assert re.findall(r"the device counts \d+ (step|beat)", table) == ["step", "beat"]
