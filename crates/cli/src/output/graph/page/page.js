// Ties the facts to the drawing, and answers the user.

const byId = (id) => document.getElementById(id);
const [stage, sheet, isolated, search] = ["stage", "sheet", "isolated", "search"].map(byId);
const facts = JSON.parse(byId("facts").textContent);
const { nodes, edges } = facts;

for (const node of nodes) {
  Object.assign(node, { cards: [], edges: [], findings: [], needs: [], neededBy: [], overrides: [], overriddenBy: [] });
}
for (const card of sheet.querySelectorAll(".node")) {
  const node = nodes[card.dataset.node];
  node.cards.push(card);
  if (!card.classList.contains("reference")) node.card = card;
}
for (const path of sheet.querySelectorAll(".edge")) edges[path.dataset.edge].path = path;
for (const edge of edges) {
  const [from, to] = [nodes[edge.from], nodes[edge.to]];
  Object.assign(edge, { from, to, isNeed: edge.arrow !== "overrides" });
  if (edge.isNeed) {
    from.edges.push(edge);
    to.edges.push(edge);
    from.needs.push(to);
    to.neededBy.push(from);
  }
  if (edge.arrow === "overrides" || edge.arrow === "extends") {
    from.overrides.push(to);
    to.overriddenBy.push(from);
  }
}
const setups = facts.setups.map((setup) => new Set(setup.map((index) => edges[index])));
// The edges of unused and broken fixtures are in no setup, and may follow any.
const followed = new Set(setups.flatMap((setup) => [...setup]));
for (const finding of facts.findings) {
  finding.nodes = finding.nodes.map((index) => nodes[index]);
  finding.nodes.forEach((node) => node.findings.push(finding));
}
const files = [...sheet.querySelectorAll(".file")].map(({ textContent: name, parentNode: panel }) => {
  const own = [...panel.querySelectorAll(".node:not(.reference)")];
  return { name, panel, fixtures: own.filter((it) => isFixture(nodes[it.dataset.node])).length };
});

const camera = new Camera(stage, byId("world"));
const sidebar = new Sidebar(byId("details"), { visit, open: openFile });
let chosen = null;
let isIsolating = false;

function clearMarks() {
  const marks = ["chosen", "needed", "needing", "found"];
  for (const it of sheet.querySelectorAll(`.${marks.join(",.")}`)) it.classList.remove(...marks);
}

// A reference lights up only where a lit arrow touches it: `tmp_path` has one in every panel.
function light(edge, className) {
  edge.path.classList.add(className);
  for (const node of [edge.from, edge.to]) {
    const card = node.cards.find((it) => it.parentNode === edge.path.parentNode);
    if (node !== chosen) card.classList.add(className);
  }
}

// Brings the marks, the sidebar and the isolated drawing in line with the state.
function render() {
  clearMarks();
  isIsolating &&= chosen !== null;
  isolated.replaceChildren();
  stage.classList.toggle("isolating", isIsolating);
  sheet.classList.toggle("dimmed", chosen !== null || search.value.trim() !== "");
  byId("isolate").hidden = chosen === null;
  byId("isolate").textContent = isIsolating ? "Back to the whole graph" : "Show only these";
  if (chosen) renderChosen();
  else if (search.value.trim()) renderMatches();
  else sidebar.showOverview(facts, files);
}

// The edges that some one setup follows from `start`, each from its `near` end to its `far` end,
// and how far away that puts each node.
function reach(start, near, far) {
  const leaving = (node, isOpen) => node.edges.filter((it) => it[near] === node && isOpen(it));
  const found = new Set();
  for (const setup of [new Set(), ...setups]) {
    const seen = new Set([start]);
    for (const node of seen) {
      for (const edge of leaving(node, (it) => setup.has(it) || !followed.has(it))) {
        found.add(edge);
        seen.add(edge[far]);
      }
    }
  }
  const steps = distances(start, (node) => leaving(node, (it) => found.has(it)).map((it) => it[far]));
  return { edges: [...found], steps, others: [...steps.keys()].filter((it) => it !== start) };
}

