// A run's plots. They zoom together, and each view is fetched at the screen's resolution.
import { get, newestOnly } from "./api.js";
import { faultNotice } from "./dialog.js";
import { button, el, fill, refill, setText } from "./dom.js";
import { elapsed, fixed } from "./format.js";
import { SYMBOLS, colour, paintMarks, paintPhases, paintSteps, phaseOf, timeTicks, valueTicks }
  from "./plot_paint.js";
import { seriesOf } from "./series.js";

const REFRESH_MS = 2000;
const NARROWEST_S = 5;

/** `least` is the least span of the axis, so that one count of noise does not fill the plot. */
const PANES = [
  { title: "Voltage, V", names: ["voltage_v"], colours: ["voltage"], scale: 1, least: 0.02 },
  { title: "Current, mA", names: ["current_a"], colours: ["current"], scale: 1e3, least: 0.002 },
  { title: "Cell and chamber (grey), °C", names: ["chamber_c", "temperature_c"],
    colours: ["chamber", "cell"], scale: 1, least: 4 },
  { title: "Net charge, mAh", names: ["charge_mah"], colours: ["charge"], scale: 1, least: 0.002 },
];

/** @param {number[][]} points @param {number} least @param {number} headroom */
function valueRange(points, least, headroom) {
  const values = points.flatMap(point => point.slice(1)).filter(Number.isFinite);
  const [low, high] = values.length ? [Math.min(...values), Math.max(...values)] : [0, 0];
  const [middle, span] = [(low + high) / 2, Math.max(high - low, least)];
  return [middle - 0.6 * span, middle + (0.6 + headroom) * span];
}

/** @param {number} value */
function brief(value) {
  return String(Number(value.toPrecision(5))).replace("-", "−");
}

/** @param {PlotData} data */
function key(data) {
  const marks = new Set((data.marks || []).map(({ mark }) => mark));
  return [
    ...["charge", "discharge", "soak"].map(shade => el("span", { "data-shade": shade }, shade)),
    ...Object.keys(SYMBOLS).filter(mark => marks.has(mark))
      .map(mark => el("span", {}, `${SYMBOLS[mark]} ${mark.replace("-", " ")}`)),
    !(data.steps && data.marks) && el("span", {}, "Zoom in to see the steps and points."),
  ];
}

class Plots {
  /** @param {number} run */
  constructor(run) {
    this.run = run;
    /** @type {PlotData} */
    this.data = { columns: [], rows: [], steps: [], marks: [] };
    /** @type {number[] | null} the times in view; null for the whole run */
    this.range = null;
    this.end = 0;
    /** @type {any[]} */
    this.graphs = [];
    this.ticket = newestOnly();
    this.askedAt = -Infinity;
    this.liveAt = performance.now();
    this.loading = false;
    this.dragging = false;
    this.readout = el("p", { class: "readout faint" });
    this.key = el("p", { class: "key" });
    this.fault = el("div");
    this.values = PANES.map(() => el("strong"));
    this.frames = PANES.map(({ title }, i) =>
      el("div", { class: i ? "plot" : "plot tall", role: "img", "aria-label": title }));
    this.element = el("section", { class: "panel stack plots" },
      el("div", { class: "heading" }, el("h2", {}, "Readings"), this.toolbar()),
      this.fault, this.readout,
      ...PANES.flatMap(({ title }, i) =>
        [el("p", { class: "plot-title" }, title, this.values[i]), this.frames[i]]),
      this.key);
    this.scheme = matchMedia("(prefers-color-scheme: dark)");
    this.scheme.onchange = () => this.graphs.length && this.draw();
    this.element.addEventListener("pointermove", event => { this.dragging = event.buttons > 0; });
    this.element.addEventListener("pointerleave", () => { this.dragging = false; });
    this.element.addEventListener("pointerup", () => { this.dragging = false; });
  }

  toolbar() {
    return el("div", { class: "buttons" },
      button("←", () => this.move(-0.5, 1), { "aria-label": "Earlier" }),
      button("→", () => this.move(0.5, 1), { "aria-label": "Later" }),
      button("+", () => this.move(0, 0.4), { "aria-label": "Zoom in" }),
      button("−", () => this.move(0, 2.5), { "aria-label": "Zoom out" }),
      button("Whole run", () => this.show(null)));
  }

  /** @param {number} shift in widths of the view @param {number} stretch */
  move(shift, stretch) {
    const [from, to] = this.range || [0, this.end];
    const span = Math.max((to - from) * stretch, NARROWEST_S);
    const start = (from + to - span) / 2 + shift * span;
    const within = Math.max(0, Math.min(start, this.end - span));
    this.show(span >= this.end ? null : [within, within + span]);
  }

