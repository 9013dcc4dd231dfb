// A finished load leaves no bookkeeping node behind.
MATCH (load:_KgbuildLoad)
DELETE load
