// The drawing, by vis-network: the chosen codes in the middle, and their neighbours in two columns with the labels
// outside, where no edge or other label can cross them. A narrow screen has one column.

const MOST_DRAWN = 26;
const [ROW, HEADING_ROW, LINE, MARGIN] = [34, 24, 14, 10];
const NARROW = 560;
const font = (style) => `${style} ${pageStyle.fontFamily}`;
const drawing = { network: undefined, width: 0, height: 0, spots: [], headings: [], edges: [] };
const pen = document.createElement("canvas").getContext("2d");

function fitted(text, style, width, most) {
  pen.font = font(style);
  const lines = linesOf(text, (line) => pen.measureText(line).width <= width, most);
  return { lines, width: Math.max(...lines.map((line) => pen.measureText(line).width)) };
}

// Groups of a heading and its neighbours, for the left and for the right.
function drawnGroups() {
  const neighbours = neighboursShown();
  const byDomain = (items) => domainBoxes.flatMap(({ name }) => items.filter(({ domain }) => domain === name));
  if (view.chosen.length === 1) return [[], [...grouped(byDomain(neighbours.slice(0, MOST_DRAWN)), ({ domain }) => DOMAIN_WORDS[domain])]];
  const single = neighbours.filter((other) => !isShared(other));
  const shared = neighbours.filter(isShared).slice(0, Math.max(MOST_DRAWN / 2, MOST_DRAWN - single.length));
  const room = shared.length ? Math.max(MOST_DRAWN / 2, MOST_DRAWN - shared.length - 6) : MOST_DRAWN;
  // In turns, so that a code with strong edges does not crowd the others out.
  const ofEach = view.chosen.map((own) => single.filter((other) => view.byNeighbour.get(other)[0].own === own));
  const turns = ofEach.flatMap((items) => items.map((item, turn) => ({ item, turn }))).sort((one, other) => one.turn - other.turn);
  const taken = new Set(turns.slice(0, room).map(({ item }) => item));
  const own = ofEach.map((items, order) => [`With ${letterOf(view.chosen[order])}`, byDomain(items.filter((item) => taken.has(item)))]);
  const sharers = (other) => `Shared by ${listed(view.byNeighbour.get(other).map((edge) => letterOf(edge.own)))}`;
  return [[...grouped(shared, sharers)].map(([heading, items]) => [heading, byDomain(items)]), own.filter(([, items]) => items.length)];
}

function columnsOf(isNarrow) {
  const [left, right] = drawnGroups().map((groups) => groups.flatMap(([heading, items]) => items.map((item) => ({ heading, item }))));
  const all = [...left, ...right];
  if (isNarrow) return [[], all];
  return left.length && right.length ? [left, right] : [all.slice(0, Math.ceil(all.length / 2)), all.slice(Math.ceil(all.length / 2))];
}

// The origin is the middle of the drawing.
function layOut(width) {
  const isNarrow = width < NARROW;
  const gap = isNarrow ? 96 - width / 2 : Math.min(190, width * 0.19);
  const [spots, headings] = [[], []];
  const heights = columnsOf(isNarrow).map((column, order) => {
    const side = order ? 1 : -1;
    const starts = column.map(({ heading }, row) => heading !== column[row - 1]?.heading);
    const height = column.length * ROW + starts.filter(Boolean).length * HEADING_ROW;
    let y = -height / 2;
    column.forEach(({ heading, item }, row) => {
      if (starts[row]) headings.push({ text: heading, side, x: side * (gap + 13), y: (y += HEADING_ROW) - 7 });
      const label = fitted(shortName(item), "12.5px", width / 2 - gap - 16, 2);
      spots.push({ item, side, x: side * gap, y: (y += ROW) - ROW / 2, ...label });
    });
    return height;
  });
  const step = Math.max(isNarrow ? 56 : 88, (0.8 * Math.max(...heights)) / view.chosen.length);
  view.chosen.forEach((item, order) => {
    const letter = view.chosen.length > 1 ? letterOf(item) : "";
    const text = isNarrow ? letter || "●" : `${letter && `${letter}: `}${shortName(item)}`;
    const y = (order - (view.chosen.length - 1) / 2) * step;
    spots.push({ item, side: 0, x: isNarrow ? 22 - width / 2 : 0, y, ...fitted(text, "600 12.5px", 108, 4) });
  });
  return { width, height: Math.max(...heights, view.chosen.length * step, isNarrow ? 60 : 360) + 2 * MARGIN, spots, headings };
}

