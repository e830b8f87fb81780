// The Repair page's canvas: the photograph at full size, the brush, and the before/after wipe.
import { ImageSlot, h } from "./dom.js";
import { KEYS, Painter } from "./painter.js";
import { Surface, Viewport } from "./surface.js";

export default class Repair {
  #wiping = false;

  constructor() {
    [this.before, this.after, this.halo] = [0, 1, 2].map(() => new ImageSlot(() => this.surface.redraw()));
    this.surface = new Surface(new Viewport(), `Your photograph. ${KEYS}`, (context) => this.#paint(context), {
      plainWheel: true,
    });
    this.painter = new Painter(this.surface);
    this.painter.onbegin = () => this.#wipe(false);

    this.slider = h("input", { type: "range", value: 50, step: "any", "aria-label": "Before and after" });
    this.slider.addEventListener("input", () => this.surface.redraw());
    this.line = h("div.mc-wipe-line", {}, h("span", {}, "Before"), h("span", {}, "After"));
    this.wipe = h("div.mc-wipe", { hidden: "" }, this.line, this.slider);
    this.surface.element.append(this.wipe);
    this.toggle = h("button", { type: "button", disabled: "", onclick: () => this.#wipe(!this.#wiping) }, "Before / after");
    const header = h("header", {}, this.painter.toolbar, h("div.mc-choice", {}, this.toggle), ...this.surface.zoomButtons());
    this.element = h("div.mc-view", {}, h("section.mc-card.mc-pane.mc-photo", {}, header, this.surface.element));
  }

  main({ strokes, locked, base, halo }, channel) {
    this.painter.locked = locked;
    this.painter.base.set(base);
    this.halo.set(halo);
    this.painter.sync(strokes, channel);
  }

  original({ image, size }) {
    this.surface.size = size;
    this.painter.fit();
    if (this.before.set(image)) this.surface.viewport.reset();
  }

  repaired(image) {
    this.toggle.disabled = !image;
    if (this.after.set(image)) this.#wipe(Boolean(image) && !this.painter.strokes.length);
  }

  #wipe(on) {
    this.#wiping = on;
    this.wipe.hidden = !on;
    this.toggle.setAttribute("aria-pressed", on);
    this.surface.redraw();
  }

  #paint(context) {
    const [before, now] = [this.before.image, this.after.image ?? this.before.image];
    if (!before) return;
    const [width, height] = this.surface.size;
    const { scale, corner } = this.surface.view;
    const across = (this.slider.value / 100) * this.surface.box[0];
    const split = this.#wiping ? Math.min(Math.max((across - corner[0]) / scale, 0), width) : 0;
    this.line.style.left = `${across}px`;
    if (split > 0) context.drawImage(before, 0, 0, split, height, 0, 0, split, height);
    if (split < width) context.drawImage(now, split, 0, width - split, height, split, 0, width - split, height);
    context.globalAlpha = 0.3;
    if (this.halo.image) context.drawImage(this.halo.image, 0, 0);
    this.painter.draw(context, 0.5);
  }
}
