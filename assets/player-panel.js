/** A canvas that shows a picture as large as fits, north up, under a shared zoom. */
class Panel {
  buffer = document.createElement("canvas");

  constructor(canvas) {
    this.canvas = canvas;
    this.caption = canvas.nextElementSibling;
  }

  begin(rows, cols) {
    if (this.image?.width !== cols || this.image?.height !== rows) {
      Object.assign(this.buffer, { width: cols, height: rows });
      this.image = new ImageData(cols, rows);
    }
    return new Uint32Array(this.image.data.buffer);
  }

  clear() {
    const context = fitted(this.canvas);
    context.clearRect(0, 0, this.canvas.width, this.canvas.height);
    return context;
  }

  size(width, height) {
    this.canvas.parentNode.hidden = !width;
    this.canvas.parentNode.style.width = `${Math.floor(width)}px`;
    this.canvas.style.height = `${Math.floor(height)}px`;
  }

  say(text) {
    this.caption.textContent = this.caption.title = text;
  }

  /** The zoom that shows a box with its surroundings, and fills the canvas. */
  around(box) {
    const { width, height } = this.image;
    const [wide, high] = [this.canvas.clientWidth, this.canvas.clientHeight];
    const side = Math.max(2.2 * (box[1] - box[0] + 1), 2.2 * (box[3] - box[2] + 1), Math.max(width, height) / 6, 16);
    const scale = Math.max(Math.min(wide, high) / side, wide / width, high / height);
    const centre = (low, high, seen, all) => clamp((low + high + 1) / 2, seen / scale / 2, all - seen / scale / 2) / all;
    return { factor: scale / Math.min(wide / width, high / height), x: centre(box[2], box[3], wide, width), y: centre(box[0], box[1], high, height) };
  }

  /** `sky` has the turn that puts north up, and the way from the picture to arcseconds. */
  show(zoom, bottomUp, marks, sky, lines, patches = []) {
    const context = this.clear();
    const { width, height } = this.image;
    const turn = sky?.turn ?? [1, 0, 0, bottomUp ? -1 : 1];
    const [wide, high] = [0, 1].map((i) => Math.abs(turn[i]) * width + Math.abs(turn[i + 2]) * height);
    const scale = zoom.factor * Math.min(this.canvas.width / wide, this.canvas.height / high);
    this.buffer.getContext("2d").putImageData(this.image, 0, 0);
    context.translate(this.canvas.width / 2, this.canvas.height / 2);
    context.transform(...turn.map((x) => x * scale), 0, 0);
    context.translate(-zoom.x * width, -zoom.y * height);
    context.imageSmoothingEnabled = scale < 1;
    context.drawImage(this.buffer, 0, 0);
    for (const patch of patches) context.drawImage(...patch);
    const toCanvas = context.getTransform();
    this.inverse = toCanvas.inverse();
    if (sky) this.trace(context, lines, new DOMMatrix(sky.arcsec).inverse());
    context.resetTransform();
    drawMarks(context, toCanvas, marks);
  }

  /** Mark selected rows and columns along the edges in view, so that scattered ones read as a grid. */
  mark(rows, cols) {
    const context = this.canvas.getContext("2d");
    const corners = [0, this.canvas.width].flatMap((x) => [0, this.canvas.height].map((y) => this.inverse.transformPoint({ x, y })));
    const edges = (axis, size) => [Math.min, Math.max].map((f) => clamp(f(...corners.map((p) => p[axis])), 0, size));
    const [[left, right], [top, bottom]] = [edges("x", this.image.width), edges("y", this.image.height)];
    const length = 6 * devicePixelRatio * Math.hypot(this.inverse.a, this.inverse.b);
    context.setTransform(this.inverse.inverse());
    context.beginPath();
    for (const r of rows) for (const x of [left, right - length]) context.rect(x, r, length, 1);
    for (const c of cols) for (const y of [top, bottom - length]) context.rect(c, y, 1, length);
    Object.assign(context, { fillStyle: "#3d95d1" }).fill();
    context.resetTransform();
  }

  /** Draw the limb and the grid, which come in arcseconds, on the picture alone. */
  trace(context, lines, toPicture) {
    context.save();
    context.beginPath();
    context.rect(0, 0, this.image.width, this.image.height);
    context.clip();
    context.beginPath();
    context.setTransform(context.getTransform().multiply(toPicture));
    for (const line of lines) {
      context.moveTo(line[0], line[1]);
      for (let i = 2; i < line.length; i += 2) context.lineTo(line[i], line[i + 1]);
    }
    context.resetTransform();
    Object.assign(context, { strokeStyle: "#ffffff70", lineWidth: devicePixelRatio }).stroke();
    context.restore();
  }

  /** Where a pointer is, as shares of the picture's width and height. */
  point(event) {
    const at = this.inverse.transformPoint({ x: event.offsetX * devicePixelRatio, y: event.offsetY * devicePixelRatio });
    return { x: at.x / this.image.width, y: at.y / this.image.height };
  }
}

function fitted(canvas) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((n) => Math.round(n * devicePixelRatio));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const context = canvas.getContext("2d");
  context.resetTransform();
  return context;
}
