"""Helioviewer, HEK, NOAA's archive and SWPC on loopback. All that it serves is synthetic.

The replies have the shapes of Helioviewer's openapi.yaml and of recorded real ones.
"""

import contextlib
import functools
import io
import json
import re
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import h5py
import numpy as np
from astropy.io import fits
from astropy.table import Table

from ssvd.readers.demo import flare_profile
from tests.awkward import jp2
from tests.synthetic import sun

SIDE, ARCSEC = 96, 22.5
FLARE_AT = (60, 56)  # row from the top, and column: S24W12
FIRST = np.datetime64("2010-06-02T00:05:35")
WAVELENGTHS = {9: 131, 10: 171, 11: 193}
SECOND = np.timedelta64(1, "s")
_DATE = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?Z")


def addresses(url):
    return {
        "SSVD_HELIOVIEWER_URL": f"{url}/v2",
        "SSVD_HEK_URL": f"{url}/hek/her",
        "SSVD_GOES_URL": url,
        "SSVD_SWPC_URL": url,
        "no_proxy": "127.0.0.1,localhost",
    }


def error_page(message, status=200):
    page = f"<!DOCTYPE html><html><title>Helioviewer.org API - Error</title><b>Error:</b> {message}"
    return status, {"Content-Type": "text/html"}, f"{page}</div></html>".encode()


def as_json(content, status=200):
    return status, {"Content-Type": "application/json"}, json.dumps(content).encode()


def _spaced(time):
    return str(time).replace("T", " ")


@functools.cache
def _quiet_sun():
    return sun(1, SIDE, grain=0)[0]


