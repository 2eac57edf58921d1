// The list of intervals, and the keys that decide on them. Choosing, sorting and filtering happen
// here. A decision is an order to ssvd/ui/widgets/workbench.py, sent until it is acknowledged, and
// shows only once it is saved. Text from the server only ever goes into textContent or value.

const STATUSES = ["proposed", "confirmed", "dismissed"];
const PARTS = ["start", "peak", "end"];
const DRAFT = "ssvd-note"; // a note that is being typed outlives a reload here

class Workbench {
  sort = { by: "number", sign: 1 };
  ticked = new Set();
  outbox = new Outbox((orders, serial) => this.send("state", { orders, current: this.current, jump: this.data.jump, serial }));
  standIns = new Map(); // the strength by which an event that has none keeps its place in the queue

  get orders() {
    return this.outbox.waiting;
  }

  constructor(root) {
    this.root = root;
    const part = (this.part = (name) => root.querySelector(`.${name}`));
    this.listing = new Listing(root);
    this.stop = new AbortController();
    const { signal } = this.stop;
    for (const name of ["confirm", "dismiss", "delete"]) part(name).onclick = () => this.decide(name);
    part("merge").onclick = () => this.merge();
    part("add").onsubmit = (event) => {
      const { first, last } = event.target.elements;
      event.preventDefault();
      this.order({ do: "add", recording: this.data.recording, value: [first.valueAsNumber, last.valueAsNumber] });
      event.target.reset();
      part("numbers").open = false;
    };
    part("split").onclick = () => this.split();
    for (const name of ["box", "move"]) part(name).onclick = () => this.boxing(name);
    part("note").oninput = ({ target }) => sessionStorage.setItem(DRAFT, JSON.stringify([target.key, target.value]));
    document.addEventListener("ssvd-box", ({ detail }) => this.boxed(detail), { signal });
    for (const name of ["by-status", "by-tag", "by-class", "by-strength"]) part(name).oninput = () => this.filtered();
    for (const name of ["by-status", "by-tag", "by-class"]) part(name).onchange = () => part(name).blur();
    part("all").onchange = () => this.tickAll();
    for (const button of root.querySelectorAll("[data-sort]")) button.onclick = () => this.sortBy(button.dataset.sort);
    for (const name of [...PARTS, "note"]) this.makeEditable(name);
    root.querySelector("tbody").onclick = ({ target }) => {
      const { key } = target.closest("tr")?.dataset ?? {};
      if (key) target.matches("input") ? this.tick(key) : this.choose(key);
    };
    // Streamlit cannot see into this component, and would take typing for its own shortcuts.
    root.addEventListener("keydown", (event) => {
      if (!event.target.matches("input:not([type=checkbox]), select")) return;
      event.stopPropagation();
      if (event.key === "Escape") event.target.value = event.target.saved ?? event.target.value;
      if (event.key === "Escape" || (event.key === "Enter" && !event.target.form)) event.target.blur();
    });
    document.documentElement.addEventListener("keydown", (event) => this.key(event), { signal });
    document.addEventListener("ssvd-pick", ({ detail }) => this.pick(detail), { signal });
    addEventListener("beforeunload", (event) => this.orders.length && event.preventDefault(), { signal });
    const timer = setInterval(() => {
      if (!root.isConnected) this.stop.abort();
      else this.outbox.remind();
    }, 250);
    signal.addEventListener("abort", () => {
      clearInterval(timer);
      root.workbench = window.ssvdBoxing = null;
    });
  }

