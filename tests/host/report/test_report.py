import base64
import json
import os
import re
from dataclasses import replace
from html.parser import HTMLParser
from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks.picture import find_browser, open_in_browser
from nextbeat_host.cli.main import main
from nextbeat_host.errors import InputError
from nextbeat_host.replay import replay, settings_for
from nextbeat_host.replay.truth import Truth
from nextbeat_host.report import Run, charts, check_report_path, write_report
from nextbeat_host.report.findings import examine
from nextbeat_host.report.layers import Layers
from nextbeat_host.runtimes import open_runtime
from nextbeat_host.traces import simulated, trace_from_arrays
from support.trace_files import table, walk_samples

MARKUP = '</script><img src=x onerror="alert(1)">&amp;{script}'


def run_of(trace):
    with open_runtime("python") as runtime:
        return Run(trace, settings_for(trace), list(replay(trace, runtime)))


@pytest.fixture(scope="module")
def walk():
    return run_of(simulated.walk(90, 100, pace_change=(45, 140), seed=0)[0])


@pytest.fixture(scope="module")
def wrist():
    """A run whose light is stuck from 50 to 62 s, and whose sensors both stop from 80 to 90 s."""
    rows, _, beats_s = simulated.run_rows(110, rates_hz=(25, 25), rest_s=15)
    rows[(rows[:, 0] > 50) & (rows[:, 0] < 62), 4] = 110_000
    rows = rows[(rows[:, 0] < 80) | (rows[:, 0] > 90)]
    run = run_of(trace_from_arrays("wrist", "both", rows[:, 0], rows[:, 1:]))
    return replace(run, truth=Truth("ecg", beats_s))


def pieces(line):
    return [(part[0], part[-1]) for part in np.split(line["x"], line["breaks"]) if len(part)]


def compared(run, *, passed, detail=""):
    """`run` beside a reference that predicts 5 ms earlier and lacks the tenth beat."""
    beats = [r | {"next": r["next"] - 0.005} for r in run.records if r["type"] == "beat"]
    stage = SimpleNamespace(name="prediction", value=5, tolerance=3, unit="ms", detail=detail)
    stage.signal = run.trace.signal
    stage.passed, stage.parted_at_s = passed, None if passed else 60.0
    reference = beats[:9] + beats[10:]
    comparison = SimpleNamespace(passed=passed, stages=[stage], reference_records=reference)
    return replace(run, comparison=comparison)


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = [], {}
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        if self.tags and data.strip():
            tag, attributes = self.tags[-1]
            self.texts.setdefault(attributes.get("id", tag), []).append(data)

    def charts(self):
        return {chart["title"]: chart for chart in json.loads(self.texts["run0-data"][0])["charts"]}

    def layers(self, title=None):
        charts = [self.charts()[title]] if title else self.charts().values()
        return {layer["label"]: layer for chart in charts for layer in chart["layers"]}


def page_of(folder, *runs, **more):
    write_report(folder / "report.html", runs, **more)
    return Page((folder / "report.html").read_text(encoding="utf-8"))


def test_the_page_shows_what_happened_in_a_walk(tmp_path, walk):
    page = page_of(tmp_path, walk)
    layers = page.layers()
    assert page.texts["h1"][0].startswith(f"{walk.records[-1]['count']} steps in 1 min 30 s")
    assert layers["step"]["x"] == pytest.approx([r["t"] for r in walk.records if "next" in r])
    assert layers["segment"]["y"] == pytest.approx([100, 140], rel=0.03)
    assert 45 < layers["pace change"]["x"][0] < 65
    assert layers["locked"]["x"][0] < 10 and layers["locked"]["end"][-1] > 89
    assert np.median(layers["came inside"]["y"][:40]) == pytest.approx(600, rel=0.03)
    level = layers["filtered signal"]
    at_steps = [
        np.interp(np.add(layers["step"]["x"], lag), level["x"], level["y"]).mean()
        for lag in (-0.05, 0, 0.05)
    ]
    assert np.argmax(at_steps) == 1
    above = np.greater(layers["filtered signal"]["y"], layers["threshold"]["y"])
    assert np.sum(np.diff(above.astype(int)) > 0) == pytest.approx(180, abs=12)


