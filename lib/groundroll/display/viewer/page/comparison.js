// How one setting differs from another, in few enough words for a panel's title.

const SETTING_NAMES = ["A", "B"];

// Whether all stages have the same gate, so that it confines the whole flow.
function isGateShared(stages, forms) {
  return forms.gates.every(({ name }) =>
    stages.every(({ values }) => values[name] === stages[0].values[name]),
  );
}

// `ours` and `theirs` are stages.
function differenceOf(ours, theirs, forms) {
  const chain = (stages) => stages.map(({ method }) => method).join();
  const isSameChain = chain(ours) === chain(theirs);
  const hasOneGate = isGateShared(ours, forms) && isGateShared(theirs, forms);
  const unmatched = [...theirs];
  const parts = ours.map(({ method, values }) => {
    const index = unmatched.findIndex((stage) => stage.method === method);
    const [other] = index < 0 ? [] : unmatched.splice(index, 1);
    const fields = [...forms.methods[method], ...forms.common, ...(hasOneGate ? [] : forms.gates)];
    const words = differingWords(fields, values, other?.values ?? {});
    const isNamed = !isSameChain || (ours.length > 1 && words.length > 0);
    return [...(isNamed ? [`sf${method}`] : []), ...words].join(" ");
  });
  const gate = hasOneGate ? differingWords(forms.gates, ours[0].values, theirs[0].values) : [];
  return [parts.filter(Boolean).join(" | "), gate.join(" ")].filter(Boolean).join(", ");
}

function differingWords(fields, ours, theirs) {
  const words = fields.flatMap(({ name, default: usual }) => {
    const [our, their] = [ours, theirs].map((values) => values[name]?.trim() || usual);
    if (our === their || (our && their && Number(our) === Number(their))) return [];
    if (name === "polyx" || name === "polyt")
      return [!our ? "no gate" : their ? "own gate" : "gate"];
    const isGate = /^[vft](min|max)$/.test(name);
    return [our ? `${name}=${our}` : isGate ? `no ${name}` : `automatic ${name}`];
  });
  return [...new Set(words)];
}
