// Paints a cost on the sphere a pixel at a time, with contours and light. It needs no graphics card.

/**
 * Where the sphere is on a canvas, in its pixels.
 * @typedef {{x: number, y: number, radius: number}} Disc
 */

const BANDS = 16; // between the least cost and the greatest, each as deep as the next
const STOPS = [
  [24, 18, 72],
  [46, 52, 140],
  [38, 104, 176],
  [46, 152, 182],
  [124, 196, 192],
  [214, 230, 208],
];

/** The colours from the least cost to the greatest, as a CSS gradient. */
export const SCALE = `linear-gradient(to right, ${STOPS.map((stop) => `rgb(${stop})`)})`;

const COLOURS = Float32Array.from({ length: 3 * 256 }, (_, k) => {
  const place = (Math.floor(k / 3) / 256) ** 0.8 * (STOPS.length - 1); // more colours go to the valleys
  const low = Math.floor(place);
  return STOPS[low][k % 3] + (place - low) * (STOPS[low + 1][k % 3] - STOPS[low][k % 3]);
});

export class Relief {
  /** @param {string} paint - as `paint` in mcdemo/lab/lessons/manifold/sphere.py lays it out */
  constructor(paint) {
    const bytes = atob(paint);
    this.levels = new Float32Array(bytes.length / 2).map(
      (_, k) => (bytes.charCodeAt(2 * k) + 256 * bytes.charCodeAt(2 * k + 1)) / 65536,
    );
    this.side = Math.round(Math.sqrt(this.levels.length / 3));
  }

  /**
   * The cost in a direction, from 0 to 1.
   * @param {number} x
   * @param {number} y
   * @param {number} z
   */
  at(x, y, z) {
    if (x * x >= y * y && x * x >= z * z) return this.#onFace(0, y / x, z / x);
    return y * y >= z * z ? this.#onFace(1, z / y, x / y) : this.#onFace(2, x / z, y / z);
  }

  /**
   * @param {number} face
   * @param {number} down
   * @param {number} along
   */
  #onFace(face, down, along) {
    const { side, levels } = this;
    const row = (down + 1) * 0.49999 * (side - 1);
    const column = (along + 1) * 0.49999 * (side - 1);
    const k = (face * side + (row | 0)) * side + (column | 0);
    const share = column - (column | 0);
    const upper = levels[k] + share * (levels[k + 1] - levels[k]);
    const lower = levels[k + side] + share * (levels[k + side + 1] - levels[k + side]);
    return upper + (row - (row | 0)) * (lower - upper);
  }

  /**
   * @param {ImageData} image - blank
   * @param {Disc} disc
   * @param {import("./camera.js").Camera} camera
   */
  paint({ data, width, height }, { x: middleX, y: middleY, radius }, { right, up, eye }) {
    const above = new Float32Array(width).fill(Number.NaN);
    const outer = (1 + 1 / radius) ** 2;
    const breadth = Math.max(radius / 230, 1);
    for (let row = 0; row < height; row++) {
      const y = (middleY - row - 0.5) / radius;
      let before = Number.NaN;
      for (let column = 0; column < width; column++) {
        const x = (column + 0.5 - middleX) / radius;
        const square = x * x + y * y;
        if (square > outer) continue;
        const z = Math.sqrt(Math.max(1 - square, 0));
        const cost = this.at(
          x * right[0] + y * up[0] + z * eye[0],
          x * right[1] + y * up[1] + z * eye[1],
          x * right[2] + y * up[2] + z * eye[2],
        );

        // A contour has one breadth however steep the cost, and fades where contours crowd together.
        const band = cost * BANDS;
        const slope = breadth * Math.sqrt((band - before) ** 2 + (band - above[column]) ** 2) || 1;
        const nearest = Math.min(Math.max(Math.round(band), 1), BANDS - 1);
        const ink = 0.55 * Math.max(1 - Math.abs(band - nearest) / slope, 0) * Math.max(1 - 2.5 * slope, 0);
        const contour = nearest > BANDS / 2 ? 20 : 255; // dark on pale paint
        before = band;
        above[column] = band;

        const facing = Math.max(0.5 * y - 0.36 * x + 0.79 * z, 0);
        const light = 0.66 + 0.38 * facing;
        const shine = facing * facing * facing * facing;
        const [pixel, colour] = [4 * (row * width + column), 3 * ((cost * 256) | 0)];
        for (let part = 0; part < 3; part++) {
          data[pixel + part] = (COLOURS[colour + part] * (1 - ink) + contour * ink) * light + 14 * shine * shine;
        }
        data[pixel + 3] = 255 * ((1 - square) * 0.5 * radius + 0.5);
      }
    }
  }
}
