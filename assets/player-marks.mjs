// What the player draws over a picture: boxes, slits, ticks, and the colour bar of differences.

/**
 * A mark's points are in the binned picture's pixels. A box has two opposite corners.
 * @typedef {object} Mark
 * @property {"box" | "slit" | "tick"} kind
 * @property {{ x: number, y: number }[]} points
 * @property {string} colour
 * @property {string} [label]
 * @property {number} [margin] screen pixels by which a box stands off what it marks
 * @property {boolean} [dashed]
 */

const FAR = 1e4; // a tick's guides run across the whole picture

/**
 * Each mark has a dark edge, so that it shows on a white flare.
 * @param {CanvasRenderingContext2D} context
 * @param {DOMMatrix} toCanvas
 * @param {Mark[]} marks
 */
export function drawMarks(context, toCanvas, marks) {
  const unit = devicePixelRatio;
  context.font = `600 ${12 * unit}px sans-serif`;
  context.lineJoin = "round";
  for (const mark of marks) {
    const { path, corner } = shapeOf(mark, toCanvas);
    const thickness = mark.kind === "tick" ? 1 : 2;
    context.setLineDash(mark.dashed ? [4 * unit, 3 * unit] : []);
    Object.assign(context, { strokeStyle: "#000000c0", lineWidth: (thickness + 1.5) * unit });
    context.stroke(path);
    Object.assign(context, { strokeStyle: mark.colour, lineWidth: thickness * unit });
    context.stroke(path);
    context.setLineDash([]);

    const label = mark.label ?? "";
    const x = Math.min(corner.x, context.canvas.width - context.measureText(label).width);
    const y = Math.max(corner.y - 3 * unit, 12 * unit);
    if (corner.x > context.canvas.width) continue;
    Object.assign(context, { strokeStyle: "#000000", fillStyle: "#ffffff", lineWidth: 3 * unit });
    context.strokeText(label, x, y);
    context.fillText(label, x, y);
  }
}

/**
 * Return a mark's outline on the canvas, and the corner at which its label goes.
 * @param {Mark} mark
 * @param {DOMMatrix} toCanvas
 */
function shapeOf({ kind, points, margin = 0 }, toCanvas) {
  const path = new Path2D();
  const [first, last = first] = points;
  /** @param {{ x: number, y: number }} from @param {{ x: number, y: number }} to */
  const line = (from, to) => {
    const [a, b] = [toCanvas.transformPoint(from), toCanvas.transformPoint(to)];
    path.moveTo(a.x, a.y);
    path.lineTo(b.x, b.y);
  };
  if (kind === "box") {
    const corners = [first.x, last.x].flatMap((x) =>
      [first.y, last.y].map((y) => toCanvas.transformPoint({ x, y })),
    );
    const [xs, ys] = [corners.map((point) => point.x), corners.map((point) => point.y)];
    const pad = margin * devicePixelRatio;
    const corner = { x: Math.min(...xs) - pad, y: Math.min(...ys) - pad };
    const [width, height] = [Math.max(...xs) + pad - corner.x, Math.max(...ys) + pad - corner.y];
    path.rect(corner.x, corner.y, width, height);
    return { path, corner };
  }
  if (kind === "slit") {
    line(first, last);
  } else {
    line({ x: -FAR, y: first.y }, { x: FAR, y: first.y });
    line({ x: first.x, y: -FAR }, { x: first.x, y: FAR });
  }
  const start = toCanvas.transformPoint(first);
  return { path, corner: { x: start.x + 4, y: start.y } };
}

/**
 * @param {HTMLElement} element has the lower end, the strip and the upper end as its children
 * @param {{ colours: number[][], reach: number, unit: string } | null} bar
 */
export function drawBar(element, bar) {
  element.hidden = bar === null;
  if (bar === null) return;
  const [low, strip, high] = /** @type {HTMLElement[]} */ (Array.from(element.children));
  const reach = Number(bar.reach.toPrecision(3));
  low.textContent = `−${reach}`;
  high.textContent = `+${reach} ${bar.unit}`;
  const colours = bar.colours.map((rgb) => `rgb(${rgb.join()})`);
  strip.style.background = `linear-gradient(to right, ${colours.join()})`;
}

/**
 * Return a picture's pixels as ABGR. It has a byte for each, or with no palette three.
 * @param {Uint8Array} bytes
 * @param {Uint32Array} pixels is filled
 * @param {Uint32Array | null} palette
 */
export function paint(bytes, pixels, palette) {
  if (palette) {
    for (let i = 0; i < pixels.length; i++) pixels[i] = palette[bytes[i]];
    return pixels;
  }
  for (let i = 0, at = 0; i < pixels.length; i++, at += 3) {
    pixels[i] = 0xff000000 | (bytes[at + 2] << 16) | (bytes[at + 1] << 8) | bytes[at];
  }
  return pixels;
}

/**
 * Fill ``dimmed`` with pixels that keep a share of their light.
 * @param {Uint32Array} pixels
 * @param {Uint32Array} dimmed
 * @param {number} share
 */
export function dim(pixels, dimmed, share) {
  const factor = Math.round(256 * Math.max(share, 0));
  for (let i = 0; i < pixels.length; i++) {
    const redAndBlue = (((pixels[i] & 0xff00ff) * factor) >>> 8) & 0xff00ff;
    const green = (((pixels[i] & 0xff00) * factor) >>> 8) & 0xff00;
    dimmed[i] = 0xff000000 | redAndBlue | green;
  }
}
