const element = (tag, text = "") => Object.assign(document.createElement(tag), { textContent: text });

/** The workbench's table. Lines that have not changed are kept, so that a long list stays quick. */
class Listing {
  constructor(root) {
    this.root = root;
  }

  draw(shown, current, ticked, sort, { rows, survey }) {
    const part = (name) => this.root.querySelector(`.${name}`);
    const body = this.root.querySelector("tbody");
    const classed = rows.some((row) => row.class);
    const before = new Map([...body.children].map((line) => [line.content, line]));
    const lines = shown.map((row) => {
      const name = survey ? row.name.replace(/\.[a-z]\w*$/i, "") : row.number;
      const texts = [name, row.when, ...(classed ? [row.class] : []), row.strength?.toFixed(1), row.tag];
      const content = JSON.stringify([texts, row.key, row.status, row.note, row.warning]);
      const line = before.get(content) ?? Object.assign(this.line(row, texts), { content });
      if (line.ariaCurrent !== String(row.key === current)) line.ariaCurrent = row.key === current;
      line.querySelector("input").checked = ticked.has(row.key);
      return line;
    });
    const kept = new Set(lines);
    for (const line of before.values()) if (!kept.has(line)) line.remove();
    lines.forEach((line, i) => body.children[i] === line || body.insertBefore(line, body.children[i] ?? null));
    part("classed").hidden = !classed;
    part("none").hidden = lines.length > 0;
    part("first").textContent = survey ? "Recording" : "#";
    part("all").checked = lines.length > 0 && shown.every((row) => ticked.has(row.key));
    for (const button of this.root.querySelectorAll("[data-sort]")) {
      button.parentNode.ariaSort = button.dataset.sort !== sort.by ? null : sort.sign > 0 ? "ascending" : "descending";
    }
    const line = lines[shown.findIndex((row) => row.key === current)];
    if (line && this.scrolled !== current) {
      part("list").scrollTop = line.offsetTop - part("list").clientHeight / 2; // and not the page
      this.scrolled = current;
    }
  }

  line(row, texts) {
    const [line, first, last, badge] = [element("tr"), element("td"), element("td"), element("span", row.status)];
    first.append(Object.assign(element("input"), { type: "checkbox", ariaLabel: `Tick ${row.name} event ${row.number}` }));
    badge.dataset.status = row.status;
    last.append(badge, row.warning ? " ⚠" : "", row.note ? " ✎" : "");
    line.append(first, ...texts.map((text) => element("td", text ?? "")), last);
    line.dataset.key = row.key;
    line.title = [row.name, row.warning, row.note].filter(Boolean).join("\n");
    return line;
  }
}
