// Four handles over a surface, for the corners of a rectangle on a wall. They move by pointer or by arrow keys.
import { h } from "./dom.js";
import { ARROWS } from "./surface.js";

/** @import { Channel, Point } from "./types.js" */

const NAMES = ["Top left", "Top right", "Bottom right", "Bottom left"];
const KEYS_SETTLE = 500; // ms after the last arrow key, until Python is told

export class Corners {
  /** @type {Point[]} */
  #points = [];
  /** @type {Channel | null} */
  #channel = null;
  #moving = false;
  #timer = 0;

  /** @param {import("./surface.js").Surface} surface */
  constructor(surface) {
    this.surface = surface;
    const [sheet, outline] = ["svg", "polygon"].map((tag) => document.createElementNS("http://www.w3.org/2000/svg", tag));
    sheet.append(outline);
    this.outline = outline;
    this.handles = NAMES.map((name, k) => this.#handle(name, k));
    this.element = h("div.mc-corners", { hidden: "" }, sheet, ...this.handles);
    surface.element.append(this.element);
  }

  /**
   * Python's corners win, unless ours are moving or still on their way there.
   * @param {Point[] | null} points
   * @param {Channel} channel
   */
  set(points, channel) {
    this.#channel = channel;
    this.element.hidden = !points;
    if (points && !this.#moving && !channel.busy) this.#points = points.map(([x, y]) => [Math.round(x), Math.round(y)]);
    this.place();
  }

  /** Follow the surface's zoom. */
  place() {
    if (this.element.hidden) return;
    const { scale, corner } = this.surface.view;
    const offset = [this.surface.canvas.offsetLeft, this.surface.canvas.offsetTop];
    const places = this.#points.map((point) => point.map((at, axis) => offset[axis] + corner[axis] + (at + 0.5) * scale));
    this.outline.setAttribute("points", places.join(" "));
    for (const [k, [left, top]] of places.entries()) Object.assign(this.handles[k].style, { left: `${left}px`, top: `${top}px` });
  }

  /**
   * @param {string} name
   * @param {number} k
   * @returns {HTMLElement}
   */
  #handle(name, k) {
    /** @type {HTMLElement} */
    const handle = h("button", { type: "button", "aria-label": `${name} corner`, title: `${name} corner` });
    handle.addEventListener("pointerdown", (event) => handle.setPointerCapture(event.pointerId));
    handle.addEventListener("pointermove", (event) => {
      if (handle.hasPointerCapture(event.pointerId)) this.#move(k, this.surface.pixelAt(event));
    });
    handle.addEventListener("lostpointercapture", () => this.#settle());
    handle.addEventListener("keydown", (event) => {
      if (!(event.key in ARROWS)) return;
      event.preventDefault();
      const way = ARROWS[/** @type {keyof typeof ARROWS} */ (event.key)];
      const step = event.shiftKey ? 1 : Math.ceil(4 / this.surface.view.scale);
      this.#move(k, this.#points[k].map((at, axis) => at + step * way[axis]));
      this.#timer = setTimeout(() => this.#settle(), KEYS_SETTLE);
    });
    return handle;
  }

  /**
   * @param {number} k
   * @param {number[]} to
   */
  #move(k, to) {
    const [x, y] = to.map((at, axis) => Math.min(Math.max(at, 0), this.surface.size[axis] - 1));
    clearTimeout(this.#timer);
    this.#points[k] = [x, y];
    this.#moving = true;
    this.place();
  }

  #settle() {
    if (this.#moving) this.#channel?.send(this.#points);
    this.#moving = false;
  }
}
