"""The player, as a Streamlit component. Its requests rerun this fragment alone.

Streamlit's sliders report only on release, so the player is written in JavaScript. It fetches
frames in chunks, and keeps about 160 MB of them. It asks for several chunks at once, because each
answer redraws the page. A session's first chunk is sent unasked, so that it arrives before Plotly
blocks the page while loading.

The player's cursor lies over the Plotly chart, and reads the chart's axes from ``_fullLayout``.
That is not a public interface, so the browser tests check it.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import streamlit as st

from ssvd.ui.session import Session
from ssvd.ui.widgets.controls import action, fragment, registered
from ssvd.ui.widgets.feed import Feed

_KEY = "player"


def _want() -> dict[str, Any]:
    want = (st.session_state.get(_KEY) or {}).get("want")
    return want if isinstance(want, dict) else {}


def player(
    session: Session, feed: Feed, obey: Callable[[dict[str, Any]], None] | None = None
) -> None:
    """Show the player. ``obey`` is given what is drawn or clicked on it, as the browser's order."""
    parts = (f"player-{part}.js" for part in ("store", "panel", "cursor", "box"))
    component = registered("player", "outbox.mjs", "player-marks.mjs", "player-tools.mjs", *parts)
    numbers = feed.scan.prepared.numbers
    start = session.index()

    def moved() -> None:
        want = _want()
        current = (want.get("sequence"), want.get("jump")) == (feed.sequence, session.jump)
        if current and want.get("position") in range(len(numbers)):
            session.set(frame=int(numbers[want["position"]]))

    def ordered() -> None:
        for order in ((st.session_state.get(_KEY) or {}).get("box") or {}).get("orders", ()):
            session.changed = True
            if order["id"] in session.orders_done:
                continue
            session.orders_done.append(order["id"])
            if order["kind"] == "picture":
                action(session.set, picture=order["picture"])()
            elif obey is not None:
                action(obey, order)()

    def draw() -> None:
        frame = session.work.frame
        index = start if frame is None else feed.scan.prepared.index(frame)
        want = _want()
        if not session.player_drawn:  # a round trip would put the first picture behind Plotly
            session.player_drawn, want = True, feed.want_of(index)
        data = feed.message(want, position=index, jump=session.jump, follow=frame is None)
        component(key=_KEY, data=data, on_want_change=moved, on_box_change=ordered)

    fragment(draw)