function writeLines(context, lines, x, y, align, style, ink) {
  Object.assign(context, { font: font(style), fillStyle: colour(ink), textAlign: align, textBaseline: "middle" });
  lines.forEach((line, order) => context.fillText(line, x, y + (order - (lines.length - 1) / 2) * LINE + 1));
}

function fillBox(context, x, y, width, height, fill) {
  context.beginPath();
  context.roundRect(x - width / 2, y - height / 2, width, height, 7);
  context.fillStyle = colour(fill);
  context.fill();
}

function paintChosen(context, { item, lines, width }, x, y) {
  fillBox(context, x, y, width + 20, lines.length * LINE + 16, "navy");
  Object.assign(context, { strokeStyle: colour(item.domain), lineWidth: 3 }).stroke();
  writeLines(context, lines, x, y, "center", "600 12.5px", "white");
}

function paintNeighbour(context, { item, side, lines, width }, x, y) {
  if (item === explainedNeighbour()) fillBox(context, x + (side * (width + 8)) / 2, y, width + 30, ROW - 1, "tint");
  const isInferred = view.byNeighbour.get(item)?.every(({ evidence }) => evidence === "inferred");
  context.beginPath();
  context.arc(x, y, 6, 0, 2 * Math.PI);
  Object.assign(context, { fillStyle: colour(isInferred ? "white" : item.domain), strokeStyle: colour(item.domain), lineWidth: 2 });
  context.fill();
  context.stroke();
  writeLines(context, lines, x + side * 13, y, side > 0 ? "left" : "right", "12.5px", "ink");
}

const nodeFor = (spot) => ({
  id: spot.item.place,
  x: spot.x,
  y: spot.y,
  shape: "custom",
  ctxRenderer: ({ ctx, x, y }) => ({
    drawNode: () => (spot.side ? paintNeighbour : paintChosen)(ctx, spot, x, y),
    nodeDimensions: spot.side ? { width: 18, height: 18 } : { width: spot.width + 20, height: spot.lines.length * LINE + 16 },
  }),
});

function lineFor(edge) {
  const { row, own, other, evidence, direct, pmi, known, review } = edge;
  const ink = colour(pmi < 0 ? "decoy" : direct === 1 ? "strong" : "weak");
  const bend = view.chosen.includes(other) ? { type: "curvedCW", roundness: Math.abs(view.chosen.indexOf(own) - view.chosen.indexOf(other)) > 1 ? 0.62 : 0 } : { type: "cubicBezier", forceDirection: "horizontal", roundness: 0.62 };
  return {
    id: row,
    from: own.place,
    to: other.place,
    width: direct === 1 ? 2.6 : 1.2,
    dashes: evidence === "inferred" && [4, 4],
    color: { color: ink, hover: ink, highlight: pmi < 0 ? ink : colour("accent") },
    background: { enabled: !!known, color: colour("known"), size: 7 },
    smooth: { enabled: true, ...bend },
    ...(review && { label: review.verdict, font: { size: 11, face: pageStyle.fontFamily, color: colour("ink"), strokeWidth: 4 } }),
  };
}

// Those within a column bow inwards, clear of the labels.
function linesBetweenNeighbours(spots) {
  const spotOf = new Map(spots.filter(({ side }) => side).map((spot) => [spot.item, spot]));
  return passing(edgesOf([...spotOf.keys()], { between: true })).map((edge) => {
    const { side } = spotOf.get(edge.own);
    const smooth = { enabled: side === spotOf.get(edge.other).side, type: side < 0 ? "curvedCW" : "curvedCCW", roundness: 0.3 };
    const color = { color: colour(edge.pmi < 0 ? "decoy" : "weak"), opacity: 0.35, hover: colour("strong"), highlight: colour("accent") };
    return { ...lineFor(edge), width: edge.direct === 1 ? 1.6 : 0.8, color, smooth, background: { enabled: false } };
  });
}

