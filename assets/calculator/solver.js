// The renewal equation, for stays that may depend on when they begin. With e_j the density of
// entering j, f_j that of the first transition and q_ij(d | u) that of leaving i after d,
//
//     e_j(t) = f_j(t) + Σ_i ∫ e_i(u) q_ij(t − u | u) du.
//
// It is solved forwards over cells that widen with time. Entries are spread evenly over their cell,
// so stays far shorter than a cell still count, at the cost of one small linear system per cell.

// Shares of a cell at which a stay's beginning is followed closely.
const OPENING = [1 / 1024, 1 / 128, 1 / 16, 1 / 4, 1 / 2, 1];
const CERTAIN = 700; // a rise in cumulative hazard that nobody outlasts

function reachable(model, start) {
  const found = [start];
  for (const state of found) {
    for (const { to } of model.states[state].exits) if (!found.includes(to)) found.push(to);
  }
  return found;
}

// The states in which a later stay can begin and end.
function enteredLater(model, start) {
  const ahead = reachable(model, start);
  const isEntered = (j) => ahead.some((i) => model.states[i].exits.some((exit) => exit.to === j));
  return ahead.filter((state) => model.states[state].exits.length && isEntered(state));
}

function cellEdges(horizon, cells) {
  return range(cells + 1).map((k) => horizon * (k / cells) ** 2);
}

// One subject, who has been in `start` for `elapsed`, and entered it at the study time `entered`.
class Subject {
  constructor(model, values, { start, elapsed, entered }) {
    Object.assign(this, { model, values, start, elapsed, entered });
    this.later = enteredLater(model, start);
    this.terms = new Map();
  }

  // The same subject, if one exit's pooled steps strayed as far to one side as they can.
  strayed(exit, side) {
    return Object.assign(new Subject(this.model, this.values, this), { stray: { exit, side } });
  }

  // Where a clock stands at a study time, for a stay that begins then.
  reading(clock, studyTime) {
    const { ageCovariate, covariates, year } = this.model;
    if (clock !== "age") return clock === "stay" ? 0 : studyTime;
    return studyTime + (this.values[ageCovariate] + covariates[ageCovariate].offset) * year;
  }

  linear(table, set, studyTime) {
    if (!this.terms.has(table)) this.terms.set(table, new Map());
    const known = this.terms.get(table);
    const key = table.readsEntry ? studyTime : 0;
    if (!known.has(key)) {
      const { entryCovariate, covariates } = this.model;
      const values = this.values.slice();
      if (table.readsEntry) {
        // Its effect stops growing at the latest entry in the data.
        const latest = Math.max(covariates[entryCovariate].high, this.entered);
        values[entryCovariate] = Math.min(studyTime, latest);
      }
      known.set(key, termsOf(table, values));
    }
    return dot(table.sets[set], known.get(key));
  }

  // Per exit of a stay that began at `began` and has lasted `spent`: the chance of having taken it
  // after each further length, and that chance's average over the lengths of the `OPENING`.
  stay(state, set, began, spent, lengths, isLater) {
    const { logCeiling, choosesExitFirst, states } = this.model;
    const exits = states[state].exits.map((exit) => {
      const effect = this.linear(exit.effect, set, began);
      const lag = isLater ? exit.hazard.lag : 0;
      const now = this.reading(exit.clock, began + lag) + spent;
      const side = this.stray && this.stray.exit === exit ? this.stray.side : 0;
      // Later stays begin all over a period, so their errors at the beginning cancel.
      const before = cumulativeHazard(exit, set, effect, now, logCeiling, isLater ? 0 : -side);
      let reached = before;
      const rises = lengths.map((length) => {
        const next = cumulativeHazard(exit, set, effect, now + Math.max(length - lag, 0), logCeiling, side);
        const rise = next === Infinity ? CERTAIN : Math.max(next - reached, 0);
        reached = Math.max(reached, next);
        return rise;
      });
      const logWeight = (exit.odds ? this.linear(exit.odds, set, began) : 0) - before;
      return { to: exit.to, rises, logWeight, taken: [], average: 0 };
    });
    if (!choosesExitFirst) race(exits, 1, lengths);
    else {
      const most = Math.max(...exits.map((exit) => exit.logWeight));
      const weights = exits.map((exit) => Math.exp(exit.logWeight - most));
      const total = weights.reduce((sum, weight) => sum + weight);
      exits.forEach((exit, k) => race([exit], weights[k] / total, lengths));
    }
    return exits;
  }

