// The charts of the whole graph, each drawn once.

function drawSpectrum() {
  const { eigenvalues, kept, rank_threshold, noise_eigenvalue } = data.spectrum;
  const components = eigenvalues.map((value, place) => ({ value, number: place + 1 }));
  const points = (name, group, color) =>
    [false, true].map((negative) => {
      const shown = group.filter(({ value }) => value < 0 === negative);
      return {
        name,
        legendgroup: name,
        showlegend: !negative,
        mode: "markers",
        x: shown.map(({ number }) => number),
        y: shown.map(({ value }) => Math.abs(value)),
        hovertext: shown.map(({ number, value }) => `Eigenvalue ${number}: ${value.toPrecision(4)}`),
        hoverinfo: "text",
        marker: { color, size: 6, symbol: negative ? "circle-open" : "circle" },
      };
    });
  // A few large eigenvalues would flatten the cut, which is the part to see.
  const sizes = eigenvalues.map(Math.abs);
  const steep = sizes[0] > 15 * sizes[kept - 1] && sizes.at(-1) > sizes[0] / 1e6;
  const level = (name, value, dash, color) =>
    value ? [{ name, mode: "lines", x: [0.5, eigenvalues.length + 0.5], y: [value, value], line: { dash, color, width: 1.5 }, hoverinfo: "name+y" }] : [];
  const traces = [
    ...points("Kept", components.slice(0, kept), colour("accent")),
    ...points("Left out", components.slice(kept), "#aab7c5"),
    ...level("Noise", noise_eigenvalue, "dot", colour("decoy")),
    ...level("Threshold", rank_threshold, "dash", colour("muted")),
  ];
  const cut = { x0: kept + 0.5, x1: kept + 0.5, yref: "paper", y0: 0, y1: 1, line: { color: colour("ink"), width: 1 } };
  return draw("spectrum", traces, {
    showlegend: true,
    xaxis: axis("Component", { zeroline: false, dtick: eigenvalues.length < 8 ? 1 : undefined }),
    yaxis: axis("Size of eigenvalue", steep ? { type: "log", dtick: "D2", minorloglabels: "complete" } : { rangemode: "tozero" }),
    shapes: [{ type: "line", ...cut }],
    annotations: [{ text: `${kept} kept`, x: kept + 0.5, y: 1, yref: "paper", xanchor: "left", xshift: 3, showarrow: false, font: { color: colour("ink") } }],
  });
}

function drawZScores() {
  const { bounds, real, decoy } = data.z;
  const x = real.map((_, bin) => (bounds[bin] + bounds[bin + 1]) / 2);
  const total = (counts) => counts.reduce((sum, count) => sum + count);
  const span = (bin) =>
    bin === 0 ? `below ${bounds[1]}` : bin === x.length - 1 ? `from ${bounds[bin]} up` : `${bounds[bin]} to ${bounds[bin + 1]}`;
  const histogram = (name, counts, style) => ({
    name,
    x,
    y: counts.map((count) => count / total(counts)),
    hovertext: counts.map((count, bin) => `${counted(count, "pair")} with z ${span(bin)}`),
    hoverinfo: "text",
    ...style,
  });
  const traces = [
    histogram(decoy ? "Without a decoy" : "All pairs", real, { type: "bar", marker: { color: "#9cc3e4" } }),
    ...(decoy ? [histogram("With a decoy", decoy, { mode: "markers", marker: { color: colour("decoy"), size: 4 } })] : []),
    { name: "Null", x, y: data.z.null, mode: "lines", line: { color: colour("ink"), width: 1, dash: "dot" }, hoverinfo: "skip" },
  ];
  const lowest = Math.log10(0.5 / Math.max(total(real), decoy ? total(decoy) : 0, 50));
  return draw("z", traces, {
    bargap: 0,
    xaxis: axis(data.z.twoTests ? "Stronger z-score of two tests" : "z-score", { zeroline: false }),
    yaxis: axis("Share of pairs", { type: "log", range: [lowest, 0], dtick: 1, exponentformat: "power", minexponent: 1 }),
  });
}

function drawDomainPairs() {
  const rows = data.domainPairs;
  const bars = {
    type: "bar",
    orientation: "h",
    y: rows.map(({ domains }) => domains.join(" – ")),
    x: rows.map(({ edges }) => edges),
    text: rows.map(({ edges, pairs }) => `${whole(edges)} (${percent(edges / pairs)})`),
    textposition: "outside",
    cliponaxis: false,
    width: Math.min(0.7, rows.length / 8),
    hovertext: rows.map(({ edges, pairs }) => `${counted(edges, "edge")} among ${counted(pairs, "pair")}`),
    hoverinfo: "text",
    marker: { color: colour("accent") },
  };
  return draw("domains", [bars], {
    margin: { l: 8, r: 120, t: 8, b: 8 },
    xaxis: noAxis({ range: [0, rows[0].edges || 1], fixedrange: true }),
    yaxis: axis("", { autorange: "reversed", showgrid: false, ticklabelstandoff: 6, fixedrange: true }),
  });
}