def test_forecasts_count_only_if_made_in_time_and_not_cut_by_a_pause(walk):
    def beat(t, at):
        forecast = {"period": 1, "next": t + 1, "low": t + 0.9, "high": t + 1.1}
        return {"type": "beat", "t": t, "at": at, **forecast}

    beats = [beat(1, 2.1), beat(2, 2.1), beat(3, 3.1), beat(4.3, 4.4), beat(20, 20.1)]
    events = [{"type": "event", "t": t} for t in (1, 2, 2.5, 3)]
    (found,) = examine(replace(walk, records=[*beats, *events, walk.records[-1]]))
    assert (found.forecasts[:, 0].tolist(), found.held.tolist()) == ([2, 3], [True, False])
    assert found.rejected_s.tolist() == [2.5]


@pytest.mark.parametrize(("passed", "word"), [(True, "Passed"), (False, "Failed")])
def test_a_comparison_gives_the_verdict_and_the_differences(tmp_path, walk, passed, word):
    page = page_of(tmp_path, compared(walk, passed=passed))
    layers = page.layers()
    assert page.texts["h1"][0].startswith(word)
    assert layers["prediction"]["y"] == pytest.approx([5] * (len(layers["step"]["x"]) - 1))
    assert layers["device only"]["x"] == [layers["step"]["x"][9]]
    assert layers["they part"]["x"] == ([] if passed else [60])


def test_names_stay_text_and_nothing_is_fetched(tmp_path, walk):
    trace = replace(walk.trace, name=MARKUP, understood=MARKUP)
    alarm = {"type": "alarm", "t": 3, "cause": MARKUP}
    run = replace(walk, trace=trace, runtime=MARKUP, records=[alarm, *walk.records])
    page = page_of(tmp_path, compared(run, passed=True, detail=MARKUP), run, failures=[MARKUP])
    assert page.texts["h2"] == page.texts["a"] == [MARKUP] * 2
    assert page.texts["li"] == page.layers()["alarm"]["text"] == [MARKUP]
    assert page.texts["h1"][0].endswith("2 sensor alarms; 1 trace could not be read")
    assert not any("src" in a or a.get("href", "#")[0] != "#" for _, a in page.tags)


def test_a_run_shows_both_rates_and_the_truth_and_says_why_it_was_not_sure(tmp_path, wrist):
    page = page_of(tmp_path, wrist)
    layers = page.layers("Cadence and pulse")
    rates = [r for r in wrist.records if r["type"] == "rate"]
    assert layers["pulse"]["y"] == pytest.approx([r["rate"] for r in rates if r["sure"]])
    assert np.median(layers["cadence"]["y"]) == pytest.approx(160, rel=0.02)
    true = np.interp([12, 100], layers["true rate"]["x"], layers["true rate"]["y"])
    assert true == pytest.approx([75, 182 - 107 * np.exp(-81 / 40)], rel=0.02)
    doubts = list(
        zip(*(layers["pulse not sure"][key] for key in ("x", "end", "text")), strict=True)
    )
    reasons = [next(why for start, end, why in doubts if start <= t < end) for t in (1, 60, 88)]
    assert reasons == ["starting", "flat", "gap"]
    assert any(text.startswith("Against ecg, the rate") for text in page.texts["p"])


def test_no_line_crosses_a_stretch_without_a_reading(tmp_path, wrist):
    page = page_of(tmp_path, wrist)
    unsure_s = [r["at"] for r in wrist.records if r["type"] == "rate" and not r["sure"]]
    without_s = {"pulse": [*unsure_s, 88], "shown": [*unsure_s, 88], "cadence": [5, 85]}
    without_s |= {"steady rate": [85], "filtered signal": [85]}
    checked = 0
    for title in page.charts():
        for label in without_s.keys() & page.layers(title).keys():
            drawn = pieces(page.layers(title)[label])
            assert 1 < len(drawn) < 12
            assert not any(a <= t <= b for a, b in drawn for t in without_s[label]), (title, label)
            checked += 1
    assert checked == 8


