// Draws the `Shape`s of mcdemo/lab/lessons/figure.py over the painted sphere. What lies behind it shows faintly.
import { between, combine, unit } from "./vector.js";

/**
 * @typedef {import("./vector.js").Vector} Vector
 * @typedef {object} Shape
 * @property {"dots" | "line" | "arrow" | "arc" | "plane" | "disc"} kind
 * @property {Vector[]} points
 * @property {string} colour
 * @property {string} label
 * @property {"above" | "below"} label_side
 * @property {"bold" | "thin" | "dashed" | "faint"} stroke
 * @property {boolean} grows
 */

const INK = "#14122b"; // every stroke has an edge of it, and so shows on any paint and in either theme
const WIDTHS = { bold: 3.6, dashed: 2.6, thin: 1.7, faint: 0.8 };
const BEHIND = 0.2; // the opacity of what the sphere hides
const PIECES = 24; // of a line, each either hidden or seen

/**
 * @param {Vector[]} points
 * @param {number} share - of the way along them
 */
function divided(points, share = 1) {
  const pieces = points.slice(1).flatMap((end, k) => {
    return Array.from({ length: PIECES }, (_, piece) => between(points[k], end, (piece + 1) / PIECES));
  });
  return [points[0], ...pieces.slice(0, Math.ceil(share * pieces.length))];
}

export class Sketch {
  /**
   * @param {CanvasRenderingContext2D} context
   * @param {import("./relief.js").Disc} disc
   * @param {import("./camera.js").Camera} camera
   * @param {number} pen - the pixels in one unit of a stroke's width
   * @param {string} font
   */
  constructor(context, disc, camera, pen, font) {
    this.context = context;
    this.disc = disc;
    this.camera = camera;
    this.pen = pen;
    Object.assign(context, { lineCap: "round", lineJoin: "round", textAlign: "center", textBaseline: "middle" });
    context.font = `600 ${15 * pen}px ${font}`;
  }

  /**
   * @param {Shape[]} shapes
   * @param {number} grown - how far the new ones are drawn, from 0 to 1
   */
  draw(shapes, grown) {
    const places = shapes.map((shape) => this.#shape(shape, shape.grows ? grown : 1));
    for (const [k, shape] of shapes.entries()) {
      if (shape.label && (grown === 1 || !shape.grows)) this.#label(shape, places[k]);
    }
  }

  /**
   * @param {Shape} shape
   * @param {number} share
   * @returns {Vector} where its label goes
   */
  #shape(shape, share) {
    const { kind, points } = shape;
    if (kind === "plane" || kind === "disc") return this.#flat(shape, share);
    if (kind === "dots") {
      for (const point of points) this.#dot(point, shape, share);
      return points[points.length - 1];
    }
    const pieces = kind === "arc" ? divided(points, share).map(unit) : divided(points, share);
    const end = pieces[pieces.length - 1];
    this.#line(pieces, shape);
    if (kind === "arrow") this.#head(points[0], end, shape.colour);
    return end;
  }

