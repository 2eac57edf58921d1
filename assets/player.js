// The frame player. It asks the server for chunks of frames and keeps those near the cursor, so
// scrubbing needs no round trip. ssvd/ui/widgets/feed.py writes the messages. Text from the server only
// ever goes into textContent. It is sent as one script with the player-*.js files.

const LAYERS = ["pixels", "analysis", "close"];
const LOOP_MARGIN = 3;
const LOOP_SECONDS = 2; // a short loop is slowed down to last this long
const WIDE = 860; // from this width on, the words go beside the pictures
const KEPT_BYTES = 160e6;
const MOST_CHUNKS = 16;
const AWAKE_MS = 400;
const UNSURE_MS = 3000;
const NAP_MS = 80;
const MARK = "#4cc9f0";
const TINT = 0xff503420; // as ABGR
const ICONS = { play: "M4 2.5v11L13 8z", pause: "M4 3h3v10H4zM9 3h3v10H9z" };

const clamp = (x, low, high) => Math.min(high, Math.max(low, x));
const figure = (x, digits) =>
  x && (x < 1e-4 || x >= 1e9) ? x.toExponential(digits - 1) : x.toLocaleString("en-US", { maximumSignificantDigits: digits });

function unpack(data) {
  const bytes = data instanceof Uint8Array ? data : new Uint8Array(data);
  const length = new DataView(bytes.buffer, bytes.byteOffset).getUint32(0);
  const header = JSON.parse(new TextDecoder().decode(bytes.subarray(4, 4 + length)));
  return [header, bytes.subarray(4 + length)];
}

function interpolate(x, from, to) {
  const i = from.findIndex((knot) => knot >= x);
  if (i <= 0) return i === 0 ? to[0] : to.at(-1);
  return to[i - 1] + ((to[i] - to[i - 1]) * (x - from[i - 1])) / (from[i] - from[i - 1]);
}

function palette(rgb) {
  if (!rgb) return null;
  const bytes = new Uint8Array(1024).fill(255);
  rgb.forEach((value, i) => (bytes[i + Math.floor(i / 3)] = value));
  return new Uint32Array(bytes.buffer);
}

class Player {
  position = 0;
  zoom = { factor: 1, x: 0.5, y: 0.5 };
  asked = { serial: 0, time: -Infinity, open: false };
  draws = 0;

  constructor(root) {
    this.root = root;
    this.part = (name) => root.querySelector(`.${name}`);
    this.store = window.ssvdStore ??= new Store();
    this.panels = ["first", "second", "close"].map((name) => new Panel(this.part(name)));
    this.stop = new AbortController();
    const { signal } = this.stop;
    this.timeline = new Timeline(this, signal);
    this.part("scrub").oninput = (event) => this.hold(Number(event.target.value));
    this.part("play").onclick = () => this.play(!this.playing);
    this.part("previous").onclick = () => this.jump(-1);
    this.part("next").onclick = () => this.jump(1);
    document.addEventListener("keydown", (event) => this.key(event), { signal, capture: true });
    document.addEventListener("pointerdown", (event) => this.pressed(event), { signal, capture: true });
    this.part("events").onclick = ({ target }) => target.closest("li") && this.seek(Number(target.closest("li").dataset.peak));
    this.boxer = new Boxer(this);
    this.part("differences").onclick = ({ target }) => target.value && this.boxer.outbox.add({ kind: "picture", picture: target.value });
    for (const type of ["pointerup", "pointercancel"]) addEventListener(type, () => Object.assign(this, { pressing: false, dirty: true }), { signal });
    for (const panel of this.panels) this.makeZoomable(panel);
    for (const type of ["pointermove", "pointerdown", "keydown", "wheel", "resize"]) {
      addEventListener(type, () => this.wake(), { signal, capture: true, passive: true });
    }
    new ResizeObserver(() => (this.dirty = true)).observe(root);
    addEventListener("resize", () => (this.dirty = true), { signal });
    root.querySelector("details").ontoggle = () => (this.dirty = true);
    this.play(false);
    this.wake();
  }

  /** Tick at every refresh for a while. That keeps the browser busy, so a player at rest only naps. */
  wake() {
    this.woken = performance.now();
    clearTimeout(this.nap);
    this.refresh ??= requestAnimationFrame((now) => this.tick(now));
  }

