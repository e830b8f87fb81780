// A sphere that turns with the mouse, a finger or the arrow keys: the `Globe` of mcdemo/lab/lessons/figure.py.
import { eased } from "./camera.js";
import { h, iconButton, setText } from "./dom.js";
import { Relief, SCALE } from "./relief.js";
import { Sketch } from "./sketch.js";

/**
 * @typedef {import("./sketch.js").Shape} Shape
 * @typedef {object} Fields
 * @property {string} title
 * @property {string} caption
 * @property {string | null} colour
 * @property {string | null} paint
 * @property {Shape[]} shapes
 * @property {import("./camera.js").View | null} view
 */

const FILL = 0.44; // the sphere's radius, as a share of the canvas's shorter side
const MOVING_PIXELS = 250_000; // the most that are painted while it moves, so that a slow laptop keeps up
const REST = 150; // ms without a move, after which every pixel is painted
const GROWTH = 450; // ms
const KEY_TURN = Math.PI / 18;
/** @type {Record<string, number[] | undefined>} */
const KEYS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

export class Globe {
  /** @type {Relief | null} */
  #relief = null;
  #paint = "";
  /** @type {Shape[]} */
  #shapes = [];
  #newAt = 0;
  /** @type {"coarse" | "fine" | null} how the sphere must be painted again */
  #stale = null;
  #due = false;
  #rest = 0;

  /** @param {import("./camera.js").Camera} camera */
  constructor(camera) {
    this.camera = camera;
    this.title = h("strong");
    this.caption = h("span.mc-globe-caption");
    this.sphere = document.createElement("canvas");
    this.overlay = document.createElement("canvas");
    this.overlay.tabIndex = 0;
    this.overlay.setAttribute("role", "img");
    const scale = h("div.mc-scale", {}, "low", h("i", { style: `background: ${SCALE}` }), "high");
    const home = iconButton("fit", "Turn it back", () => camera.goHome());
    this.stage = h("div.mc-globe-stage", {}, this.sphere, this.overlay, scale);
    this.element = h("section.mc-card.mc-globe", {}, h("header", {}, this.title, this.caption, home), this.stage);

    camera.addEventListener("move", () => this.#moved());
    new ResizeObserver(() => this.#schedule("fine")).observe(this.stage);
    this.#listen();
  }

  /**
   * What is still being computed leaves the last sphere up, dimmed.
   * @param {Fields} fields
   */
  set({ title, caption, colour, paint, shapes, view }) {
    setText(this.title, title);
    this.element.classList.toggle("pending", !paint);
    if (!paint) return;
    setText(this.caption, caption);
    this.title.style.color = colour ?? "";
    this.overlay.setAttribute("aria-label", `${title}, painted on a sphere. Drag it, or turn it with the arrow keys.`);
    if (view) this.camera.aim(view);
    if (JSON.stringify(shapes) !== JSON.stringify(this.#shapes)) this.#newAt = performance.now();
    this.#shapes = shapes;
    const repainted = paint !== this.#paint;
    if (repainted) this.#relief = new Relief(paint);
    this.#paint = paint;
    this.#schedule(repainted ? "fine" : null);
  }

  #listen() {
    const { overlay, camera } = this;
    let last = [0, 0];
    overlay.addEventListener("pointerdown", (event) => {
      if (!event.isPrimary || event.button) return;
      overlay.setPointerCapture(event.pointerId);
      last = [event.clientX, event.clientY];
    });
    overlay.addEventListener("pointermove", (event) => {
      if (!event.isPrimary || !overlay.hasPointerCapture(event.pointerId)) return;
      const { radius } = this.#disc(overlay.clientWidth, overlay.clientHeight);
      camera.turn((event.clientX - last[0]) / radius, (event.clientY - last[1]) / radius);
      last = [event.clientX, event.clientY];
    });
    overlay.addEventListener("keydown", (event) => {
      const way = KEYS[event.key];
      if (!way || event.altKey) return;
      event.preventDefault();
      camera.turn(way[0] * KEY_TURN, way[1] * KEY_TURN);
    });
  }

  #moved() {
    clearTimeout(this.#rest);
    this.#rest = setTimeout(() => this.#schedule("fine"), REST);
    this.#schedule("coarse");
  }

  /** @param {"coarse" | "fine" | null} stale */
  #schedule(stale) {
    this.#stale = stale ?? this.#stale;
    if (!this.#due) requestAnimationFrame(() => this.#draw());
    this.#due = true;
  }

  /**
   * @param {number} width
   * @param {number} height
   */
  #disc(width, height) {
    const radius = FILL * Math.min(width, height) * this.camera.zoom;
    const [x, y] = this.camera.see(this.camera.centre);
    return { x: width / 2 - x * radius, y: height / 2 + y * radius, radius };
  }

  /**
   * Clear a canvas, and give it this many pixels to each of the page's.
   * @param {HTMLCanvasElement} canvas
   * @param {number} density
   */
  #blank(canvas, density) {
    canvas.width = Math.ceil(this.stage.clientWidth * density);
    canvas.height = Math.ceil(this.stage.clientHeight * density);
    const context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
    return { context, disc: this.#disc(canvas.width, canvas.height) };
  }

  #draw() {
    this.#due = false;
    const { clientWidth: width, clientHeight: height } = this.stage;
    if (!this.#relief || !width || !height) return;
    if (this.#stale) {
      const most = this.#stale === "coarse" ? Math.sqrt(MOVING_PIXELS / (width * height)) : 2;
      const { context, disc } = this.#blank(this.sphere, Math.min(devicePixelRatio, most));
      const image = context.createImageData(this.sphere.width, this.sphere.height);
      this.#relief.paint(image, disc, this.camera);
      context.putImageData(image, 0, 0);
      this.#stale = null;
    }
    const { context, disc } = this.#blank(this.overlay, devicePixelRatio);
    const pen = devicePixelRatio * Math.max(Math.min(width, height) / 460, 0.95);
    const grown = this.#shapes.some((shape) => shape.grows) ? eased(this.#newAt, GROWTH) : 1;
    new Sketch(context, disc, this.camera, pen, getComputedStyle(this.stage).fontFamily).draw(this.#shapes, grown);
    if (grown < 1) this.#schedule(null);
  }
}
