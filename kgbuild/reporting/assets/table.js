// The sortable table of edges. A row opens to show its numbers in words.

const FIRST_ROWS = 100;
const ifKnown = (text) => (value) => (value >= 0 ? text(value) : "");
const orderValue = ({ order, own }) => (order ? (order.first === own ? order.share : -order.share) : 0);
const orderText = (value) => (value ? `${value > 0 ? "later" : "earlier"} ${share(Math.abs(value))}` : "");
const tag = (text, className = text) => element("span", { className: `tag ${className}` }, text);

// `value` sorts, and is the edge's field of that `key` unless given. A `minor` column gives way on a narrow screen.
const COLUMNS = [
  {
    key: "name",
    label: "Neighbour",
    value: ({ other }) => other.name,
    cell: ({ other }) => [linkTo(other), element("small", {}, other.code, ...(isShared(other) ? [" ", tag("shared")] : []))],
  },
  { key: "with", label: "With", help: "Which of the chosen codes", value: ({ own }) => letterOf(own), cell: ({ own }) => badges([own]) },
  has("evidence") && { key: "evidence", label: "Evidence", help: "Observed: the pair's own count shows it. Inferred: only the low-rank model does" },
  has("direct") && { key: "direct", label: "Direct", help: "Yes: shown to remain, given the other codes. No: other codes may explain it, or the patients may be too few", text: ifKnown((value) => (value ? "yes" : "no")), minor: true },
  data.known && { key: "known", label: "Pair", help: `Known: listed in ${data.known.file}. New: not listed there`, value: ({ known }) => (known ? "known" : "new"), cell: ({ known }) => [known ? tag("known") : "new"], minor: true },
  hasReviews && { key: "review", label: "Review", help: "A reviewer's verdict. It changes no number", value: ({ review }) => review?.verdict ?? "" },
  has("patients") && { key: "patients", label: "Patients", help: "Patients who have the two codes together", text: ifKnown(whole) },
  { key: "count", label: "Count", help: "How often their records meet", text: whole, minor: has("patients") },
  has("expected") && { key: "expected", label: "Expected", help: "The count that chance would give", text: ifKnown((value) => (value < 0.01 ? "<0.01" : roughly(value))), minor: true },
  { key: "pmi", label: "PMI", help: "The size of the association: the low-rank pointwise mutual information", text: (value) => value.toFixed(2), minor: true },
  !has("evidence") && { key: "z_score", label: "z", help: "PMI over its standard error", text: (value) => value.toFixed(1), minor: true },
  !has("evidence") && { key: "log10_p", label: "p", help: "p-value", text: probability, smallFirst: true, minor: true },
  { key: "log10_q", label: "q", help: "p-value adjusted for the number of tests", text: probability, smallFirst: true, minor: has("evidence") },
  hasOrder && { key: "order", label: "Order", help: "In what share of patients this neighbour is first recorded later, or earlier. Order is not cause", value: orderValue, text: orderText, minor: true },
].filter(Boolean);
const alphabetically = new Intl.Collator("en").compare;
const table = { column: undefined, ascending: false, rows: [] };

const cellValue = ({ key, value }, edge) => (value ? value(edge) : edge[key]);
const shownColumns = () => COLUMNS.filter(({ key }) => key !== "with" || view.chosen.length > 1);
const classOf = ({ key, text, minor }) => `${text ? "number" : key}${minor ? " minor" : ""}`;

// A third click brings back the order of strength.
function sortBy(column) {
  const first = !column.text || !!column.smallFirst;
  if (table.column !== column) Object.assign(table, { column, ascending: first });
  else if (table.ascending === first) table.ascending = !first;
  else table.column = undefined;
  fillTable();
  column.heading.firstChild.focus();
}

function setUpTable() {
  for (const column of COLUMNS) {
    const button = element("button", { type: "button", title: column.help ?? "", onclick: () => sortBy(column) }, column.label);
    column.heading = element("th", { scope: "col", className: classOf(column) }, button);
  }
  byId("more").onclick = () => addRows(10 * FIRST_ROWS)[0].querySelector("a").focus();
}

function fillTable() {
  const { column, ascending } = table;
  for (const { heading } of COLUMNS) heading.removeAttribute("aria-sort");
  table.rows = [...view.edges];
  if (column) {
    column.heading.setAttribute("aria-sort", ascending ? "ascending" : "descending");
    const compare = column.text ? (one, other) => (one > other) - (one < other) : alphabetically;
    table.rows.sort((one, other) => (ascending ? 1 : -1) * compare(cellValue(column, one), cellValue(column, other)));
  }
  const last = element("th", { scope: "col", className: "opener" }, "In words");
  byId("neighbours").tHead.rows[0].replaceChildren(...shownColumns().map(({ heading }) => heading), last);
  byId("neighbours").tBodies[0].replaceChildren();
  byId("neighbours").hidden = byId("download").disabled = !table.rows.length;
  byId("neighbours").parentElement.scrollTop = table.filled = 0;
  addRows(FIRST_ROWS);
}

function addRows(number) {
  const rows = table.rows.slice(table.filled, table.filled + number).map(tableRow);
  byId("neighbours").tBodies[0].append(...rows);
  const left = table.rows.length - (table.filled += rows.length);
  byId("more").hidden = !left;
  byId("more").textContent = `Show ${whole(Math.min(left, 10 * FIRST_ROWS))} more`;
  return rows;
}

function tableRow(edge) {
  const content = (column) => column.cell?.(edge) ?? [(column.text ?? String)(cellValue(column, edge))];
  const cells = shownColumns().map((column) => element("td", { className: classOf(column) }, ...content(column)));
  const opener = element("button", { type: "button", onclick: toggle });
  opener.setAttribute("aria-label", `In words: ${edge.other.name}`);
  opener.setAttribute("aria-expanded", false);
  const row = element("tr", { className: edge.evidence }, ...cells, element("td", { className: "opener" }, opener));
  function toggle() {
    const wasOpen = opener.getAttribute("aria-expanded") === "true";
    opener.setAttribute("aria-expanded", !wasOpen);
    if (wasOpen) return row.nextSibling.remove();
    const colSpan = [...row.cells].filter(({ offsetWidth }) => offsetWidth).length;
    row.after(element("tr", { className: "opened" }, element("td", { colSpan }, inWords(edge), actionsFor(edge.other))));
    row.nextSibling.scrollIntoView({ block: "nearest" });
  }
  return row;
}