def test_the_spectrogram_is_darkest_at_the_rate_in_the_light(tmp_path):
    t_s = np.r_[0:30:0.02, 50:80:0.02]
    light = np.sin(2 * np.pi * t_s * np.where(t_s < 40, 66, 140) / 60)
    page = page_of(tmp_path, run_of(trace_from_arrays("two", "pulse", 1000 + t_s, light)))
    image = page.layers("Spectrogram")["strength in the light"]
    shades = np.frombuffer(base64.b64decode(image["shades"]), np.uint8).reshape(-1, image["rows"])
    edges_bpm = np.linspace(*image["range"], image["rows"] + 1)
    at = {t: shades[int(t / (image["end"][0] - image["x"][0]) * len(shades))] for t in (25, 45, 70)}
    assert [edges_bpm[at[t].argmax()] + 1 for t in (25, 70)] == [66, 140]
    assert not at[45].any()


def test_the_pulse_of_a_trace_of_both_is_shown_alone(tmp_path, wrist):
    page = page_of(tmp_path, run_of(replace(wrist.trace, signal="pulse")))
    assert list(page.charts()) == ["Pulse", "Spectrogram", "Signal", "Rate", "Next beat"]
    of_both = page_of(tmp_path, wrist).layers("Pulse: signal")
    assert page.layers("Signal")["filtered signal"] == of_both["filtered signal"]


def test_records_stored_by_the_first_release_still_make_a_report(tmp_path, walk):
    *records, summary = walk.records
    records = [{name: r[name] for name in r if name != "signal"} for r in records]
    names = ("type", "trace", "signal", "count", "period", "at", "faults")
    old = replace(walk, records=[*records, {name: summary[name] for name in names}])
    assert page_of(tmp_path, old).texts == page_of(tmp_path, walk).texts


def test_a_long_trace_is_thinned_and_says_so(tmp_path, wrist, monkeypatch):
    for budget in ("_MARKS", "_SIGNAL_POINTS", "_SPECTRA"):
        monkeypatch.setattr(charts, budget, 60)
    page = page_of(tmp_path, wrist)
    layers = [layer for chart in page.charts().values() for layer in chart["layers"]]
    assert max(len(layer["x"]) for layer in layers) <= 32
    assert len(page.texts["run0-data"][0]) < 25_000
    assert any("only some of the beats" in text for text in page.texts["li"])


def test_thinning_keeps_a_lines_extremes_and_its_breaks():
    x, y = np.arange(10_001.0), np.random.default_rng(1).integers(-999, 999, 10_001).astype(float)
    line = Layers(0, 1, 500).line("signal", "", x, y, np.array([4000.5]))
    assert len(line["x"]) <= 502 and np.all(np.diff(line["x"]) > 0)
    assert np.ptp(line["y"]) == np.ptp(y)
    (_, before), (after, _) = pieces(line)
    assert before < 4000.5 < after


def test_a_recording_is_never_overwritten_and_a_bad_place_is_refused_early(tmp_path):
    (tmp_path / "walk.csv").write_text("precious")
    for path in ("walk.csv", "walk.csv/report.html"):
        with pytest.raises(InputError, match=r"\.html"):
            check_report_path(tmp_path / path)


def test_replay_reports_the_good_trace_and_names_the_bad_one(tmp_path):
    (tmp_path / "good.csv").write_text(table("t,ax,ay,az", *walk_samples(10)))
    (tmp_path / "bad.csv").write_text("")
    report = tmp_path / "new" / "report.html"
    traces = [str(tmp_path / name) for name in ("bad.csv", "good.csv")]
    assert main(["replay", *traces, "--report", str(report)]) == 2
    page = Page(report.read_text(encoding="utf-8"))
    assert page.texts["h2"] == ["good.csv"]
    assert page.texts["li"][0].startswith("bad.csv: it is empty")


def test_chromium_draws_every_kind_of_run_without_an_error(tmp_path, wrist):
    browser = find_browser()
    if not browser:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("no Chromium on the path")
    still = run_of(trace_from_arrays("still", "pulse", np.arange(90) / 30, np.zeros(90)))
    events = run_of(trace_from_arrays("events", "events", 1 + 1e-6 * np.arange(40)))
    write_report(tmp_path / "report.html", [compared(wrist, passed=True), still, events])
    shown = open_in_browser(
        browser, tmp_path / "report.html", "--dump-dom", "--enable-logging=stderr"
    )
    assert not re.findall(r".*CONSOLE.*", shown.stderr)
    tags = Page(shown.stdout).tags
    assert sum("data-view" in attributes for _, attributes in tags) == 3
    assert sum(tag == "canvas" and int(a["width"]) > 500 for tag, a in tags) == 11 + 6 + 4
