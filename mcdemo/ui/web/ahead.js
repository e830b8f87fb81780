// Loads the first page's scripts, and draws a chart unseen, while a server that has just started imports its solvers.
import { Chart } from "./chart.js";
import "./compare.js";

export default class Ahead {
  load() {
    Chart.rehearse();
  }
}
