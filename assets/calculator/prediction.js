// A subject's curves with their 95% limits, and how far ahead they can be taken.

// Draws are solved on few cells, and only their distance from the estimate on those is used.
const DRAW_CELLS = 16;
const FINER = 12;
const STRAY_CELLS = 48;
const Z95 = 1.959964;
const WINDOW = 1.5;
const MOST_RANKS_AWAY = 3;
const NEGLIGIBLE = 0.002; // with fewer still in a state when its follow-up ends, all is known

function asChance(value) {
  return Math.min(Math.max(value, 0), 1);
}

// Per state: the `curve` at `times`, and at each of `bandTimes` the `estimate` and its `draws`.
function predict(subject, horizon) {
  const times = cellEdges(horizon, DRAW_CELLS * FINER);
  const bandTimes = cellEdges(horizon, DRAW_CELLS);
  const [central, ...drawn] = range(subject.model.draws + 1).map((set) =>
    subject.occupancy(set, bandTimes));
  const states = subject.occupancy(0, times).map((curve, state) => ({
    curve: curve.map(asChance),
    points: bandTimes.map((_, k) => {
      const estimate = asChance(curve[k * FINER]);
      const draws = drawn.map((each) => asChance(estimate + each[state][k] - central[state][k]));
      return { estimate, draws, limits: limits(subject.model, estimate, draws) };
    }),
  }));
  return { times, bandTimes, states };
}

// About the most by which pooling Cox steps can have moved a chance at the horizon. Each exit is
// taken at its worst, but not all at once.
function poolingError(subject, horizon) {
  const edges = cellEdges(horizon, STRAY_CELLS);
  const ends = (who) => who.occupancy(0, edges).map((curve) => curve[STRAY_CELLS]);
  const pooled = exitsAhead(subject).filter(({ exit }) => exit.hazard.slack);
  if (!pooled.length) return 0;
  const central = ends(subject);
  const strays = pooled.map(({ exit }) => [1, -1].map((side) => ends(subject.strayed(exit, side))));
  return Math.max(...central.map((chance, state) => Math.hypot(...strays.map((sides) =>
    Math.max(...sides.map((each) => Math.abs(each[state] - chance)))))));
}

function atHorizon(prediction, state) {
  return prediction.states[state].points[DRAW_CELLS];
}

function difference(model, first, second) {
  const estimate = second.estimate - first.estimate;
  const draws = second.draws.map((value, k) => value - first.draws[k]);
  return { estimate, limits: limits(model, estimate, draws) };
}

// Read at the ranks at which the normal values behind the draws pass ±1.96, along the direction in
// which the quantity moves. That has far less noise than a plain percentile.
function limits({ normals, drawsAreBent }, estimate, draws) {
  if (!draws.length || draws.some(Number.isNaN)) return null;
  const direction = normals[0].map(() => 0);
  normals.forEach((row, d) => {
    for (let k = 0; k < row.length; k++) direction[k] += row[k] * (draws[d] - draws[0]);
  });
  const length = Math.sqrt(dot(direction, direction));
  const along = new Float64Array(normals.map((row) => dot(row, direction) / length)).sort();
  const lower = (sign) =>
    lowerLimit(new Float64Array(draws).map((v) => sign * v).sort(), along, drawsAreBent);
  return [Math.min(lower(1), estimate), Math.max(-lower(-1), estimate)];
}

// As in smp_core/prediction/uncertainty.py: for bent draws, off a parabola through the neighbours.
function lowerLimit(ordered, along, bent) {
  const at = (place) => {
    const low = ordered[Math.floor(place)];
    return low + (ordered[Math.ceil(place)] - low) * (place % 1);
  };
  if (Number.isNaN(along[0])) return at(0.025 * (ordered.length + 1) - 1);
  const below = Math.max(along.findIndex((value) => value >= -Z95) - 1, 0);
  const rank = below + asChance((-Z95 - along[below]) / (along[below + 1] - along[below]) || 0);
  const tail = ordered.subarray(0, Math.floor(ordered.length / 3));
  if (!bent || tail.some((value, k) => value === tail[k - 1])) return at(rank);
  const x = tail.map((_, k) => along[k] + Z95);
  const weights = x.map((value) => Math.max(1 - Math.abs(value) / WINDOW, 0));
  const [s1, s2, s3, s4] = [1, 2, 3, 4].map((power) => dot(weights, x.map((v) => v ** power)));
  const shares = x.map(
    (v, k) => weights[k] * (s2 * s4 - s3 ** 2 + (s2 * s3 - s1 * s4) * v + (s1 * s3 - s2 ** 2) * v ** 2),
  );
  const smooth = dot(shares, tail) / shares.reduce((sum, share) => sum + share);
  const least = at(Math.max(rank - MOST_RANKS_AWAY, 0));
  return Math.min(Math.max(smooth, least), at(rank + MOST_RANKS_AWAY));
}

// Each exit that lies ahead, with where its clock stands when it can first be met.
function exitsAhead(subject) {
  const { model, start, elapsed, entered } = subject;
  const found = [];
  for (const state of reachable(model, start)) {
    for (const exit of model.states[state].exits) {
      const isFresh = exit.clock === "stay" && state !== start;
      found.push({ state, exit, now: isFresh ? 0 : subject.reading(exit.clock, entered) + elapsed });
    }
  }
  return found;
}

// The time from now after which nobody like this was followed.
function supportedUntil(subject) {
  const ends = exitsAhead(subject)
    .filter(({ exit }) => exit.clock !== "stay")
    .map(({ exit, now }) => exit.lastAnywhere - now);
  const followed = subject.model.states[subject.start].followed - subject.elapsed;
  return Math.max(Math.min(followed, ...ends), 0);
}

// The time from now after which a table that ends with follow-up leaves the answer unknown.
function knownUntil(subject) {
  const ends = exitsAhead(subject)
    .filter(({ exit }) => exit.endsWithFollowUp)
    .filter(({ state, exit, now }) => exit.clock !== "stay" || mayOutlast(subject, state, now))
    .map(({ exit, now }) => exit.lastAnywhere - now);
  return Math.max(Math.min(...ends), 0);
}

function mayOutlast(subject, state, spent) {
  const ends = subject.model.states[state].exits
    .filter(({ clock }) => clock === "stay")
    .map(({ endsWithFollowUp, hazard, last }) => (endsWithFollowUp ? Math.max(...hazard.at) : last));
  const exits = subject.stay(state, 0, subject.entered, spent, [Math.max(...ends, spent) - spent]);
  return 1 - exits.reduce((sum, exit) => sum + exit.taken[0], 0) > NEGLIGIBLE;
}
