"""The prices from the schedule's file or URL. Whatever goes wrong, the last good ones stay."""

import json
import logging
import math
import re
import time
import zlib
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Final
from urllib.parse import quote

import numpy as np
import urllib3

from controller import state_format
from controller.history.secrets import SecretError, read_secret
from hydro.plant import Plant, licence
from hydro.plant.schema.schedule import Schedule
from hydro.study.plan.outlook import price_options
from hydro.study.prices import MAX_BYTES, PriceFileError, Prices, parse_prices, read_prices

log = logging.getLogger(__name__)

_FILE_NAME: Final = "fetched-prices.json"
_FORMAT: Final = 1
_COLUMNS: Final = {"start": "datetime64[s]", "length_s": "int64", "price_per_mwh": "float64"}
_MOST_SAVED: Final = 3000  # intervals
_LOOK_S: Final = 1.0
_RETRY_S: Final = 300.0
_SILENT_S: Final = 20.0
_WHOLE_S: Final = 60.0
_KEPT_S: Final = 2 * 86_400  # of earlier prices, before the newest that came
_KEYS: Final = {
    "--column": "prices_column",
    "--unit": "prices_unit",
    "--timezone": "prices_timezone",
}


class _FetchError(Exception):
    """Its message holds neither the URL nor the token."""


class PriceSource:
    """`step` blocks, so it runs in a thread of its own."""

    def __init__(self, plant: Plant, given: Schedule, data: Path | None = None) -> None:
        """What is fetched is kept in `data`, for a restart while the link is down."""
        self._plant, self._given, self._options = plant, given, price_options(plant)
        self._seen: object = None  # the file as it was last seen, and as it was last read
        self._read: object = None
        self._began_s = math.inf
        self._problem: str | None = None
        self._file = data / _FILE_NAME if data and given.prices_url else None
        source = zlib.crc32(repr((given.prices_url, self._options)).encode())
        self._heading = {"format": _FORMAT, "source": source}
        self.prices = self._load()
        self.has_tried = not (given.prices_file or given.prices_url)

    @property
    def problem(self) -> str | None:
        if time.monotonic() - self._began_s > _WHOLE_S + _SILENT_S:
            return f"The prices cannot be read: it has taken more than {_WHOLE_S:g} s."
        return self._problem

    def step(self) -> float:
        """Read them if that is due, and return how many seconds to wait."""
        given, self._began_s = self._given, time.monotonic()
        try:
            if given.prices_url:
                self._take(self._fetch(given.prices_url))
            elif given.prices_file and self._has_changed(Path(given.prices_file)):
                self._take(read_prices(given.prices_file, self._options))
        except (PriceFileError, SecretError, _FetchError) as error:
            words = re.sub("|".join(_KEYS), lambda flag: f"schedule.{_KEYS[flag[0]]}", str(error))
            self._problem, self.has_tried = f"The prices cannot be read: {words:.400}", True
        finally:
            self._began_s = math.inf
        if not given.prices_url:
            return _LOOK_S
        return min(given.fetch_every_s, _RETRY_S) if self._problem else given.fetch_every_s

    def _has_changed(self, path: Path) -> bool:
        """Only once it has stopped changing, so that a file is not read while it is written."""
        try:
            found = path.stat()
            now: object = found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns
        except OSError as error:
            now = error.errno  # reading it says what is wrong
        settled, self._seen = now == self._seen, now
        if not settled or now == self._read:
            return False
        self._read = now
        return True

    def _take(self, new: Prices) -> None:
        """Tomorrow's prices may come alone, so earlier ones are kept."""
        old, keys = self.prices, _COLUMNS
        if old and old.currency == new.currency:
            since = min(new.start[0], np.datetime64(int(time.time()), "s")) - np.timedelta64(
                _KEPT_S, "s"
            )
            kept = (old.end <= new.start[0]) & (old.end > since)
            start, length_s, price = (
                np.append(getattr(old, k)[kept], getattr(new, k)) for k in keys
            )
            new = replace(new, start=start, length_s=length_s, price_per_mwh=price)
        if not (old and all(np.array_equal(getattr(old, k), getattr(new, k)) for k in keys)):
            self.prices = new
            self._save(new)
        self._problem, self.has_tried = None, True

    def _load(self) -> Prices | None:
        """Nothing, if they are damaged or came from elsewhere: the next fetch replaces them."""
        saved = state_format.read(self._file) if self._file else None
        if not saved or any(saved.get(key) != value for key, value in self._heading.items()):
            return None
        start, length_s, price = (np.array(saved[key], kind) for key, kind in _COLUMNS.items())
        return Prices(start, length_s, price, saved["currency"], {})

    def _save(self, prices: Prices) -> None:
        if self._file is None:
            return
        columns = {key: getattr(prices, key)[-_MOST_SAVED:].tolist() for key in _COLUMNS}
        text = json.dumps(self._heading | columns | {"currency": prices.currency}, default=str)
        try:
            self._file.write_text(state_format.with_checksum(text))
        except OSError as error:  # such a folder raises its own alarm
            log.warning("The fetched prices cannot be kept: %s", error)

    def _fetch(self, template: str) -> Prices:
        token = ""
        if "{token}" in template:
            token = read_secret("token_file", self._given.token_file, "HEADRACE_PRICES_TOKEN")
            if not token:
                raise _FetchError("there is no token; give token_file, or HEADRACE_PRICES_TOKEN")
        url = filled_in(self._plant, template, time.time()).replace(
            "{token}", quote(token, safe="%")
        )
        try:
            return parse_prices(_download(url), "prices_url", self._options)
        except PriceFileError as error:  # an answer may quote the request
            raise _FetchError(str(error).replace(token, "…") if token else str(error)) from None


def filled_in(plant: Plant, template: str, now_s: float) -> str:
    """`start` is the plant's last midnight and `end` that after tomorrow, both in UTC."""
    start_s, midnight_s = licence.span_s(plant, "day", now_s)
    times_s = {"start": start_s, "end": licence.span_s(plant, "day", midnight_s)[1]}

    def written(found: re.Match[str]) -> str:
        return datetime.fromtimestamp(times_s[found[1]], UTC).strftime(
            found[2] or "%Y-%m-%dT%H:%MZ"
        )

    return re.sub(r"\{(start|end)(?::([^{}]*))?\}", written, template)


def _download(url: str) -> bytes:
    """A redirect is not followed: the token goes only where the file says."""
    body, until_s = bytearray(), time.monotonic() + _WHOLE_S
    try:
        with urllib3.PoolManager(retries=False, timeout=_SILENT_S) as pool:
            reply = pool.request("GET", url, preload_content=False)
            with reply:
                if reply.status != 200:
                    moved = "; give the address to which it redirects" * (300 <= reply.status < 400)
                    raise _FetchError(f"prices_url answered {reply.status}{moved}")
                while part := reply.read1(65_536):
                    body += part
                    if len(body) > MAX_BYTES or time.monotonic() > until_s:
                        limits = f"{MAX_BYTES // 10**6} MB or {_WHOLE_S:g} s"
                        raise _FetchError(
                            f"the answer of prices_url is beyond the limit of {limits}"
                        )
    except (OSError, ValueError, urllib3.exceptions.HTTPError) as error:
        raise _FetchError(f"prices_url does not answer ({type(error).__name__})") from None
    return bytes(body)
