// The sortable table of neighbours.

const COLUMNS = [
  { key: "name", label: "Name" },
  { key: "code", label: "Code" },
  { key: "pmi", label: "PMI", help: "Low-rank pointwise mutual information", text: (value) => value.toFixed(2) },
  { key: "z_score", label: "z", help: "PMI over its standard error", text: (value) => value.toFixed(1) },
  { key: "log10_p", label: "p", help: "p-value", text: probability, smallFirst: true },
  { key: "log10_q", label: "q", help: "p-value adjusted for the number of tests", text: probability, smallFirst: true },
  { key: "count", label: "Count", help: "Co-occurrences", text: whole },
];
const alphabetically = new Intl.Collator("en").compare;
const dot = (domain) => element("span", { className: `dot ${domain}`, title: domain });

const table = { rows: [], column: COLUMNS.find(({ key }) => key === "log10_p"), ascending: true };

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
    {},
    element("td", {}, element("button", { type: "button", onclick }, dot(other.domain), other.name)),
    element("td", { className: "muted" }, other.code),
    ...COLUMNS.filter(({ text }) => text).map(({ key, text }) => element("td", { className: "number" }, text(other[key]))),
  );
}