function renderChosen() {
  const [needed, needing] = [reach(chosen, "from", "to"), reach(chosen, "to", "from")];
  chosen.cards.forEach((card) => card.classList.add("chosen"));
  for (const [className, side] of Object.entries({ needed, needing })) {
    side.others.forEach((node) => node.card.classList.add(className));
    side.edges.forEach((edge) => light(edge, className));
  }
  sidebar.showNode(chosen, needed.others, needing.others);
  if (!isIsolating) return;
  const replaced = edges.filter((it) => !it.isNeed && it.from === chosen);
  const columns = new Map([
    ...replaced.map((edge) => [edge.to, 1]),
    ...[...needing.steps].map(([node, steps]) => [node, -steps]),
    ...needed.steps,
  ]);
  isolated.append(drawIsolated(columns, new Set([...needed.edges, ...needing.edges, ...replaced])));
}

// Whole names first, then their starts, then the most used.
function matches() {
  const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
  const holdsAll = (text) => words.every((word) => text.toLowerCase().includes(word));
  const isNamed = (node) => words.some((word) => node.name.toLowerCase().includes(word));
  const rank = ({ name }) => Number(name.toLowerCase() === words[0]) + Number(name.toLowerCase().startsWith(words[0]));
  const found = nodes.filter((it) => holdsAll(`${it.name} ${it.path}`) && (isNamed(it) || !files.length));
  found.sort((a, b) => rank(b) - rank(a) || b.tests - a.tests);
  return { found, foundFiles: files.filter((it) => holdsAll(it.name)) };
}

function renderMatches() {
  const { found, foundFiles } = matches();
  found.forEach((node) => node.card.classList.add("found"));
  sidebar.showMatches(found, foundFiles);
}

function choose(node) {
  const wasShown = isIsolating ? chosen : null;
  chosen = node;
  render();
  if (wasShown) lookAt(node ?? wasShown);
}

function lookAt(node) {
  const anchor = isIsolating ? isolated.querySelector(".chosen") : node.card;
  camera.show(isIsolating ? isolated : anchor.closest(".panel"), { least: Camera.LEGIBLE, anchor });
}

function visit(node) {
  choose(node);
  lookAt(node);
}

function openFile({ panel }) {
  search.value = "";
  choose(null);
  camera.show(panel, { least: Camera.LEGIBLE });
}

function isolate(isWanted) {
  isIsolating = isWanted;
  render();
  lookAt(chosen);
}

function stepBack() {
  if (isIsolating) return isolate(false);
  if (!chosen) search.value = "";
  choose(null);
}

const nodeAt = (event) => nodes[event.target.closest(".node")?.dataset.node] ?? null;
const fit = () => camera.show(isIsolating ? isolated : sheet);

stage.addEventListener("click", (event) => {
  if (camera.hasDragged || (isIsolating && !nodeAt(event))) return;
  // The first click of a pair may have redrawn what lies under the second.
  if (event.detail < 2) choose(nodeAt(event));
  else if (chosen && !isIsolating) isolate(true);
});
isolated.addEventListener("pointerover", (event) => {
  const node = nodeAt(event);
  for (const path of isolated.querySelectorAll(".edge")) {
    const { from, to } = edges[path.dataset.edge];
    path.classList.toggle("traced", from === node || to === node);
  }
});
search.addEventListener("input", () => choose(null));
search.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || !search.value.trim()) return;
  const { found, foundFiles } = matches();
  if (found.length) visit(found[0]);
  else if (foundFiles.length) openFile(foundFiles[0]);
});

const keys = {
  "/": () => search.select(),
  "+": () => camera.zoom(1.4),
  "=": () => camera.zoom(1.4),
  "-": () => camera.zoom(1 / 1.4),
  0: fit,
  Escape: stepBack,
  ArrowLeft: () => camera.pan(100, 0),
  ArrowRight: () => camera.pan(-100, 0),
  ArrowUp: () => camera.pan(0, 100),
  ArrowDown: () => camera.pan(0, -100),
};
addEventListener("keydown", (event) => {
  const isTyping = event.target === search && event.key !== "Escape";
  if (isTyping || event.ctrlKey || event.metaKey || event.altKey || !keys[event.key]) return;
  event.preventDefault();
  keys[event.key]();
});
byId("zoom-in").onclick = keys["+"];
byId("zoom-out").onclick = keys["-"];
byId("fit").onclick = fit;
byId("isolate").onclick = () => isolate(!isIsolating);

render();
const firstTest = files.length ? null : nodes.find((it) => it.kind === "test");
camera.show(sheet, { least: Camera.LEGIBLE, anchor: firstTest?.card });
