/** A box that is dragged on a picture: to measure it, or while the workbench asks for one. */
class Boxer {
  constructor(player) {
    this.player = player;
    this.band = player.part("band");
    this.outbox = new Outbox((orders, serial) => player.send("box", { orders, serial }));
    this.tools = new Tools((order) => this.outbox.add(order), () => (player.dirty = true));
  }

  /** Returns whether the press is the start of a box. */
  begin(panel, down) {
    const { reviewing, measured } = this.player.header;
    if (!(measured ? !down.shiftKey : window.ssvdBoxing && reviewing) || !panel.inverse) return false;
    const [from, drag, frame] = [this.pixel(panel, down), new AbortController(), window.ssvdFrame];
    if (measured && measured.tool !== "Box") {
      this.player.play(false);
      this.tools.begin(measured.tool, down, (event) => this.inside(this.pixel(panel, event)), frame);
      return true;
    }
    const holds = (edges) => from.every((at, axis) => edges[2 * axis] <= at && at <= edges[2 * axis + 1]);
    const held = measured && this.placed().findLast(({ kind, place }) => kind === "box" && holds(place));
    if (measured) this.player.play(false);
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
        this.outbox.add({ kind: "box", name: held?.name ?? null, edges, frame });
      } else this.carried = null;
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
    const edges = region.place;
    const shift = [0, 1].map((axis) => clamp(to[axis] - from[axis], -edges[2 * axis], this.player.header.measured.shape[axis] - 1 - edges[2 * axis + 1]));
    this.player.dirty = true;
    this.carried = { name: region.name, place: edges.map((edge, i) => edge + shift[i >> 1]) };
    return this.carried.place;
  }

  /** The page's boxes and slits that are in sight, with their places in the frame on show. */
  placed() {
    const { header, store, position } = this.player;
    const places = header.following ? store.frame("analysis", position)?.places : {};
    if (!places) return [];
    return header.marks.map((mark) => ({ ...mark, place: Object.hasOwn(places, mark.name) ? places[mark.name] : mark.place })).filter((mark) => mark.place);
  }

  /** An event's box in the frame on show, in the pixels of the picture; null if it is out of sight. */
  boxOf(event) {
    const { header, store, position } = this.player;
    const place = header.following ? store.frame("analysis", position)?.places?.[event.id] : undefined;
    return place === undefined ? event.box : place && place.map((edge, i) => (edge + (i % 2) - header.origin[i >> 1]) / header.bin - (i % 2));
  }

  /** Some events' boxes and all that the user has drawn, as a panel draws them. */
  marks(events) {
    const { measured, marks, origin, bin } = this.player.header;
    const point = (row, col) => ({ x: (col - origin[1]) / bin, y: (row - origin[0]) / bin });
    const centre = (row, col) => point(row + 0.5, col + 0.5);
    const ofEvent = (event, box) => {
      const colour = (measured && marks.find(({ name }) => name === event.id)?.colour) || MARK;
      const points = [{ x: box[2], y: box[0] }, { x: box[3] + 1, y: box[1] + 1 }];
      return { kind: "box", points, colour, label: String(event.number ?? "?"), margin: 3, dashed: !event.number };
    };
    const own = ({ kind, name, colour, place }) => {
      const [a, b, c, d] = this.carried?.name === name ? this.carried.place : place;
      return { kind, colour, label: name, points: kind === "box" ? [point(a, c), point(b + 1, d + 1)] : [centre(a, b), centre(c, d)] };
    };
    const { slit, aim } = this.tools;
    const ticks = (measured?.ticks ?? []).map((pixel, n) => ({ kind: "tick", points: [centre(...pixel)], colour: MARK, label: `Tick ${n + 1}` }));
    return [
      ...events.flatMap((event) => (this.boxOf(event) ? [ofEvent(event, this.boxOf(event))] : [])),
      ...this.placed().filter(({ kind }) => kind !== "event").map(own),
      ...ticks,
      ...(slit ? [own({ kind: "slit", name: "", colour: MARK, place: slit })] : []),
      ...(aim && measured?.tool === "Scale" ? [{ kind: "tick", points: [centre(...aim)], colour: "#ffffff", dashed: true }] : []),
    ];
  }

  inside(pixel) {
    return pixel.map((at, axis) => clamp(at, 0, this.player.header.measured.shape[axis] - 1));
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
