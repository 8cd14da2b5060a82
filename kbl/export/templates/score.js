// A layout holds each letter's place. These functions mirror `kbl score`.

// Neumaier's sum: terms of mixed sign and size must not lose the digits that are shown.
function exactSum(values) {
  let sum = 0, lost = 0;
  for (const value of values) {
    const next = sum + value;
    lost += Math.abs(sum) >= Math.abs(value) ? sum - next + value : value - next + sum;
    sum = next;
  }
  return sum + lost;
}

// A part names its tables by their numbers in `model.tables`.
const tablesOf = (part, ...names) => names.map((name) => model.tables[part[name]]);

function addends(part, layout) {
  const [linear, pairs, distance] = tablesOf(part, "linear", "pairs", "distance");
  const [triples, counts, kind, pattern] = tablesOf(part, "triples", "counts", "kind", "pattern");
  const values = [part.constant];
  layout.forEach((place, i) => {
    if (linear) values.push(linear[i][place]);
    if (distance) layout.forEach((other, k) => values.push(pairs[i][k] * distance[place][other]));
  });
  const kinds = kind && layout.map((place) => kind[place]);
  triples?.forEach(([a, b, c], row) => values.push(counts[row] * pattern[kinds[a]][kinds[b]][kinds[c]]));
  return values;
}

const termsOf = (parts, layout) => parts.map((part) => part.weight * exactSum(addends(part, layout)));
const valueOf = (parts, layout) => exactSum(termsOf(parts, layout));

function scoreOf(layout) {
  const terms = termsOf(model.parts, layout);
  const characters = exactSum(model.parts.map((part) => part.weight * part.characters));
  const time = exactSum(terms.filter((_, index) => model.parts[index].characters));
  return { cost: exactSum(terms), terms, seconds: time / characters };
}

// A `>=` limit is stored negated.
function limitsOf(layout) {
  return model.limits.map(({ text, parts, sign, most }) => {
    const value = valueOf(parts, layout);
    return { text, value: sign * value, isBroken: value > most };
  });
}

function costliestPairs(layout) {
  const products = model.parts.filter((part) => "distance" in part)
    .map((part) => [part.weight, ...tablesOf(part, "pairs", "distance")]);
  const oneWay = (i, k) => products.reduce(
    (sum, [weight, pairs, distance]) => sum + weight * pairs[i][k] * distance[layout[i]][layout[k]], 0);
  const pairs = [];
  for (let i = 0; i < layout.length; i++) {
    for (let k = i; k < layout.length; k++) {
      const cost = oneWay(i, k) + (i === k ? 0 : oneWay(k, i));
      if (cost) pairs.push({ i, k, cost });
    }
  }
  return pairs.sort((a, b) => Math.abs(b.cost) - Math.abs(a.cost)).slice(0, model.pairsShown);
}

function brokenRules(layout) {
  const letters = [...layout.keys()];
  const isMisplaced = (rule, i) => rule.allowed[i][layout[i]] === "0";
  const clashes = (rule, i) =>
    letters.some((k) => rule.letters[i][k] === "1" && rule.banned[layout[i]][layout[k]] === "1");
  const judged = (rules, offends) =>
    rules.map((rule) => ({ text: rule.text, offenders: letters.filter((i) => offends(rule, i)) }));
  return [...judged(model.placeRules, isMisplaced), ...judged(model.pairRules, clashes)]
    .filter((rule) => rule.offenders.length);
}

function pictureOf(layout) {
  const width = Math.max(...model.pictureKeys.map(([, cells]) => cells));
  const entry = (place) => {
    const [text, cells] = model.pictureKeys[layout.indexOf(place)] ?? [".", 1];
    return text + " ".repeat(Math.max(0, width - cells));
  };
  return model.pictureRows.map((row) => row.map(entry).join(" ").replace(/ +$/, "")).join("\n");
}

function figure(value) {
  const size = Math.abs(value), isWhole = Number.isInteger(value);
  if (size >= 1e15 || (size < 1e-4 && !isWhole)) return value.toExponential(5);
  const digits = isWhole ? 0 : Math.max(3, 5 - Math.floor(Math.log10(size)));
  const options = { minimumFractionDigits: digits, maximumFractionDigits: digits };
  return (value + 0).toLocaleString("en-US", options);
}
