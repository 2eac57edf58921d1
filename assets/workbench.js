// The list of intervals, and the keys that decide on them. Choosing, sorting and filtering happen
// here. A decision is an order to ssvd/ui/widgets/workbench.py, sent until it is acknowledged, and
// shows only once it is saved. Text from the server only ever goes into textContent or value.

const STATUSES = ["proposed", "confirmed", "dismissed"];
const PARTS = ["start", "peak", "end"];
const RESEND = 3000;

const element = (tag, text = "") => Object.assign(document.createElement(tag), { textContent: text });

class Workbench {
  sort = { by: "number", sign: 1 };
  ticked = new Set();
  orders = [];

  constructor(root) {
    this.root = root;
    const part = (this.part = (name) => root.querySelector(`.${name}`));
    this.stop = new AbortController();
    const { signal } = this.stop;
    for (const name of ["confirm", "dismiss", "delete"]) part(name).onclick = () => this.decide(name);
    for (const name of ["by-status", "by-class", "by-strength"]) part(name).oninput = () => this.filtered();
    for (const name of ["by-status", "by-class"]) part(name).onchange = () => part(name).blur();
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
      if (event.key === "Escape" || event.key === "Enter") event.target.blur();
    });
    document.addEventListener("keydown", (event) => this.key(event), { signal });
    document.addEventListener("ssvd-pick", ({ detail }) => this.pick(detail), { signal });
    addEventListener("beforeunload", (event) => this.orders.length && event.preventDefault(), { signal });
    const timer = setInterval(() => {
      if (!root.isConnected) this.stop.abort();
      else if (this.orders.length && performance.now() - this.sent > RESEND) this.tell();
    }, 250);
    signal.addEventListener("abort", () => {
      clearInterval(timer);
      root.workbench = null;
    });
  }

  update(data, send) {
    const before = this.data;
    const index = this.shown?.findIndex((row) => row.key === this.current) ?? 0;
    Object.assign(this, { data, send, rows: new Map(data.rows.map((row) => [row.key, row])) });
    this.orders = this.orders.filter((order) => !data.done.includes(order.id));
    for (const key of this.ticked) if (!this.rows.has(key)) this.ticked.delete(key);
    this.list();
    if (before?.sequence !== data.sequence || before.jump !== data.jump) this.current = data.current;
    else if (!this.rows.has(this.current)) this.choose((this.shown[index] ?? this.shown.at(-1))?.key);
    this.draw();
  }

  list() {
    const [status, least, strength] = ["status", "class", "strength"].map((name) => this.part(`by-${name}`).value);
    const { by, sign } = this.sort;
    const value = (row) => (by === "rank" ? STATUSES.indexOf(row.status) : (row[by] ?? -1));
    this.shown = this.data.rows
      .filter((row) => !status || row.status === status)
      .filter((row) => !least || (least === "none" ? !row.flux : row.flux >= 0.999 * least))
      .filter((row) => !Number(strength) || row.strength >= Number(strength))
      .sort((a, b) => sign * (value(a) - value(b)) || a.number - b.number);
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
    if (tell) this.tell();
    this.draw();
  }

  /** Choose the interval at a click on the curve, or very near it. */
  pick({ position, reach }) {
    const away = ({ at }) => Math.max(at.start - position, position - at.end, 0);
    const near = this.data.rows.filter((row) => away(row) <= reach).sort((a, b) => away(a) - away(b));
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

  order(order) {
    this.orders.push({ ...order, id: `${Date.now()}-${Math.random()}` });
    this.tell();
    this.draw();
  }

  tell() {
    this.sent = performance.now();
    this.send("state", { orders: [...this.orders], current: this.current, jump: this.data.jump, serial: this.sent });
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
    const mark = (part) => once(() => this.rows.has(this.current) && this.order(this.retiming(this.current, part, window.ssvdFrame)));
    const undo = once(() => this.order({ do: "undo" }));
    const action = {
      n: move(1),
      ArrowDown: move(1),
      p: move(-1),
      ArrowUp: move(-1),
      c: once(() => this.decide("confirm")),
      d: once(() => this.decide("dismiss")),
      Delete: once(() => this.decide("delete")),
      t: () => this.part("note").focus(),
      u: undo,
      z: held && undo,
      x: () => this.tick(this.current),
      a: () => this.tickAll(),
      "[": mark("start"),
      "]": mark("end"),
    }[name];
    if (action) {
      event.preventDefault();
      action();
    }
  }

  draw() {
    const { part, data, root } = this;
    const row = this.rows.get(this.current);
    const left = data.rows.filter((each) => each.status === "proposed").length;
    window.ssvdReview = { sequence: data.sequence, event: row?.at, next: this.beside(1)?.at };
    root.hidden = !data.rows.length;
    part("left").textContent = this.orders.length ? "Saving…" : left ? `${left} of ${data.rows.length} left` : `All ${data.rows.length} reviewed`;
    Object.assign(root.dataset, { left, current: row?.number ?? "", saving: this.orders.length > 0 });
    if (row) this.drawEditor(row);
    this.drawList();
  }

  drawEditor(row) {
    const { part } = this;
    const many = this.ticked.size ? ` ${this.ticked.size} ticked` : "";
    part("title").textContent = `Interval ${row.number}`;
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
    this.drawLight(row, this.data.light?.key === row.key ? this.data.light : null);
  }

  drawLight(row, light) {
    const [title, band, line] = this.part("light").children;
    const x = (frame) => (100 * (frame - light.frames[0])) / (light.frames.at(-1) - light.frames[0] || 1);
    title.textContent = light?.title ?? "";
    band.setAttribute("x", light ? x(row.start) : 0);
    band.setAttribute("width", light ? x(row.end) - x(row.start) : 0);
    line.setAttribute("d", light ? `M${light.frames.map((frame, i) => `${x(frame)},${38 - 36 * light.values[i]}`).join("L")}` : "");
  }

  drawList() {
    const { root, part } = this;
    const timed = this.data.rows.some((row) => row.utc);
    const body = root.querySelector("tbody");
    const before = new Map([...body.children].map((line) => [line.content, line]));
    const lines = this.shown.map((row) => {
      const texts = [row.number, `${row.start}–${row.end}`, ...(timed ? [row.utc] : []), row.class, row.strength?.toFixed(1)];
      const content = JSON.stringify([texts, row.key, row.status, row.note, row.warning]);
      const line = before.get(content) ?? Object.assign(this.line(row, texts), { content });
      if (line.ariaCurrent !== String(row.key === this.current)) line.ariaCurrent = row.key === this.current;
      line.querySelector("input").checked = this.ticked.has(row.key);
      return line;
    });
    const kept = new Set(lines);
    for (const line of before.values()) if (!kept.has(line)) line.remove();
    lines.forEach((line, i) => body.children[i] === line || body.insertBefore(line, body.children[i] ?? null));
    part("timed").hidden = !timed;
    part("none").hidden = lines.length > 0;
    part("all").checked = lines.length > 0 && this.shown.every((row) => this.ticked.has(row.key));
    for (const button of root.querySelectorAll("[data-sort]")) {
      button.parentNode.ariaSort = button.dataset.sort !== this.sort.by ? null : this.sort.sign > 0 ? "ascending" : "descending";
    }
    const line = lines[this.shown.findIndex((row) => row.key === this.current)];
    if (line && this.scrolled !== this.current) {
      part("list").scrollTop = line.offsetTop - part("list").clientHeight / 2; // and not the page
      this.scrolled = this.current;
    }
  }

  line(row, texts) {
    const [line, first, last, badge] = [element("tr"), element("td"), element("td"), element("span", row.status)];
    first.append(Object.assign(element("input"), { type: "checkbox", ariaLabel: `Tick interval ${row.number}` }));
    badge.dataset.status = row.status;
    last.append(badge, row.warning ? " ⚠" : "", row.note ? " ✎" : "");
    line.append(first, ...texts.map((text) => element("td", text ?? "")), last);
    line.dataset.key = row.key;
    line.title = [row.warning, row.note].filter(Boolean).join("\n");
    return line;
  }
}

export default function ({ parentElement, data, setStateValue }) {
  const root = parentElement.querySelector(".workbench");
  (root.workbench ??= new Workbench(root)).update(data, setStateValue);
}
