// The address names what is shown: `#/`, `#TOPOLOGY`, `#TOPOLOGY/COMPONENT` or `#/hosts/HOST`.

export const CLUSTER_ADDRESS = "#/";

export const hostAddress = (host) => `#/hosts/${encodeURIComponent(host)}`;

export function topologyAddress(name, component) {
  const steps = component == null ? [name] : [name, component];
  return `#${steps.map(encodeURIComponent).join("/")}`;
}

function decoded(step) {
  try {
    return decodeURIComponent(step);
  } catch {
    return step;
  }
}

/** `path` is that of the document which the address needs. */
export function parseAddress(hash) {
  if (hash === CLUSTER_ADDRESS || !hash) return { kind: "cluster", path: "overview" };
  if (hash.startsWith(hostAddress(""))) {
    const name = decoded(hash.slice(hostAddress("").length));
    return { kind: "host", name, path: `hosts/${name}` };
  }
  const [, name, component] = hash.match(/^#(.[^/]*)\/?(.+)?$/).map((s) => s && decoded(s));
  return { kind: "topology", name, component, path: `topologies/${name}` };
}
