// The Measure page's tools beside the box: a slit, the ticks of a scale, and a front's two points.
// A pixel is a row and a column of the original picture.

/**
 * @typedef {{ name: string, axis: string, step: number }} Front
 * @typedef {{ _offset: number, _length: number, p2l(pixels: number): number }} Axis
 * @typedef {HTMLElement & { _fullLayout: Record<string, Axis> }} Plot
 */

const SHORTEST_DRAG = 4; // screen pixels

export class Tools {
  /** @type {number[] | null} The two ends of the slit that is being dragged. */
  slit = null;
  /** @type {number[] | null} The pixel under the pointer, while ticks are being clicked. */
  aim = null;
  /** @type {{ name: string, point: number[], dot: HTMLElement } | null} */
  #firstClick = null;
  #order;
  #redraw;

  /**
   * @param {(order: Record<string, unknown>) => void} order sends one to the server
   * @param {() => void} redraw
   */
  constructor(order, redraw) {
    this.#order = order;
    this.#redraw = redraw;
  }

  /**
   * Follow a press on the picture to its end.
   * @param {"Slit" | "Scale"} tool
   * @param {PointerEvent} down
   * @param {(event: PointerEvent) => number[]} pixelAt
   * @param {number} frame the number of the frame on show
   */
  begin(tool, down, pixelAt, frame) {
    const canvas = /** @type {HTMLElement} */ (down.currentTarget);
    const from = pixelAt(down);
    if (tool === "Scale") {
      this.#order({ kind: "tick", point: from });
      return;
    }
    const drag = new AbortController();
    const { signal } = drag;
    /** @param {number[] | null} ends */
    const show = (ends) => {
      this.slit = ends;
      this.#redraw();
    };
    canvas.setPointerCapture(down.pointerId);
    canvas.addEventListener("pointermove", (move) => show([...from, ...pixelAt(move)]), { signal });
    canvas.addEventListener(
      "pointerup",
      (up) => {
        const length = Math.hypot(up.clientX - down.clientX, up.clientY - down.clientY);
        if (length < SHORTEST_DRAG) return;
        this.#order({ kind: "slit", ends: [from, pixelAt(up)], frame });
      },
      { signal },
    );
    canvas.addEventListener(
      "lostpointercapture",
      () => {
        drag.abort();
        show(null);
      },
      { signal },
    );
  }

  /** @param {number[] | null} pixel */
  aimAt(pixel) {
    if (String(pixel) === String(this.aim)) return;
    this.aim = pixel;
    this.#redraw();
  }

  /**
   * Take a click on the chart for a point of a front. The second one sends both.
   * @param {Front} front
   * @param {Plot} plot
   * @param {PointerEvent} click
   * @param {number} frame the number of the frame that was clicked
   */
  clickFront(front, plot, click, frame) {
    const [axis, edges] = [plot._fullLayout[front.axis], plot.getBoundingClientRect()];
    const down = click.clientY - edges.top - axis._offset;
    if (down < 0 || down > axis._length) return;
    const point = [frame, Math.round((10 * axis.p2l(down)) / front.step) / 10];
    const first = this.#firstClick;
    this.forgetClick();
    if (first?.name === front.name && first.point[0] !== frame) {
      this.#order({ kind: "front", name: front.name, points: [first.point, point] });
      return;
    }
    const dot = Object.assign(document.createElement("div"), { className: "ssvd-dot" });
    dot.style.left = `${click.clientX - edges.left}px`;
    dot.style.top = `${click.clientY - edges.top}px`;
    plot.append(dot);
    this.#firstClick = { name: front.name, point, dot };
  }

  forgetClick() {
    this.#firstClick?.dot.remove();
    this.#firstClick = null;
  }
}
