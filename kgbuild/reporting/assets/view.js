// What is being looked at: the chosen codes and the filters. The address holds all of it, for links and the back button.

const MOST_CHOSEN = 8;
const bestConnected = codes.reduce((best, item) => (item.degree > best.degree ? item : best));
const controls = [...byId("filters").elements].filter(({ name }) => name);
const view = { chosen: [bestConnected], explained: undefined, all: [], edges: [], byNeighbour: new Map() };

// By the name of a control: whether an edge passes, given the control's value.
const FILTERS = {
  evidence: (edge, value) => edge.evidence === value,
  direct: (edge, value) => (edge.direct === 1) === (value === "yes"),
  known: (edge, value) => !!edge.known === (value === "yes"),
  review: ({ review }, value) => (value === "kept" ? review?.verdict !== "rejected" : (review?.verdict ?? "none") === value),
  patients: (edge, value) => !(Number(value) > 0) || edge.patients >= Number(value),
  ...Object.fromEntries(domainBoxes.map(({ name }) => [name, ({ other }) => other.domain !== name || view.chosen.includes(other)])),
};

// A control that is as the page first had it has no value.
const valueOf = ({ type, checked, defaultChecked, value }) => (type !== "checkbox" ? value : checked === defaultChecked ? "" : checked ? "yes" : "no");
const filterValues = () => controls.map((control) => [control.name, valueOf(control)]).filter(([, value]) => value);

function addressOf(chosen, explained) {
  const fields = [...chosen.map(({ code }) => ["code", code]), ...filterValues(), ...(explained ? [["edge", explained.code]] : [])];
  return `#${new URLSearchParams(fields).toString().replaceAll("%3A", ":")}`;
}

// Returns what the address asks for in vain.
function readAddress() {
  const fields = new URLSearchParams(location.hash.slice(1));
  const wanted = [...new Set(fields.getAll("code"))];
  const found = wanted.filter((code) => nodeOf.has(code)).map((code) => nodeOf.get(code));
  view.chosen = found.length ? found.slice(0, MOST_CHOSEN) : [bestConnected];
  view.explained = nodeOf.get(fields.get("edge"));
  for (const control of controls) {
    const value = fields.get(control.name) ?? "";
    if (control.type === "checkbox") control.checked = { yes: true, no: false }[value] ?? control.defaultChecked;
    else control.value = value;
    if (control.selectedIndex < 0) control.selectedIndex = 0;
  }
  const absent = wanted.filter((code) => !nodeOf.has(code));
  return [
    absent.length ? `This graph has no code ${absent.join(" or ")}. Try the search.` : "",
    found.length > MOST_CHOSEN ? `Only ${MOST_CHOSEN} codes can be shown together.` : "",
  ].join(" ").trim();
}

const tests = () => filterValues().filter(([name]) => name in FILTERS).map(([name, value]) => (edge) => FILTERS[name](edge, value));
const passing = (edges) => tests().reduce((kept, test) => kept.filter(test), edges);

// The chosen codes' edges with each other come first, then the neighbours that most of them share, then the strongest.
// A shared neighbour is as strong as its weakest edge.
function gatherEdges() {
  view.all = edgesOf(view.chosen);
  const sharing = ([other, edges]) => (view.chosen.includes(other) ? MOST_CHOSEN + 1 : edges.length);
  const least = view.chosen.length > 1 && byId("shared").checked ? 2 : 1;
  const groups = [...grouped(passing(view.all), ({ other }) => other)].filter((group) => sharing(group) >= least);
  groups.sort((one, other) => sharing(other) - sharing(one) || one[1].at(-1).row - other[1].at(-1).row);
  for (const [, edges] of groups) edges.sort((one, other) => view.chosen.indexOf(one.own) - view.chosen.indexOf(other.own));
  view.byNeighbour = new Map(groups);
  view.edges = groups.flatMap(([, edges]) => edges);
}

const neighboursShown = () => [...view.byNeighbour.keys()].filter((other) => !view.chosen.includes(other));
const isShared = (other) => !view.chosen.includes(other) && view.byNeighbour.get(other).length > 1;

function go(chosen) {
  const address = addressOf([...new Set(chosen)]);
  if (address !== location.hash) history.pushState(null, "", address);
  showAddress();
}
const choose = (item) => go([item]);
const add = (item) => go([...view.chosen, item]);
const remember = () => history.replaceState(null, "", addressOf(view.chosen, view.explained));

const linkTo = (item) => element("a", { href: addressOf([item]) }, dot(item.domain), element("span", {}, ...nameParts(item)));
const letterOf = (item) => String.fromCharCode(65 + view.chosen.indexOf(item));
// One code needs no letter.
const badges = (items) => (view.chosen.length > 1 ? items.map((item) => element("span", { className: "badge", title: item.name }, letterOf(item))) : []);
