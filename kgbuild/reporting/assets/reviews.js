// The verdicts of `kgbuild review`.

const reviews = new Map(data.reviews.map((review) => [JSON.stringify([review.source, review.target]), review]));
const hasReviews = reviews.size > 0;
const reviewOf = (own, other) => (hasReviews ? (reviews.get(JSON.stringify([own.code, other.code])) ?? reviews.get(JSON.stringify([other.code, own.code]))) : undefined);

function reviewWords({ review }) {
  if (!review) return;
  const lead = `${review.verdict === "accepted" ? "Accepted" : "Rejected"} by ${review.by || "a reviewer"}`;
  return review.reason ? [`${lead}:`, review.reason] : [`${lead}.`, ""];
}
