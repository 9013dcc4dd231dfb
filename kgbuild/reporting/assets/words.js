// An edge's numbers in words, which must claim no more than docs/statistics.md does.

const quoted = (item) => `“${shortName(item)}”`;
const times = (count) => (count === 1 ? "once" : `${whole(count)} times`);

function nearness() {
  const { window, window_unit, encounter } = data.counting;
  if (encounter) return encounter === "row" ? " in one row of the records" : " at some time";
  if (typeof window !== "number") return "";
  if (window_unit === "events") return ` within ${counted(window, "event")} of each other`;
  return window ? ` within ${counted(window, "day")} of each other` : " on one day or in one encounter";
}

function patientWords({ own, other, patients }) {
  if (!(patients >= 0)) return;
  if (!patients) return ["No patient", `has both${nearness()}.`];
  const shares = [own, other].filter((item) => item.patients >= patients).map((item) => `${share(patients / item.patients)} of the ${whole(item.patients)} with ${quoted(item)}`);
  return [counted(patients, "patient"), `${patients === 1 ? "has" : "have"} both${nearness()}${shares.length ? `: ${shares.join(", and ")}` : ""}.`];
}

function countWords({ count, expected, patients, evidence }) {
  const { unit, min_cell, strata } = data.counting;
  if (!count && min_cell) return ["Seldom or never together.", `Counts below ${whole(min_cell)} were hidden.`];
  const met = unit === "patients" ? `${counted(count, "patient")} had both at some time` : `Their records ${count ? `meet ${times(count)}` : "never meet"}`;
  if (!(expected > 0)) return ["", `${met}.`];
  const among = strata.length ? ` among patients alike in ${listed(strata)}` : "";
  const chance = `${met}, where chance would give ${expected < 0.01 ? "under 0.01" : `about ${roughly(expected)}`}${among}.`;
  // A ratio that no test stands behind would be read as a finding.
  if (evidence !== "observed" || !count || expected < 0.01) return ["", chance];
  const repeats = count > patients && patients >= 0 ? " One patient can count many times." : "";
  return [`${roughly(count / expected)} times as often as by chance.`, `${chance}${repeats} This is not a relative risk.`];
}

function evidenceWords({ evidence, pmi, log10_q }) {
  const q = `q\u00a0${probability(log10_q).replace(/^(?=\d)/, "=\u00a0")}`;
  const more = pmi < 0 ? "less" : "more";
  if (evidence === "observed") return ["Observed.", `They are recorded together ${more} often than chance explains, after allowing for all the pairs tested (${q}).`];
  if (evidence === "inferred")
    return ["Inferred: only a lead.", `The pair's own count is not enough to show an association. A model expects one from the company that the two codes keep (${q}, which is about the model).`];
  const doubt = data.counting.method === "knit" ? " On real records this method gives more false edges than it should." : "";
  return ["From the model.", `By the company that they keep, the two go together ${more} often than by chance (PMI ${pmi.toFixed(2)}, ${q}). The pair's own count was not tested.${doubt}`];
}

function directWords({ evidence, direct }) {
  if (evidence !== "observed" || !has("direct")) return;
  if (direct === 1) return ["Direct.", "Some of the association remains when the most closely related codes are allowed for. A common cause that has no code could still explain it."];
  if (direct === 0) return ["Not shown to be direct.", "Other codes may explain it, or the patients may be too few to tell."];
  return ["", "Whether it is direct could not be tested."];
}

function orderWords({ order }) {
  if (!order) return;
  const gap = order.days >= 0 ? `, by a median of ${counted(Math.round(order.days), "day")}` : "";
  return [`${quoted(order.first)} tends to be recorded first:`, `in ${share(order.share)} of the ${counted(order.patients, "patient")} whose first records of the two are on different days${gap}. Order is not cause.`];
}

// Each gives a lead and the rest of a paragraph, or nothing.
const PARAGRAPHS = [reviewWords, evidenceWords, patientWords, countWords, directWords, orderWords, ...(data.known ? [knownWords] : [])];

function inWords(edge) {
  const paragraphs = PARAGRAPHS.map((words) => words(edge)).filter(Boolean);
  return element("div", { className: "words" }, ...paragraphs.map(([lead, rest]) => element("p", {}, ...(lead ? [element("b", {}, lead), " "] : []), rest)));
}

function actionsFor(other) {
  const canAdd = !view.chosen.includes(other) && view.chosen.length < MOST_CHOSEN;
  const link = (chosen, text) => element("a", { className: "action", href: addressOf(chosen) }, text);
  return element("div", { className: "actions" }, link([other], "Go to this code"), ...(canAdd ? [link([...view.chosen, other], "Add to the view")] : []));
}

const explainedNeighbour = () => (view.byNeighbour.has(view.explained) ? view.explained : view.edges[0]?.other);

function showWords() {
  const other = explainedNeighbour();
  const panel = byId("explained");
  if (!other) return panel.replaceChildren(element("p", { className: "empty" }, "There is no edge to explain."));
  panel.replaceChildren(
    element("h3", {}, dot(other.domain), ...nameParts(other)),
    element("small", {}, other.code),
    actionsFor(other),
    ...view.byNeighbour.get(other).flatMap((edge) => [element("h4", {}, "With ", ...badges([edge.own]), shortName(edge.own)), inWords(edge)]),
  );
  panel.scrollTop = 0;
}

function explain(other) {
  view.explained = other;
  remember();
  showWords();
  markExplained();
  // On a narrow screen the words are below the drawing. A second click must still land where the first did.
  const isBelow = () => byId("explained").getBoundingClientRect().top > byId("network").getBoundingClientRect().bottom;
  setTimeout(() => view.explained === other && isBelow() && byId("explained").scrollIntoView({ block: "nearest", behavior: "smooth" }), 400);
}
