// Vectors in three dimensions.

/** @typedef {number[]} Vector */

/** @type {(a: Vector, b: Vector) => number} */
export const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

/** @type {(a: Vector, b: Vector) => Vector} */
export const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];

/** @type {(a: Vector) => Vector} */
export const unit = (a) => a.map((each) => each / (Math.hypot(...a) || 1));

/** @type {(s: number, a: Vector, t: number, b: Vector) => Vector} */
export const combine = (s, a, t, b) => a.map((each, k) => s * each + t * b[k]);

/** @type {(a: Vector, b: Vector, share: number) => Vector} */
export const between = (a, b, share) => combine(1 - share, a, share, b);
