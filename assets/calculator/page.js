// The controls, and what happens when they change.

const PAUSE = 120; // milliseconds after a keystroke
const PAPER = { width: 690, height: 940 }; // pixels that both A4 and Letter have within their margins

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const model = unpack(data.model);
const solved = []; // per subject, the last prediction and what it was for
let studyTimeIsSet = data.opening.studyTime !== null;

class Mistake extends Error {}

function fill(parent, children) {
  parent.textContent = "";
  parent.append(...children);
}

function menu(label, options, value) {
  const made = element("select", { "aria-label": label });
  setOptions(made, options, value);
  return made;
}

function setOptions(select, options, value) {
  fill(select, options.map((option) => element("option", { value: option.value }, option.text)));
  select.value = value;
}

function numberBox(label, value) {
  return element("input", { type: "number", step: "any", "aria-label": label, value: Number(value.toPrecision(12)) });
}

function stateOptions(indices) {
  return indices.map((value) => ({ value, text: model.states[value].name }));
}

function questionControls() {
  const { start, outcome, elapsed, horizon, studyTime } = data.opening;
  const unit = data.unit ? ` (${data.unit})` : "";
  const every = range(model.states.length);
  const controls = {
    start: menu("Present state", stateOptions(every.filter((k) => model.states[k].exits.length)), start),
    elapsed: numberBox(`Time spent in it${unit}`, elapsed),
    studyTime: numberBox(`Time since the start${unit}`, studyTime || 0),
    horizon: numberBox(`Look ahead${unit}`, horizon),
    outcome: menu("Outcome", stateOptions(every), outcome),
  };
  fill(byId("question"), Object.values(controls).map((control) =>
    element("label", {}, control.getAttribute("aria-label"), control)));
  return controls;
}

function titleOf({ name }) {
  return data.subjects.length > 1 ? `${data.noun.title} ${name}` : `All ${data.noun.many}`;
}

// [subject][covariate]. The time of entry has none: it follows from the question.
function subjectControls() {
  const controls = data.subjects.map((subject) => model.covariates.map(({ label, choices, offset }, k) => {
    const name = `${label}, ${titleOf(subject)}`;
    if (k === model.entryCovariate) return null;
    return choices.length ? menu(name, choices, subject.values[k]) : numberBox(name, subject.values[k] + offset);
  }));
  const rows = range(model.covariates.length).filter((k) => controls[0][k]).map((k) => {
    const covariate = model.covariates[k];
    const hint = covariate.choices.length ? "" : element("small", {}, covariateRange(covariate));
    const cells = controls.map((own) => element("td", {}, own[k]));
    return element("tr", {}, element("th", { scope: "row" }, covariate.label, hint), ...cells);
  });
  const titles = data.subjects.map((subject) => element("th", { scope: "col" }, titleOf(subject)));
  const head = element("thead", {}, element("tr", {}, element("td"), ...titles));
  fill(byId("subjects"), rows.length ? [head, element("tbody", {}, ...rows)] : []);
  return controls;
}

const asked = questionControls();
const described = subjectControls();

function numberIn(control, wanted = "a number", isAllowed = () => true) {
  const value = control.value === "" ? NaN : Number(control.value);
  if (Math.abs(value) < 1e30 && isAllowed(value)) return value;
  control.setAttribute("aria-invalid", true);
  throw new Mistake(`“${control.getAttribute("aria-label")}” must be ${wanted}.`);
}

function readQuestion() {
  const start = Number(asked.start.value);
  const ahead = reachable(model, start).sort((a, b) => a - b);
  const outcome = [Number(asked.outcome.value), data.opening.outcome, ahead[ahead.length - 1]]
    .find((state) => ahead.includes(state));
  setOptions(asked.outcome, stateOptions(ahead), outcome);
  const mayBeginLate = model.states[start].usualEntry > 0
    || model.states.some(({ exits }) => exits.some(({ to }) => to === start));
  const isTimed = model.usesStudyTime && mayBeginLate;
  asked.studyTime.parentNode.hidden = !isTimed;
  const elapsed = numberIn(asked.elapsed, "a number, zero or more", (value) => value >= 0);
  const horizon = numberIn(asked.horizon, "a number above zero", (value) => value > 1e-30);
  const now = isTimed
    ? numberIn(asked.studyTime, "at least the time spent in the present state", (value) => value >= elapsed)
    : elapsed;
  return { start, outcome, elapsed, horizon, entered: now - elapsed };
}

