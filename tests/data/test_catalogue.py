import dataclasses
import errno
import hashlib
import http.server
import os
import subprocess
import sys
import threading
import time
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import urllib3
from scipy.io import savemat

from paperlib import InputError, PaperlibError, progress
from paperlib.data import period_name, zero_share
from paperlib.data.catalogue import download, sources, transfer
from paperlib.data.catalogue.loaders import LOADERS
from paperlib.data.catalogue.sets import (
    CATALOGUE,
    DataUnavailableError,
    DigestError,
    default_names,
    fetch,
    fingerprint,
    load_dataset,
    status,
)

CONTENT = b"date,close\n2018-01-02 14:30:00,10\n2018-01-02 14:31:00,11\n"
FILE = sources.RemoteFile(
    "owner/repo", "abc", "A.csv", f"sha256:{hashlib.sha256(CONTENT).hexdigest()}"
)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty data folder, with the user's cache moved out of the way."""
    monkeypatch.setenv("PAPERLIB_DATA", str(tmp_path / "data"))
    monkeypatch.setattr(download, "cache_folder", lambda: tmp_path / "cache")
    return tmp_path / "data"


@pytest.fixture
def server(folder, monkeypatch):
    """A loopback host for `nyse6_minute`, which here consists of `FILE` alone."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            host.requests.append(self.path)
            if host.busy:
                code, wait = host.busy.pop(0)
                self.send_response(code)
                if wait:
                    self.send_header("Retry-After", wait)
                self.end_headers()
            elif host.code is not None:  # None hangs up without an answer
                self.send_response(host.code)
                self.send_header("Content-Length", str(len(host.body) + host.unsent))
                self.end_headers()
                self.wfile.write(host.body)

        def log_message(self, *arguments):
            pass

    host = http.server.HTTPServer(("127.0.0.1", 0), Handler)
    host.requests, host.code, host.body, host.unsent = [], 200, CONTENT, 0
    host.busy, host.waits = [], []
    clock = SimpleNamespace(time=time.time, sleep=host.waits.append)
    monkeypatch.setattr(urllib3.util.retry, "time", clock)
    threading.Thread(target=host.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.setattr(sources, "HOST", f"http://127.0.0.1:{host.server_port}")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("PAPERLIB_OFFLINE", "0")
    entry = dataclasses.replace(CATALOGUE["nyse6_minute"], files=(FILE,))
    monkeypatch.setitem(CATALOGUE, "nyse6_minute", entry)
    yield host
    host.shutdown()
    host.server_close()


def files_in(folder):
    return [path for path in folder.rglob("*") if path.is_file()]


def test_a_file_is_downloaded_once_from_its_pinned_address(server, folder, monkeypatch):
    reports = []
    monkeypatch.setattr(progress, "_listener", lambda *report: reports.append(report))
    before = fingerprint("nyse6_minute")
    assert status("nyse6_minute") == "not downloaded"
    dataset = load_dataset("nyse6_minute")
    assert (dataset.kind, dataset.digests) == ("real", {"owner/repo/A.csv": FILE.digest})
    assert dataset.prices.index[0] == pd.Timestamp("2018-01-02 09:30")
    assert fetch("nyse6_minute") == files_in(folder) == [folder / "owner/repo/A.csv"]
    assert server.requests == ["/owner/repo/abc/A.csv"]
    assert reports[-1] == ("Downloading nyse6_minute", 1, 1)
    assert status("nyse6_minute") == "present" and fingerprint("nyse6_minute") != before


def test_a_wrong_download_is_an_error_and_is_not_cached(server, folder):
    server.body = b"something else"
    with pytest.raises(DigestError, match="not the pinned file"):
        load_dataset("nyse6_minute")
    assert files_in(folder) == []


@pytest.mark.parametrize(
    ("fault", "cause"),
    [({"code": 404}, "404"), ({"unsent": 9}, "could not be"), ({"code": None}, "could not be")],
)
def test_a_failed_download_leaves_nothing_and_falls_back(fault, cause, server, folder):
    vars(server).update(fault)
    with pytest.raises(DataUnavailableError, match=cause):
        load_dataset("nyse6_minute", strict=True)
    assert files_in(folder) == []
    dataset = load_dataset("nyse6_minute")
    assert dataset.kind == "simulated" and cause in dataset.notes[0]


def test_a_busy_host_gets_the_time_it_asks_for_or_else_more_each_time(server):
    server.busy = [(429, "7"), (503, None), (502, "soon")]
    assert load_dataset("nyse6_minute").kind == "real"
    assert server.waits == [7, 2, 4]


@pytest.mark.parametrize(
    ("fault", "requests"), [({"code": 503}, 5), ({"busy": [(429, "3600")]}, 1), ({"unsent": 9}, 3)]
)
def test_a_failed_host_is_left_alone_for_the_rest_of_a_build(fault, requests, server):
    vars(server).update(fault)
    with download.remembering_failures():
        for file in (FILE, FILE, dataclasses.replace(FILE, path="B.csv")):
            with pytest.raises(DataUnavailableError), download.remembering_failures():
                download.obtain(file)
    assert len(server.requests) == requests
    server.code, server.unsent = 200, 0
    assert fetch("nyse6_minute")


def test_a_missing_file_does_not_condemn_its_host(server):
    server.busy = [(404, None)]
    with download.remembering_failures():
        with pytest.raises(DataUnavailableError, match="404"):
            download.obtain(dataclasses.replace(FILE, path="B.csv"))
        assert fetch("nyse6_minute")


def test_a_download_is_as_readable_as_any_new_file(server, folder):
    [path] = fetch("nyse6_minute")
    (folder / "plain").touch()
    assert path.stat().st_mode == (folder / "plain").stat().st_mode


def test_a_full_disk_is_an_error_and_no_reason_to_simulate(server, monkeypatch):
    def full(url, path):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(transfer, "transfer", full)
    with pytest.raises(PaperlibError, match="No space left"):
        load_dataset("nyse6_minute")


def test_offline_asks_nothing_of_the_host(server, monkeypatch):
    monkeypatch.setenv("PAPERLIB_OFFLINE", "1")
    with pytest.raises(DataUnavailableError, match="PAPERLIB_OFFLINE"):
        fetch("nyse6_minute")
    assert server.requests == []


def test_a_read_only_data_folder_sends_downloads_to_the_cache(server, folder, monkeypatch):
    folder.mkdir()
    # Permission bits would not stop a test run by root.
    monkeypatch.setattr(os, "access", lambda path, mode: mode != os.W_OK and path.exists())
    assert fetch("nyse6_minute") == [folder.parent / "cache/owner/repo/A.csv"]
    assert files_in(folder) == [] and status("nyse6_minute") == "present"


def test_a_changed_local_file_is_an_error_even_if_others_are_missing(folder):
    path = folder / CATALOGUE["dow29"].files[-1].location
    path.parent.mkdir(parents=True)
    path.write_bytes(b"edited")
    assert status("dow29") == "1 of 7 files"
    with pytest.raises(DigestError, match="Delete it"):
        load_dataset("dow29")


def test_git_blob_digest(tmp_path):
    (tmp_path / "a").write_bytes(b"hello world\n")
    # What `git hash-object` prints for this content.
    expected = "git-blob-sha1:3b18e512dba79e4c8300dd08aeb37f8e728b8dad"
    assert download.file_digest(tmp_path / "a", "git-blob-sha1") == expected


def test_only_named_sets_are_opted_into():
    with_files = {name for name, entry in CATALOGUE.items() if entry.files}
    assert with_files - set(default_names()) == {"reuters_minute"}
    with pytest.raises(InputError, match="Did you mean 'dow29'"):
        load_dataset("DOW30")


def test_asking_about_a_set_loads_no_numerical_package():
    code = (
        "import sys; from paperlib.data.catalogue.sets import fingerprint; fingerprint('dow29');"
        "print(sorted({'pandas', 'numpy', 'requests'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


@pytest.mark.parametrize(
    ("name", "kind", "assets", "period"),
    [
        ("dow29", "stand-in", 14, "day"),
        ("us5_minute", "simulated", 5, "minute"),
        ("world_3min", "simulated", 6, "3-minute bar"),
        ("nyse6_minute", "simulated", 6, "minute"),
    ],
)
def test_fallbacks_are_labelled_and_repeatable(name, kind, assets, period, folder):
    dataset = load_dataset(name)
    returns = dataset.returns()
    assert (dataset.kind, len(dataset.assets), period_name(returns)) == (kind, assets, period)
    assert kind.upper() in dataset.summary().splitlines()[0]
    assert dataset.prices.equals(load_dataset(name).prices)
    assert returns.corr().min(axis=None) > 0.1
    if kind == "simulated":
        assert returns.std().between(2e-4, 1e-3).all()


def test_a_set_without_a_fallback(folder):
    with pytest.raises(DataUnavailableError, match="paperlib data fetch aord_minute"):
        load_dataset("aord_minute")


def matlab_files(folder, openings):
    paths = []
    for name, opening in openings.items():
        times = pd.date_range(f"2002-01-08 {opening}", periods=30, freq="min")
        parts = np.array([time.timetuple()[:6] for time in times])
        paths.append(folder / f"pricedata_{name}.mat")
        savemat(paths[-1], {"p": 100.0 + np.arange(30)[:, None], "T": parts})
    return paths


def test_markets_that_never_overlap_are_paired_by_minute_of_session(tmp_path):
    openings = {"aord": "10:01", "dax": "09:01", "cac": "09:01", "ftse": "08:01", "hsi": "10:01"}
    paths = matlab_files(tmp_path, openings | {"nikkei": "09:01", "spx": "09:31"})
    load = LOADERS["reuters_minute"]
    returns = load(CATALOGUE["reuters_minute"], paths).returns()
    assert returns.shape == (29, 7) and (returns.nunique(axis=1) == 1).all()
    savemat(paths[3], {"price": np.ones(5)})
    with pytest.raises(InputError, match=r"pricedata_ftse\.mat does not have the expected layout"):
        load(CATALOGUE["reuters_minute"], paths)


@pytest.mark.parametrize(
    ("name", "shape", "first"),
    [
        ("sp500", (3729, 1), "2000-01-03"),
        ("us5_minute", (16_914 - 44, 5), "2018-02-16 09:32"),
        ("world_3min", (26_537, 6), "2026-01-05 07:03"),
        ("nyse6_minute", (55_887 - 145, 6), "2018-01-02 09:32"),
        ("world_daily", (5575, 7), "1990-11-27"),
        ("us20_daily", (8312, 21), "1990-01-03"),
        ("ecb_fx", (6912, 16), "1999-01-05"),
        ("french30", (26_253, 30), "1926-07-01"),
        ("dem_gbp", (1974, 1), "1984-01-03"),
    ],
)
def test_real_sets_have_their_known_size(name, shape, first, real_data):
    returns = real_data(name).returns()
    assert (returns.shape, returns.index[0]) == (shape, pd.Timestamp(first))


def test_dow29_has_no_gap_and_no_seam(real_data):
    dataset = real_data("dow29")
    returns = dataset.returns()
    assert returns.shape == (3045, 30) and dataset.prices.notna().all(axis=None)
    assert (dataset.assets[:2], dataset.assets[-2:]) == (("MMM", "AA"), ("DIS", dataset.benchmark))
    # On the day after the joint, the return is that of the later source alone.
    path = next(path for path in fetch("dow29") if path.stem == "AA")
    late = pd.read_csv(path, index_col="Date")["Adj Close"]
    assert returns["AA"]["2009-02-04"] == pytest.approx(
        np.log(late["2009-02-04"] / late["2009-02-03"])
    )
    assert zero_share(returns).max() < 0.03


def test_aord_has_the_known_deviation(real_data):
    dataset = real_data("aord_minute")
    for overnight, percent in ((True, 0.0250), (False, 0.0224)):
        returns = dataset.returns(start="2002-01-08", end="2003-12-31", overnight=overnight)
        assert 100 * returns["AORD"].std() == pytest.approx(percent, abs=5e-5)
