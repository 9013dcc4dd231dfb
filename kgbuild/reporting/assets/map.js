// The map of all codes. The chosen one is marked on a see-through chart above it, because Plotly draws every point
// again when a label moves. The two line up by having the same margins and limits.

const MAP_MARGIN = { l: 8, r: 8, t: 32, b: 8, autoexpand: false };

async function drawMap() {
  if (!byId("map")) return;
  const mapped = codes.filter(({ position }) => position);
  const size = Math.max(3, Math.min(8, 180 / Math.sqrt(mapped.length)));
  await draw("map", pointsByDomain(mapped, ({ position }) => position, hoverText, { size, opacity: 0.75 }), {
    margin: MAP_MARGIN,
    showlegend: true,
    legend: { ...legend, itemsizing: "constant" },
    xaxis: noAxis(),
    yaxis: noAxis(),
  });
  byId("map").on("plotly_afterplot", () => markOnMap(current));
  await markOnMap(current);
}

function markOnMap(chosen) {
  if (!byId("map")?.data) return;
  const { name, position } = chosen;
  const [xaxis, yaxis] = ["xaxis", "yaxis"].map((key) => noAxis({ range: [...byId("map").layout[key].range] }));
  const layout = { margin: MAP_MARGIN, paper_bgcolor: "#0000", plot_bgcolor: "#0000", xaxis, yaxis };
  if (position) {
    const [x, y] = position;
    const pastMiddle = (value, { range: [from, to] }) => value > (from + to) / 2;
    const [right, high] = [pastMiddle(x, xaxis), pastMiddle(y, yaxis)];
    const ends = shownNeighboursOf(chosen).slice(0, NETWORK_SIZE).filter((other) => other.position);
    const path = `M${position}` + ends.map((other) => `L${other.position}M${position}`).join("");
    const place = { x, y, ax: right ? -40 : 40, ay: high ? 36 : -36, xanchor: right ? "right" : "left" };
    const font = { family: pageStyle.fontFamily, color: "white" };
    layout.shapes = [{ type: "path", path, line: { color: "#1b273366", width: 1 } }];
    layout.annotations = [{ text: wrapped(name, 30, 2), ...place, font, bgcolor: colour("navy"), borderpad: 4, arrowhead: 6, arrowwidth: 1.2 }];
  }
  return Plotly.react("mark", [], layout, { staticPlot: true, responsive: true });
}
