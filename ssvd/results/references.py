"""The flare lists and the X-ray flux that the user has loaded."""

from __future__ import annotations

from dataclasses import dataclass, field

from ssvd.errors import InputError
from ssvd.scoring.prepare import Prepared
from ssvd.solar.labels import Labels, read_labels
from ssvd.solar.options import Corrections
from ssvd.solar.pointing import earth_times, light_delay
from ssvd.solar.xrays import Flux, read_flux
from ssvd.storage.settings_file import Attached


@dataclass(frozen=True)
class References:
    """What the user has loaded to hold the events against."""

    labels: Labels | None = None
    flux: Flux | None = None
    files: Attached = field(default_factory=Attached)
    """What they were read from."""

    def notes(self) -> list[str]:
        """Return what should be known of each."""
        return [text for each in (self.labels, self.flux) if each for text in each.notes]


def read_references(
    prepared: Prepared, files: Attached, corrections: Corrections = ()
) -> tuple[References, list[InputError]]:
    """Return what lists and flux say of these frames, and why either cannot be used with them."""
    labels, flux, refusals = None, None, []
    try:
        if files.labels:
            scanned = prepared.numbers[[0, -1]].tolist()
            labels = read_labels(files.labels, scanned, earth_times(prepared.frames), corrections)
    except InputError as error:
        refusals.append(error)
    try:
        if files.goes:
            flux = read_flux(files.goes, prepared.utc, light_delay(prepared.frames))
    except InputError as error:
        refusals.append(error)
    used = Attached(files.labels if labels else (), files.goes if flux else ())
    return References(labels, flux, used), refusals