// Until it is set, the present state counts as entered at the usual time.
function suggestStudyTime() {
  const now = model.states[asked.start.value].usualEntry + Number(asked.elapsed.value);
  if (!studyTimeIsSet) asked.studyTime.value = Number(now.toPrecision(12));
}

function readValues(controls) {
  return controls.map((control, k) => {
    const { choices, offset } = model.covariates[k];
    if (k === model.ageCovariate) return numberIn(control, "an age in years", (age) => age >= 0) - offset;
    return control ? numberIn(control) - (choices.length ? 0 : offset) : 0;
  });
}

function answerFor(question, { name, colour }, index) {
  const subject = new Subject(model, readValues(described[index]), question);
  const answer = { name, colour, index, subject, title: titleOf({ name }) };
  const unknown = whyUnknown(data, subject, question.horizon);
  if (unknown) return { ...answer, cautions: [unknown] };
  const key = JSON.stringify([subject.values, { ...question, outcome: null }]);
  solved[index] = solved.find((last) => last && last.key === key)
    || { key, prediction: predict(subject, question.horizon), error: poolingError(subject, question.horizon) };
  const { prediction, error } = solved[index];
  const cautions = [
    ...cautionsOnValues(subject),
    ...cautionsOnTimes(data, subject, question.horizon),
    ...cautionsOnPooling(error),
  ];
  if (prediction.states.every(({ curve }) => curve.every(Number.isFinite))) return { ...answer, prediction, cautions };
  return { ...answer, cautions: ["The model gives no numbers this far from the data.", ...cautions] };
}

// Each once, and named only if it is not true of everyone.
function cautionsOf(answers) {
  const texts = new Set();
  for (const { title, cautions } of answers) {
    for (const text of cautions) {
      texts.add(answers.every((other) => other.cautions.includes(text)) ? text : `${title}: ${text}`);
    }
  }
  return [...texts];
}

function show(said, cautions, results) {
  byId("sentence").textContent = said;
  fill(byId("cautions"), cautions.map((text) => element("p", { class: "caution" }, text)));
  fill(byId("results"), results);
}

function update() {
  for (const control of document.querySelectorAll("[aria-invalid]")) control.removeAttribute("aria-invalid");
  try {
    const question = readQuestion();
    const answers = data.subjects.map((subject, index) => answerFor(question, subject, index));
    const known = answers.filter(({ prediction }) => prediction).map((answer) => (
      { ...answer, counts: ofHundred(answer.prediction, data.model.states[question.start].gravest) }));
    if (known.length) show(sentence(data, question, known), cautionsOf(answers), pictures(data, question, known));
    else show("There is no answer to this question.", cautionsOf(answers), []);
  } catch (error) {
    // An earlier answer must never stay beside values that it is not for.
    show(error instanceof Mistake ? error.message : "The calculation failed.", [], []);
    if (!(error instanceof Mistake)) throw error;
  } finally {
    setBusy(false);
  }
}

function setBusy(isBusy) {
  for (const id of ["sentence", "results"]) byId(id).setAttribute("aria-busy", isBusy);
}

// Shrinks the page until it fits one sheet.
function fitToPaper() {
  update();
  const main = document.querySelector("main");
  document.body.classList.add("printing");
  let scale = 1;
  for (; scale > 0.3; scale -= 0.04) {
    main.style.width = `${PAPER.width / scale}px`;
    if (main.offsetHeight * scale <= PAPER.height) break;
  }
  main.style.zoom = scale;
}

let waiting;
document.forms[0].addEventListener("input", ({ target }) => {
  if (target === asked.studyTime || target === asked.start) studyTimeIsSet = target === asked.studyTime;
  suggestStudyTime();
  setBusy(true);
  clearTimeout(waiting);
  waiting = setTimeout(update, PAUSE);
});
document.forms[0].addEventListener("submit", (event) => event.preventDefault());
byId("print").addEventListener("click", () => window.print());
window.addEventListener("beforeprint", fitToPaper);
window.addEventListener("afterprint", () => {
  document.body.classList.remove("printing");
  Object.assign(document.querySelector("main").style, { width: "", zoom: "" });
});
suggestStudyTime();
update();
