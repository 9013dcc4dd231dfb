// The map of all codes. The chosen ones are marked on a see-through chart above it, because Plotly draws every point
// again when a label moves. The two line up by having the same margins and limits.

const MAP_MARGIN = { l: 8, r: 8, t: 32, b: 8, autoexpand: false };

async function drawMap() {
  const mapped = codes.filter(({ position }) => position);
  const size = Math.max(3, Math.min(8, 180 / Math.sqrt(mapped.length)));
  await draw("map", pointsByDomain(mapped, ({ position }) => position, hoverText, { size, opacity: 0.75 }), {
    margin: MAP_MARGIN,
    showlegend: true,
    legend: { ...legend, itemsizing: "constant" },
    xaxis: noAxis(),
    yaxis: noAxis(),
  });
  byId("map").on("plotly_afterplot", markOnMap);
  await markOnMap();
}

function markOnMap() {
  if (!byId("map").data) return;
  const [xaxis, yaxis] = ["xaxis", "yaxis"].map((key) => noAxis({ range: [...byId("map").layout[key].range] }));
  const layout = { margin: MAP_MARGIN, paper_bgcolor: "#0000", plot_bgcolor: "#0000", xaxis, yaxis };
  const pastMiddle = (value, { range: [from, to] }) => value > (from + to) / 2;
  layout.annotations = view.chosen.filter(({ position }) => position).map((item) => {
    const [x, y] = item.position;
    const [right, high] = [pastMiddle(x, xaxis), pastMiddle(y, yaxis)];
    const place = { x, y, ax: right ? -40 : 40, ay: high ? 36 : -36, xanchor: right ? "right" : "left" };
    const text = view.chosen.length > 1 ? letterOf(item) : wrapped(item.name, 30, 2);
    return { text, ...place, font: { family: pageStyle.fontFamily, color: "white" }, bgcolor: colour("navy"), borderpad: 4, arrowhead: 6, arrowwidth: 1.2 };
  });
  const drawn = new Set(drawing.spots.map(({ item }) => item));
  const lines = view.edges.filter(({ own, other }) => drawn.has(other) && own.position && other.position);
  const path = lines.map(({ own, other }) => `M${own.position}L${other.position}`).join("");
  layout.shapes = path ? [{ type: "path", path, line: { color: "#1b273366", width: 1 } }] : [];
  return Plotly.react("mark", [], layout, { staticPlot: true, responsive: true });
}
