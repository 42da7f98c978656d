"""The largest input that the reader accepts. Time and memory are linear below these limits."""

from paperlib.errors import InputError

LIMITS = {
    "files": 10_000,
    "bytes": 2_000_000_000,  # of all files together, unpacked
    "bytes of workbook": 500_000_000,  # unpacked; a workbook is read cell by cell
    "bytes of JSON": 200_000_000,  # it takes twenty times as much memory
    "bytes of holdings": 20_000_000,
    "cells of a sheet": 50_000_000,  # from A1 to the last value
    "rows": 50_000_000,
    "columns": 20_000,
    "cells": 250_000_000,  # of one table, and of the panel of times by assets
}


def check_limit(source: str, count: int, unit: str) -> None:
    if count > LIMITS[unit]:
        advice = "Keep fewer assets, a shorter period or longer bars."
        if unit == "bytes of holdings":
            advice = "Give --holdings a list of positions, and --data the prices."
        raise InputError(
            f"{source} is too large: it has more than the limit of {LIMITS[unit]:,} {unit}. "
            f"{advice}"
        )