function markExplained() {
  const { network, spots, edges } = drawing;
  const other = explainedNeighbour();
  const isDrawn = spots.some(({ item }) => item === other);
  const own = edges.filter(({ from, to }) => isDrawn && (to === other.place || (from === other.place && !view.chosen.includes(other))));
  network.selectEdges(own.map(({ id }) => id));
}

function drawNetwork() {
  Object.assign(drawing, layOut(byId("network").clientWidth));
  const { network, spots, width, height } = drawing;
  const drawn = new Set(spots.map(({ item }) => item));
  const edges = view.edges.filter(({ other }) => drawn.has(other));
  drawing.edges = [...(byId("between").checked ? linesBetweenNeighbours(spots) : []), ...edges.map(lineFor)];
  byId("network").style.height = `${height}px`;
  network.setSize(`${width}px`, `${height}px`);
  network.setData({ nodes: spots.map(nodeFor), edges: drawing.edges });
  network.moveTo({ position: { x: 0, y: 0 }, scale: 1 });
  markExplained();

  const [count, of] = [drawn.size - view.chosen.length, neighboursShown().length];
  const which = view.chosen.length > 1 ? `${count} of ${whole(of)}: the most shared, and each code's strongest. ` : `The ${count} of ${whole(of)} with the strongest evidence. `;
  byId("network-note").textContent = count ? `${count < of ? which : ""}Click one to read, double-click to go there.` : "";
  const keys = { observed: ({ evidence }) => evidence === "observed", inferred: ({ evidence }) => evidence === "inferred", direct: ({ direct }) => direct === 1, negative: ({ pmi }) => pmi < 0, known: ({ known }) => known };
  for (const key of byId("key").children) key.hidden = !edges.some(keys[key.className]);
}

// vis-network knows only the dots, so the labels are looked for here.
function itemAt(point) {
  const { network, spots } = drawing;
  const { x, y } = network.DOMtoCanvas(point);
  const isUnder = ({ item, side, width }) => {
    const at = network.getPosition(item.place);
    return side && Math.abs(y - at.y) <= ROW / 2 && side * (x - at.x) > -9 && side * (x - at.x) < width + 20;
  };
  const line = () => drawing.edges.find(({ id }) => id === network.getEdgeAt(point));
  return spots.find(isUnder)?.item ?? codes[network.getNodeAt(point) ?? line()?.to];
}

function setUpNetwork() {
  const frame = byId("network");
  const network = (drawing.network = new vis.Network(frame, {}, {
    autoResize: false,
    physics: false,
    layout: { improvedLayout: false, randomSeed: 0 },
    edges: { labelHighlightBold: false, selectionWidth: 0.6, hoverWidth: 0.6 },
    // The wheel and a swipe must scroll the page.
    interaction: { zoomView: false, dragView: false, selectable: true, hover: true },
  }));
  // The table is the keyboard's way to the same edges.
  frame.firstChild.removeAttribute("tabindex");
  network.on("beforeDrawing", (context) => {
    fillBox(context, 0, 0, 2 * drawing.width, 2 * drawing.height, "white");
    for (const { text, side, x, y } of drawing.headings) writeLines(context, [text.toUpperCase()], x, y, side > 0 ? "left" : "right", "600 10.5px", "muted");
  });
  network.on("click", ({ pointer }) => (view.byNeighbour.has(itemAt(pointer.DOM)) ? explain(itemAt(pointer.DOM)) : markExplained()));
  network.on("doubleClick", ({ pointer }) => itemAt(pointer.DOM) && choose(itemAt(pointer.DOM)));
  frame.onmousemove = ({ offsetX: x, offsetY: y }) => {
    const item = itemAt({ x, y });
    frame.title = item ? `${item.name}\n${item.code}` : "";
    frame.style.cursor = item ? "pointer" : "";
  };
  // Drawing changes the height, which must not happen while the observer is being served.
  new ResizeObserver(() => requestAnimationFrame(() => frame.clientWidth !== drawing.width && drawNetwork())).observe(frame);
  byId("save-picture").onclick = () => frame.querySelector("canvas").toBlob((picture) => save(picture, "png"));
}
