// The size of each listed edge against its evidence.

function edgeHover({ own, other, evidence, direct, pmi, log10_p }) {
  const kind = evidence && `<br>${evidence}${direct === 1 ? ", direct" : ""}`;
  const partner = view.chosen.length > 1 ? `<br>With ${letterOf(own)}` : "";
  return `${hoverText(other)}${partner}<br>PMI ${pmi.toFixed(2)}, p ${probability(log10_p)}${kind}`;
}

function drawEvidence() {
  const edges = view.edges.map((edge) => ({ ...edge, domain: edge.other.domain, place: edge.other.place }));
  const marker = { size: edges.length > 100 ? 6 : 9, opacity: 0.85, line: { color: "white", width: 0.5 } };
  const symbol = ({ evidence }) => (evidence === "inferred" ? "diamond" : "circle");
  const visible = edges.length > 0;
  return draw("evidence", pointsByDomain(edges, ({ pmi, log10_p }) => [pmi, -log10_p], edgeHover, marker, symbol), {
    showlegend: true,
    xaxis: axis("PMI (low rank)", { visible, rangemode: "tozero" }),
    yaxis: axis("−log<sub>10</sub> p", { visible, rangemode: "tozero" }),
    annotations: visible ? [] : [{ text: "No neighbours to plot", xref: "paper", yref: "paper", x: 0.5, y: 0.5, showarrow: false }],
  });
}
