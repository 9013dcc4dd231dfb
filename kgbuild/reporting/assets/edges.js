// The edges, each seen from one of its codes, `own`, towards the `other`.

const edgeColumns = unpacked(data.edges.columns);
const has = (column) => column in edgeColumns;
const orderColumns = unpacked(data.edges.order);
const hasOrder = "row" in orderColumns;
const orderRows = new Map(Array.from(orderColumns.row ?? [], (row, place) => [row, place]));

function edgeAt(row, own, other) {
  const edge = { row, own, other };
  for (const name in edgeColumns) edge[name] = edgeColumns[name][row];
  edge.evidence = ["observed", "inferred"][edge.evidence] ?? "";
  edge.known = knownAs(own, other);
  edge.review = reviewOf(own, other);
  if (orderRows.has(row)) {
    const { first, share, median_days, patients } = orderColumns;
    const place = orderRows.get(row);
    edge.order = { first: codes[first[place]], share: share[place], days: median_days[place], patients: patients[place] };
  }
  return edge;
}

// Strongest first. An edge between two of the codes is listed once, from the earlier of them.
function edgesOf(items, { between = false } = {}) {
  const turn = new Float32Array(codes.length).fill(Infinity);
  items.forEach(({ place }, order) => (turn[place] = order));
  const { source, target } = edgeColumns;
  const found = [];
  for (let row = 0; row < source.length; row++) {
    const [one, other] = turn[source[row]] < turn[target[row]] ? [source[row], target[row]] : [target[row], source[row]];
    if (turn[between ? other : one] < Infinity) found.push(edgeAt(row, codes[one], codes[other]));
  }
  return found;
}