  update(data, send) {
    const [header, body] = unpack(data);
    const before = this.header;
    Object.assign(this, { header, send, dirty: true, heard: performance.now() });
    this.store.accept(header, body);
    this.boxer.outbox.acknowledge(header.done);
    if (!this.pressing && !this.boxer.outbox.waiting.length) this.boxer.carried = null;
    if (!header.measured?.front) this.boxer.tools.forgetClick();
    for (const button of this.part("differences").children) button.ariaPressed = button.value === header.picture;
    drawBar(this.part("bar"), header.bar);
    this.wake();
    this.colours = { lit: palette(header.colours), view: palette(header.view.colours) };
    this.addPanels(header.measured?.beside ?? []);
    this.part("scrub").max = header.count - 1;
    this.root.classList.toggle("reviewing", header.reviewing);
    for (const name of ["previous", "next"]) this.part(name).style.display = header.reviewing ? "none" : "";
    if (header.serial === this.asked.serial) this.asked.open = false;
    if (before?.sequence !== header.sequence) this.zoom = { factor: 1, x: 0.5, y: 0.5 };
    if (header.reviewing && this.reviewed) return;
    if (before?.sequence !== header.sequence || before.jump !== header.jump) {
      this.position = header.position;
      this.moved = null;
    } else if (header.follow && !this.touched) {
      this.position = header.position;
    }
  }

  /** Have a panel for each of the other channels. */
  addPanels(beside) {
    while (this.panels.length < 3 + beside.length) {
      const figure = this.part("second").parentNode.cloneNode(true);
      this.part("close").parentNode.before(figure);
      Object.assign(figure.firstChild, { className: "beside", ariaLabel: "Another channel" });
      this.panels.push(new Panel(figure.firstChild));
      this.makeZoomable(this.panels.at(-1));
    }
    this.colours.beside = beside.map((channel) => palette(channel.colours));
  }

  seek(position) {
    this.position = clamp(Math.round(position), 0, this.header.count - 1);
    Object.assign(this, { dirty: true, touched: true, moved: performance.now() });
    this.wake();
  }

  /** Go where the user asks. That ends a loop, which would take the cursor away again. */
  hold(position) {
    if (this.loop) this.play(false);
    this.seek(position);
  }

  /** On the Review page, loop the event that the workbench is on. */
  followReview() {
    const review = this.header.reviewing && window.ssvdReview?.sequence === this.header.sequence ? window.ssvdReview : {};
    const before = this.reviewed;
    const padded = (event) => event && [Math.max(0, event.start - LOOP_MARGIN), Math.min(this.header.count - 1, event.end + LOOP_MARGIN)];
    Object.assign(this, { reviewed: review.event, loop: padded(review.event), ahead: padded(review.next) });
    this.dirty ||= before !== this.reviewed;
    if (window.ssvdBoxing && this.playing) this.play(false);
    if (this.reviewed && before?.id !== this.reviewed.id) {
      this.seek(this.reviewed.peak);
      this.play(!matchMedia("(prefers-reduced-motion: reduce)").matches);
    }
  }

  play(playing) {
    Object.assign(this, { playing, clock: null });
    this.part("play path").setAttribute("d", playing ? ICONS.pause : ICONS.play);
    this.part("play").setAttribute("aria-label", playing ? "Pause" : "Play");
  }

  eventBeyond(direction) {
    const peaks = this.header.events.map((event) => event.peak).sort((a, b) => a - b);
    return direction > 0 ? peaks.find((p) => p > this.position) : peaks.findLast((p) => p < this.position);
  }

  jump(direction) {
    const peak = this.eventBeyond(direction);
    if (peak !== undefined) this.seek(peak);
  }

  /** A click on the curve or the picture takes the keys from whichever control had them. */
  pressed(event) {
    this.byPointer = true;
    const path = event.composedPath();
    if (path.includes(this.root) || path.includes(this.timeline.plot)) document.activeElement?.blur();
  }

