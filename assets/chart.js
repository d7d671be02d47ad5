// Keeps one Plotly chart up to date with its figure, its width and the page's theme.

const DARK = 0.18; // the luminance under which a colour is lost on a dark page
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
  return chartTemplate(color, paper, family);
}

function linearLight(colour) {
  const [hex, rgb] = [/^#(\w\w)(\w\w)(\w\w)$/.exec(colour), /^rgba?\((\d+), ?(\d+), ?(\d+)(.*)\)$/.exec(colour)];
  const channels = hex?.slice(1).map((pair) => parseInt(pair, 16)) ?? rgb?.slice(1, 4);
  if (!channels) return {};
  const [red, green, blue] = channels.map((channel) => (channel / 255) ** 2.2);
  return { light: [red, green, blue], luminance: 0.21 * red + 0.72 * green + 0.07 * blue, alpha: rgb?.[4] };
}

// Dark colours get just enough light to show on a dark page, and the darkest stays the darkest.
function lifted(colour) {
  if (Array.isArray(colour)) return colour.map(lifted);
  const { light, luminance, alpha } = linearLight(colour);
  if (!(luminance < DARK)) return colour;
  const channels = light.map((channel) => Math.round(255 * (channel + 0.7 * (DARK - luminance)) ** (1 / 2.2)));
  return `rgba(${channels.map((channel) => Math.min(channel, 255))}${alpha || ",1"})`;
}

function saveButtons(holder) {
  const row = Object.assign(document.createElement("div"), { className: "smp-save" });
  for (const format of ["svg", "png"]) {
    const textContent = format.toUpperCase();
    const onclick = () => {
      const { figure, description } = holder.wanted;
      saveChart(JSON.parse(figure), holder.firstChild, format, description);
    };
    const labels = { textContent, title: `Save as ${textContent}, on white`, ariaLabel: `Save as ${textContent}` };
    row.append(Object.assign(document.createElement("button"), { type: "button", onclick, ...labels }));
  }
  return row;
}

function tools(holder, layout) {
  // A picture without axes has nothing to zoom into, and the buttons would cover its legend.
  if (layout.xaxis?.visible === false && layout.xaxis.fixedrange) return { displayModeBar: false };
  const fullScreen = {
    name: "Full screen",
    title: "Full screen",
    icon: Plotly.Icons.autoscale,
    click: () => (document.fullscreenElement ? document.exitFullscreen() : holder.requestFullscreen?.()),
  };
  return {
    displaylogo: false,
    showAxisDragHandles: false,
    modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", fullScreen]],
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
  const { figure } = holder.wanted;
  const [chart, theme, width] = [holder.firstChild, themeOf(holder), holder.clientWidth];
  const filling = document.fullscreenElement === holder && holder.clientHeight;
  const state = JSON.stringify([theme, width, filling]) + figure;
  if (!width || state === holder.drawn) return;
  holder.drawn = state;
  const onDark = linearLight(theme.layout.paper_bgcolor).luminance < DARK;
  const lift = (key, value) => (key.endsWith("color") ? lifted(value) : value);
  const { data, layout } = JSON.parse(figure, onDark ? lift : undefined);
  widenGaps(layout, width);
  const height = () => filling || layout.height + (holder.forLegend ?? 0);
  const whole = { ...layout, width, height: height(), template: theme };
  await Plotly.react(chart, data, whole, (holder.tools ??= tools(holder, whole)));
  holder.forLegend = roomForLegend(chart);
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
  if (!holder.querySelector(".smp-save")) holder.append(saveButtons(holder));
  if (!holder.watcher) {
    holder.watcher = new ResizeObserver(() => draw(holder));
    holder.watcher.observe(holder);
  }
  return () => {
    holder.watcher.disconnect();
    Plotly.purge(holder.firstChild);
  };
}
