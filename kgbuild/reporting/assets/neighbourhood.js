// The charts of the chosen code.

const NETWORK_SIZE = 14;
function edgeHover(other) {
  const kind = other.evidence && `<br>${other.evidence}${other.direct === 1 ? ", direct" : ""}`;
  return `${hoverText(other)}<br>PMI ${other.pmi.toFixed(2)}, p ${probability(other.log10_p)}${kind}`;
}
const edgeSymbol = ({ evidence }) => (evidence === "inferred" ? "diamond" : "circle");

// Each spoke gets the first of these that fits it.
const SPOKES = [
  { fits: ({ pmi }) => pmi < 0, note: " Dashed: negative association.", line: { color: colour("decoy"), width: 1.4, dash: "dash" } },
  { fits: FILTERS.inferred, note: " Dotted, to a diamond: inferred.", line: { color: "#7d8894", width: 1.4, dash: "dot" } },
  { fits: FILTERS.direct, note: " Thick: direct.", line: { color: "#4a5866", width: 3 } },
  { fits: FILTERS.all, note: "", line: { color: "#7d8894", width: 1.4 } },
];

function drawNetwork(chosen, neighbours) {
  const shown = neighbours.slice(0, NETWORK_SIZE).sort((one, other) => one.domain.localeCompare(other.domain));
  // Two arcs with even steps in height, so that labels never collide.
  const onRight = Math.ceil(shown.length / 2);
  const positions = new Map([[chosen.place, [0, 0]]]);
  shown.forEach(({ place }, order) => {
    const [side, step, steps] = order < onRight ? [1, order, onRight] : [-1, order - onRight, shown.length - onRight];
    const y = side * (1 - (2 * step + 1) / steps);
    positions.set(place, [side * Math.sqrt(1 - y * y), y]);
  });
  const position = ({ place }) => positions.get(place);
  const lines = (pairs, line) => ({
    mode: "lines",
    x: pairs.flatMap(([one, other]) => [position(one)[0], position(other)[0], null]),
    y: pairs.flatMap(([one, other]) => [position(one)[1], position(other)[1], null]),
    hoverinfo: "skip",
    line,
  });
  const between = shown.flatMap((one) =>
    shownNeighboursOf(one)
      .filter((other) => other.place !== chosen.place && positions.has(other.place))
      .map((other) => [one, other]),
  );
  const spokes = (style) => shown.filter((other) => SPOKES.find(({ fits }) => fits(other)) === style).map((other) => [chosen, other]);
  const outline = { color: "white", width: 2 };
  // The labels' room in pixels, and from it the characters that fit on a line.
  const room = byId("network").clientWidth * 0.27;
  const labels = shown.map((other) => {
    const [x, y] = position(other);
    const side = x > 0 ? "left" : "right";
    const text = wrapped(other.name, Math.max(14, Math.floor(room / 6.6)), 3);
    return { x, y, text, xanchor: side, align: side, xshift: 9 * Math.sign(x), showarrow: false, font: { size: 11.5, color: colour("ink") } };
  });
  const traces = [
    lines(between.filter(([, other]) => !FILTERS.inferred(other)), { color: "#dde3ea", width: 1 }),
    lines(between.filter(([, other]) => FILTERS.inferred(other)), { color: "#dde3ea", width: 1, dash: "dot" }),
    ...SPOKES.map((style) => lines(spokes(style), style.line)),
    ...pointsByDomain(shown, position, edgeHover, { size: 16, line: outline }, edgeSymbol),
    ...pointsByDomain([chosen], position, hoverText, { size: 28, line: outline }),
  ];
  const cut = shown.some(({ listed, degree }) => listed < degree);
  byId("network-note").textContent = !shown.length
    ? chosen.degree ? "No edge of this kind." : "The code stands alone."
    : `${shown.length < chosen.degree ? `The ${shown.length} strongest` : "Its"} neighbours, with ` +
      `${cut ? "those edges between them that this file keeps" : "the edges between them"}.` +
      SPOKES.map((style) => (spokes(style).length ? style.note : "")).join("");
  return draw("network", traces, {
    showlegend: false,
    annotations: labels,
    xaxis: noAxis({ range: [-2.35, 2.35], fixedrange: true }),
    yaxis: noAxis({ range: [-1.02, 1.02], fixedrange: true }),
  });
}

function drawEvidence(neighbours) {
  const marker = { size: neighbours.length > 100 ? 6 : 9, opacity: 0.85, line: { color: "white", width: 0.5 } };
  const points = pointsByDomain(neighbours, ({ pmi, log10_p }) => [pmi, -log10_p], edgeHover, marker, edgeSymbol);
  const visible = neighbours.length > 0;
  return draw("evidence", points, {
    showlegend: true,
    xaxis: axis("PMI (low rank)", { visible, rangemode: "tozero" }),
    yaxis: axis("−log<sub>10</sub> p", { visible, rangemode: "tozero" }),
    annotations: visible ? [] : [{ text: "No neighbours to plot", xref: "paper", yref: "paper", x: 0.5, y: 0.5, showarrow: false }],
  });
}
