// Showing the chosen code, which the address remembers for links and the back button.

const bestConnected = codes.reduce((best, item) => (item.degree > best.degree ? item : best));
const addressOf = ({ code }) => `#code=${encodeURIComponent(code).replaceAll("%3A", ":")}`;
function addressed() {
  const wanted = new URLSearchParams(location.hash.slice(1)).get("code");
  return codes.find(({ code }) => code === wanted);
}
const NEVER_TOGETHER = " A count of 0 means never seen together: that edge is inferred from other codes.";
let current;

function choose(item) {
  if (item !== current) history.pushState(null, "", addressOf(item));
  return show(item);
}

function listedNote({ degree, listed }) {
  if (!degree) return "No pair with this code passed the test. That is too little evidence, not proof of no association.";
  if (listed === degree) return `${counted(degree, "code")} passed the test with this one. Click a heading to sort, a name to follow it.`;
  return `Only the ${whole(listed)} strongest of ${whole(degree)}, ${has("evidence") ? "observed first and then " : ""}by size of z, are kept in this file. The Cypher below fetches them all.`;
}

function show(item) {
  current = item;
  const neighbours = shownNeighboursOf(item);
  const patients = item.patients ? [counted(item.patients, "patient")] : [];
  const events = item.events ? [counted(item.events, "event")] : [];
  const filtered = filterName() === "all" ? "" : ` Showing ${whole(neighbours.length)} that ${neighbours.length === 1 ? "is" : "are"} ${filterName()}.`;
  byId("name").textContent = item.name;
  byId("facts").replaceChildren(dot(item.domain), [item.code, ...patients, ...events].join(" · "));
  byId("listed").textContent = listedNote(item) + filtered + (neighbours.some(({ count, pmi }) => !count && pmi > 0) ? NEVER_TOGETHER : "");
  byId("cypher").textContent = neighboursCypher(item);
  byId("copy").textContent = "Copy";
  fillTable(neighbours);
  return Promise.all([drawNetwork(item, neighbours), drawEvidence(neighbours), markOnMap(item)]);
}

async function copyCypher() {
  try {
    await navigator.clipboard.writeText(byId("cypher").textContent);
    byId("copy").textContent = "Copied";
  } catch {
    getSelection().selectAllChildren(byId("cypher"));
    byId("copy").textContent = "Selected: copy it with the keyboard";
  }
}

async function start() {
  setUpTable();
  setUpSearch();
  if (byId("kind")) byId("kind").onchange = () => show(current);
  byId("copy").onclick = copyCypher;
  // A link to a section changes the address too, and leaves the code as it is.
  window.onpopstate = () => show(addressed() ?? (location.hash ? current : bestConnected));
  await show(addressed() ?? bestConnected);
  for (const step of [drawMap, drawSpectrum, drawZScores, drawDomainPairs, drawRocCurves]) {
    // Lets the browser paint, and answer the keyboard, between charts.
    await new Promise((resume) => setTimeout(resume));
    await step();
  }
  document.body.removeAttribute("aria-busy");
}

start();
