// The page's state is a stack of layouts; all that it shows follows from the last.

const byId = (id) => document.getElementById(id);
const layouts = [model.layout];
const startingCost = scoreOf(model.layout).cost;
const usualHint = byId("hint").textContent;
const movesCaption = document.querySelector("#legend .kbl-moves-caption");
const usualCaption = movesCaption?.textContent;
const nameOf = (letter) => model.caps[letter].name;

function element(name, text) {
  return Object.assign(document.createElement(name), { textContent: text });
}

function fill(selector, texts) {
  const cells = [...document.querySelectorAll(selector)];
  cells.forEach((cell, index) => { cell.textContent = texts[index]; });
  return cells;
}

// `words` is empty where the two are the same.
function compared(cost, other) {
  const change = cost - other;
  const isSame = Math.abs(change) <= 1e-12 * Math.abs(other);
  const isWorse = !isSame && model.sign * change > 0;
  const percent = Math.abs((100 * change) / other);
  const rounded = percent < 100 ? percent.toPrecision(3) : percent.toFixed(0);
  const amount = other ? `${rounded}%` : figure(Math.abs(change));
  return { isWorse, words: isSame ? "" : `${amount} ${isWorse ? "worse" : "better"}` };
}

function showChange(cost, isEdited) {
  const { isWorse, words } = compared(cost, startingCost);
  byId("change").textContent = isEdited ? `edited: ${words || "same cost"}` : "";
  byId("change").classList.toggle("worse", isWorse);
}

function showVerdict(layout) {
  const { name, cost, parts } = model.rival;
  const { isWorse, words } = compared(valueOf(parts, layout), cost);
  const scope = parts.length < model.parts.length ? ", on the terms that carry over" : "";
  byId("verdict").textContent = `${words ? `${words} than` : "The same cost as"} ${name}${scope}`;
  byId("verdict").classList.toggle("worse", isWorse);
}

function showFigures(layout) {
  const { cost, terms, seconds } = scoreOf(layout);
  const isEdited = layout.some((place, letter) => place !== model.layout[letter]);
  byId("cost").textContent = figure(cost);
  byId("cost").dataset.exact = cost;
  showChange(cost, isEdited);
  // What the solver proved is about its own layout.
  byId("claims").hidden = isEdited;
  byId("reset").disabled = !isEdited;
  byId("undo").disabled = layouts.length === 1;
  if (byId("seconds")) {
    byId("seconds").textContent = seconds.toFixed(4);
    byId("words").textContent = (60 / (model.charactersAWord * seconds)).toFixed(2);
  }
  const limits = limitsOf(layout);
  fill("#terms dd", terms.map(figure));
  fill("#reports dd", model.reports.map((parts) => figure(valueOf(parts, layout))));
  fill("#limits dd", limits.map(({ value }) => figure(value)))
    .forEach((cell, index) => cell.classList.toggle("worse", limits[index].isBroken));
  fill("[data-measure]", model.measures.map(({ parts, total }) =>
    ((100 * valueOf(parts, layout)) / total).toFixed(2)));
  if (model.rival) showVerdict(layout);
  const pairs = costliestPairs(layout);
  byId("pairs-heading").hidden = !pairs.length;
  byId("pairs").replaceChildren(...pairs.flatMap(({ i, k, cost }) =>
    [element("dt", `${nameOf(i)} ↔ ${nameOf(k)}`), element("dd", figure(cost))]));
  byId("broken").replaceChildren(
    ...brokenRules(layout).map(({ text, offenders }) =>
      element("li", `Rule broken by ${offenders.map(nameOf).join(", ")} (${text})`)),
    ...limits.filter(({ isBroken }) => isBroken).map(({ text, value }) =>
      element("li", `Limit broken with ${figure(value)} (${text})`)),
  );
}

function showMoves(layout) {
  const sentence = byId("sentence")?.value ?? "";
  if (movesCaption) movesCaption.textContent = sentence ? "this sentence's moves" : usualCaption;
  if (!sentence) {
    byId("travel")?.replaceChildren();
    return drawHeaviestMoves(layout);
  }
  const { runs, missing } = typeOut(sentence);
  const steps = runs.flatMap((run) => run.slice(1).map((next, at) => [layout[run[at]], layout[next]]));
  const moves = steps.filter((step) => isOneFinger(...step));
  const travel = exactSum(moves.map((step) => apart(...nearestEnds(...step))));
  const twice = moves.filter(([from, to]) => from !== to).length;
  const effort = model.fingers
    ? `a finger goes straight to another key ${twice === 1 ? "once" : `${twice} times`}`
    : `the finger travels ${travel.toFixed(1)} key widths`;
  const presses = runs.flat().length;
  drawPath(moves);
  byId("travel").textContent =
    `${presses} ${presses === 1 ? "press" : "presses"}; ${effort}.` +
    (missing.length ? ` No key for: ${missing.join(" ")}` : "");
}

// On a phone the figures are out of sight, so the cost is repeated under the keys.
function showHint(chosen) {
  const name = model.caps[layouts.at(-1).indexOf(chosen)]?.name ?? "this empty place";
  const edit = byId("change").textContent;
  const idle = edit ? `Cost ${byId("cost").textContent}, ${edit}.` : usualHint;
  byId("hint").textContent = chosen === null ? idle : `Now choose the key to swap with ${name}.`;
}

function show(layout = layouts.at(-1)) {
  paintKeys(layout);
  showMoves(layout);
  showFigures(layout);
  showHint(null);
  byId("picture").value = pictureOf(layout);
  byId("copied").textContent = "";
}

function change(layout) {
  layouts.push(layout);
  show();
}

async function copyPicture() {
  try {
    await navigator.clipboard.writeText(byId("picture").value + "\n");
    byId("copied").textContent = "Copied.";
  } catch {
    // A browser may withhold the clipboard from a page opened as a file.
    byId("picture").select();
    byId("copied").textContent = document.execCommand("copy") ? "Copied." : "Selected: copy it now.";
  }
}

const swapped = (a, b) => layouts.at(-1).map((place) => (place === a ? b : place === b ? a : place));
listenForSwaps(showHint, (swap) => (swap ? show(swapped(...swap)) : show()), (a, b) => change(swapped(a, b)));
byId("sentence")?.addEventListener("input", () => showMoves(layouts.at(-1)));
byId("copy").addEventListener("click", copyPicture);
byId("reset").addEventListener("click", () => change(model.layout));
byId("undo").addEventListener("click", () => {
  layouts.pop();
  show();
});
document.querySelectorAll("#alternatives button").forEach((button, index) => {
  button.addEventListener("click", () => {
    change(model.alternatives[index]);
    byId("editor").scrollIntoView();
  });
});
byId("picture").rows = Math.min(model.pictureRows.length, 12);
show();