  key(event) {
    const target = event.composedPath()[0];
    const ours = this.root.contains(target);
    if (event.key === "Tab") this.byPointer = false;
    // A choice that was made with the mouse is done with. One reached by Tab keeps its arrow keys.
    const choice = target.closest?.("[role=radio], [type=radio], [role=tab], [role=grid], canvas[tabindex]");
    const busy = choice ? !this.byPointer : target.closest?.("input, textarea, select, [role=slider]");
    if (event.ctrlKey || event.metaKey || event.altKey || (busy && (!ours || target.matches("select")))) return;
    if (event.key === " " && target.closest?.("button, a, summary")) {
      if (!this.byPointer) return;
      target.blur(); // or else Space would press it again
    }
    if (!this.root.checkVisibility()) return;
    const step = (sign) => () => this.hold(this.position + sign * (event.shiftKey ? 10 : 1));
    const action = {
      ArrowLeft: step(-1),
      ArrowRight: step(1),
      " ": () => this.play(!this.playing),
      ...(!this.header.reviewing && { n: () => this.jump(1), p: () => this.jump(-1) }),
    }[event.key.length === 1 ? event.key.toLowerCase() : event.key];
    if (action) {
      event.preventDefault();
      event.stopPropagation();
      action();
    }
  }

  makeZoomable(panel) {
    const move = (factor, x, y) => {
      const edge = 0.5 / factor;
      this.zoom = { factor, x: clamp(x, edge, 1 - edge), y: clamp(y, edge, 1 - edge) };
      this.dirty = true;
    };
    const { canvas } = panel;
    const fixed = panel === this.panels[2]; // the close-up follows its event
    if (!fixed) canvas.title = "Ctrl + scroll, or pinch, to zoom. Drag to pan; double-click to zoom in or out.";
    const zoomAt = (event, wanted) => {
      if (!panel.inverse || fixed) return;
      const [at, factor] = [panel.point(event), clamp(wanted, 1, 24)];
      const kept = this.zoom.factor / factor;
      move(factor, at.x + (this.zoom.x - at.x) * kept, at.y + (this.zoom.y - at.y) * kept);
    };
    canvas.onwheel = (event) => {
      if (!event.ctrlKey) return;
      event.preventDefault();
      zoomAt(event, this.zoom.factor * Math.exp(-clamp(event.deltaY, -30, 30) / 100));
    };
    canvas.ondblclick = (event) => zoomAt(event, this.zoom.factor > 1 ? 1 : 4);
    canvas.onpointerdown = (event) => {
      this.pressing = true;
      this.held = !this.boxer.begin(panel, event) && !fixed && panel.inverse && panel.point(event);
    };
    canvas.onpointerleave = () => {
      this.part("pixel").textContent = "";
      this.boxer.tools.aimAt(null);
    };
    canvas.onpointermove = (event) => {
      if (!panel.inverse) return;
      const at = panel.point(event);
      if (event.buttons && this.held && !this.dirty) {
        move(this.zoom.factor, this.zoom.x + this.held.x - at.x, this.zoom.y + this.held.y - at.y);
      }
      const { rows, cols, bin, origin, view } = this.header;
      const whole = panel !== this.panels[1] || view.kind !== "extract";
      const inside = whole && at.x >= 0 && at.x < 1 && at.y >= 0 && at.y < 1;
      const [row, col] = [origin[0] + Math.floor(at.y * rows * bin), origin[1] + Math.floor(at.x * cols * bin)];
      if (this.header.measured?.tool === "Scale") this.boxer.tools.aimAt([row, col]);
      const sky = this.store.frame("pixels", this.position)?.sky;
      const seen = sky && new DOMMatrix(sky.arcsec).transformPoint({ x: at.x * cols, y: at.y * rows });
      const arcsec = seen ? `X ${seen.x.toFixed(0)}″, Y ${seen.y.toFixed(0)}″. ` : "";
      this.part("pixel").textContent = inside ? `${arcsec}Row ${row}, column ${col} in original pixels` : "";
    };
  }