  /** @param {Vector} point */
  #place(point) {
    const [x, y, z] = this.camera.see(point);
    const hidden = z < 0 && x * x + y * y < 1;
    return { x: this.disc.x + x * this.disc.radius, y: this.disc.y - y * this.disc.radius, hidden };
  }

  /**
   * @param {Vector[]} points
   * @param {Pick<Shape, "colour" | "stroke">} style
   */
  #line(points, { colour, stroke }) {
    const { context, pen } = this;
    const [seen, hidden, places] = [new Path2D(), new Path2D(), points.map((point) => this.#place(point))];
    for (const [k, place] of places.entries()) {
      const path = place.hidden ? hidden : seen;
      if (k && places[k - 1].hidden !== place.hidden) path.moveTo(places[k - 1].x, places[k - 1].y);
      path.lineTo(place.x, place.y);
    }
    context.setLineDash(stroke === "dashed" ? [5 * pen, 7 * pen] : []);
    if (stroke === "faint") this.#stroke(seen, colour, WIDTHS.faint, 0.3);
    else {
      this.#stroke(hidden, colour, WIDTHS[stroke], BEHIND);
      this.#stroke(seen, INK, WIDTHS[stroke] + 2, 0.7);
      this.#stroke(seen, colour, WIDTHS[stroke], 1);
    }
    context.setLineDash([]);
  }

  /**
   * @param {Path2D} path
   * @param {string} colour
   * @param {number} width
   * @param {number} opacity
   */
  #stroke(path, colour, width, opacity) {
    Object.assign(this.context, { strokeStyle: colour, lineWidth: width * this.pen, globalAlpha: opacity });
    this.context.stroke(path);
  }

  /**
   * @param {Path2D} path
   * @param {string} colour
   * @param {number} opacity
   */
  #fill(path, colour, opacity) {
    Object.assign(this.context, { fillStyle: colour, globalAlpha: opacity });
    this.context.fill(path);
  }

  /**
   * @param {Vector} point
   * @param {Shape} shape
   * @param {number} share
   */
  #dot(point, { colour, stroke }, share) {
    const [{ x, y, hidden }, path] = [this.#place(point), new Path2D()];
    path.arc(x, y, (stroke === "bold" ? 6 : 3.2) * this.pen * share, 0, 2 * Math.PI);
    if (!hidden) this.#stroke(path, INK, 2.6, 0.8);
    this.#fill(path, colour, hidden ? BEHIND : 1);
  }

  /**
   * @param {Vector} tail
   * @param {Vector} tip
   * @param {string} colour
   */
  #head(tail, tip, colour) {
    const [from, { x, y, hidden }, path] = [this.#place(tail), this.#place(tip), new Path2D()];
    const angle = Math.atan2(y - from.y, x - from.x);
    const length = Math.min(15 * this.pen, 0.7 * Math.hypot(y - from.y, x - from.x));
    path.moveTo(x + 2 * this.pen * Math.cos(angle), y + 2 * this.pen * Math.sin(angle));
    for (const barb of [angle - 0.48, angle + 0.48]) path.lineTo(x - length * Math.cos(barb), y - length * Math.sin(barb));
    path.closePath();
    if (!hidden) this.#stroke(path, INK, 2, 0.7);
    this.#fill(path, colour, hidden ? BEHIND : 1);
  }

  /**
   * A square or a disc that touches the sphere at its centre, and so is wholly in front of it or wholly behind.
   * @param {Shape} shape
   * @param {number} share
   * @returns {Vector} the highest or lowest point of its edge
   */
  #flat({ kind, points: [centre, first, second], colour, label_side }, share) {
    /** @type {(a: number, b: number) => Vector} */
    const at = (a, b) => combine(1, centre, share, combine(a, first, b, second));
    const edge =
      kind === "plane"
        ? divided([at(1, 1), at(-1, 1), at(-1, -1), at(1, -1), at(1, 1)])
        : Array.from({ length: 73 }, (_, k) => at(Math.cos((k * Math.PI) / 36), Math.sin((k * Math.PI) / 36)));
    const outline = new Path2D();
    for (const { x, y } of edge.map((point) => this.#place(point))) outline.lineTo(x, y);
    const strength = this.#place(centre).hidden ? BEHIND : 1;
    this.#fill(outline, kind === "plane" ? "#c9cbe8" : colour, 0.2 * strength);
    if (kind === "plane") {
      for (const k of [-2 / 3, -1 / 3, 0, 1 / 3, 2 / 3]) {
        this.#line(divided([at(k, -1), at(k, 1)]), { colour: "#a9add6", stroke: "faint" });
        this.#line(divided([at(-1, k), at(1, k)]), { colour: "#a9add6", stroke: "faint" });
      }
    }
    this.#line(edge, { colour, stroke: "thin" });
    const ends = (kind === "plane" ? [at(0, 1), at(0, -1)] : edge).sort((a, b) => this.#place(a).y - this.#place(b).y);
    return ends[label_side === "above" ? 0 : ends.length - 1];
  }

  /**
   * @param {Shape} shape
   * @param {Vector} point
   */
  #label({ kind, label, colour, label_side }, point) {
    const { context, pen } = this;
    const place = this.#place(point);
    if (place.hidden) return;
    const [width, height] = [context.measureText(label).width + 14 * pen, 22 * pen];
    const x = Math.min(Math.max(place.x, width / 2), context.canvas.width - width / 2);
    const y = Math.max(place.y + (label_side === "above" ? -1 : 1) * (kind === "disc" ? 15 : 22) * pen, height / 2);
    const pill = new Path2D();
    pill.roundRect(x - width / 2, y - height / 2, width, height, 6 * pen);
    this.#fill(pill, INK, 0.86);
    Object.assign(context, { fillStyle: colour, globalAlpha: 1 });
    context.fillText(label, x, y + pen / 2);
  }
}
