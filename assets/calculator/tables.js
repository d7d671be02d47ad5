"use strict";
// Reading the model's tables. Set 0 of any table is the estimate, and sets 1 on are the draws.

const AT_AN_END = 1e-6; // the ends of periods have seven digits

function unpacked({ scales, data }, count) {
  const bytes = atob(data);
  const whole = (k) => ((bytes.charCodeAt(2 * k) | (bytes.charCodeAt(2 * k + 1) << 8)) << 16) >> 16;
  return range(count).map((row) => scales.map((scale, k) => scale * whole(row * scales.length + k)));
}

function range(count) {
  return Array.from({ length: count }, (_, k) => k);
}

function dot(one, two) {
  let total = 0;
  for (let k = 0; k < one.length; k++) total += one[k] * two[k];
  return total;
}

// Gives each table its `sets`.
function unpack(model) {
  for (const state of model.states) {
    for (const { hazard, effect, odds } of state.exits) {
      const shapes = unpacked(hazard.shapes, hazard.at.length);
      const drawn = unpacked(hazard.scores, model.draws).map((scores) =>
        hazard.values.map((value, k) => value + dot(scores, shapes[k])));
      hazard.sets = [hazard.values, ...drawn].map((values) => Float64Array.from(values));
      hazard.at = Float64Array.from(hazard.at);
      for (const table of odds ? [effect, odds] : [effect]) {
        const moved = unpacked(table.deviations, model.draws).map((row) =>
          row.map((change, k) => table.coefficients[k] + change));
        table.sets = [table.coefficients, ...moved];
        table.readsEntry = table.columns.some((column) => column.covariate === model.entryCovariate);
      }
    }
  }
  const half = unpacked(model.normals, model.draws / 2);
  model.normals = [...half, ...half.map((row) => row.map((value) => -value))];
  return model;
}

// The piece of a broken line that holds x, or the nearest.
function pieceAt(at, x) {
  let low = 0;
  let high = at.length - 1;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (at[middle] <= x) low = middle;
    else high = middle;
  }
  return low;
}

// A broken line, carried straight on past both ends.
function lineAt(at, values, x) {
  if (at.length === 1) return values[0];
  const k = pieceAt(at, x);
  return values[k] + ((values[k + 1] - values[k]) * (x - at[k])) / (at[k + 1] - at[k]);
}

// The furthest above (side 1) or below (−1) a pooled baseline that the true steps can lie.
function strayedAt({ at, values, slack }, side, x) {
  const line = lineAt(at, values, x);
  const k = pieceAt(at, x * (1 + AT_AN_END));
  if (x <= at[k] * (1 + AT_AN_END)) return line;
  return Math.min(Math.max(line + side * slack[k], values[k]), values[k + 1]);
}

function termsOf(table, values) {
  const columns = table.columns.map((c) => lineAt(c.at, c.values, values[c.covariate]));
  return table.terms.map((term, k) => term.reduce((all, c) => all * columns[c], 1) - table.centre[k]);
}

// An exit's cumulative hazard at a time on its own clock, given its linear predictor.
function cumulativeHazard(exit, set, effect, time, logCeiling, side) {
  const { at, sets, logarithmic } = exit.hazard;
  if (!logarithmic) {
    const within = Math.min(Math.max(time, at[0]), at[at.length - 1]);
    return (side ? strayedAt(exit.hazard, side, within) : lineAt(at, sets[set], within)) * Math.exp(effect);
  }
  if (time <= 0) return 0;
  const level = lineAt(at, sets[set], Math.log(time) - (exit.scalesTime ? effect : 0));
  return level > logCeiling - 1 ? Infinity : Math.exp(exit.scalesTime ? level : level + effect);
}
