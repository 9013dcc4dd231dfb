// Turning values into text. Names come from the user's files, so they must never be read as markup.
"use strict";

const byId = (id) => document.getElementById(id);
const whole = new Intl.NumberFormat("en-US").format;
const counted = (number, noun) => `${whole(number)} ${noun}${number === 1 ? "" : "s"}`;
const percent = new Intl.NumberFormat("en-US", { style: "percent", minimumSignificantDigits: 2, maximumSignificantDigits: 2 }).format;
const roughly = (value) => (value >= 10 ? whole(Math.round(value)) : String(Number(value.toPrecision(2))));
// Rounding never passes a few off as none, or most as all.
const share = (value) => (value > 0 && value < 0.01 ? "under 1%" : value > 0.99 && value < 1 ? "over 99%" : `${Math.round(100 * value)}%`);
const listFormat = new Intl.ListFormat("en-GB");
const listed = (texts) => listFormat.format(texts);

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function grouped(items, keyOf) {
  const groups = new Map();
  for (const item of items) (groups.get(keyOf(item)) ?? groups.set(keyOf(item), []).get(keyOf(item))).push(item);
  return groups;
}

// Plotly reads tags and entities in every label.
const chartText = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

// At most `most` lines of about `width` characters, for a chart.
function wrapped(text, width, most) {
  // A line may end at a slash. A word that is a little too long stays whole, or its last bracket would stand alone.
  const line = `\\S.{0,${width - 1}}(?:(?= |$)|(?<=\\w/)(?=\\w{3}))|\\S{1,${width + 3}}(?= |$)|\\S{${width}}`;
  const lines = text.replace(/\s+/g, " ").match(new RegExp(line, "gu")) ?? [];
  return lines.slice(0, most).map(chartText).join("<br>") + (lines.length > most ? "…" : "");
}

// From the logarithm, since p-values fall far below the smallest float.
function probability(log10) {
  if (log10 === -Infinity) return "<1e-300";
  if (log10 >= -3) return (10 ** log10).toPrecision(2);
  // Out here single precision holds the exponent and no more.
  if (log10 < -1e4) return `~1e${Math.round(log10)}`;
  const exponent = Math.floor(log10);
  const digits = (10 ** (log10 - exponent)).toFixed(1);
  return digits === "10.0" ? `1.0e${exponent + 1}` : `${digits}e${exponent}`;
}

function neighboursCypher(chosen) {
  // Cypher expands \u escapes before it reads a string, so a u after a backslash is written as one itself.
  const literals = chosen.map(({ code }) => JSON.stringify(code).replaceAll("\\\\u", "\\\\\\u0075"));
  const kind = ",\n       edge.evidence AS evidence, edge.direct AS direct, edge.patients AS patients, edge.expected AS expected";
  return `MATCH (chosen:Entity)-[edge:ASSOCIATED_WITH]-(other:Entity)
WHERE chosen.code IN [${literals.join(", ")}]
RETURN ${chosen.length > 1 ? "chosen.name AS chosen, " : ""}other.name AS name, other.code AS code, edge.pmi AS pmi, edge.z_score AS z_score,
       edge.log10_p AS log10_p, edge.q_value AS q_value, edge.count AS count${has("evidence") ? kind : ""}
ORDER BY ${has("evidence") ? "evidence DESC, " : ""}abs(z_score) DESC, code`;
}
