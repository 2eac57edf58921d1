/** A box that is dragged on a picture: to measure it, or while the workbench asks for one. */
class Boxer {
  constructor(player) {
    this.player = player;
    this.band = player.part("band");
    this.outbox = new Outbox((orders, serial) => player.send("box", { orders, serial }));
  }

  /** Returns whether the press is the start of a box. */
  begin(panel, down) {
    const { reviewing, measured } = this.player.header;
    if (!(measured ? !down.shiftKey : window.ssvdBoxing && reviewing) || !panel.inverse) return false;
    const [from, drag] = [this.pixel(panel, down), new AbortController()];
    const held = measured?.regions.findLast(({ edges }) => from.every((at, axis) => edges[2 * axis] <= at && at <= edges[2 * axis + 1]));
    const listen = (type, handle) => panel.canvas.addEventListener(type, handle, { signal: drag.signal });
    panel.canvas.setPointerCapture(down.pointerId);
    listen("pointermove", (move) => (held ? this.carry(held, from, this.pixel(panel, move)) : this.stretch(down, move)));
    listen("lostpointercapture", () => (drag.abort(), (this.band.hidden = true)));
    listen("pointerup", (up) => {
      const clicked = Math.hypot(up.clientX - down.clientX, up.clientY - down.clientY) < 4;
      const to = this.pixel(panel, up);
      const box = clicked ? this.around(from) : from.flatMap((at, axis) => [at, to[axis]].sort((a, b) => a - b));
      if (!measured) {
        if (window.ssvdBoxing) document.dispatchEvent(new CustomEvent("ssvd-box", { detail: { box, frame: window.ssvdFrame } }));
      } else if (!clicked) {
        const edges = held ? this.carry(held, from, to) : box;
        this.outbox.add({ name: held?.name ?? null, edges });
      } else if (held) this.carry(held, from, from);
    });
    return true;
  }

  stretch(down, { clientX: x, clientY: y }) {
    const sides = { left: Math.min(x, down.clientX), top: Math.min(y, down.clientY), width: Math.abs(x - down.clientX), height: Math.abs(y - down.clientY) };
    for (const [side, length] of Object.entries(sides)) this.band.style[side] = `${length}px`;
    this.band.hidden = false;
  }

  /** Show a region as moved, inside the frame, and return its edges there. */
  carry(region, from, to) {
    const { edges } = region;
    const shift = [0, 1].map((axis) => clamp(to[axis] - from[axis], -edges[2 * axis], this.player.header.measured.shape[axis] - 1 - edges[2 * axis + 1]));
    this.player.dirty = true;
    return (region.moved = edges.map((edge, i) => edge + shift[i >> 1]));
  }

  /** The regions as a panel draws them, in the pixels of the picture. */
  regions() {
    const { measured, origin, bin } = this.player.header;
    const shown = (edges) => edges.map((edge, i) => (edge + (i % 2) - origin[i >> 1]) / bin - (i % 2));
    return (measured?.regions ?? []).map(({ name, edges, moved }) => ({ box: shown(moved ?? edges), number: name, exact: true }));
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
