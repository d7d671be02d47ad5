// The answer and its cautions in plain words, as on the dashboard's Predict page.

const UNSEEN_SHARE = 0.05; // of a clock's follow-up; a smaller gap is no gap
const NOTICEABLE_POOLING = 0.007; // below 0.01, since limits move further than estimates

function numeral(value) {
  return Number(value.toPrecision(6)).toLocaleString("en", { maximumFractionDigits: 10 }).replace("-", "−");
}

function inHundred(share) {
  return Math.round(100 * share);
}

// Whole subjects that add up to 100. The gravest state is rounded to the nearest.
function ofHundred(prediction, gravest) {
  const exact = prediction.states.map((_, state) => 100 * atHorizon(prediction, state).estimate);
  exact[gravest] = Math.round(exact[gravest]);
  const counts = exact.map(Math.floor);
  const spare = 100 - counts.reduce((sum, count) => sum + count);
  const largest = range(counts.length).sort((a, b) => exact[b] - counts[b] - (exact[a] - counts[a]));
  for (const state of largest.slice(0, spare)) counts[state] += 1;
  return counts;
}

function duration({ unit, durations }, length) {
  return durations[length] || (unit ? `${numeral(length)} ${unit}` : `a time of ${numeral(length)}`);
}

function rangeAround(count, { limits }) {
  return limits ? [Math.min(inHundred(limits[0]), count), Math.max(inHundred(limits[1]), count)] : [];
}

// The wording is that of smp_core/tables/phrases.py, which says how to read it.
function phrase(phrases, name, facts) {
  const holds = (condition) => {
    const [left, sign, right] = condition.split(/([=<>])/);
    const excess = facts[left] - (right in facts ? facts[right] : Number(right));
    return !condition || Math.sign(excess) === "<=>".indexOf(sign) - 1;
  };
  const [, form] = phrases[name].find(([condition]) => holds(condition));
  return form.replace(/\{(\w+):?(\w*)\}/g, (_, slot, of) => {
    if (of) return phrase(phrases, slot, { n: facts[of], size: Math.abs(facts[of]) });
    return slot in facts ? facts[slot] : phrase(phrases, slot, facts);
  });
}

function factsOfDifference(model, first, second) {
  const rounded = second.count - first.count; // so that it adds up; but never against the true sign
  const gap = rounded * (second.estimate - first.estimate) > 0 ? rounded : 0;
  const { limits } = difference(model, first, second);
  const [lower = gap, upper = gap] = rangeAround(gap, { limits });
  const [near, far] = [lower, upper].map(Math.abs).sort((a, b) => a - b);
  const clear = lower * upper > 0 || Boolean(gap && limits && limits[0] * limits[1] > 0);
  return { second: second.count, gap, clear, lower, upper, near, far };
}

// Each of `answers` has a `name`, a `subject`, a `prediction` and its `counts`.
function sentence(data, { start, outcome, horizon }, answers) {
  const { model, noun, phrases } = data;
  const [first, second] = answers.map(({ prediction, counts }) => (
    { ...atHorizon(prediction, outcome), count: counts[outcome] }));
  const [like, other] = answers.map(({ name }) => `like ${name}`);
  const { count } = first;
  const [lower = count, upper = count] = rangeAround(count, first);
  const who = data.subjects.length > 1 ? `${noun.many} ${like}` : noun.many;
  const facts = { when: duration(data, horizon), who, verb: model.states[outcome].verb, count, lower, upper };
  const [one, two] = answers.map(({ subject }) => subject.values);
  if (!two || one.every((value, k) => value === two[k])) return phrase(phrases, "answer", facts);
  const limit = model.states[start].limits.filter((each, k) => each && one[k] !== two[k])
    .join(phrase(phrases, "between_limits", {}));
  const compared = { other, limit, limited: Boolean(limit), ...factsOfDifference(model, first, second) };
  return phrase(phrases, "comparison", { ...facts, ...compared });
}

function covariateRange({ low, high, offset }) {
  return `${numeral(low + offset)} to ${numeral(high + offset)}`;
}

function* cautionsOnValues({ model, values }) {
  for (const [k, covariate] of model.covariates.entries()) {
    const chosen = covariate.choices.find(({ value }) => value === values[k]);
    if (chosen) yield* chosen.cautions;
    else if (k !== model.entryCovariate && (values[k] < covariate.low || values[k] > covariate.high)) {
      yield `${covariate.label} = ${numeral(values[k] + covariate.offset)} is outside the data's range `
        + `(about ${covariateRange(covariate)}), so this is an extrapolation.`;
    }
  }
}

function* cautionsOnTimes(data, subject, horizon) {
  const { model, start, elapsed, entered } = subject;
  const supported = supportedUntil(subject);
  const state = model.states[start];
  const entry = model.covariates[model.entryCovariate];
  if (state.exits.some((exit) => exit.clock === "stay" && elapsed > exit.last)) {
    yield `Hardly anyone in the data was seen to stay in “${state.name}” this long, so this is an extrapolation.`;
  } else if (horizon > supported) {
    const when = supported ? `Times after about ${duration(data, Number(supported.toPrecision(4)))} are` : "All of this is";
    yield `${when} beyond the data's follow-up, where the answer rests on the model's assumptions.`;
  }
  if (entry && entered > entry.high) {
    yield `Hardly anyone in the data entered a state after ${duration(data, entry.high)}, so this is an extrapolation.`;
  }
  for (const { state: origin, exit, now } of exitsAhead(subject)) {
    const where = `Hardly anyone was observed in “${model.states[origin].name}”`;
    const margin = UNSEEN_SHARE * (exit.last - (exit.clock === "stay" ? 0 : exit.first));
    const moment = (time) => ({
      stay: `${duration(data, time)} there`,
      study: `${duration(data, time)} from the start`,
      age: `the age of ${numeral(time / model.year)}`,
    })[exit.clock];
    // Nobody can be in a later state at the very start, so that much is no gap.
    const spare = origin === start || exit.clock === "stay" ? margin : 5 * margin;
    if (now < exit.first - spare) yield `${where} before ${moment(exit.first)}, so the data say little about that time.`;
    if (exit.clock !== "stay" && now + Math.min(horizon, supported) > exit.last + margin) {
      yield `${where} after ${moment(exit.last)}, so the data say little about that time.`;
    }
  }
}

function* cautionsOnPooling(error) {
  if (error > NOTICEABLE_POOLING) {
    yield "This file withholds when each event happened, so these chances may differ from the full "
      + `model's by up to about ${Math.max(Math.ceil(100 * error), 2)} in 100.`;
  }
}

function whyUnknown(data, subject, horizon) {
  const until = knownUntil(subject);
  if (horizon <= until * (1 + 1e-9)) return null;
  const advice = until ? `Look ahead ${duration(data, Number(until.toPrecision(4)))} at most.` : "This is past it already.";
  return `This model says nothing beyond the data's follow-up. ${advice}`;
}
