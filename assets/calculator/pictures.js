// Icon arrays, the table of chances and the curves. Text only ever enters as text nodes.

const PANEL = { width: 200, height: 130, left: 28, right: 10, top: 8, bottom: 18 };
const DASHES = ["none", "5 3"];
const SHAPES = ["svg", "path", "text"];
// The dashboard's marks, in a square of ten. They tell states apart on a printer without colour.
const MARKERS = {
  circle: "M1 5a4 4 0 0 0 8 0a4 4 0 0 0 -8 0Z",
  square: "M1 1H9V9H1Z",
  diamond: "M5 .5 9.5 5 5 9.5 .5 5Z",
  "triangle-up": "M5 1 9.5 9H.5Z",
  "triangle-down": "M5 9 9.5 1H.5Z",
  star: "M5 .5 6.3 3.6 9.7 3.9 7.1 6.1 7.9 9.4 5 7.6 2.1 9.4 2.9 6.1 .3 3.9 3.7 3.6Z",
  hexagon: "M5 .5 9 2.8V7.2L5 9.5 1 7.2V2.8Z",
  x: "M2.8 .8 5 3 7.2 .8 9.2 2.8 7 5 9.2 7.2 7.2 9.2 5 7 2.8 9.2 .8 7.2 3 5 .8 2.8Z",
};

function element(tag, attributes = {}, ...children) {
  const made = SHAPES.includes(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

function mark({ colour, marker }, x, y) {
  const look = { fill: colour, stroke: "#0005", "stroke-width": 0.4 };
  return element("path", { d: MARKERS[marker] || MARKERS.circle, transform: `translate(${x} ${y})`, ...look });
}

function stateKey(state) {
  return element("svg", { class: "key", viewBox: "0 0 10 10", "aria-hidden": true }, mark(state, 0, 0));
}

function lineLook({ colour, index }) {
  return { fill: "none", stroke: colour, "stroke-width": 2, "stroke-dasharray": DASHES[index] };
}

function iconArray(states, { title, counts }) {
  const marks = [];
  counts.forEach((count, state) => range(count).forEach(() => {
    marks.push(mark(states[state], 10 * (marks.length % 10), 10 * Math.floor(marks.length / 10)));
  }));
  const label = states.map(({ name }, state) => `${name}: ${counts[state]}`).join(", ");
  const picture = element("svg", { viewBox: "0 0 100 100", role: "img", "aria-label": label }, ...marks);
  return element("figure", {}, element("figcaption", {}, title), picture);
}

function chanceTable(states, shown, answers) {
  const cell = ({ prediction, counts }, state) => {
    const point = atHorizon(prediction, state);
    const exact = { "data-values": JSON.stringify([point.estimate, ...(point.limits || [])]) };
    return element("td", exact, element("b", {}, counts[state]), point.limits ? ` (${rangeAround(counts[state], point).join(" to ")})` : "");
  };
  const hasLimits = atHorizon(answers[0].prediction, shown[0]).limits;
  const titles = [hasLimits ? "In 100 (95% range)" : "In 100", ...answers.map(({ title }) => title)];
  const rows = shown.map((state) => element("tr", {},
    element("th", { scope: "row" }, stateKey(states[state]), states[state].name),
    ...answers.map((answer) => cell(answer, state))));
  const head = element("tr", {}, ...titles.map((title) => element("th", { scope: "col" }, title)));
  return element("table", {}, element("thead", {}, head), element("tbody", {}, ...rows));
}

function roundStep(most) {
  const power = 10 ** Math.floor(Math.log10(most));
  return power * [5, 2, 1].find((k) => k * power <= most * (1 + 1e-9));
}

function curvePanel(state, index, answers, timeScale) {
  const { width, height, left, right, top, bottom } = PANEL;
  const horizon = answers[0].prediction.times.slice(-1)[0];
  const x = (time) => left + ((width - left - right) * time) / horizon;
  const y = (share) => height - bottom - (height - top - bottom) * share;
  const line = (times, shares) => times.map((time, k) => `${x(time).toFixed(1)},${y(shares[k]).toFixed(1)}`);
  const parts = [];
  for (const share of [0, 0.25, 0.5, 0.75, 1]) {
    parts.push(element("path", { d: `M${left},${y(share)}H${width - right}`, stroke: "#e2e0e8" }));
    parts.push(element("text", { x: left - 4, y: y(share) + 4, "text-anchor": "end" }, inHundred(share)));
  }
  const step = roundStep(horizon / timeScale / 2);
  for (const tick of range(Math.floor(horizon / timeScale / step + 0.01) + 1)) {
    const at = { x: x(tick * step * timeScale), y: height - 4, "text-anchor": "middle" };
    parts.push(element("text", at, numeral(tick * step)));
  }
  for (const answer of answers) {
    const { times, bandTimes, states } = answer.prediction;
    const { curve, points } = states[index];
    const [lower, upper] = [0, 1].map((end) =>
      line(bandTimes, points.map(({ limits, estimate }) => (limits ? limits[end] : estimate))));
    const band = `M${[...lower, ...upper.reverse()].join(" ")}Z`;
    parts.push(element("path", { class: "band", d: band, fill: answer.colour, opacity: 0.18 }));
    parts.push(element("path", { d: `M${line(times, curve).join(" ")}`, ...lineLook(answer) }));
  }
  const label = `The chance of being in ${state.name}, over time`;
  return element("figure", {},
    element("figcaption", {}, stateKey(state), state.name),
    element("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label }, ...parts));
}

function pictures(data, { start, horizon }, answers) {
  const { states, draws } = data.model;
  const shown = reachable(data.model, start).sort((a, b) => a - b);
  const inYears = data.calendarYear && horizon > 2.01 * data.calendarYear;
  const keys = answers.map((answer) => element("span", {},
    element("svg", { class: "key", viewBox: "0 0 24 12" }, element("path", { d: "M0,6H24", ...lineLook(answer) })),
    answer.title));
  return [
    element("div", { class: "outlook" },
      element("div", { class: "people" }, ...answers.map((answer) => iconArray(states, answer))),
      chanceTable(states, shown, answers)),
    element("h2", {}, `How many in 100 are in each state, by ${inYears ? "years" : data.unit || "time"} from now`),
    element("p", { class: "legend" }, ...keys, draws ? "Bands are 95% ranges." : ""),
    element("div", { class: "curves" }, ...shown.map((state) =>
      curvePanel(states[state], state, answers, inYears ? data.calendarYear : 1))),
  ];
}
