"""What the player in the browser is sent: a header, and the chunks of frames that it asked for.

A message is four bytes of header length, the header as JSON, and then each part's bytes. The
"pixels" layer has each channel's picture. The "analysis" layer has each frame's moving boxes, its
selections and, for the views that need it, one byte per selected pixel or per pixel of the excess.
The "close" layer has the surroundings of events at full resolution.
"""

from __future__ import annotations

import contextlib
import json
import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import PIL.Image

from ssvd.boxes import Box, shape_of
from ssvd.detection.curve import EventScan
from ssvd.detection.intervals import Interval
from ssvd.detection.options import Detection
from ssvd.errors import InputError
from ssvd.export.contrast import Contrast, colour_table
from ssvd.export.options import Look
from ssvd.export.painting import Painter
from ssvd.export.pictures import frame_time, surroundings
from ssvd.export.selection import in_pixels, lit_curve, lit_in
from ssvd.readers.frames import Image
from ssvd.result import Result
from ssvd.results.events import Event
from ssvd.results.merging import merged
from ssvd.solar.sky import Sky, sky_of
from ssvd.solvers.common import block
from ssvd.solvers.lapack import singular_values
from ssvd.solvers.selection import Selection
from ssvd.ui import library
from ssvd.ui.library import token_of
from ssvd.ui.rows import event_entry
from ssvd.ui.session import Session
from ssvd.ui.widgets.beside import Alongside, colours_of
from ssvd.ui.widgets.figures import along
from ssvd.ui.widgets.marks import Marks

_LAYERS = ("pixels", "analysis", "close")
_CLOSE_SIDE, _CLOSE_EVENTS, _CLOSE_MARGIN = 400, 3, 3  # pixels, events in a frame, frames
_CHUNK_BYTES = 2 * 2**20
_CHUNK_SOURCE_PIXELS = 2**26  # reading them must not keep the page waiting
_ANSWER_SECONDS, _ANSWER_BYTES = 0.25, 4 * _CHUNK_BYTES  # an answer takes no further chunk after
_RESIDUAL_SHARE = 0.1
_BAR_STEPS = 41
_CLOCK_KNOTS = 2000
_FAINT_EXCESS = 0.25  # of the scene's brightest; less is never drawn as white
_COLOURS = {"Residual": "RdBu_r", "Heat map": "Inferno", "Change": "Inferno"}

# Name: the player's word for it, and the two panels' captions.
VIEWS = {
    "Overlay": (
        "overlay",
        "Lit: the {}'s rows × columns, marked at the edges",
        "",
    ),
    "Change": ("change", "The frame", "Its excess; the selected rows × columns are tinted"),
    "Sub-image": ("extract", "The frame", "The {}'s rows and columns, pushed together"),
    "Rank-k": ("block", "The frame", "The objective's selection, rebuilt from k singular values"),
    "Residual": (
        "block",
        "The frame",
        "The objective's selection minus rank-k; red is above, contrast ×5",
    ),
    "Heat map": (
        "block",
        "The frame",
        "Each pixel's part of this frame's objective: bright is more",
    ),
}
MORE_VIEWS = ("Rank-k", "Residual", "Heat map")


class MeasureView(NamedTuple):
    """What the Measure page adds. ``front`` says where on the chart a front is being clicked."""

    name: str
    beside: tuple[Alongside, ...]
    event: str | None
    own: str | None
    """The box or slit in the close-up, if no event is."""
    tool: str
    ticks: list[tuple[float, float]]
    front: dict[str, Any] | None