  tick(now) {
    if (!this.root.isConnected) {
      this.root.player = null;
      return this.stop.abort();
    }
    const awake = this.playing || now - this.woken < AWAKE_MS;
    this.refresh = awake ? requestAnimationFrame((time) => this.tick(time)) : null;
    if (!awake) this.nap = setTimeout(() => this.tick(performance.now()), NAP_MS);
    this.followReview();
    if (!this.root.checkVisibility()) return;
    if (this.playing) this.advance(now);
    if (this.dirty) this.draw();
    this.timeline.follow();
    this.ask(now);
    this.boxer.outbox.remind();
  }

  advance(now) {
    const [first, last] = this.loop ?? [0, this.header.count - 1];
    const period = Math.max(1000 / Number(this.part("speed").value), this.loop ? (1000 * LOOP_SECONDS) / (last - first + 1) : 0);
    const next = this.position >= first && this.position < last ? this.position + 1 : first;
    this.clock ??= now;
    if (now - this.clock < period - 2 || !this.store.frame("pixels", this.position)) return;
    this.clock = Math.max(this.clock + period, now - period);
    this.seek(next);
  }

  /** One request at a time: for missing chunks, or to say where the cursor has come to rest. */
  ask(now) {
    if (this.asked.open && now - this.asked.time < 5000) return;
    const chunks = this.store.needs(this.position, this.header.reviewing ? [this.loop, this.ahead].filter(Boolean) : null);
    const rested = this.moved && !this.playing && now - this.moved > 300;
    const wanting = chunks.length > 0;
    const loading = String(wanting || !this.header.complete);
    if (this.root.dataset.loading !== loading) this.root.dataset.loading = loading;
    // The news that a scan has ended can be overtaken by an older answer, so it is asked for.
    const unsure = !this.header.complete && now - Math.max(this.heard, this.asked.time) > UNSURE_MS;
    if (!wanting && !rested && !unsure && !this.asked.wanting) return;
    if (rested) this.moved = null;
    this.asked = { serial: Math.random(), time: now, open: true, wanting };
    const { sequence, jump } = this.header;
    this.send("want", { chunks, serial: this.asked.serial, sequence, jump, position: this.touched && !(this.loop && this.playing) ? this.position : null });
  }

