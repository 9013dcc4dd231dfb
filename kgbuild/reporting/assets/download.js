// Saving the table as CSV, with its filters and in its order.

// The rule of kgbuild/support/formulas.py, so that kgbuild can take the apostrophe off again.
const FORMULA = /^'*[\s\x00-\x1f\x85\u200b\ufeff]*[-=+@\uff0d\uff1d\uff0b\uff20]/;
const asText = (text) => (FORMULA.test(text) ? `'${text}` : text);

// The page holds estimates in single precision.
const digits = (value, number = 6) => Number(value.toPrecision(number));
const unlessNull = (value) => (value >= 0 ? value : undefined);
const CSV_COLUMNS = {
  code1: ({ own }) => own.code,
  name1: ({ own }) => own.name,
  code2: ({ other }) => other.code,
  name2: ({ other }) => other.name,
  domain2: ({ other }) => other.domain,
  ...(has("evidence") && { evidence: ({ evidence }) => evidence }),
  ...(has("direct") && { direct: ({ direct }) => ["false", "true"][direct] }),
  ...(data.known && { known: ({ known }) => String(!!known), known_as: ({ known }) => known && kindsText(known) }),
  ...(hasReviews && { review: ({ review }) => review?.verdict, review_reason: ({ review }) => review?.reason }),
  ...(has("patients") && { patients: ({ patients }) => unlessNull(patients) }),
  count: ({ count }) => count,
  ...(has("expected") && { expected: ({ expected }) => digits(expected) }),
  pmi: ({ pmi }) => digits(pmi),
  z_score: ({ z_score }) => digits(z_score),
  log10_p: ({ log10_p }) => digits(log10_p),
  q_value: ({ log10_q }) => digits(10 ** log10_q, 4),
  ...(hasOrder && { first: ({ order }) => order?.first.code, first_share: ({ order }) => order && digits(order.share), median_days: ({ order }) => order && digits(order.days) }),
};

function csvField(value) {
  if (typeof value === "string") return `"${asText(value).replaceAll('"', '""')}"`;
  return Number.isFinite(value) ? value : "";
}

function save(blob, extension) {
  const name = view.chosen.map(({ code }) => code.replace(/[^\w.-]+/g, "_").slice(0, 24)).join("+");
  const link = element("a", { href: URL.createObjectURL(blob), download: `neighbours-${name}.${extension}` });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

function downloadTable() {
  const lines = [Object.keys(CSV_COLUMNS), ...table.rows.map((edge) => Object.values(CSV_COLUMNS).map((value) => csvField(value(edge))))];
  // Without the byte order mark, Excel misreads accents.
  save(new Blob(["\ufeff", ...lines.map((line) => `${line.join(",")}\r\n`)], { type: "text/csv" }), "csv");
}