  // The chance of being in each state at each edge: [state][edge].
  occupancy(set, edges) {
    const cells = edges.length - 1;
    const [entries, exits] = [0, 1].map(() => this.model.states.map(() => new Float64Array(cells)));
    const lengthsFrom = (cell, origin) => {
      const width = edges[cell + 1] - edges[cell];
      const lengths = OPENING.map((share) => share * width);
      for (let k = cell + 2; k <= cells; k++) lengths.push(edges[k] - origin);
      return lengths;
    };
    const flow = (from, exit, cell, mass, atOnce) => {
      let before = 0;
      for (let k = cell; k < cells; k++) {
        const taken = k === cell ? atOnce : exit.taken[OPENING.length - 1 + k - cell];
        entries[exit.to][k] += mass * (taken - before);
        exits[from][k] += mass * (taken - before);
        before = taken;
      }
    };
    for (const exit of this.stay(this.start, set, this.entered, this.elapsed, lengthsFrom(0, 0))) {
      flow(this.start, exit, 0, 1, exit.taken[OPENING.length - 1]);
    }
    for (let cell = 0; cell < cells && this.later.length; cell++) {
      const middle = (edges[cell] + edges[cell + 1]) / 2;
      const [began, lengths] = [this.entered + this.elapsed + middle, lengthsFrom(cell, middle)];
      const stays = this.later.map((state) => this.stay(state, set, began, 0, lengths, true));
      const masses = withReturns(this.later, stays, this.later.map((j) => entries[j][cell]));
      stays.forEach((stay, k) => {
        for (const exit of stay) flow(this.later[k], exit, cell, masses[k], exit.average);
      });
    }
    return entries.map((entering, state) => {
      const curve = [state === this.start ? 1 : 0];
      for (let k = 0; k < cells; k++) curve.push(curve[k] + entering[k] - exits[state][k]);
      return curve;
    });
  }
}

// Exits that compete for a `share` of the stays, each at a constant rate between two lengths.
function race(exits, share, lengths) {
  let staying = share;
  for (let k = 0; k < lengths.length; k++) {
    let rise = 0;
    for (const exit of exits) rise += exit.rises[k];
    const leaving = -Math.expm1(-rise);
    let remaining = 0; // of the opening, after the average exit in this piece
    if (k < OPENING.length) {
      const begin = k ? OPENING[k - 1] : 0;
      const position = rise > 1e-4 ? 1 + 1 / rise - 1 / leaving : 0.5;
      remaining = 1 - begin - position * (OPENING[k] - begin);
    }
    for (const exit of exits) {
      const mass = rise > 0 ? (staying * leaving * exit.rises[k]) / rise : 0;
      exit.taken.push((k ? exit.taken[k - 1] : 0) + mass);
      exit.average += mass * remaining;
    }
    staying *= 1 - leaving;
  }
}

// All entries in a cell: x = arriving + A x, where A holds the stays that end in their own cell.
// The columns of A sum to less than one, so elimination needs no pivots.
function withReturns(states, stays, arriving) {
  const size = states.length;
  const rows = arriving.map((mass, j) => {
    const row = new Array(size + 1).fill(0);
    row[j] = 1 + 1e-12;
    row[size] = mass;
    return row;
  });
  stays.forEach((stay, i) => {
    for (const { to, average } of stay) {
      if (states.includes(to)) rows[states.indexOf(to)][i] -= average;
    }
  });
  for (let i = 0; i < size; i++) {
    for (let j = 0; j < size; j++) {
      const factor = j === i ? 0 : rows[j][i] / rows[i][i];
      for (let k = i; factor && k <= size; k++) rows[j][k] -= factor * rows[i][k];
    }
  }
  return rows.map((row, j) => row[size] / row[j]);
}