  draw() {
    const { header, position, part } = this;
    const { rows, cols, view, measured } = header;
    const beside = measured?.beside ?? [];
    const pixels = this.store.frame("pixels", position);
    const analysis = this.store.frame("analysis", position);
    const events = header.events.filter((e) => e.start <= position && position <= e.end);
    const away = (e) => Math.max(e.start - position, position - e.end, 0) * header.count + Math.abs(e.peak - position) - 0.5 * !e.number;
    const nearest = this.reviewed ?? header.events.find((e) => e.id === measured?.event && (events.includes(e) || !events.length)) ?? header.events.reduce((best, e) => (best && away(best) <= away(e) ? best : e), null);
    const boxed = (this.reviewed ? [this.reviewed, ...events.filter((e) => e.id !== this.reviewed.id)] : measured ? header.events.filter((e) => e.id === measured.event) : events).filter((e) => e.box);
    const marks = this.boxer.marks(boxed);
    const chosen = analysis?.lit;
    const scored = analysis?.value !== undefined;
    this.dirty = false;
    part("scrub").value = position;
    part("previous").disabled = this.eventBeyond(-1) === undefined;
    part("next").disabled = this.eventBeyond(1) === undefined;
    window.ssvdFrame = header.first + position * header.stride;
    part("number").textContent = `Frame ${window.ssvdFrame}`;
    part("time").textContent = pixels?.time ?? "";
    part("event").textContent = events.length ? nearest.number ? `Event ${nearest.number}, ${nearest.status}` : "A candidate, not flagged" : header.events.length ? "No event in this frame" : header.complete ? "Nothing is flagged" : "";
    const others = events.filter((e) => e !== nearest && e.number).map((e) => e.number);
    part("facts").textContent = events.length ? [...nearest.facts, ...(others.length ? [`Also under way: ${others.join(", ")}.`] : [])].join("\n") : "";
    part("value").textContent = scored ? `Objective ${figure(analysis.value, 5)}` : analysis && !analysis.partial ? pixels?.problem ?? "A gap: no score" : header.complete ? "Loading…" : "Not scored yet";
    part("change").textContent = analysis?.change === undefined ? "" : `Change ${analysis.change.toFixed(2)}`;
    part("quality").textContent = analysis?.quality ?? "";
    this.drawEvents(events);
    this.drawSigma(analysis?.sigma ?? []);

    const [first, second, close] = this.panels;
    const near = view.kind === "overlay" && !beside.length && nearest?.box ? nearest : null;
    // With no event to show, the close-up is of the user's own box or slit.
    const own = measured && !beside.length && !measured.event ? marks.find((mark) => mark.label === measured.own) : null;
    const [ys, xs] = ["y", "x"].map((axis) => own?.points.map((point) => point[axis]).sort((a, b) => a - b));
    const closeBox = own ? [ys[0], ys[1] - 1, xs[0], xs[1] - 1] : near && (this.boxer.boxOf(near) ?? near.box);
    this.turn = pixels ? pixels.sky?.turn : this.turn;
    // A picture that changed its size in mid-drag would move under the pointer.
    if (!this.pressing) this.fit(view.kind === "overlay" ? 1 : 2, Boolean(closeBox), beside.length);
    close.say(own ? `Close-up of ${own.label}` : near ? `Close-up of ${near.number ? `event ${near.number}` : "the candidate"}` : "");
    first.say(pixels ? pixels.problem ?? measured?.name ?? view.captions[0] : "Loading frames…");
    const shown = view.kind === "change" || chosen?.rows.length ? chosen : null;
    const lacking = chosen ? "Nothing is new in this frame." : "This frame has no selection to show.";
    second.say(shown ? view.captions[1] : analysis && !analysis.partial ? lacking : "");
    if (!shown || !pixels) second.clear();
    if (!pixels) return void this.panels.forEach((panel) => panel.clear());

    const dimmed = chosen && view.kind === "overlay" && !measured;
    const out = first.begin(rows, cols);
    const lit = paint(pixels.bytes, close.begin(rows, cols), this.colours.lit);
    if (dimmed) dim(lit, out, 1 - header.dim);
    else out.set(lit);
    const light = (someRows, someCols) => {
      for (const r of someRows) for (const c of someCols) out[r * cols + c] = lit[r * cols + c];
    };
    const linesOf = (cell, count) => Array.from({ length: Math.min(header.cell, count - cell * header.cell) }, (_, i) => cell * header.cell + i);
    if (dimmed && chosen.cells) for (const [r, c] of chosen.cells) light(linesOf(r, rows), linesOf(c, cols));
    else if (dimmed) light(chosen.rows, chosen.cols);
    first.show(this.zoom, header.bottomUp, marks, pixels.sky, header.lines);
    if (dimmed) first.mark(chosen.rows, chosen.cols);
    let from = rows * cols * (header.colours ? 1 : 3);
    beside.forEach(({ name, colours }, n) => {
      const panel = this.panels[3 + n];
      paint(pixels.bytes.subarray(from), panel.begin(rows, cols), this.colours.beside[n]);
      from += rows * cols * (colours ? 1 : 3);
      panel.show(this.zoom, header.bottomUp, marks, pixels.sky, header.lines);
      panel.say(`${name}, ${pixels.beside[n]}`);
    });
    if (closeBox) {
      // The close-up holds still while a box is dragged on it.
      if (!this.pressing || !this.closeZoom) this.closeZoom = close.around(closeBox);
      close.show(this.closeZoom, header.bottomUp, this.boxer.marks(boxed.filter((e) => e === near)), pixels.sky, header.lines, this.patches(position));
    }

    if (shown && view.kind === "change") {
      const other = second.begin(rows, cols);
      for (let i = 0; i < other.length; i++) other[i] = this.colours.view[analysis.bytes[i]];
      for (const r of shown.rows) for (const c of shown.cols) if (analysis.bytes[r * cols + c] < 24) other[r * cols + c] = TINT;
      second.show(this.zoom, header.bottomUp, marks, pixels.sky, header.lines);
    } else if (shown && view.kind !== "overlay") {
      const extract = view.kind === "extract";
      const other = extract ? second.begin(chosen.rows.length, chosen.cols.length) : second.begin(rows, cols).fill(0xff221c1a);
      let n = 0;
      for (const r of chosen.rows) {
        for (const c of chosen.cols) {
          if (extract) other[n++] = lit[r * cols + c];
          else other[r * cols + c] = this.colours.view[analysis.bytes[n++]];
        }
      }
      second.show(extract ? { factor: 1, x: 0.5, y: 0.5 } : this.zoom, header.bottomUp, [], pixels.sky, extract ? [] : header.lines);
    }
    Object.assign(this.root.dataset, { position, selected: Boolean(chosen), lit: chosen?.cells?.length ?? "", boxes: marks.length, draws: ++this.draws });
  }