  update(data, send) {
    const before = this.data;
    const index = this.shown?.findIndex((row) => row.key === this.current) ?? 0;
    this.keepPlaces(data.rows);
    Object.assign(this, { data, send, rows: new Map(data.rows.map((row) => [row.key, row])) });
    const noted = this.outbox.acknowledge(data.done).some((order) => order.do === "note");
    if (noted && !this.part("note").matches(":focus")) sessionStorage.removeItem(DRAFT);
    for (const key of this.ticked) if (!this.rows.has(key)) this.ticked.delete(key);
    if (!before) this.begin();
    const other = !before || (data.survey ?? data.sequence) !== (before.survey ?? before.sequence);
    if (other) this.sort = data.survey ? { by: "strength", sign: -1 } : { by: "number", sign: 1 };
    this.list();
    if (other || before.jump !== data.jump || !this.current) this.current = data.current;
    if (!this.current && data.fromTop) this.choose((this.shown.find((row) => row.status === "proposed") ?? this.shown[0])?.key);
    else if (this.current && !this.rows.has(this.current)) this.choose((this.shown[index] ?? this.shown.at(-1))?.key);
    this.draw();
  }

  /** An event that is added, or that loses its strength, stays where the analyst is in the queue. */
  keepPlaces(rows) {
    if (!this.rows) return;
    const worked = this.rows.get(this.current);
    for (const { key } of rows.filter((row) => row.strength === null && !this.standIns.has(row.key))) {
      const like = this.rows.get(key) ?? worked ?? this.shown.find((row) => row.status === "proposed");
      if (like) this.standIns.set(key, this.strengthOf(like));
    }
  }

  strengthOf(row) {
    return row.strength ?? this.standIns.get(row.key) ?? -1;
  }

  /** Fill in the tags, and save a note that a reload has interrupted. */
  begin() {
    for (const [key, tag] of Object.entries(this.data.tags)) {
      const button = Object.assign(element("button", ` ${tag}`), { value: tag, title: `Tag it as ${tag}, or take that off. (${key.toUpperCase()})`, onclick: () => this.tag(tag) });
      button.prepend(element("b", key.toUpperCase()));
      this.part("tags").append(button);
      this.part("by-tag").append(new Option(tag, tag));
    }
    const [key, value] = JSON.parse(sessionStorage.getItem(DRAFT)) ?? [];
    sessionStorage.removeItem(DRAFT);
    if (this.rows.has(key) && this.rows.get(key).note !== value) setTimeout(() => this.order({ do: "note", keys: [key], value }));
  }

  list() {
    const [status, tag, least, strength] = ["status", "tag", "class", "strength"].map((name) => this.part(`by-${name}`).value);
    const { by, sign } = this.sort;
    const tags = [...Object.values(this.data.tags), ""];
    const order = new Map(this.data.rows.map((row, i) => [row, i]));
    const ranks = { rank: (row) => STATUSES.indexOf(row.status), tag: (row) => tags.indexOf(row.tag), number: (row) => order.get(row), strength: (row) => this.strengthOf(row) };
    const value = ranks[by] ?? ((row) => row[by] ?? -1);
    this.shown = this.data.rows
      .filter((row) => !status || row.status === status)
      .filter((row) => !tag || row.tag === (tag === "none" ? "" : tag))
      .filter((row) => !least || (least === "none" ? !row.flux : row.flux >= 0.999 * least))
      .filter((row) => !Number(strength) || row.strength >= Number(strength))
      .sort((a, b) => sign * (value(a) - value(b)) || order.get(a) - order.get(b));
  }

  filtered() {
    this.list();
    this.ticked.clear();
    if (this.shown.length && !this.shown.some((row) => row.key === this.current)) this.choose(this.shown[0].key);
    this.draw();
  }

  sortBy(by) {
    const first = by === "flux" || by === "strength" ? -1 : 1;
    this.sort = { by, sign: this.sort.by === by ? -this.sort.sign : first };
    this.list();
    this.draw();
  }

  choose(key, tell = true) {
    if (key === undefined || key === this.current) return;
    this.root.getRootNode().activeElement?.blur();
    this.current = key;
    if (tell) this.outbox.send();
    this.draw();
  }

  /** Choose the event at a click on the curve, or very near it. */
  pick({ position, reach }) {
    const away = ({ at }) => Math.max(at.start - position, position - at.end, 0);
    const near = this.data.rows.filter((row) => row.recording === this.data.recording && away(row) <= reach).sort((a, b) => away(a) - away(b));
    if (!near.some((row) => row.key === this.current && !away(row))) this.choose(near[0]?.key);
  }

