// Checks the KEDA resources on standard input, a JSON list, against KEDA's own definitions.
import { readFileSync } from "node:fs";

// The package's classes copy a resource before they check it, so use its validators directly.
const SCHEMAS = "./node_modules/@kubernetes-models/keda/_schemas";

// The validators allow unknown fields, but read every known one: a field never read is unknown.
function watched(value, path, unread) {
  if (value === null || typeof value !== "object") return value;
  const copy = Array.isArray(value) ? [] : {};
  for (const [key, child] of Object.entries(value)) {
    copy[key] = watched(child, `${path}.${key}`, unread);
    unread.add(`${path}.${key}`);
  }
  return new Proxy(copy, {
    get(target, key) {
      unread.delete(`${path}.${String(key)}`);
      return target[key];
    },
  });
}

for (const resource of JSON.parse(readFileSync(0, "utf8"))) {
  const unread = new Set();
  const { validate } = await import(`${SCHEMAS}/KedaShV1alpha1${resource.kind}.mjs`);
  if (!validate({ ...resource, spec: watched(resource.spec, "spec", unread) })) {
    throw new Error(JSON.stringify(validate.errors));
  }
  if (unread.size) throw new Error(`${resource.kind} has unknown fields: ${[...unread]}`);
  console.log(`${resource.kind} ${resource.metadata.name} is valid`);
}