  /** Give each picture the frame's own shape, as large as leaves the curves in view. */
  fit(views, closeUp, beside) {
    const count = views + beside;
    const { rows, cols, reviewing } = this.header;
    const turn = (this.turn ?? [1, 0, 0, 1]).map(Math.abs);
    const shape = clamp((turn[0] * cols + turn[2] * rows) / (turn[1] * cols + turn[3] * rows), 0.3, 5);
    const narrow = reviewing || this.root.clientWidth < WIDE;
    const room = this.root.clientWidth - (narrow ? 0 : 225) - 4 * (count + closeUp - 1);
    const curves = document.querySelector(".st-key-timeline")?.clientHeight || 255;
    const above = this.root.getBoundingClientRect().top + (document.querySelector("[data-testid=stMain]")?.scrollTop ?? 0);
    const tallest = clamp(innerHeight - curves - (reviewing ? 270 : above + (narrow ? 160 : 92)), 200, 900);
    const height = Math.min(tallest, room / (count * shape + 0.65 * closeUp));
    const widths = [shape * height, (views - 1) * shape * height, closeUp * Math.min(2.4 * height, room - shape * height), ...Array(beside).fill(shape * height)];
    this.root.style.setProperty("--height", `${height}px`);
    this.root.classList.toggle("narrow", narrow);
    this.panels.forEach((panel, i) => panel.size(widths[i] ?? 0, height));
  }

  /** The frame's surroundings of events in original pixels, as canvases with their places. */
  patches(position) {
    const frame = this.header.sharp && this.store.frame("close", position);
    this.root.dataset.sharp = Boolean(frame?.patches?.length);
    return (frame?.patches ?? []).map(({ shape: [height, width], at, from }) => {
      const [canvas, image] = [Object.assign(document.createElement("canvas"), { width, height }), new ImageData(width, height)];
      paint(frame.bytes.subarray(from), new Uint32Array(image.data.buffer), this.colours.lit);
      canvas.getContext("2d").putImageData(image, 0, 0);
      return [canvas, ...at];
    });
  }

  drawEvents(underWay) {
    const [list, { events }] = [this.part("events"), this.header];
    if (this.listed !== events) {
      this.listed = events;
      list.replaceChildren(
        ...events.map((e) => {
          const line = document.createElement("li");
          for (const text of [e.number ?? "?", e.when, e.class ?? e.strength?.toFixed(1) ?? ""]) {
            line.append(Object.assign(document.createElement("span"), { textContent: text }));
          }
          Object.assign(line.dataset, { peak: e.peak, status: e.status });
          return Object.assign(line, { title: `${e.facts.join(" ")} Click to see its peak.` });
        }),
      );
    }
    events.forEach((e, i) => list.children[i].classList.toggle("now", underWay.includes(e)));
  }

  drawSigma(sigma) {
    const canvas = this.part("sigma");
    const context = fitted(canvas);
    const step = canvas.width / Math.max(sigma.length, 6);
    context.clearRect(0, 0, canvas.width, canvas.height);
    context.fillStyle = "#3d95d1";
    sigma.forEach((value, i) => {
      const height = Math.max(1, canvas.height * Math.sqrt(value / (sigma[0] || 1)));
      context.fillRect(i * step, canvas.height - height, 0.8 * step, height);
    });
    const ends = sigma.length > 1 ? [sigma[0], sigma.at(-1)] : sigma;
    this.part("range").textContent = ends.length ? `${ends.map((x) => figure(x, 3)).join(" to ")}, root scale` : "";
  }
}

export default function ({ parentElement, data, setStateValue }) {
  const root = parentElement.querySelector(".player");
  (root.player ??= new Player(root)).update(data, setStateValue);
}
