"""Taking a graph's scores apart by the test that they belong to."""


def each_test(scores, method):
    """Each test's edges, its p-values, and SciPy's name for its correction.

    A pair shows one p-value, so the others count as 1. That leaves the q-values of a test's edges as they are.
    """
    if method == "knit":
        return [(scores["is_edge"], scores["p_value"], "by")]
    observed, inferred = (scores["evidence"] == kind for kind in ("observed", "inferred"))
    # A plain count at or below its expectation keeps a pair from being observed.
    tested = ~inferred & (scores["count"] > scores["expected"])
    return [
        (observed, scores["p_value"].where(tested, 1), "by"),
        (inferred, scores["p_value"].where(inferred, 1), "bh"),
    ]
