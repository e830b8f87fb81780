// Compare's Straighten view: the picture with its corners, the straightened matrix, and the singular values of both.
import { Chart } from "./chart.js";
import { Corners } from "./corners.js";
import { ImageSlot, h } from "./dom.js";
import { Surface, Viewport } from "./surface.js";

/** @import { Channel, Point } from "./types.js" */
/** @typedef {{values: number[], rank: number}} Spectrum */

/**
 * @param {string} name
 * @param {Spectrum} spectrum
 * @param {string} colour
 * @param {string} dash
 */
function line(name, { values, rank }, colour, dash) {
  return { name: `${name}: rank ${rank}`, x: values.map((_, k) => k + 1), y: values, colour, dash };
}

export default class Plane {
  constructor() {
    this.slot = new ImageSlot(() => this.surface.redraw());
    /** @type {Surface} */
    this.surface = new Surface(new Viewport(), "The picture as it came", (/** @type {CanvasRenderingContext2D} */ context) => {
      if (this.slot.image) context.drawImage(this.slot.image, 0, 0);
      this.corners.place();
    });
    /** @type {Corners} */
    this.corners = new Corners(this.surface);
    this.straight = h("img", { alt: "The straightened picture" });
    this.chart = new Chart();
    this.about = h("small");
    const hint = h("small", {}, "Drag the corners onto a rectangle of the wall, then Run");
    const cards = [
      [h("header", {}, h("strong", {}, "As it came", hint), ...this.surface.zoomButtons()), this.surface.element],
      [h("header", {}, h("strong", {}, "Straightened", h("small", {}, "the matrix that the solvers get"))), this.straight],
      [h("header", {}, h("strong", {}, "Singular values", this.about)), h("header", {}, this.chart.legend), this.chart.element],
    ];
    this.element = h("div.mc-view.mc-plane", {}, ...cards.map((parts) => h("section.mc-card.mc-pane", {}, ...parts)));
  }

  /**
   * @param {{image: string, size: Point, corners: Point[], straight: string, before: Spectrum, after: Spectrum, kept: number}} plane
   * @param {Channel} channel
   */
  main({ image, size, corners, straight, before, after, kept }, channel) {
    this.surface.size = size;
    this.slot.set(image);
    this.corners.set(corners, channel);
    this.straight.src = straight;
    this.about.textContent = `and the rank that holds ${Math.round(100 * kept)}% of the variance`;
    const lines = [line("Before", before, "#D55E00", "dash"), line("After", after, "#2F86D6", "solid")];
    this.chart.set({ title: "Singular values", x_title: "Index", y_title: "Share of the norm", log_y: true, lines });
  }
}
