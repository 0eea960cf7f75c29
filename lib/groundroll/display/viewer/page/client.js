// Requests to the viewer's own server. Addresses are relative, so each carries the token.

const GONE =
  "The viewer does not answer. If sfgrview has stopped, start it and open its new address.";
const REPLIES_KEPT = 24;
const BYTES_KEPT = 256e6;

// The reply's description, with its `samples` and any `confidence`. A fault is its `error`.
async function ask(name, request = {}) {
  try {
    const response = await fetch(name, { method: "POST", body: JSON.stringify(request) });
    if (!response.ok) return { error: await response.text(), isGone: true };
    const buffer = await response.arrayBuffer();
    const length = new DataView(buffer).getUint32(0, true);
    const reply = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, length)));
    if (buffer.byteLength === 4 + length) return reply;
    const values = new Float32Array(buffer, 4 + length);
    const count = reply.hasConfidence ? values.length / 2 : values.length;
    const confidence = reply.hasConfidence ? values.subarray(count) : undefined;
    return { ...reply, samples: values.subarray(0, count), confidence };
  } catch {
    return { error: GONE, isGone: true };
  }
}

// The same, for samples, which are kept so that going back to a shot asks for nothing.
const replies = new Map();
async function askOnce(name, request) {
  const key = JSON.stringify([name, request]);
  const reply = replies.get(key) ?? (await ask(name, request));
  replies.delete(key);
  if (reply.samples) replies.set(key, reply);
  const bytes = () =>
    [...replies.values()].reduce((sum, { samples }) => sum + samples.buffer.byteLength, 0);
  while (replies.size > REPLIES_KEPT || bytes() > BYTES_KEPT)
    replies.delete(replies.keys().next().value);
  return reply;
}
