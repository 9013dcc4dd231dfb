// The sortable table of neighbours.

const known = (text) => (value) => (value >= 0 ? text(value) : "");
const expectedText = (value) => (value >= 10 ? whole(Math.round(value)) : value >= 0.01 ? value.toPrecision(2) : "<0.01");
const orderText = (percent) => (percent ? `${percent > 0 ? "later" : "earlier"} ${Math.abs(percent)}%` : "");
// A column that is `optional` shows if the graph has it. Those of a `test` make room for the kind of evidence.
const COLUMNS = [
  { key: "name", label: "Name" },
  { key: "code", label: "Code" },
  { key: "evidence", label: "Evidence", help: "Observed: the pair's own count shows it. Inferred: only the low-rank model does", optional: true },
  { key: "direct", label: "Direct", help: "Yes: shown to remain, given the other codes. No: other codes may explain it, or the patients may be too few", text: known((value) => (value ? "yes" : "no")), optional: true },
  { key: "pmi", label: "PMI", help: "Low-rank pointwise mutual information", text: (value) => value.toFixed(2) },
  { key: "z_score", label: "z", help: "PMI over its standard error", text: (value) => value.toFixed(1), test: true },
  { key: "log10_p", label: "p", help: "p-value", text: probability, smallFirst: true, test: true },
  { key: "log10_q", label: "q", help: "p-value adjusted for the number of tests", text: probability, smallFirst: true },
  { key: "patients", label: "Patients", help: "Patients who have the two codes together", text: known(whole), optional: true },
  { key: "count", label: "Count", help: "Co-occurrences", text: whole },
  { key: "expected", label: "Expected", help: "The count that chance would give", text: known(expectedText), optional: true },
  { key: "order", label: "Order", help: "In what share of patients this neighbour is first recorded later, or earlier. Order is not cause", text: orderText, optional: true },
].filter(({ key, optional, test }) => (optional ? has(key) : !(test && has("evidence"))));
const alphabetically = new Intl.Collator("en").compare;
const dot = (domain) => element("span", { className: `dot ${domain}`, title: domain });

// Rows arrive strongest first, and a sort keeps the order of ties.
const FIRST_SORT = { column: COLUMNS.find(({ key }) => key === "evidence" || key === "log10_p"), ascending: !has("evidence") };
const table = { rows: [], ...FIRST_SORT };

function setUpTable() {
  for (const column of COLUMNS) {
    const onclick = () => {
      table.ascending = table.column === column ? !table.ascending : !column.text || !!column.smallFirst;
      table.column = column;
      fillTable(table.rows);
    };
    const button = element("button", { type: "button", title: column.help ?? "", onclick }, column.label);
    column.heading = element("th", { scope: "col", className: column.text ? "number" : "" }, button);
    byId("neighbours").tHead.rows[0].append(column.heading);
  }
}

function fillTable(rows) {
  const { column, ascending } = Object.assign(table, { rows });
  for (const { heading } of COLUMNS) heading.removeAttribute("aria-sort");
  column.heading.setAttribute("aria-sort", ascending ? "ascending" : "descending");
  const compare = column.text ? (one, other) => (one > other) - (one < other) : alphabetically;
  const sorted = [...rows].sort((one, other) => (ascending ? 1 : -1) * compare(one[column.key], other[column.key]));
  byId("neighbours").tBodies[0].replaceChildren(...sorted.map(tableRow));
  byId("neighbours").hidden = !rows.length;
  byId("neighbours").parentElement.scrollTop = 0;
}

function tableRow(other) {
  const onclick = () => {
    choose(codes[other.place]);
    // This button is gone now; keep a keyboard user's place in the table.
    byId("neighbours").querySelector("td button").focus({ preventScroll: true });
  };
  return element(
    "tr",
    { className: other.evidence },
    element("td", {}, element("button", { type: "button", onclick }, dot(other.domain), other.name)),
    element("td", { className: "muted" }, other.code),
    ...COLUMNS.slice(2).map(({ key, text }) => element("td", { className: text ? "number" : key }, text ? text(other[key]) : other[key])),
  );
}
