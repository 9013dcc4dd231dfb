// The page's data, and its codes.

const data = JSON.parse(byId("data").textContent);

function bytesOf(base64) {
  if (Uint8Array.fromBase64) return Uint8Array.fromBase64(base64);
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let place = 0; place < text.length; place++) bytes[place] = text.charCodeAt(place);
  return bytes;
}

const unpacked = (columns) =>
  Object.fromEntries(Object.entries(columns).map(([name, { type, base64 }]) => [name, new window[type](bytesOf(base64).buffer)]));

const codes = data.codes.code.map((code, place) => ({
  code,
  place,
  name: data.codes.name[place] || code,
  domain: data.codes.domain[place],
  patients: data.codes.patients[place],
  events: data.codes.events[place],
  degree: data.edges.degrees[place],
  position: data.positions[place],
}));
const nodeOf = new Map(codes.map((item) => [item.code, item]));

const domainBoxes = [...document.querySelectorAll("#domain-filter input")];
const DOMAIN_WORDS = Object.fromEntries(domainBoxes.map(({ name, dataset }) => [name, dataset.words]));
const dot = (domain) => element("span", { className: `dot ${domain}`, title: DOMAIN_WORDS[domain] });
