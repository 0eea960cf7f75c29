// What a display can show, given an input and its results.

// The input, the results as they are given, what each removed, and two results' difference.
function layersOf(input, results) {
  const derived = (id, name, first, second) => {
    const samples = first.samples && second.samples && difference(first.samples, second.samples);
    return { id, name, samples, status: first.status || second.status };
  };
  const first = { id: "input", name: "Input", samples: input };
  const kept = results.map((result, i) => ({ ...result, id: `result${i}` }));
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
