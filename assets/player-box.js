/** A box that is dragged on a picture while the workbench asks for one. */
class Boxer {
  constructor(player) {
    this.player = player;
    this.band = player.part("band");
  }

  /** Returns whether the press is the start of a box. */
  begin(panel, down) {
    if (!window.ssvdBoxing || !this.player.header.reviewing || !panel.inverse) return false;
    const [from, drag] = [this.pixel(panel, down), new AbortController()];
    const listen = (type, handle) => panel.canvas.addEventListener(type, handle, { signal: drag.signal });
    panel.canvas.setPointerCapture(down.pointerId);
    listen("pointermove", ({ clientX: x, clientY: y }) => {
      const sides = { left: Math.min(x, down.clientX), top: Math.min(y, down.clientY), width: Math.abs(x - down.clientX), height: Math.abs(y - down.clientY) };
      for (const [side, length] of Object.entries(sides)) this.band.style[side] = `${length}px`;
      this.band.hidden = false;
    });
    listen("lostpointercapture", () => (drag.abort(), (this.band.hidden = true)));
    listen("pointerup", (up) => {
      const clicked = Math.hypot(up.clientX - down.clientX, up.clientY - down.clientY) < 4;
      const box = clicked ? this.around(from) : from.flatMap((at, axis) => [at, this.pixel(panel, up)[axis]].sort((a, b) => a - b));
      if (window.ssvdBoxing) document.dispatchEvent(new CustomEvent("ssvd-box", { detail: { box, frame: window.ssvdFrame } }));
    });
    return true;
  }

  /** A click puts the event's own box there, or a small one. */
  around(centre) {
    const { header, reviewed } = this.player;
    const own = window.ssvdBoxing === "move" && reviewed?.box;
    const half = (axis) => Math.round(header.bin * (own ? (own[2 * axis + 1] - own[2 * axis]) / 2 : Math.max(header.rows, header.cols, 80) / 40));
    return centre.flatMap((at, axis) => [at - half(axis), at + half(axis)]);
  }

  /** The row and column under a pointer, in original pixels. */
  pixel(panel, event) {
    const [{ rows, cols, bin, origin }, at] = [this.player.header, panel.point(event)];
    return [origin[0] + Math.floor(at.y * rows * bin), origin[1] + Math.floor(at.x * cols * bin)];
  }
}
