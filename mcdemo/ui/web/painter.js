// The brush: its tools, its strokes with undo, and the mask that they make at the picture's own resolution.
import { Choice, ImageSlot, h, iconButton, setText } from "./dom.js";
import { drawSegment, drawStroke } from "./strokes.js";
import { ARROWS } from "./surface.js";

const COLOUR = "#F012BE";
const SIZES = [1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 100, 150, 220, 320];
const PENDING = "#F012BE40"; // a stroke whose stencil is still being made
const TOOLS = { brush: "Brush", eraser: "Eraser", rectangle: "Rectangle", move: "Move the picture" };
export const KEYS = "Arrow keys move the brush, Space puts it down and lifts it, plus and minus zoom.";

export class Painter {
  strokes = [];
  stroke = null; // the one being drawn
  locked = false;
  onbegin = () => {};
  #frame = 0; // of a clip, whose base is a strip of all its frames
  #undo = [];
  #redo = [];
  #at = null;
  #channel = null;
  #stencils = new Map();

  /** `extraTools` mark only where their stencils do. */
  constructor(surface, extraTools = {}) {
    this.surface = surface;
    surface.tool = this;
    this.mask = h("canvas.mc-mask", { hidden: "" });
    this.base = new ImageSlot(() => this.#rebuild());
    this.ring = h("div.mc-ring", { hidden: "" });
    surface.element.append(this.ring, this.mask);
    for (const name of ["pointerleave", "blur"]) surface.canvas.addEventListener(name, () => this.hover(null));
    surface.canvas.addEventListener("blur", () => this.finish());

    this.tools = new Choice("Tool", { brush: TOOLS.brush, ...extraTools, ...TOOLS }, () => this.#refresh(), iconButton);
    this.slider = h("input", { type: "range", max: SIZES.length - 1, value: 6, title: "Brush size" });
    this.slider.addEventListener("input", () => this.#refresh());
    this.slider.setAttribute("aria-label", "Brush size");
    this.sizeText = h("span.mc-size");
    this.buttons = [
      iconButton("undo", "Undo stroke", () => this.#travel(this.#undo, this.#redo)),
      iconButton("redo", "Redo stroke", () => this.#travel(this.#redo, this.#undo)),
      iconButton("clear", "Clear strokes", () => this.#commit([], true)),
    ];
    this.toolbar = h("div.mc-tools", {}, this.tools.element, this.slider, this.sizeText, ...this.buttons);
    this.#refresh();
  }

  get active() {
    return !this.locked && this.tools.value !== "move";
  }

  get size() {
    return SIZES[this.slider.value];
  }

  /** Take the surface's size, and a brush to suit it. */
  fit() {
    const [width, height] = this.surface.size;
    if (this.mask.width === width && this.mask.height === height) return;
    Object.assign(this.mask, { width, height });
    this.slider.value = SIZES.findLastIndex((size) => size <= Math.max(width / 100, height / 100, Math.min(12, width / 20)));
    this.#rebuild();
  }

  showFrame(frame) {
    this.#frame = frame;
    if (this.base.image) this.#rebuild();
  }

  /** Python's strokes win, unless ours are still on their way there. */
  sync(strokes, channel) {
    this.#channel = channel;
    if (!channel.busy && JSON.stringify(strokes) !== JSON.stringify(this.strokes)) {
      [this.strokes, this.#undo, this.#redo] = [strokes, strokes.map((_, k) => strokes.slice(0, k)), []];
      this.#rebuild();
    }
    this.#refresh();
  }

  /** `uris` has a picture of each tool's stencil, or null for an empty one. */
  setStencils(uris) {
    const tools = [...this.#stencils.keys()].join();
    for (const tool of this.#stencils.keys()) if (!(tool in uris)) this.#stencils.delete(tool);
    for (const [tool, uri] of Object.entries(uris)) {
      if (!this.#stencils.has(tool)) {
        const slot = new ImageSlot(() => {
          slot.pattern = slot.image && this.mask.getContext("2d").createPattern(slot.image, "no-repeat");
          this.#rebuild();
        });
        this.#stencils.set(tool, slot);
      }
      this.#stencils.get(tool).set(uri);
    }
    if (tools !== [...this.#stencils.keys()].join()) this.#rebuild();
  }

  draw(context, opacity) {
    context.globalAlpha = opacity;
    context.drawImage(this.mask, 0, 0);
    context.fillStyle = COLOUR;
    if (this.stroke?.tool === "rectangle") drawStroke(context, this.stroke);
    context.globalAlpha = 1;
    this.hover(this.#at);
  }

  hover(pixel) {
    this.#at = pixel;
    this.ring.hidden = !pixel || !this.active;
    if (this.ring.hidden) return;
    const { scale, corner } = this.surface.view;
    const [left, top] = pixel.map((value, axis) => `${corner[axis] + (value + 0.5) * scale}px`);
    const width = `${Math.max(4, (this.tools.value === "rectangle" ? 1 : this.size) * scale)}px`;
    Object.assign(this.ring.style, { left, top, width, height: width });
  }

  begin(pixel) {
    this.onbegin();
    this.stroke = { tool: this.tools.value, size: this.size, points: [...pixel] };
    this.extend(pixel, true);
  }

  extend(pixel, first = false) {
    const { tool, points } = this.stroke;
    if (tool === "rectangle") points.splice(2, 2, ...pixel);
    else {
      if (!first && pixel[0] === points.at(-2) && pixel[1] === points.at(-1)) return;
      if (!first) points.push(...pixel);
      drawSegment(this.#contextFor(this.stroke), this.stroke, Math.max(0, points.length / 2 - 2));
    }
    this.surface.redraw();
  }

  finish() {
    const stroke = this.stroke;
    if (!stroke) return;
    this.stroke = null;
    if (stroke.tool === "rectangle") drawStroke(this.#contextFor(stroke), stroke);
    this.#commit([...this.strokes, stroke], false);
  }

  /** A second finger means that the first was the start of a pinch. */
  abandon() {
    if (!this.stroke) return;
    this.stroke = null;
    this.#rebuild();
  }

  /** Returns whether the key was ours. */
  key(event) {
    if (!this.active) return false;
    const name = event.key.toLowerCase();
    if (event.ctrlKey || event.metaKey) {
      if (name === "z" || name === "y") this.buttons[name === "y" || event.shiftKey ? 1 : 0].click();
      return name === "z" || name === "y";
    }
    if (!(event.key in ARROWS || name === " ")) return false;
    const { scale, corner } = this.surface.view;
    const middle = this.surface.box.map((side, axis) => Math.floor((side / 2 - corner[axis]) / scale));
    const step = event.shiftKey ? 1 : Math.ceil(8 / scale);
    const moved = (this.#at ?? middle).map((value, axis) => value + step * (ARROWS[event.key]?.[axis] ?? 0));
    this.hover(moved.map((value, axis) => Math.min(Math.max(value, 0), this.surface.size[axis] - 1)));
    if (name !== " ") this.stroke && this.extend(this.#at);
    else if (this.stroke) this.finish();
    else this.begin(this.#at);
    return true;
  }

  #contextFor({ tool }) {
    const stencil = this.#stencils.get(tool);
    const through = stencil?.pattern ?? (stencil || tool.startsWith("found-") ? "transparent" : PENDING);
    return Object.assign(this.mask.getContext("2d"), { fillStyle: tool in TOOLS ? COLOUR : through });
  }

  #commit(strokes, rebuild) {
    this.#undo.push(this.strokes);
    this.#redo = [];
    this.#publish(strokes, rebuild);
  }

  #travel(from, to) {
    to.push(this.strokes);
    this.#publish(from.pop(), true);
  }

  #publish(strokes, rebuild) {
    this.strokes = strokes;
    this.#channel.send(strokes);
    if (rebuild) this.#rebuild();
    this.#refresh();
  }

  #rebuild() {
    const context = this.mask.getContext("2d");
    context.clearRect(0, 0, this.mask.width, this.mask.height);
    if (this.base.image) context.drawImage(this.base.image, 0, -this.#frame * this.mask.height);
    for (const stroke of this.strokes) drawStroke(this.#contextFor(stroke), stroke);
    if (this.stroke && this.stroke.tool !== "rectangle") drawStroke(this.#contextFor(this.stroke), this.stroke);
    this.#refresh();
  }

  #refresh() {
    [this.#undo, this.#redo, this.strokes].forEach((list, k) => (this.buttons[k].disabled = this.locked || !list.length));
    setText(this.sizeText, `${this.size}`);
    this.slider.setAttribute("aria-valuetext", `${this.size} pixels`);
    this.surface.canvas.style.cursor = this.active ? "crosshair" : "grab";
    this.surface.redraw();
  }
}
