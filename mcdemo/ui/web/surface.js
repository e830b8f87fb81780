// A canvas that shows a picture with zoom and pan, by mouse, touch or keyboard.
import { h, iconButton } from "./dom.js";

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
export const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

/** The zoom, and the point at the centre as shares of the picture's sides. Surfaces that share one move together. */
export class Viewport {
  surfaces = new Set();
  zoom = 1;
  centre = [0.5, 0.5];

  set(zoom, centre) {
    Object.assign(this, { zoom, centre });
    for (const surface of this.surfaces) surface.redraw();
  }

  reset() {
    this.set(1, [0.5, 0.5]);
  }
}

export class Surface {
  size = [1, 1]; // of the picture
  box = [0, 0]; // the canvas's sides in CSS pixels; asking for them at each frame would lay the page out again
  tool = null; // gets one-finger drags and keys while its `active` is true
  #pointers = new Map();
  #due = false;

  /** `paint(context)` draws in the picture's coordinates. With `plainWheel`, the wheel zooms without Ctrl. */
  constructor(viewport, label, paint, { plainWheel = false } = {}) {
    Object.assign(this, { viewport, paint });
    viewport.surfaces.add(this);
    this.canvas = h("canvas", {
      tabindex: 0,
      role: "img",
      "aria-label": label,
      onpointerdown: (event) => this.#press(event),
      onpointermove: (event) => this.#drag(event),
      onpointerup: (event) => this.#release(event),
      onpointercancel: (event) => this.#release(event),
      onkeydown: (event) => this.#key(event),
      onwheel: (event) => {
        if (!(plainWheel || event.ctrlKey || event.metaKey)) return;
        event.preventDefault();
        this.zoomBy(Math.exp(-clamp(event.deltaY * (event.ctrlKey ? 5 : 1), -150, 150) / 400), this.#local(event));
      },
    });
    this.element = h("div.mc-surface", {}, this.canvas);
    new ResizeObserver(([{ contentRect }]) => {
      this.box = [contentRect.width, contentRect.height];
      this.#draw();
    }).observe(this.canvas);
  }

  /** CSS pixels per picture pixel, and where the picture's corner is. */
  get view() {
    const box = this.box;
    const scale = Math.min(box[0] / this.size[0], box[1] / this.size[1]) * this.viewport.zoom;
    const corner = this.size.map((side, axis) => {
      const spare = box[axis] - side * scale;
      return spare > 0 ? spare / 2 : clamp(box[axis] / 2 - this.viewport.centre[axis] * side * scale, spare, 0);
    });
    return { scale, corner };
  }

  /** The picture's pixel under a pointer. */
  pixelAt(event) {
    const { scale, corner } = this.view;
    return this.#local(event).map((value, axis) => Math.floor((value - corner[axis]) / scale));
  }

  zoomBy(factor, about = this.box.map((side) => side / 2), shift = [0, 0]) {
    const { scale, corner } = this.view;
    const zoom = clamp(this.viewport.zoom * factor, 1, Math.max(1, (32 * this.viewport.zoom) / scale));
    const next = (scale * zoom) / this.viewport.zoom;
    const centre = this.size.map((side, axis) => {
      const fixed = (about[axis] - corner[axis]) / scale;
      return (fixed + (this.box[axis] / 2 - about[axis] - shift[axis]) / next) / side;
    });
    this.viewport.set(zoom, centre);
  }

  zoomButtons() {
    return [
      iconButton("minus", "Zoom out", () => this.zoomBy(1 / 1.6)),
      iconButton("plus", "Zoom in", () => this.zoomBy(1.6)),
      iconButton("fit", "Show the whole picture", () => this.viewport.reset()),
    ];
  }

  redraw() {
    if (this.#due) return;
    this.#due = true;
    requestAnimationFrame(() => this.#draw());
  }

  #draw() {
    this.#due = false;
    const [width, height] = this.box.map((side) => Math.round(side * devicePixelRatio));
    if (!width || !height) return;
    if (this.canvas.width !== width || this.canvas.height !== height) Object.assign(this.canvas, { width, height });
    const context = this.canvas.getContext("2d");
    const { scale, corner } = this.view;
    const ratio = devicePixelRatio;
    context.resetTransform();
    context.clearRect(0, 0, width, height);
    context.setTransform(scale * ratio, 0, 0, scale * ratio, corner[0] * ratio, corner[1] * ratio);
    context.imageSmoothingEnabled = scale < 2.5;
    context.imageSmoothingQuality = scale * ratio < 0.5 ? "medium" : "low";
    // A swipe scrolls the page, unless it would paint or pan.
    this.canvas.style.touchAction = this.tool || this.viewport.zoom > 1 ? "none" : "pan-y";
    this.paint(context);
  }

  #local(event) {
    const { left, top } = this.canvas.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  }

  #press(event) {
    if (event.button === 2) return;
    this.canvas.setPointerCapture(event.pointerId);
    this.#pointers.set(event.pointerId, this.#local(event));
    if (this.#pointers.size > 1) this.tool?.abandon();
    else if (event.button === 0 && this.tool?.active) this.tool.begin(this.pixelAt(event));
  }

  #drag(event) {
    this.tool?.hover(this.pixelAt(event));
    const from = this.#pointers.get(event.pointerId);
    if (!from) return;
    const to = this.#local(event);
    this.#pointers.set(event.pointerId, to);
    if (this.tool?.stroke) return this.tool.extend(this.pixelAt(event));
    const other = [...this.#pointers.values()].find((point) => point !== to);
    const shift = to.map((value, axis) => (value - from[axis]) / this.#pointers.size);
    if (!other) return this.zoomBy(1, to, shift);
    const apart = (point) => Math.max(1, Math.hypot(point[0] - other[0], point[1] - other[1]));
    this.zoomBy(apart(to) / apart(from), from.map((value, axis) => (value + other[axis]) / 2), shift);
  }

  #release(event) {
    if (this.#pointers.delete(event.pointerId)) this.tool?.finish();
  }

  #key(event) {
    const plain = !(event.ctrlKey || event.metaKey || event.altKey);
    if (this.tool?.key(event)) event.preventDefault();
    else if (plain && ["+", "=", "-"].includes(event.key)) this.zoomBy(event.key === "-" ? 1 / 1.6 : 1.6);
    else if (plain && event.key === "0") this.viewport.reset();
    else if (plain && event.key in ARROWS && this.viewport.zoom > 1) {
      event.preventDefault();
      this.zoomBy(1, undefined, ARROWS[event.key].map((sign) => -40 * sign));
    }
  }
}
