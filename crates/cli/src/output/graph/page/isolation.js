// Draws one node with only what it needs and what needs it, in columns on either side of it.
// The sheet spreads these over many panels; here they are copies of its cards and arrows.

const COLUMN_GAP = 80;
const ROW_HEIGHT = 56;
const CAPTION_LETTERS = 36;

// No panel names the file here, so the caption does.
function captionOf(node) {
  if (node.kind === "missing") return "not found";
  const place = node.is_installed ? node.home : `${node.path}:${node.line}`;
  return place.length > CAPTION_LETTERS ? `…${place.slice(1 - CAPTION_LETTERS)}` : place;
}

// The font is monospaced, so that nothing needs measuring.
function widthOf(node) {
  const name = node.card.querySelector(".name").textContent;
  return Math.max(120, 22 + name.length * 7.9, 22 + captionOf(node).length * 6.1);
}

function copyOfCard(node, { x, y, width }) {
  const card = node.card.cloneNode(true);
  const outline = card.querySelector("rect");
  const growth = width - outline.getAttribute("width");
  outline.setAttribute("width", width);
  for (const badge of card.querySelectorAll("g")) {
    badge.setAttribute("transform", `translate(${growth}) ${badge.getAttribute("transform")}`);
  }
  card.querySelector(".caption").textContent = captionOf(node);
  card.setAttribute("transform", `translate(${x} ${y})`);
  return card;
}

// For each node that `start` reaches, the length of the longest way there, cycles left out.
function distances(start, neighbours) {
  const finished = [];
  const seen = new Set([start]);
  const stack = [[start, [...neighbours(start)]]];
  while (stack.length) {
    const [node, rest] = stack.at(-1);
    const next = rest.pop();
    if (next === undefined) {
      finished.push(node);
      stack.pop();
    } else if (!seen.has(next)) {
      seen.add(next);
      stack.push([next, [...neighbours(next)]]);
    }
  }
  const found = new Map([[start, 0]]);
  const settled = new Set();
  for (const node of finished.reverse()) {
    settled.add(node);
    for (const next of neighbours(node).filter((it) => !settled.has(it))) {
      found.set(next, Math.max(found.get(next) ?? 0, found.get(node) + 1));
    }
  }
  return found;
}

// `sides` maps each node to its column, with the chosen one alone in column 0.
function placeInColumns(sides) {
  const columns = new Map();
  for (const [node, column] of sides) {
    if (!columns.has(column)) columns.set(column, []);
    columns.get(column).push(node);
  }
  const spots = new Map();
  let [left, right] = [COLUMN_GAP, 0];
  for (const [column, nodes] of [...columns].sort(([a], [b]) => Math.abs(a) - Math.abs(b))) {
    const width = nodes.reduce((widest, it) => Math.max(widest, widthOf(it)), 0);
    const x = column < 0 ? left - COLUMN_GAP - width : right;
    left = Math.min(left, x);
    right = Math.max(right, x + width + COLUMN_GAP);
    // A node level with its placed neighbours crosses few arrows.
    const level = (node) => {
      const placed = [...node.needs, ...node.neededBy].filter((it) => spots.has(it));
      return placed.reduce((sum, it) => sum + spots.get(it).y, 0) / (placed.length || 1);
    };
    const ordered = nodes.map((node) => [level(node), node]).sort(([a], [b]) => a - b);
    ordered.forEach(([, node], row) => {
      spots.set(node, { x, y: (row - (nodes.length - 1) / 2) * ROW_HEIGHT, width });
    });
  }
  return spots;
}

function drawIsolated(sides, edges) {
  const spots = placeInColumns(sides);
  const drawing = document.createDocumentFragment();
  for (const edge of edges) {
    const [from, to] = [spots.get(edge.from), spots.get(edge.to)];
    const [start, end] = [from.x + from.width, to.x - 8];
    const bend = Math.max(40, Math.min(160, (end - start) / 2));
    const [y1, y2] = [from.y + 21, to.y + 21];
    const path = drawing.appendChild(edge.path.cloneNode());
    path.setAttribute("d", `M${start} ${y1}C${start + bend} ${y1} ${end - bend} ${y2} ${end} ${y2}h8`);
  }
  for (const [node, spot] of spots) drawing.append(copyOfCard(node, spot));
  return drawing;
}
