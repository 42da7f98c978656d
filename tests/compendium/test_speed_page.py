import json

from bs4 import BeautifulSoup

from paperlib.compendium.book import provenance


def tables():
    page = BeautifulSoup(provenance.benchmarks(None), "html.parser")
    return [
        [[cell.get_text("|") for cell in row("td")] for row in body("tr")] for body in page("tbody")
    ]


def test_the_recorded_benchmarks_are_all_shown():
    recorded = json.loads(provenance.BENCHMARKS.read_text(encoding="utf-8"))["measurements"]
    assert sum(map(len, tables())) == len({row["task"] for row in recorded})


def test_a_task_leads_with_its_fastest_peer_and_gives_its_limit(tmp_path, monkeypatch):
    fields = ("task", "peer", "peer_seconds", "target", "kind")
    rows = [
        ("Run", "a budget", 3, None, "yardstick"),
        ("Fit", "slow", 200, 500, "peer"),
        ("Fit", "one pass", 0.1, None, "limit"),
        ("Fit", "fast", 12, 5, "peer"),
    ]
    rows = [dict(zip(fields, row, strict=True), seconds=2, note="") for row in rows]
    record = tmp_path / "benchmarks.json"
    record.write_text(json.dumps({"machine": "", "measurements": rows}))
    monkeypatch.setattr(provenance, "BENCHMARKS", record)
    peers = "fast|slow: ratio 100, target 500, missed"
    assert tables() == [
        [["Fit", "2 s", peers, "12 s", "6|target 5", "20 ×|one pass"]],
        [["Run", "2 s", "a budget", "3 s", "1.5", ""]],
    ]