  /** @param {number[] | null} range */
  async show(range) {
    const isNewest = this.ticket();
    const buckets = Math.max(200, Math.min(this.element.clientWidth, 2000));
    const within = range ? `&from_s=${range[0]}&to_s=${range[1]}` : "";
    this.range = range;
    this.askedAt = performance.now();
    this.loading = true;
    const data = await get(`runs/${this.run}/plot?buckets=${buckets}${within}`).catch(e => e);
    if (!isNewest()) return;
    this.loading = false;
    fill(this.fault, data instanceof Error && faultNotice(data));
    if (data instanceof Error) {
      this.liveAt = performance.now();
      return;
    }
    this.data = data;
    if (data.rows.length) this.end = Math.max(this.end, data.rows[data.rows.length - 1][1]);
    this.draw();
  }

  /**
   * Call with each status. It goes on briefly after a run, for the last samples.
   * @param {boolean} live
   */
  keepUp(live) {
    const now = performance.now();
    if (live) this.liveAt = now;
    if (this.loading || this.dragging || now - this.askedAt < REFRESH_MS) return;
    if (this.askedAt < this.liveAt + REFRESH_MS) this.show(this.range);
  }

  draw() {
    if (!this.graphs.length) this.graphs = PANES.map((_, i) => this.makeGraph(i));
    PANES.forEach((pane, i) => {
      const points = seriesOf(this.data, pane.names, pane.scale);
      this.graphs[i].updateOptions({
        file: points.length ? points : [[0, ...pane.names.map(() => NaN)]],
        dateWindow: this.range || [0, Math.max(this.end, NARROWEST_S)],
        valueRange: valueRange(points, pane.least, i ? 0 : 0.12),
        colors: pane.colours.map(name => colour(`plot-${name}`)),
        gridLineColor: colour("line"),
        axisLineColor: colour("line"),
      });
    });
    refill(this.key, key(this.data).map(item => item && item.textContent), () => key(this.data));
    this.point(-1);
  }

  /** @param {number} index */
  makeGraph(index) {
    const { mousedown, willDestroyContextMyself } = Dygraph.defaultInteractionModel;
    // Its legend writes inline styles, which the content security policy forbids.
    Dygraph.PLUGINS = [Dygraph.Plugins.Axes, Dygraph.Plugins.Grid];
    const labels = ["time", ...PANES[index].names];
    return new Dygraph(this.frames[index], [labels.map(() => 0)], {
      labels,
      strokeWidth: 1.5,
      drawGapEdgePoints: true,
      pointSize: 1,
      xRangePad: 6,
      resizable: "passive",
      axes: {
        x: { ticker: timeTicks, drawGrid: false, axisLabelWidth: 96 },
        y: { axisLabelWidth: 46, ticker: valueTicks },
      },
      // Touch is left to scroll the page; the buttons zoom.
      interactionModel: { mousedown, willDestroyContextMyself, dblclick: () => this.show(null) },
      zoomCallback: (/** @type {number} */ from, /** @type {number} */ to) =>
        this.show([Math.max(from, 0), Math.max(to, from + NARROWEST_S)]),
      highlightCallback: (/** @type {Event} */ _event, /** @type {number} */ _time,
        /** @type {unknown} */ _points, /** @type {number} */ row) => this.point(row),
      unhighlightCallback: () => this.point(-1),
      underlayCallback: (/** @type {CanvasRenderingContext2D} */ canvas, /** @type {any} */ area,
        /** @type {any} */ graph) => {
        paintSteps(canvas, area, graph, this.data.steps || []);
        if (index) return;
        paintPhases(canvas, area, graph, this.data.steps || []);
        paintMarks(canvas, area, graph, this.data.marks || []);
      },
    });
  }

  /**
   * Shows the values under the pointer in every pane.
   * @param {number} row -1 for none
   */
  point(row) {
    this.graphs.forEach((graph, i) => {
      const values = PANES[i].names.map((_, column) => graph.getValue(row, column + 1)).reverse();
      setText(this.values[i], row < 0 ? "" : values.map(value =>
        Number.isFinite(value) ? brief(value) : fixed(null, 0)).join(" / "));
      graph.setSelection(row < 0 ? false : row);
    });
    const time = this.graphs[0].getValue(row, 0);
    const step = (this.data.steps || []).find(({ end_s }) => time <= end_s);
    const view = this.range ? `${elapsed(this.range[0], 3)} to ${elapsed(this.range[1], 3)}`
      : `The whole run, ${elapsed(this.end, 2)}. Drag across a plot to zoom.`;
    setText(this.readout, row >= 0
      ? elapsed(time) + (step ? ` · ${phaseOf(step)} · ${step.description}` : "")
      : this.data.rows.length ? view : "There are no samples here yet.");
  }

  close() {
    this.ticket();
    this.scheme.onchange = null;
    for (const graph of this.graphs) graph.destroy();
    this.graphs = [];
  }
}

/**
 * Put its element in the page, and then call keepUp().
 * @param {number} run
 */
export function makePlots(run) {
  return new Plots(run);
}
