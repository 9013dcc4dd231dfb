// Putting the view on the page.

function chosenCard(item) {
  const facts = [item.code, ...(item.patients ? [counted(item.patients, "patient")] : []), ...(item.events ? [counted(item.events, "event")] : [])];
  const remove = element("a", { className: "remove", href: addressOf(view.chosen.filter((each) => each !== item)), title: "Take out of the view" }, "×");
  remove.setAttribute("aria-label", `Take ${item.name} out of the view`);
  return element(
    "div",
    { className: "card" },
    ...(view.chosen.length > 1 ? [remove] : []),
    element("h2", {}, ...badges([item]), element("span", { className: "name" }, ...nameParts(item))),
    element("p", {}, dot(item.domain), facts.join(" · ")),
    classesOf(item),
  );
}

function listedNote() {
  const { chosen, all, edges } = view;
  const inGraph = chosen.reduce((sum, { degree }) => sum + degree, 0) - all.filter(({ other }) => chosen.includes(other)).length;
  if (!inGraph) return `No pair with ${chosen.length > 1 ? "these codes" : "this code"} passed the test. That is too little evidence, not proof of no association.`;
  const shared = neighboursShown().filter(isShared).length;
  const isCut = all.length < inGraph;
  return [
    edges.length < all.length ? `${whole(edges.length)} of ${counted(all.length, "edge")} pass the filters.` : `${counted(all.length, "edge")}.`,
    chosen.length > 1 && `${counted(shared, "neighbour")} ${shared === 1 ? "is" : "are"} shared.`,
    isCut && `The graph has ${chosen.length > 1 ? "about " : ""}${whole(inGraph)}, but this file keeps only the ${whole(data.edges.limit)} strongest in each domain and some others${chosen.length > 1 ? ", so more may be shared" : ""}. The Cypher below fetches them all.`,
    "A missing edge does not show that two codes are unrelated.",
  ].filter(Boolean).join(" ");
}

function show() {
  gatherEdges();
  const { chosen, all } = view;
  document.title = `${chosen.map(shortName).join(" + ")} · ${document.querySelector("h1").textContent}`;
  byId("explore").classList.toggle("several", chosen.length > 1);
  byId("chosen").replaceChildren(...chosen.map(chosenCard));
  byId("add").disabled = chosen.length >= MOST_CHOSEN;
  for (const { name, labels } of domainBoxes) {
    labels[0].querySelector("small").textContent = whole(new Set(all.map(({ other }) => other).filter((other) => other.domain === name && !chosen.includes(other))).size);
  }
  byId("clear").hidden = !filterValues().length;
  byId("listed").textContent = listedNote();
  byId("cypher").textContent = neighboursCypher(chosen);
  byId("copy").textContent = "Copy";
  showWords();
  drawNetwork();
  fillTable();
  showMissed(chosen, all);
  whenSeen("evidence", drawEvidence);
  whenSeen("mark", markOnMap);
}

function showAddress() {
  byId("notice").textContent = readAddress();
  show();
}

// The link that was followed is gone, so a keyboard user needs a new place, and anyone needs to see the change.
function followAddress() {
  showAddress();
  if (document.activeElement === document.body) byId("chosen").focus({ preventScroll: true });
  if (byId("chosen").getBoundingClientRect().top < 0) byId("explore").scrollIntoView();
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

function start() {
  setUpTable();
  setUpSearch();
  setUpNetwork();
  for (const control of controls) control.oninput = () => (remember(), show());
  byId("filters").onsubmit = (event) => event.preventDefault();
  byId("clear").onclick = () => {
    byId("filters").reset();
    controls[0].focus();
    controls[0].oninput();
  };
  byId("download").onclick = downloadTable;
  byId("copy").onclick = copyCypher;
  // A link to a section leaves the address, and so the view, as it is.
  for (const link of document.querySelectorAll("nav a")) {
    link.onclick = (event) => {
      event.preventDefault();
      Object.assign(byId(link.hash.slice(1)), { tabIndex: -1 }).focus({ preventScroll: true });
      document.activeElement.scrollIntoView();
    };
  }
  window.onpopstate = followAddress;
  showAddress();
  const charts = { map: drawMap, spectrum: drawSpectrum, z: drawZScores, domains: drawDomainPairs, validation: drawRocCurves };
  for (const [id, drawChart] of Object.entries(charts)) whenSeen(id, drawChart);
  document.body.removeAttribute("aria-busy");
}

start();
