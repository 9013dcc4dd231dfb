// The classes above the codes. A class may be a node too, as type 2 diabetes is of its complications.

const MOST_CHAINS = 2;
const classes = new Map(data.terms.classes.map(([code, name]) => [code, { code, name: name || code }]));
const termOf = (code) => nodeOf.get(code) ?? classes.get(code);
const [upward, downward] = [0, 1].map((end) => grouped(data.terms.isA, (link) => link[end]));
const parentsOf = ({ code }) => (upward.get(code) ?? []).map(([, parent]) => termOf(parent));

// The nodes below a class or a node.
function membersOf({ code }) {
  const below = new Set([code]);
  for (const parent of below) for (const [child] of downward.get(parent) ?? []) below.add(child);
  return [...below].slice(1).map((each) => nodeOf.get(each)).filter(Boolean);
}

// From the widest class down to this one.
function chainTo(term) {
  const chain = new Set([term]);
  for (const each of chain) if (parentsOf(each).length) chain.add(parentsOf(each)[0]);
  return [...chain].reverse();
}

function classLink(term) {
  if (nodeOf.has(term.code)) return element("a", { className: "link", href: addressOf([term]), title: term.code }, term.name);
  return element("button", { className: "link", type: "button", title: `List the codes in ${term.code}`, onclick: () => searchFor(term.code) }, term.name);
}

function classesOf(item) {
  const chains = parentsOf(item).map((parent) => element("p", {}, ...chainTo(parent).flatMap((term, order) => [order ? " › " : "In ", classLink(term)])));
  const shown = view.chosen.length > 1 ? 1 : MOST_CHAINS;
  if (chains.length > shown + 1) {
    const rest = chains.splice(shown);
    chains.push(element("details", {}, element("summary", {}, `In ${rest.length} more classes`), ...rest));
  }
  return element("div", { className: "classes" }, ...chains);
}
