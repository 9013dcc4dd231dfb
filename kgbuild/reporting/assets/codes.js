// The page's data: the codes, and each one's neighbours.

const data = JSON.parse(byId("data").textContent);

function unpack({ type, base64 }) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let place = 0; place < text.length; place++) bytes[place] = text.charCodeAt(place);
  return new window[type](bytes.buffer);
}

const edgeColumns = Object.entries(data.neighbours.columns).map(([name, packed]) => [name, unpack(packed)]);
const has = (column) => column in data.neighbours.columns;

let rowsSoFar = 0;
const codes = data.neighbours.degrees.map((degree, place) => {
  const listed = Math.min(degree, data.neighbours.limit);
  const fields = Object.entries(data.codes).map(([name, values]) => [name, values[place]]);
  rowsSoFar += listed;
  return { ...Object.fromEntries(fields), place, degree, listed, firstRow: rowsSoFar - listed, position: data.positions[place] };
});

// Strongest first.
function neighboursOf({ firstRow, listed }) {
  return Array.from({ length: listed }, (_, offset) => {
    const edge = {};
    for (const [name, values] of edgeColumns) edge[name] = values[firstRow + offset];
    return { ...codes[edge.other], ...edge, evidence: ["observed", "inferred"][edge.evidence] ?? "" };
  });
}
