// Make $load the one load that may write. The newest always wins, so a killed load leaves no lock to break.
MATCH (load:_KgbuildLoad)
SET load.id = $load
