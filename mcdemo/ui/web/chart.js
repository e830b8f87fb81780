// A Plotly chart that is updated in place, from the fields of `Chart` in mcdemo/lab/lessons/figure.py.
// Its text and rules take their colours from views.css, and so follow the theme.
import { h } from "./dom.js";

const GREY = "#868B96";
const CONFIG = { displayModeBar: false, showSendToCloud: false, showTips: false, doubleClick: "reset" };
let address = null;
let loading = null;

export function usePlotly(url) {
  address = url;
}

function plotly() {
  loading ??= new Promise((onload) => document.head.append(h("script", { src: address, onload })));
  return loading.then(() => window.Plotly);
}

function traces({ lines, heat }) {
  const cells = heat?.z.length
    ? [{ type: "heatmap", ...heat, zmin: 0, zmax: 1, xgap: 2, ygap: 2, showscale: false, hoverinfo: "x+y+z" }]
    : [];
  for (const cell of cells) cell.colorscale = [[0, "rgba(134,139,150,0.2)"], [1, "rgba(47,134,214,1)"]];
  const curves = lines.map(({ name, x, y, colour, dash = "solid", mode = "lines", width = 2.5, marker = {} }) => ({
    name,
    x,
    y,
    mode,
    showlegend: Boolean(name),
    line: { color: colour, dash, width },
    marker: { color: colour, size: 6, ...marker },
    hovertemplate: `%{x:.4~g}: %{y:.4~g}<extra>${name}</extra>`,
  }));
  return [...cells, ...curves];
}

/** Powers of ten over many decades, and plain numbers over a few. */
function logAxis(lines) {
  const values = lines.flatMap((line) => line.y).filter((y) => y > 0);
  const wide = Math.max(...values) > 3000 * Math.min(...values);
  return { type: "log", exponentformat: wide ? "power" : "none", minorloglabels: "complete" };
}

function layout(chart, width, height) {
  const font = { size: innerWidth < 1700 ? 13 : 16 };
  const axis = (text) => ({
    title: { text, font, standoff: 4 },
    automargin: true,
    ticklabelstandoff: 4,
    zeroline: false,
    showgrid: !chart.heat,
  });
  const range = (limits, log) => (limits ? { range: log ? limits.map(Math.log10) : [...limits] } : {});
  const marks = chart.marks ?? [];
  return {
    width,
    height,
    margin: { l: 48, r: 12, t: 8, b: 38 },
    font,
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    uirevision: chart.revision ?? chart.title,
    showlegend: false,
    xaxis: { ...axis(chart.x_title), ...range(chart.x_range) },
    yaxis: {
      ...axis(chart.y_title),
      ...range(chart.y_range, chart.log_y),
      ...(chart.log_y ? logAxis(chart.lines) : { type: "linear" }),
      rangemode: chart.from_zero ? "tozero" : "normal",
    },
    shapes: marks.map(([x]) => ({ type: "line", x0: x, x1: x, y0: 0, y1: 1, yref: "paper", line: { color: GREY, width: 1.5 } })),
    annotations: marks
      .filter(([, text]) => text)
      .map(([x, text]) => ({ x, text, y: 1, yref: "paper", xanchor: "left", yanchor: "top", showarrow: false })),
  };
}

function key({ name, colour, dash = "solid", mode }) {
  return h("span", {}, h(`i.mc-key.${mode === "markers" ? "diamond" : dash}`, { style: `color: ${colour}` }), name);
}

export class Chart {
  #chart = null;
  #drawn = "";
  #keys = "";
  #due = false;
  #restUntil = 0;

  /** Plotly's first chart takes several times as long as the rest. */
  static async rehearse() {
    const [Plotly, plot] = [await plotly(), h("div")];
    const chart = { lines: [{ name: "", x: [0, 1], y: [0, 1], mode: "lines+markers" }] };
    await Plotly.react(plot, traces(chart), layout(chart, 300, 200), CONFIG);
    Plotly.purge(plot);
  }

  constructor() {
    this.plot = h("div.mc-plot");
    this.element = h("div.mc-chart", {}, this.plot);
    this.legend = h("div.mc-legend"); // Plotly's own would resize the plot as entries come and go
    new ResizeObserver(() => this.#schedule()).observe(this.element);
  }

  set(chart) {
    this.#chart = chart;
    const named = chart.lines.filter((line) => line.name);
    const keys = JSON.stringify(named.map((line) => line.name));
    if (keys !== this.#keys) this.legend.replaceChildren(...named.map(key));
    this.#keys = keys;
    this.#schedule();
  }

  async #schedule() {
    if (this.#due || !this.#chart) return;
    this.#due = true;
    const Plotly = await plotly();
    await new Promise((done) => setTimeout(done, this.#restUntil - performance.now()));
    await new Promise(requestAnimationFrame);
    this.#due = false;
    const { clientWidth: width, clientHeight: height } = this.element;
    const state = JSON.stringify([this.#chart, width, height]);
    if (width < 50 || height < 50 || state === this.#drawn) return;
    this.#drawn = state;
    const began = performance.now();
    Plotly.react(this.plot, traces(this.#chart), layout(this.#chart, width, height), CONFIG);
    // On a slow machine the pictures come first: a chart takes about a tenth of the time at most.
    this.#restUntil = began + Math.min(10 * (performance.now() - began), 500);
  }
}
