// The camera that a figure's globes share. It looks from afar, so nothing shrinks with distance.
import { between, combine, cross, dot, unit } from "./vector.js";

/**
 * @typedef {import("./vector.js").Vector} Vector
 * @typedef {{eye: Vector, up: Vector, centre: Vector, zoom: number}} View
 */

const GLIDE = 650; // ms

/**
 * The share of an animation that is done, eased at both ends. It is all done for those who ask for little motion.
 * @param {number} began
 * @param {number} duration
 */
export function eased(began, duration) {
  if (matchMedia("(prefers-reduced-motion: reduce)").matches) return 1;
  const share = Math.min((performance.now() - began) / duration, 1);
  return share * share * (3 - 2 * share);
}

export class Camera extends EventTarget {
  eye = [0, 0, 1];
  up = [0, 1, 0];
  right = [1, 0, 0];
  centre = [0, 0, 0];
  zoom = 1;
  /** @type {View | null} */
  #home = null;
  #frame = 0;

  /**
   * Go to a view that the lesson has chosen. If it has not changed, the user's own turning stands.
   * @param {View} view
   */
  aim(view) {
    if (JSON.stringify(view) === JSON.stringify(this.#home)) return;
    const first = !this.#home;
    this.#home = view;
    if (first) this.#place(view);
    else this.goHome();
  }

  goHome() {
    const [from, to, began] = [{ ...this }, this.#home, performance.now()];
    if (!to) return;
    const glide = () => {
      const share = eased(began, GLIDE);
      this.#place({
        eye: between(from.eye, to.eye, share),
        up: between(from.up, to.up, share),
        centre: between(from.centre, to.centre, share),
        zoom: from.zoom + share * (to.zoom - from.zoom),
      });
      if (share < 1) this.#frame = requestAnimationFrame(glide);
    };
    glide();
  }

  /**
   * Roll the sphere's near side to the right and downwards, by angles in radians.
   * @param {number} across
   * @param {number} down
   */
  turn(across, down) {
    const swung = combine(Math.cos(across), this.eye, -Math.sin(across), this.right);
    const eye = combine(Math.cos(down), swung, Math.sin(down), this.up);
    const up = combine(Math.cos(down), this.up, -Math.sin(down), swung);
    this.#place({ eye, up, centre: this.centre, zoom: this.zoom });
  }

  /**
   * A point's distances to the right of the sphere's centre, above it, and towards the eye.
   * @param {Vector} point
   */
  see(point) {
    return [dot(point, this.right), dot(point, this.up), dot(point, this.eye)];
  }

  /** @param {View} view */
  #place({ eye, up, centre, zoom }) {
    cancelAnimationFrame(this.#frame);
    this.eye = unit(eye);
    this.right = unit(cross(up, this.eye));
    this.up = cross(this.eye, this.right);
    this.centre = centre;
    this.zoom = zoom;
    this.dispatchEvent(new Event("move"));
  }
}
