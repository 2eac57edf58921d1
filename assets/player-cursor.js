const DOUBLE = 350; // milliseconds between the halves of a double click

/** The cursor on the Plotly curve. It is laid over the chart, so moving it keeps the zoom. */
class Timeline {
  cursor = Object.assign(document.createElement("div"), { className: "ssvd-cursor", title: "Drag to move through the frames" });

  constructor(player, signal) {
    this.player = player;
    let down = null;
    const seek = (event) => {
      if (player.header.reviewing) player.play(false);
      const axis = this.plot._fullLayout.xaxis;
      const x = axis.p2l(event.clientX - this.plot.getBoundingClientRect().left - axis._offset);
      player.seek(interpolate(x, player.header.clock.x, player.header.clock.position));
    };
    const press = (event) => {
      down = this.plot?.contains(event.target) && event.target.matches(".nsewdrag") ? event : null;
      if (event.target === this.cursor) this.cursor.setPointerCapture(event.pointerId);
    };
    const release = (event) => {
      if (down && Math.hypot(event.clientX - down.clientX, event.clientY - down.clientY) < 5) {
        const second = this.click && down.timeStamp - this.click.time < DOUBLE && Math.abs(down.clientX - this.click.x) < 5;
        if (second) {
          // A double click zooms out, so its first half is taken back.
          clearTimeout(this.click.pick);
          player.seek(this.click.position);
          this.click = null;
        } else {
          this.click = { time: event.timeStamp, x: down.clientX, position: player.position };
          seek(down);
          const { measured, first, stride } = player.header;
          if (measured?.front) player.boxer.tools.clickFront(measured.front, this.plot, down, first + player.position * stride);
          const detail = { position: player.position, reach: (3 * player.header.count) / this.plot._fullLayout.xaxis._length };
          this.click.pick = setTimeout(() => document.dispatchEvent(new CustomEvent("ssvd-pick", { detail })), DOUBLE);
        }
      }
      down = null;
    };
    document.addEventListener("pointerdown", press, { signal, capture: true });
    document.addEventListener("pointerup", release, { signal, capture: true });
    this.cursor.onpointermove = (event) => this.cursor.hasPointerCapture(event.pointerId) && seek(event);
    signal.addEventListener("abort", () => this.cursor.remove());
  }

  follow() {
    if (!this.plot?.isConnected) this.plot = document.querySelector(".st-key-timeline .js-plotly-plot");
    const { xaxis, yaxis, _size: size } = this.plot?._fullLayout ?? {};
    if (!xaxis?._length) return;
    const { clock, sequence, reviewing } = this.player.header;
    // Streamlit makes a new chart whenever the curve changes, and now and then a new player.
    // So the zoom is kept apart from both, one for each page.
    const [zooms, subject] = [(window.ssvdZooms ??= {}), `${sequence} ${xaxis.type}`];
    if (zooms[reviewing]?.subject !== subject) zooms[reviewing] = { subject };
    this.zoom = zooms[reviewing];
    if (this.cursor.parentNode !== this.plot) {
      const { plot } = this;
      plot.append(this.cursor);
      plot.on("plotly_relayout", (change) => {
        if (!Object.keys(change).some((key) => key.includes("range"))) return;
        this.zoom.range = [...(change["xaxis.range"] ?? plot._fullLayout.xaxis.range)];
      });
    }
    if (this.zoom.range && String(xaxis.range) !== String(this.zoom.range) && !this.plot._dragging) {
      window.Plotly?.relayout(this.plot, { "xaxis.range": [...this.zoom.range] });
    }
    const x = xaxis.l2p(interpolate(this.player.position, clock.position, clock.x));
    const visibility = x < -1 || x > xaxis._length + 1 ? "hidden" : "visible";
    const place = { left: `${xaxis._offset + x}px`, top: `${yaxis._offset}px`, height: `${size.h}px` };
    Object.assign(this.cursor.style, place, { visibility });
  }
}
