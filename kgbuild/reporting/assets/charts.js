// What every chart shares. Only SVG traces are used: locked-down machines often have no WebGL.

const pageStyle = getComputedStyle(document.body);
const colours = new Map();
function colour(name) {
  if (!colours.has(name)) colours.set(name, pageStyle.getPropertyValue(`--${name}`).trim());
  return colours.get(name);
}

// Plotly takes longer to start than all the rest of the page, so it waits until a chart is about to be seen.
const waiting = new Map();
function drawWaiting(chart) {
  if (!window.Plotly) document.body.append(element("script", { textContent: byId("plotly").textContent }));
  watcher.unobserve(chart);
  const drawChart = waiting.get(chart);
  if (waiting.delete(chart)) drawChart();
}
const parsed = new Promise((resume) => addEventListener("DOMContentLoaded", resume));
const watcher = new IntersectionObserver(
  (entries) => entries.forEach(({ isIntersecting, target }) => isIntersecting && parsed.then(() => setTimeout(drawWaiting, 0, target))),
  { rootMargin: "100px" },
);
addEventListener("beforeprint", () => [...waiting.keys()].forEach(drawWaiting));

function whenSeen(id, drawChart) {
  if (!byId(id)) return;
  waiting.set(byId(id), drawChart);
  watcher.observe(byId(id));
}

const legend = { orientation: "h", x: 0, y: 1, yanchor: "bottom" };
const axis = (text, more) => ({
  title: { text, standoff: 8, font: { size: 12.5 } },
  tickfont: { size: 11 },
  gridcolor: "#eef1f5",
  zerolinecolor: "#c9d2dc",
  automargin: true,
  ...more,
});
const noAxis = (more) => ({ visible: false, ...more });
const hoverText = ({ name, code }) => `<b>${wrapped(name, 45, 6)}</b><br>${chartText(code)}`;

// Clicking a point whose `customdata` is a place among the codes chooses that code.
async function draw(id, traces, layout) {
  const chart = byId(id);
  const isNew = !chart.data;
  await Plotly.react(
    chart,
    traces,
    {
      font: { family: pageStyle.fontFamily, size: 12, color: colour("muted") },
      margin: { l: 8, r: 8, t: 8, b: 8 },
      legend,
      hovermode: "closest",
      hoverlabel: { bgcolor: "white", bordercolor: "#aab7c5", font: { color: colour("ink") }, align: "left" },
      ...layout,
    },
    {
      responsive: true,
      displaylogo: false,
      showTips: false,
      modeBarButtons: [["toImage", "resetScale2d"]],
      toImageButtonOptions: { format: "svg", filename: id, width: null, height: null },
    },
  );
  if (isNew) chart.on("plotly_click", ({ points: [{ customdata }] }) => customdata in codes && choose(codes[customdata]));
}

// One trace a domain, so that the legend can hide any of them.
function pointsByDomain(items, position, hover, marker, symbol = () => "circle") {
  return [...new Set(items.map(({ domain }) => domain))].sort().map((name) => {
    const members = items.filter(({ domain }) => domain === name);
    return {
      name: DOMAIN_WORDS[name],
      mode: "markers",
      x: members.map((item) => position(item)[0]),
      y: members.map((item) => position(item)[1]),
      customdata: members.map(({ place }) => place),
      hovertext: members.map(hover),
      hoverinfo: "text",
      marker: { color: colour(name), symbol: members.map(symbol), ...marker },
    };
  });
}
