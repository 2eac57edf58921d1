"""Fetching one source's pictures into a folder: each once, and only those that it lacks."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np

from ssvd.errors import InputError
from ssvd.fetching.helioviewer import Helioviewer, Instrument
from ssvd.fetching.order import Order, slug, spoken, stamp
from ssvd.fetching.web import ReplyError, Web

T = TypeVar("T")

_MOST_SLACK = 60  # seconds by which a picture may lie outside the times that are asked for
_PATIENCE = 4  # bad replies, after which they must not outnumber the good ones
_GAP = 1.75  # times the usual step
_LISTED = 3


@dataclass(frozen=True)
class PictureFetcher:
    """``keep`` writes a whole file or none. ``progress`` lends a counter for some steps."""

    web: Web
    order: Order
    keep: Callable[[Path, bytes], None]
    progress: Callable[[int, str], AbstractContextManager[Callable[[int], object]]]

    def check(self, instrument: Instrument) -> None:
        """Refuse a time at which there is no picture. The one nearest its middle tells."""
        order = self.order
        nearest = Helioviewer(self.web).closest(
            instrument, order.start + (order.end - order.start) // 2
        )
        if self._is_wanted(nearest):
            return
        where = f"Its nearest is from {spoken(nearest)}."
        if instrument.first is not None and order.end < instrument.first:
            where = f"Its first is from {spoken(instrument.first)}."
        elif instrument.last is not None and order.start > instrument.last:
            where = f"Its last is from {spoken(max(nearest, instrument.last))}."
        during = f"from {spoken(order.start)} to {spoken(order.end)} UTC"
        raise InputError(f"Helioviewer has no picture of {instrument.name} {during}. {where}")

    def fetch(self, instrument: Instrument, folder: Path) -> tuple[list[np.datetime64], list[str]]:
        """Return the times of the pictures that the folder now has of the order, and notes."""
        api, name = Helioviewer(self.web), instrument.name

        def path_of(time: np.datetime64) -> Path:
            return folder / f"{slug(name)}_{stamp(time)}.jp2"

        def download(time: np.datetime64) -> None:
            try:
                content = api.picture(instrument, time)
            except ReplyError:  # once more, since a reply may break off
                content = api.picture(instrument, time)
            self.keep(path_of(time), content)

        looking = partial(api.closest, instrument)
        nearest, unanswered = self._each(looking, list(self.order.times), name, "looking up")
        times = sorted(set(filter(self._is_wanted, nearest)))
        lacking = [time for time in times if not path_of(time).exists()]
        _, failed = self._each(download, lacking, name, "downloading")
        kept = [time for time in times if time not in failed]
        if not kept:
            why = next(
                iter((failed or unanswered).values()), "None is near the times that are asked for."
            )
            raise InputError(f"{name}: no picture could be fetched. {why}")
        had = len(times) - len(lacking)
        already = f", of which {had:,} were there already" if had else ""
        notes = [f"{name}: {len(kept):,} pictures{already}."]
        if len(times) < len(nearest):
            asked = f"the {self.order.count:,} that were asked for"
            notes.append(f"{name}: Helioviewer has fewer pictures than {asked}.")
        if troubles := unanswered | failed:
            when = _listed(list(map(spoken, sorted(troubles))))
            why = next(iter(troubles.values()))
            notes.append(f"{name}: pictures at {when} are left out. {why} Fetch again to retry.")
        if gaps := self._gaps(kept):
            notes.append(f"{name}: there are gaps {_listed(gaps)}.")
        return kept, notes

    def _is_wanted(self, time: np.datetime64) -> bool:
        slack = np.timedelta64(int(min(self.order.cadence / 2, _MOST_SLACK)), "s")
        return bool(self.order.start - slack <= time <= self.order.end + slack)

    def _gaps(self, times: list[np.datetime64]) -> list[str]:
        edges = np.array([self.order.start, *times, self.order.end])
        steps = np.diff(edges) / np.timedelta64(1, "s")
        usual = max(self.order.cadence, float(np.median(steps[1:-1])) if len(times) > 2 else 0)
        gaps = np.flatnonzero(steps > _GAP * usual)
        return [f"from {spoken(edges[n])} to {spoken(edges[n + 1])}" for n in gaps]

    def _each(
        self,
        work: Callable[[np.datetime64], T],
        times: Iterable[np.datetime64],
        name: str,
        doing: str,
    ) -> tuple[list[T], dict[np.datetime64, str]]:
        """Work over several connections. Return what that gives, and why any time failed."""
        results, failed = list[T](), dict[np.datetime64, str]()
        pool = ThreadPoolExecutor(self.web.connections)
        try:
            tasks = {pool.submit(work, time): time for time in times}
            with self.progress(len(tasks), f"{name}: {doing}") as advance:
                for task in as_completed(tasks):
                    try:
                        results.append(task.result())
                    except ReplyError as error:
                        failed[tasks[task]] = error.problem
                        if len(failed) > max(_PATIENCE, len(results)):
                            raise error.within(name) from error
                    advance(1)
        except BaseException:
            self.web.give_up()
            raise
        finally:
            pool.shutdown(cancel_futures=True)
        return results, failed


def _listed(items: list[str]) -> str:
    more = f" and {len(items) - _LISTED} more" if items[_LISTED:] else ""
    return ", ".join(items[:_LISTED]) + more
