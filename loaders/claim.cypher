// Make $load the one load that may write. The newest always wins, so a killed load leaves no lock to break.
MERGE (load:_KgbuildLoad {only: true})
SET load.id = $load
