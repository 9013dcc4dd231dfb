// Loads that start at the same moment may each make one. A constraint would prevent that, but stay in the schema.
MERGE (:_KgbuildLoad {only: true})