  beside(step) {
    const index = this.shown.findIndex((row) => row.key === this.current);
    return this.shown[index < 0 ? 0 : index + step];
  }

  tick(key) {
    if (key && !this.ticked.delete(key)) this.ticked.add(key);
    this.draw();
  }

  tickAll() {
    const all = this.shown.every((row) => this.ticked.has(row.key));
    this.ticked = new Set(all ? [] : this.shown.map((row) => row.key));
    this.draw();
  }

  targets() {
    return this.ticked.size ? [...this.ticked] : this.rows.has(this.current) ? [this.current] : [];
  }

  decide(what) {
    const keys = this.targets();
    if (!keys.length) return;
    if (!this.ticked.size && what !== "delete") this.choose(this.beside(1)?.key, false);
    this.ticked.clear();
    this.order({ do: what, keys });
  }

  /** An event's own tag is taken off. */
  tag(value) {
    const keys = this.targets();
    const tagOf = (key) => this.orders.findLast((order) => order.do === "tag" && order.keys.includes(key))?.value ?? this.rows.get(key).tag;
    if (keys.length) this.order({ do: "tag", keys, value: keys.every((key) => tagOf(key) === value) ? "" : value });
  }

  merge() {
    const keys = this.targets();
    this.ticked.clear();
    if (keys.length) this.order({ do: "merge", keys });
  }

  /** Whether the player shows the current event's recording yet. */
  get onShow() {
    return this.rows.get(this.current)?.recording === this.data.recording;
  }

  split() {
    if (this.onShow) this.order({ do: "split", keys: [this.current], value: window.ssvdFrame });
  }

  /** The player takes the next drag as a box. Asking again, or Escape, ends that. */
  boxing(what) {
    window.ssvdBoxing = window.ssvdBoxing === what || (what === "move" && !this.onShow) ? null : what;
    this.draw();
  }

  boxed({ box, frame }) {
    const what = window.ssvdBoxing;
    window.ssvdBoxing = null;
    this.order({ do: what, recording: this.data.recording, keys: [this.current], value: box, frame });
  }

  order(order) {
    this.outbox.add(order);
    this.draw();
  }

  makeEditable(name) {
    const input = this.part(name);
    input.onfocus = () => Object.assign(input, { key: this.current, saved: input.value });
    input.onchange = input.onblur = (event) => {
      const { key, value } = input;
      if (value !== input.saved && (name === "note" || value !== "")) {
        input.saved = value;
        this.order(name === "note" ? { do: name, keys: [key], value } : this.retiming(key, name, Number(value)));
      } else if (event.type === "blur") input.value = input.saved;
      if (name === "note" && event.type === "blur" && value === this.rows.get(key)?.note) sessionStorage.removeItem(DRAFT);
    };
  }

  retiming(key, part, value) {
    return { do: "retime", keys: [key], part, value };
  }

  key(event) {
    const target = event.composedPath()[0];
    const busy = target.closest?.("input:not([type=checkbox], .scrub), textarea, select, [role=slider], [role=dialog], [role=listbox]");
    const name = event.key.length === 1 ? event.key.toLowerCase() : event.key;
    const held = event.ctrlKey || event.metaKey;
    if (busy || (held && name !== "z") || (event.altKey && !"[]".includes(name)) || !this.root.checkVisibility()) return;
    const move = (step) => () => this.choose(this.beside(step)?.key);
    const once = (action) => () => event.repeat || action(); // a key that is held decides once
    const mark = (part) => once(() => this.onShow && this.order(this.retiming(this.current, part, window.ssvdFrame)));
    const undo = once(() => this.order({ do: "undo" }));
    const redo = once(() => this.order({ do: "redo" }));
    const action = {
      ...Object.fromEntries(Object.entries(this.data.tags).map(([key, tag]) => [key, once(() => this.tag(tag))])),
      m: once(() => this.merge()),
      s: once(() => this.split()),
      b: once(() => this.boxing("box")),
      v: once(() => this.boxing("move")),
      Escape: window.ssvdBoxing && (() => this.boxing(null)),
      n: move(1),
      ArrowDown: move(1),
      p: move(-1),
      ArrowUp: move(-1),
      c: once(() => this.decide("confirm")),
      d: once(() => this.decide("dismiss")),
      Delete: once(() => this.decide("delete")),
      t: () => this.part("note").focus(),
      u: undo,
      r: redo,
      z: held && (event.shiftKey ? redo : undo),
      x: () => this.tick(this.current),
      a: () => this.tickAll(),
      "[": mark("start"),
      "]": mark("end"),
    }[name];
    if (action) {
      event.preventDefault();
      event.stopPropagation(); // Streamlit has keys of its own, such as R to run the page again
      action();
    }
  }

