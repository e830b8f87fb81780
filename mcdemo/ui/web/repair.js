// The Repair page's canvas: the photograph at full size, the brush, and the before/after wipe.
import { Corners } from "./corners.js";
import { ImageSlot, h } from "./dom.js";
import { KEYS, Painter } from "./painter.js";
import { Surface, Viewport } from "./surface.js";

const PLAN =
  "A solver from the papers completed the straightened wall as a low-rank matrix. That gave this blurred plan of " +
  "where the storeys and windows belong, and real pixels were then copied to follow it.";

export default class Repair {
  #showing = null; // "wipe", "changed" or "plan"

  constructor() {
    [this.before, this.after, this.halo, this.changed, this.plan] = [0, 1, 2, 3, 4].map(() => new ImageSlot(() => this.surface.redraw()));
    this.surface = new Surface(new Viewport(), `Your photograph. ${KEYS}`, (context) => this.#paint(context), {
      plainWheel: true,
    });
    this.painter = new Painter(this.surface, { "damage-only": "Damage only" });
    this.painter.tools.buttons["damage-only"].title = "Damage only: sweep roughly over a crack, and only the crack is marked";
    this.painter.tools.buttons["damage-only"].append("Damage only");
    this.handles = new Corners(this.surface);
    this.painter.onbegin = () => this.#show(null);

    this.slider = h("input", { type: "range", value: 50, step: "any", "aria-label": "Before and after" });
    this.slider.addEventListener("input", () => this.surface.redraw());
    this.line = h("div.mc-wipe-line", {}, h("span", {}, "Before"), h("span", {}, "After"));
    this.wipe = h("div.mc-wipe", { hidden: "" }, this.line, this.slider);
    this.caption = h("p.mc-plan", { hidden: "" }, PLAN);
    this.surface.element.append(this.wipe, this.caption);
    const button = (view, label) =>
      h("button", { type: "button", disabled: "", onclick: () => this.#show(this.#showing === view ? null : view) }, label);
    this.views = { wipe: button("wipe", "Before / after"), changed: button("changed", "What was taken out"), plan: button("plan", "Low-rank plan") };
    this.views.plan.hidden = true;
    const header = h("header", {}, this.painter.toolbar, h("div.mc-choice", {}, ...Object.values(this.views)), ...this.surface.zoomButtons());
    this.element = h("div.mc-view", {}, h("section.mc-card.mc-pane.mc-photo", {}, header, this.surface.element));
  }

  main({ strokes, locked, base, halo, stencils }, channel) {
    this.painter.locked = locked;
    this.painter.base.set(base);
    this.halo.set(halo);
    this.painter.setStencils(stencils);
    this.painter.sync(strokes, channel);
  }

  original({ image, size }) {
    this.surface.size = size;
    this.painter.fit();
    if (this.before.set(image)) this.surface.viewport.reset();
  }

  corners(points, channel) {
    this.handles.set(points, channel);
  }

  repaired({ image, changed = null, plan = null }) {
    this.views.wipe.disabled = !image;
    this.views.changed.disabled = !changed;
    this.views.plan.disabled = this.views.plan.hidden = !plan;
    this.changed.set(changed);
    this.plan.set(plan);
    if (this.after.set(image)) this.#show(image && !this.painter.strokes.length ? "wipe" : null);
  }

  #show(view) {
    this.#showing = view;
    for (const [name, button] of Object.entries(this.views)) button.setAttribute("aria-pressed", name === view);
    this.wipe.hidden = view !== "wipe";
    this.caption.hidden = view !== "plan";
    this.surface.redraw();
  }

  /** The original where the last repair changed it, over a faint copy of the result. */
  #paintTakenOut(context, before, now) {
    context.save();
    context.drawImage(this.changed.image, 0, 0);
    context.globalCompositeOperation = "source-in";
    context.drawImage(before, 0, 0);
    context.globalCompositeOperation = "destination-over";
    context.globalAlpha = 0.25;
    context.drawImage(now, 0, 0);
    context.globalAlpha = 1;
    context.fillStyle = "#868B96";
    context.fillRect(0, 0, ...this.surface.size);
    context.restore();
  }

  #paint(context) {
    const [before, now] = [this.before.image, this.after.image ?? this.before.image];
    if (!before) return;
    this.handles.place();
    if (this.#showing === "changed" && this.changed.image) return this.#paintTakenOut(context, before, now);
    const [width, height] = this.surface.size;
    if (this.#showing === "plan" && this.plan.image) return context.drawImage(this.plan.image, 0, 0, width, height);
    const { scale, corner } = this.surface.view;
    const across = (this.slider.value / 100) * this.surface.box[0];
    const split = this.#showing === "wipe" ? Math.min(Math.max((across - corner[0]) / scale, 0), width) : 0;
    this.line.style.left = `${across}px`;
    if (split > 0) context.drawImage(before, 0, 0, split, height, 0, 0, split, height);
    if (split < width) context.drawImage(now, split, 0, width - split, height, split, 0, width - split, height);
    context.globalAlpha = 0.3;
    if (this.halo.image) context.drawImage(this.halo.image, 0, 0);
    this.painter.draw(context, 0.5);
  }
}
