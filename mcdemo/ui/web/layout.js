// Chooses the grid of Compare's stage in which the pictures come out largest.

const FRAME = 105; // px of a pane's height that its header, footer and gap take
const CHART_ROW = 0.82; // the height of a row that holds only the chart, against the others
const WORTH_A_ROW = 1.08; // fewer columns must make the pictures this much larger, since the chart shrinks
const NARROW = 520; // px; a narrower chart gives its legend a line of its own

/**
 * The chart takes the rest of the last row, or a row of its own.
 * @param {HTMLElement} stage
 * @param {number} panes
 * @param {number[]} size of the picture
 */
export function arrange(stage, panes, [width, height]) {
  let best = { scale: -Infinity, columns: 1, rows: [1], span: 1 };
  for (let columns = Math.min(Math.max(panes, 2), 3); columns >= 1; columns--) {
    const span = columns - (panes % columns);
    const rows = [...Array(Math.floor(panes / columns)).fill(1), span === columns ? CHART_ROW : 1];
    const tall = stage.clientHeight / rows.reduce((sum, row) => sum + row) - FRAME;
    const scale = Math.min(stage.clientWidth / columns / width, tall / height);
    if (scale > WORTH_A_ROW * best.scale) best = { scale, columns, rows, span };
  }
  stage.style.setProperty("--columns", String(best.columns));
  stage.style.setProperty("--rows", best.rows.map((row) => `minmax(0, ${row}fr)`).join(" "));
  stage.style.setProperty("--chart-span", String(best.span));
  stage.dataset.chart = (stage.clientWidth * best.span) / best.columns < NARROW ? "narrow" : "wide";
}