  draw() {
    const { part, data, root } = this;
    const row = this.rows.get(this.current);
    const left = data.rows.filter((each) => each.status === "proposed").length;
    const here = (each) => (each?.recording === data.recording ? each.at : undefined);
    window.ssvdReview = { sequence: data.sequence, event: here(row), next: here(this.beside(1)) };
    for (const name of ["filters", "list"]) part(name).hidden = !data.rows.length;
    part("editor").hidden = !row;
    for (const name of ["box", "move"]) part(name).ariaPressed = window.ssvdBoxing === name;
    part("merge").disabled = this.ticked.size < 2;
    part("move").disabled = part("split").disabled = !row;
    part("hint").hidden = !window.ssvdBoxing;
    part("left").textContent = this.orders.length ? "Saving…" : left ? `${left} of ${data.rows.length} left` : `All ${data.rows.length} reviewed`;
    Object.assign(root.dataset, { left, current: row?.number ?? "", recording: row?.name ?? "", shown: this.onShow, saving: this.orders.length > 0 });
    if (row) this.drawEditor(row);
    this.listing.draw(this.shown, this.current, this.ticked, this.sort, data);
  }

  drawEditor(row) {
    const { part } = this;
    const many = this.ticked.size ? ` ${this.ticked.size} ticked` : "";
    part("title").textContent = part("title").title = row.name ? `${row.name}, no. ${row.number}` : `Event ${row.number}`;
    for (const button of part("tags").children) button.ariaPressed = button.value === row.tag;
    part("badge").textContent = part("badge").dataset.status = row.status;
    part("summary").textContent = row.summary;
    Object.assign(part("warning"), { textContent: row.warning, hidden: !row.warning });
    for (const name of [...PARTS, "note"]) {
      const unsaved = this.orders.findLast((order) => order.keys?.[0] === row.key && (order.part ?? order.do) === name);
      if (!part(name).matches(":focus")) part(name).value = unsaved?.value ?? row[name];
    }
    for (const [name, label, status] of [["confirm", "Confirm", "confirmed"], ["dismiss", "Dismiss", "dismissed"]]) {
      Object.assign(part(name), { textContent: label + many, disabled: !many && row.status === status && !row.warning });
    }
    part("delete").hidden = !this.targets().every((key) => this.rows.get(key).added);
    this.drawLight(row, this.data.light?.id === row.at.id ? this.data.light : null);
  }

  drawLight(row, light) {
    const [title, band, line] = this.part("light").children;
    const x = (frame) => (100 * (frame - light.frames[0])) / (light.frames.at(-1) - light.frames[0] || 1);
    title.textContent = light?.title ?? "";
    band.setAttribute("x", light ? x(row.start) : 0);
    band.setAttribute("width", light ? x(row.end) - x(row.start) : 0);
    line.setAttribute("d", light ? `M${light.frames.map((frame, i) => `${x(frame)},${38 - 36 * light.values[i]}`).join("L")}` : "");
  }

}

export default function ({ parentElement, data, setStateValue }) {
  const root = parentElement.querySelector(".workbench");
  (root.workbench ??= new Workbench(root)).update(data, setStateValue);
}
