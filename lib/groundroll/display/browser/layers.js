// What a display can show, given an input and its results.

// The input, the results as they are given, what each removed, and two results' difference.
// A layer's `results` are the indices of those that it is made from; its `detail` ends its title.
function layersOf(input, results) {
  const derived = (id, name, first, second) => {
    const samples = first.samples && second.samples && difference(first.samples, second.samples);
    const from = [...first.results, ...second.results];
    const detail = from.length === 1 ? second.detail : "";
    return { id, name, detail, samples, status: first.status || second.status, results: from };
  };
  const first = { id: "input", name: "Input", samples: input, results: [] };
  const kept = results.map((result, i) => ({ ...result, id: `result${i}`, results: [i] }));
  const removed = kept.map((result, i) =>
    derived(
      `removed${i}`,
      kept.length > 1 ? `Removed by ${result.name}` : "Removed",
      first,
      result,
    ),
  );
  const [a, b] = kept.slice(-2);
  const apart =
    kept.length > 1 && kept.length < 4 ? [derived("apart", `${a.name} − ${b.name}`, a, b)] : [];
  const layers = [first, ...kept, ...removed, ...apart];
  return layers.map((layer, i) => ({ ...layer, colour: SERIES[i % SERIES.length] }));
}

function usualPanels(layers) {
  const ids = layers.map((layer) => layer.id);
  const results = ids.filter((id) => id.startsWith("result"));
  if (results.length === 2) return ids.slice(1, 5);
  return results.length > 2 ? ids.slice(0, 6).filter((id) => !id.startsWith("removed")) : ids;
}
