// The ROC curves of each relation, one category at a time.

function drawRocCurves() {
  const { rates, scores, relations } = data.roc;
  const colours = ["navy", "decoy", "Other", "Lab"].map(colour);
  return Promise.all(
    Object.entries(relations).map(([relation, categories]) => {
      const select = byId(`category-${relation}`);
      select.append(...categories.map(([category]) => new Option(category)));
      select.onchange = () => {
        const [, curves] = categories[select.selectedIndex];
        const traces = scores.map((name, order) => ({
          name,
          x: [0, ...rates],
          y: [0, ...curves[order]],
          mode: "lines",
          line: { color: colours[order], width: 1.8 },
          hovertemplate: "%{y:.1%} of known pairs at %{x:.1%} of negatives",
        }));
        return draw(`roc-${relation}`, traces, {
          legend: { x: 0.98, y: 0.04, xanchor: "right", yanchor: "bottom" },
          xaxis: axis("False positive rate", { range: [-0.02, 1.02] }),
          yaxis: axis("True positive rate", { range: [-0.02, 1.02] }),
          shapes: [{ type: "line", layer: "below", x0: 0, y0: 0, x1: 1, y1: 1, line: { color: "#c9d2dc", width: 1, dash: "dot" } }],
        });
      };
      return select.onchange();
    }),
  );
}
