"""One download over HTTP, with patience for a busy host."""

from pathlib import Path

import requests
from urllib3 import BaseHTTPResponse, Retry
from urllib3.exceptions import InvalidHeader

# Seconds to connect and between two packets. Short, so that a run with no network soon falls back.
_TIMEOUT = (3.0, 30.0)
_BUSY = (408, 429, 500, 502, 503, 504)
_LONGEST_WAIT = 120.0


class TransferError(Exception):
    """A download failed. `whole_host` says that the host's other files would fail too."""

    def __init__(self, message: str, whole_host: bool = True) -> None:
        super().__init__(message)
        self.whole_host = whole_host


class _Retry(Retry):
    def get_retry_after(self, response: BaseHTTPResponse) -> float | None:
        try:
            seconds = super().get_retry_after(response)
        except InvalidHeader:
            return None
        if seconds and seconds > _LONGEST_WAIT:
            raise TransferError(
                f"its host answered with {response.status} and asks to wait {seconds:.0f} seconds"
            )
        return seconds


def transfer(url: str, path: Path, restarts: int = 2) -> None:
    """Write the file at `url` to `path`. A busy host gets 0, 2, 4 and 8 s, or what it asks for."""
    retry = _Retry(
        4,
        connect=1,
        read=2,
        other=0,
        backoff_factor=1,
        status_forcelist=_BUSY,
        raise_on_status=False,
    )
    answered = False
    try:
        with requests.Session() as session, path.open("wb") as file:
            for scheme in ("http://", "https://"):
                session.mount(scheme, requests.adapters.HTTPAdapter(max_retries=retry))
            response = session.get(url, stream=True, timeout=_TIMEOUT)
            if not (answered := response.ok):
                code = response.status_code
                raise TransferError(f"{url} answered with {code}", whole_host=code in _BUSY)
            file.writelines(response.iter_content(1 << 16))
    except requests.RequestException as error:
        if not (answered and restarts):
            raise TransferError(f"{url} could not be downloaded ({type(error).__name__})") from None
        transfer(url, path, restarts - 1)  # urllib3 does not retry a body that breaks off