class StandIn:
    """A Sun with one X2.2 at ``peak``, pictured every ``step`` seconds but for ``gap``.

    ``interfere(call, query)`` may return a status, headers and a body in place of the right reply.
    """

    def __init__(self, delay=0.0):
        self.peak, self.last = np.datetime64("2011-02-15T01:56:00"), np.datetime64("now")
        self.step, self.gap, self.delay = 12, None, delay
        self.interfere = lambda call, query: None
        self.asked, self.busy, self.most_at_once = [], 0, 0
        self._lock = threading.Lock()
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.stand_in = self
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *error):
        self._server.shutdown()
        self._server.server_close()

    def calls(self, name):
        return [query for call, query in self.asked if call == name]

    def answer(self, target):
        path, query = urlsplit(target).path, dict(parse_qsl(urlsplit(target).query))
        call = path.strip("/").split("/")[-1]
        with self._lock:
            self.asked.append((call, query))
            self.busy += 1
            self.most_at_once = max(self.most_at_once, self.busy)
        try:
            time.sleep(self.delay)
            return self.interfere(call, query) or self.right_answer(path, query)
        finally:
            with self._lock:
                self.busy -= 1

    def right_answer(self, path, query):
        if path == "/v2/getDataSources/":
            return as_json(self._sources())
        if path in ("/v2/getClosestImage/", "/v2/getJP2Image/"):
            if not _DATE.fullmatch(query.get("date", "")):
                return as_json({"error": "Invalid date string.", "errno": 25}, 500)
            source = int(query["sourceId"])
            taken = self._closest(source, np.datetime64(query["date"][:19]))
            if "JP2" in path:
                name = {"Content-Disposition": 'attachment; filename="../../elsewhere.jp2"'}
                return 200, name, self.picture(source, taken)
            return as_json({"id": "../7", "date": _spaced(taken), "name": "../AIA", "width": SIDE})
        if path == "/hek/her":
            return as_json({"result": self._hek(query), "overmax": False})
        if found := re.search(r"goes(08|15|16)/.*xrsf-l2-avg1m_science/(\d+)/(\d+)/(.*)", path):
            return self._archive(*found.groups())
        if path.startswith("/goes/fits/"):
            return self._old_archive(path.split("/")[-1])
        if path.startswith("/json/goes/primary/"):
            return as_json(self._swpc_list() if "flares" in path else self._swpc_flux())
        return error_page("Not Found", 404)

    def _sources(self):
        def leaf(number, nickname):
            ends = {"start": _spaced(FIRST), "end": _spaced(self.last)}
            return {"sourceId": number, "nickname": nickname, "layeringOrder": 1, **ends}

        aia = {str(each): leaf(number, f"AIA {each}") for number, each in WAVELENGTHS.items()}
        lasco = {"C2": {"white-light": leaf(4, "LASCO C2")}}
        return {"SDO": {"AIA": aia}, "SOHO": {"LASCO": lasco, "EIT": {"171": leaf(0, "EIT 171")}}}

    def _closest(self, source, wanted):
        if self.gap and self.gap[0] < wanted < self.gap[1]:
            wanted = min(self.gap, key=lambda edge: abs(edge - wanted))
        first = FIRST + source % 3
        steps = round((wanted - first) / SECOND / self.step)
        return first + self.step * min(max(steps, 0), (self.last - first) // SECOND // self.step)

    def _light(self, times, lag=0):
        return flare_profile((times - self.peak) / SECOND / 60 - lag, -8, 8, 10)

    def picture(self, source, taken):
        wavelength = WAVELENGTHS.get(source, 171)
        rows, cols = np.indices((SIDE, SIDE))
        spot = np.exp(-((rows - FLARE_AT[0]) ** 2 + (cols - FLARE_AT[1]) ** 2) / 18)
        light = self._light(np.array([taken]), lag=6 * (wavelength == 171))[0]
        noise = np.random.default_rng(taken.astype(int)).normal(0, 1, (SIDE, SIDE))
        frame = np.clip(0.7 * _quiet_sun() + 130 * light * spot + noise, 0, 255).astype(np.uint8)
        header = {
            "TELESCOP": "SDO/AIA", "INSTRUME": "AIA_3", "WAVELNTH": wavelength,
            "WAVEUNIT": "angstrom", "DATE-OBS": f"{taken}.34", "EXPTIME": 2.9, "QUALITY": 0,
            "NAXIS1": SIDE, "NAXIS2": SIDE, "CROTA2": 0.0, "DSUN_OBS": 1.4775e11,
            "RSUN_REF": 6.96e8, "HGLN_OBS": 0.0, "HGLT_OBS": -6.8,
        }  # fmt: skip
        for axis, kind in ((1, "HPLN-TAN"), (2, "HPLT-TAN")):
            values = {"CTYPE": kind, "CUNIT": "arcsec", "CDELT": ARCSEC, "CRVAL": 0.0}
            header |= {f"{key}{axis}": value for key, value in values.items()}
            header[f"CRPIX{axis}"] = (SIDE + 1) / 2
        return jp2([frame], [header])

    def _hek(self, query):
        def row(start, end, goes_class, finder):
            times = {"start": start, "peak": 0, "end": end}
            return {f"event_{key}time": str(self.peak + 60 * n) for key, n in times.items()} | {
                "event_type": "FL", "fl_goescls": goes_class, "frm_name": finder,
                "ar_noaanum": 11158 if goes_class else None, "hgs_x": 12, "hgs_y": -24,
                "hpc_x": 191.0, "hpc_y": -281.0, "event_coordsys": "UTC-HPC-TOPO",
                "event_coordunit": "arcsec", "event_coord1": 191.0, "event_coord2": -281.0,
                "event_coord3": None, "event_c1error": 0, "event_c2error": 0,
                "obs_meanwavel": 5e-8, "obs_wavelunit": "cm", "refs": [],
            }  # fmt: skip

        first, last = (np.datetime64(query[f"event_{end}time"]) for end in ("start", "end"))
        listed = [row(-12, 10, "X2.2", "SWPC")]
        if query.get("param0", "").lower() != "fl_goescls":
            listed.append(row(-4, 30, "", "Flare Detective - Trigger Module"))
        return listed if first <= self.peak <= last else []

    def _flux(self, times):
        return 1e-6 + 3.1e-4 * self._light(times)

    def _archive(self, satellite, year, month, name):
        day = self.peak.astype("datetime64[D]")
        listed = f"sci_xrsf-l2-avg1m_g{satellite}_d{str(day).replace('-', '')}_v2-2-1.nc"
        if not str(day).startswith(f"{year}-{month}"):
            return error_page("Not Found", 404)
        if not name:
            links = f'<a href="?C=N;O=D">Name</a> <a href="/data/">Up</a> <a href="{listed}">.</a>'
            return 200, {}, f"<html><h1>Index of</h1>{links}</html>".encode()
        times = day + np.arange(0, 86400, 60) * SECOND
        with h5py.File(content := io.BytesIO(), "w") as file:
            file["time"] = (times - np.datetime64("2000-01-01T12:00:00")) / SECOND
            file["time"].attrs["units"] = "seconds since 2000-01-01 12:00:00"
            file["xrsb_flux"], file["xrsb_flag"] = self._flux(times), np.zeros(len(times), "u2")
        return 200, {}, content.getvalue()

    def _old_archive(self, name):
        day = self.peak.astype("datetime64[D]")
        if not name:
            return 200, {}, f'<a href="go07{str(day)[2:].replace("-", "")}.fits">.</a>'.encode()
        seconds = np.arange(0, 86400, 60)
        flux = np.outer(self._flux(day + seconds * SECOND), [1, 0.1])
        edges = Table({"EDGES": [[[1.0, 8.0], [0.5, 4.0]]]})
        fluxes = Table({"TIME": [seconds.astype(float)], "FLUX": [flux]})
        header = fits.Header(
            {"DATE-OBS": "/".join(str(day).split("-")[::-1]), "TELESCOP": "GOES 7"}
        )
        tables = [fits.BinTableHDU(edges, name="EDGES"), fits.BinTableHDU(fluxes, name="FLUXES")]
        tables[1].header["TIMEZERO"] = (day - np.datetime64("1858-11-17")).astype(int)
        fits.HDUList([fits.PrimaryHDU(header=header), *tables]).writeto(content := io.BytesIO())
        return 200, {}, content.getvalue()

    def _swpc_flux(self):
        times = self.last - np.arange(86400, 0, -60) * SECOND
        return [
            {"time_tag": f"{time}Z", "satellite": 18, "flux": flux, "energy": "0.1-0.8nm"}
            for time, flux in zip(times, self._flux(times), strict=True)
        ]

    def _swpc_list(self):
        minutes = {"begin_time": -12, "max_time": 0, "end_time": 10}
        times = {key: f"{self.peak + 60 * n}Z" for key, n in minutes.items()}
        return [{"time_tag": times["begin_time"], "max_class": "X3.1", "satellite": 18, **times}]


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def handle(self):
        with contextlib.suppress(ConnectionError):  # a client may be killed
            super().handle()

    def do_GET(self):
        status, headers, body = self.server.stand_in.answer(self.path)
        self.send_response(status)
        for name, value in ({"Content-Length": len(body)} | headers).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)
        self.close_connection = "Content-Length" in headers  # a reply that breaks off

    def log_message(self, *message):
        """Keep quiet."""
