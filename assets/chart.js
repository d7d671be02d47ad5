// Keeps one Plotly chart up to date with its figure, its width and the page's theme.

const GRID = "rgba(131,137,147,0.2)";
const LEGEND_LINE = 30;
const PANEL_GAP = 62; // pixels, for the tick labels between two panels
let library;

function load(src) {
  library ??= new Promise((resolve, reject) => {
    const onerror = () => {
      library = undefined;
      reject(new Error("The charts could not be loaded. Reload the page to try again."));
    };
    document.head.append(Object.assign(document.createElement("script"), { src, onload: resolve, onerror }));
  }).then(rememberArrayAttributes);
  return library;
}

// A quarter of each redraw goes on searching Plotly's whole schema, for every trace, to list its
// arrays. The list depends only on the trace's form. Without this function nothing but speed is lost.
function rememberArrayAttributes() {
  const [find, known] = [Plotly.PlotSchema?.findArrayAttributes, new Map()];
  if (!find) return;
  const isArray = (value) => Array.isArray(value) || ArrayBuffer.isView(value) || value?.bdata;
  const form = (_, value) => (isArray(value) ? [] : value);
  Plotly.PlotSchema.findArrayAttributes = (trace) => {
    if (!trace._input) return find(trace);
    const key = trace.visible + JSON.stringify(trace._input, form);
    if (!known.has(key)) known.set(key, find(trace));
    return [...known.get(key)];
  };
}

function themeOf(holder) {
  const style = getComputedStyle(holder);
  const [color, paper, family] = ["text-color", "background-color", "font"].map((name) =>
    style.getPropertyValue(`--st-${name}`).trim(),
  );
  const axis = { gridcolor: GRID, tickfont: { size: 12 }, minorloglabels: "complete" };
  return {
    font: { color, family },
    paper_bgcolor: paper, // not transparent, so that a downloaded picture can be read
    hoverlabel: { bgcolor: paper, font: { color, family } },
    xaxis: { ...axis, showgrid: false, showline: true, linecolor: GRID, ticks: "outside", tickcolor: GRID },
    yaxis: { ...axis, ticklabelstandoff: 4 },
  };
}

function tools(holder, filename) {
  const fullScreen = {
    name: "Full screen",
    title: "Full screen",
    icon: Plotly.Icons.autoscale,
    click: () => (document.fullscreenElement ? document.exitFullscreen() : holder.requestFullscreen?.()),
  };
  return {
    displaylogo: false,
    showAxisDragHandles: false,
    modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d", fullScreen]],
    toImageButtonOptions: { filename, format: "png", scale: 2 },
  };
}

function widenGaps(layout, width) {
  const columns = layout.meta?.columns;
  if (!columns) return;
  const gap = Math.min(PANEL_GAP / (width - layout.margin.l - layout.margin.r), 0.2);
  const share = (1 - gap * (columns - 1)) / columns;
  for (let index = 0, axis = layout.xaxis; axis; axis = layout[`xaxis${++index + 1}`]) {
    const left = (index % columns) * (share + gap);
    if (share < axis.domain[1] - axis.domain[0]) axis.domain = [left, Math.min(left + share, 1)];
  }
}

async function draw(holder) {
  const { figure, description } = holder.wanted;
  const [chart, theme, width] = [holder.firstChild, themeOf(holder), holder.clientWidth];
  const filling = document.fullscreenElement === holder && holder.clientHeight;
  const state = JSON.stringify([theme, width, filling]) + figure;
  if (!width || state === holder.drawn) return;
  holder.drawn = state;
  const { data, layout } = JSON.parse(figure);
  widenGaps(layout, width);
  const height = () => filling || layout.height + (holder.forLegend ?? 0);
  const whole = { ...layout, width, height: height(), template: { layout: theme } };
  await Plotly.react(chart, data, whole, (holder.tools ??= tools(holder, description)));
  // A legend of several lines must not take its room from the plot.
  const extra = Number(chart.querySelector(".legend .bg")?.getAttribute("height") ?? 0) - LEGEND_LINE;
  holder.forLegend = extra > 10 ? extra : 0;
  if (chart.layout.height !== height()) await Plotly.relayout(chart, { height: height() });
}

export default async function ({ data, parentElement }) {
  let holder = parentElement.querySelector(".smp-chart");
  if (!holder) {
    holder = Object.assign(document.createElement("div"), { className: "smp-chart", role: "figure" });
    holder.append(document.createElement("div"));
    parentElement.append(holder);
  }
  holder.wanted = data;
  holder.ariaLabel = data.description;
  holder.style.minHeight = `${data.height}px`;
  holder.ariaBusy = "true";
  await load(data.library);
  await draw(holder);
  holder.ariaBusy = "false";
  if (!holder.watcher) {
    holder.watcher = new ResizeObserver(() => draw(holder));
    holder.watcher.observe(holder);
  }
  return () => {
    holder.watcher.disconnect();
    Plotly.purge(holder.firstChild);
  };
}