@dataclass(frozen=True)
class Feed:
    """The state that the player shows."""

    sequence: str
    scan: EventScan
    detection: Detection
    events: list[Event]
    painter: Painter
    view: str
    utc: bool
    reviewing: bool = False
    """Whether it loops the interval that the workbench is on."""
    candidate: Interval | None = None
    """An event that is not flagged, and that the user has asked to see."""
    measured: MeasureView | None = None
    marks: Marks | None = None
    done: tuple[str, ...] = ()
    """The browser's orders that this state has in it."""

    @classmethod
    def of(cls, session: Session, result: Result | None, view: str, *, utc: bool) -> Feed:
        """Return a view of a session's current scan, with its events if there are any yet."""
        scan, work = session.scan(), session.work
        sequence = f"{token_of(session.frames())} {scan.prepared.preparation}"
        shown = (result.events if result else [], session.painter(), view, utc)
        feed = cls(sequence, scan, work.settings.detection, *shown, done=tuple(session.orders_done))
        if result is None or not result.tracks.follows:
            return feed
        boxes = tuple(each.windowed() for each in result.apertures() if each.span)
        return replace(feed, marks=Marks(result.tracks, boxes))

    @property
    def look(self) -> Look:
        """How pictures are drawn."""
        return self.painter.look

    @property
    def contrast(self) -> Contrast:
        """The values that are drawn black and white."""
        return self.painter.contrast

    @property
    def frame_bytes(self) -> int:
        """The size of all channels' pictures of one frame."""
        painters = (self.painter, *(each.painter for each in self.beside))
        return math.prod(self.scan.prepared.shape) * sum(
            1 + 2 * p.has_own_colours for p in painters
        )

    @property
    def lit(self) -> str:
        """The curve whose selection is lit."""
        return lit_curve(self.look.lit, self.detection)

    @property
    def beside(self) -> tuple[Alongside, ...]:
        """The other channels on show."""
        return self.measured.beside if self.measured else ()

    @property
    def chunk(self) -> int:
        """Frames per chunk."""
        prepared = self.scan.prepared
        by_bytes = _CHUNK_BYTES // self.frame_bytes
        return max(1, min(by_bytes, _CHUNK_SOURCE_PIXELS // math.prod(prepared.frames.shape), 64))

    def want_of(self, index: int) -> dict[str, Any]:
        """Return the request of a player that has nothing yet."""
        return {"chunks": [(layer, index // self.chunk) for layer in _LAYERS[:2]]}

    def message(self, want: Mapping[str, Any], **cursor: Any) -> bytes:
        """Answer the player's request. ``cursor`` goes into the header as it is."""
        scan, prepared = self.scan, self.scan.prepared
        parts: list[dict[str, Any]] = []
        body = bytearray()
        has_change, began = scan.change(self.detection.direction).complete, time.monotonic()
        complete = scan.complete and has_change
        for layer, part in self._wanted(want):
            if (parts and time.monotonic() - began > _ANSWER_SECONDS) or len(body) > _ANSWER_BYTES:
                break  # the player asks again for the rest
            make = {"pixels": self._pixels, "analysis": self._analysis, "close": self._close}[layer]
            frames, start = [], len(body)
            for index in range(len(scan))[part * self.chunk : (part + 1) * self.chunk]:
                about, data = make(index)
                frames.append(about and about | {"offset": len(body) - start})
                body += data
            sizes = {"length": len(body) - start, "final": all(map(_is_final, frames))}
            parts.append({"layer": layer, "index": part, "frames": frames, **sizes})
        kind, *captions = (text.format(self.lit) for text in VIEWS[self.view])
        knots = prepared.spread(_CLOCK_KNOTS if self.utc else 2)
        drawn = f"{self.view} {self.contrast}" if kind in ("block", "change") else ""
        colours = colour_table(_COLOURS[self.view]) if self.view in _COLOURS else self._scored.table
        layout = f"{self.sequence} {self.chunk}"
        painted = f"{layout} {self.contrast} {self.look.picture} {self.painter.has_own_colours}"
        moving = self.marks and self.marks.key
        selected = f"{self.detection.direction} {self.lit}"
        header = {
            **cursor,
            "serial": want.get("serial"),
            "sequence": self.sequence,
            "keys": {
                "pixels": f"{painted} {[each.key for each in self.beside]}",
                "analysis": f"{layout} {scan.scoring} {selected} {drawn} {moving}",
                "close": f"{painted} {hash(tuple(self._sharp))} {moving}",
            },
            "sharp": bool(self._sharp),
            "count": len(scan),
            "complete": complete,
            "chunk": self.chunk,
            "rows": prepared.shape[0],
            "cols": prepared.shape[1],
            "first": prepared.preparation.first,
            "stride": prepared.preparation.stride,
            "bin": prepared.bin,
            "cell": scan.calibrated.reduced.side,
            "origin": prepared.crop[::2],
            "bottomUp": prepared.frames.bottom_up,
            "frameBytes": self.frame_bytes,
            "colours": colours_of(self.painter),
            "picture": self.look.picture,
            "bar": self._bar(),
            "marks": self.marks.header() if self.marks else [],
            "following": moving is not None,
            "done": self.done,
            "lines": self._lines(),
            "reviewing": self.reviewing,
            "measured": self._measured(),
            "dim": self.look.dim,
            "view": {
                "kind": kind,
                "captions": captions,
                "colours": colours.ravel().tolist(),
            },
            "clock": {
                "position": knots,
                "x": along(prepared, prepared.numbers[knots], utc=self.utc).tolist(),
            },
            "events": self._entries(),
            "parts": parts,
        }
        text = json.dumps(header, allow_nan=False).encode()
        return len(text).to_bytes(4) + text + body

    def _bar(self) -> dict[str, Any] | None:
        """Return the colour bar of differences: colours at even steps of value, and its ends."""
        contrast = self.contrast
        if not contrast.signed:
            return None
        levels = contrast.levels(np.linspace(contrast.low, contrast.high, _BAR_STEPS))
        unit = self.scan.prepared.frames.unit
        return {"colours": self.painter.rgb(levels).tolist(), "reach": contrast.high, "unit": unit}

    def _measured(self) -> dict[str, Any] | None:
        if self.measured is None:
            return None
        return self.measured._asdict() | {
            "beside": [each.header() for each in self.beside],
            "shape": self.scan.prepared.frames.shape,
        }

    def _entries(self) -> list[dict[str, Any]]:
        shown: list[tuple[int | None, Event]] = [
            (n, e) for n, e in enumerate(self.events, 1) if e.is_kept
        ]
        shown += [
            (None, e) for e in merged(self.scan, [self.candidate] if self.candidate else [], [])
        ]
        shown.sort(key=lambda pair: pair[1].start)
        # The Measure page gives the peak of the light curve, below the picture.
        return [
            event_entry(self.scan.prepared, *pair, with_peak=not self.measured) for pair in shown
        ]

    def _wanted(self, want: Mapping[str, Any]) -> list[tuple[str, int]]:
        """Return the layers and numbers of the chunks that are asked for, the most urgent first."""
        count = math.ceil(len(self.scan) / self.chunk)
        return [
            (layer, int(part))
            for layer, part in want.get("chunks") or ()
            if layer in _LAYERS and part in range(count)
        ]

    def _sky(self, index: int) -> Sky | None:
        return sky_of(self.scan.prepared.frames, int(self.scan.prepared.numbers[index]))

    def _lines(self) -> list[list[float]]:
        """Return the limb and the grid in arcseconds. Those of one frame serve for all."""
        skies = (
            self._sky(index)
            for index in sorted(
                self.scan.prepared.spread(3), key=lambda p: abs(2 * p - len(self.scan))
            )
        )
        sky = next(filter(None, skies), None)
        lines = [sky.limb, *(sky.grid if self.look.grid else ())] if sky else []
        return [line.round(1).ravel().tolist() for line in lines]

    def _matrix(self, index: int) -> tuple[Image, str | None]:
        try:
            return self.scan.prepared.matrix(index)[0], None
        except InputError as error:
            return np.full(self.scan.prepared.shape, np.nan), error.problem

    def _picture(self, index: int) -> tuple[bytes, str | None]:
        painter = self.painter
        try:
            if (problem := self._matrix(index)[1]) is None:
                return painter.binned(index).tobytes(), None
        except InputError as error:  # in the frame that is subtracted
            problem = error.problem
        return bytes(math.prod(painter.prepared.shape) * (1 + 2 * painter.has_own_colours)), problem

    def _pixels(self, index: int) -> tuple[dict[str, Any] | None, bytes]:
        picture, problem = self._picture(index)
        about: dict[str, Any] = {
            "time": frame_time(self.scan.prepared, index),
            "problem": problem,
        }
        if not problem and (sky := self._sky(index)):
            # From the corner of the binned picture, as a canvas counts, to stored pixel centres.
            prepared = self.scan.prepared
            (top, _, left, _), side = prepared.crop, prepared.bin
            linear = sky.linear @ [[side, 0, left - 0.5], [0, side, top - 0.5], [0, 0, 1]]
            about["sky"] = {
                "arcsec": linear.T.ravel().tolist(),
                "turn": sky.upright.T.ravel().tolist(),
            }
        beside = [each.picture(index) for each in self.beside]
        about["beside"] = [caption for caption, _ in beside]
        return about, picture + b"".join(b for _, b in beside)

    @cached_property
    def _sharp(self) -> list[tuple[int, int, int, Box]]:
        """The start, peak, end and box of the events whose close-ups would be blurred."""
        if self.scan.prepared.bin == 1 or not self.painter.shows_frames or self.view != "Overlay":
            return []
        if self.beside:  # which take the close-up's place
            return []
        spans = (*self.events, self.candidate)
        return [(s.start, s.peak, s.end, s.place.box) for s in spans if s and s.place]

    def _close(self, index: int) -> tuple[dict[str, Any] | None, bytes]:
        """Return the surroundings of the events under way, in original pixels or nearly so."""
        prepared, patches, body = self.scan.prepared, list[dict[str, Any]](), b""
        number, margin = int(prepared.numbers[index]), _CLOSE_MARGIN * prepared.preparation.stride
        near = [s for s in self._sharp if s[0] - margin <= number <= s[2] + margin]
        for _, peak, _, box in sorted(near, key=lambda span: abs(span[1] - number))[:_CLOSE_EVENTS]:
            if self.marks:
                box = (
                    self.marks.tracks.of(self.marks.tracks.main, box, peak).same_size(number) or box
                )
            field = surroundings(prepared, box)
            if (factor := math.ceil(max(shape_of(field)) / _CLOSE_SIDE)) >= prepared.bin:
                continue
            with contextlib.suppress(InputError):  # the picture itself says what is wrong
                picture = PIL.Image.fromarray(self.painter.original(number, field)[0]).reduce(
                    factor
                )
                corner = np.subtract(field[2::-2], prepared.crop[2::-2])
                at = np.r_[corner, np.multiply(picture.size, factor)] / prepared.bin
                patches.append({"shape": picture.size[::-1], "at": at.tolist(), "from": len(body)})
                body += picture.tobytes()
        return {"patches": patches}, body

    def _analysis(self, index: int) -> tuple[dict[str, Any] | None, bytes]:
        """Return what is known of a frame so far. ``lit`` is the selection that this view shows."""
        scan, change = self.scan, self.scan.change(self.detection.direction)
        if not (scan.done[index] or change.complete):
            return None, b""
        about: dict[str, Any] = {"partial": not (scan.done[index] and change.complete)}
        if self.marks:
            about["places"] = self.marks.places(int(scan.prepared.numbers[index]))
        kind, data = VIEWS[self.view][0], b""
        curve = {"block": "objective", "change": "change"}.get(kind, self.lit)
        matrix = self._matrix(index)[0]
        if (selection := scan.selection(index)) and not np.isnan(matrix[0, 0]):
            chosen = block(matrix, selection.rows, selection.cols)
            about["value"], about["quality"] = selection.value, _quality(selection)
            about["sigma"] = singular_values(chosen)[: selection.k].tolist()
            if curve == "objective":
                about["lit"] = {"rows": selection.rows.tolist(), "cols": selection.cols.tolist()}
                data = self._levels(chosen, selection.k).tobytes() if kind == "block" else b""
        if change.complete and not np.isnan(height := change.seeds["strength"][index]):
            about["change"] = float(height)
            if curve == "change" and (lit := lit_in(scan, self.detection, curve, index)):
                side = scan.calibrated.reduced.side
                cells = np.argwhere(lit.pixels[::side, ::side]).tolist()
                about["lit"] = {
                    "rows": lit.rows.tolist(),
                    "cols": lit.cols.tolist(),
                    "cells": cells,
                }
            if kind == "change":
                new = change.excess(index)
                excess = np.zeros(scan.calibrated.grid) if new is None else new.astype(float)
                scale = Contrast(0.0, max(float(excess.max()), _FAINT_EXCESS), "square root")
                data = in_pixels(scan, scale.levels(excess)).tobytes()
        return about, data

    @property
    def _scored(self) -> Painter:
        """A painter of the matrices that are scored, which a shown difference is not."""
        return library.painter(self.scan.prepared, replace(self.look, picture="frame"))

    def _levels(self, chosen: Image, k: int) -> Any:
        u, sigma, vt = np.linalg.svd(chosen, full_matrices=False)
        if self.view == "Heat map":  # these entries sum to tr(UᵀAV), the objective
            parts = chosen * (u[:, :k] @ vt[:k])
            return Contrast(0.0, max(float(np.percentile(parts, 99.5)), 1e-300)).levels(parts)
        rebuilt = u[:, :k] * sigma[:k] @ vt[:k]
        contrast = self._scored.contrast
        if self.view == "Rank-k":
            return contrast.levels(rebuilt)
        reach = _RESIDUAL_SHARE * (contrast.high - contrast.low)
        return Contrast(-reach, reach).levels(chosen - rebuilt)


def _is_final(frame: dict[str, Any] | None) -> bool:
    return frame is not None and not frame.get("partial")


def _quality(selection: Selection) -> str:
    if selection.optimal:
        return "Proven optimal"
    kind = "Approximate" if selection.finished else "Unproven at the time limit"
    return f"{kind}: the optimum is at most {selection.gap:.0%} more"
