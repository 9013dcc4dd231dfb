// Showing only one kind of edge.

const FILTERS = {
  all: () => true,
  observed: ({ evidence }) => evidence === "observed",
  inferred: ({ evidence }) => evidence === "inferred",
  direct: ({ direct }) => direct === 1,
};
const filterName = () => byId("kind")?.value ?? "all";
const shownNeighboursOf = (item) => neighboursOf(item).filter(FILTERS[filterName()]);
