// The types that several scripts share. No browser loads this file.

/**
 * A view's line to Python; see host.js.
 * @typedef {{busy: boolean, send: (value: unknown) => void, stream: (value: unknown) => void}} Channel
 */

/** @typedef {[number, number]} Point */

export {};
