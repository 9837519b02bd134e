// What the sidebar says. The user's text only ever becomes text nodes.

// The most rows of a list until all are asked for.
const ROWS_SHOWN = 40;
const FINDINGS_SHOWN = 3;

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children.filter(Boolean));
  return made;
}

const plural = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
const isFixture = (node) => node.kind !== "test" && node.kind !== "missing";
const breakable = (path) => path.split(/(?<=\/)/).flatMap((part) => [part, document.createElement("wbr")]);
const placeOf = (node) => breakable(`${node.path}:${node.line}`);

function painted(made, node) {
  const outline = node.card.querySelector("rect");
  made.style.background = outline.getAttribute("fill");
  made.style.borderColor = outline.getAttribute("stroke");
  return made;
}

function row(action, ...children) {
  return Object.assign(element("button", "row", ...children), { onclick: action });
}

function section(title, items, toRow, { className = "", shown = ROWS_SHOWN } = {}) {
  if (!items.length) return null;
  const list = element("section", "", element("h3", className, `${title} (${items.length})`));
  list.append(...items.slice(0, shown).map(toRow));
  const rest = items.slice(shown);
  const more = row(() => more.replaceWith(...rest.map(toRow)), `Show ${rest.length} more`);
  more.classList.add("hint");
  if (rest.length) list.append(more);
  return list;
}

class Sidebar {
  // `visit` goes to a node, and `open` to a file's panel.
  constructor(container, { visit, open }) {
    Object.assign(this, { container, visit, open });
  }

  fill(...children) {
    this.container.replaceChildren(...children.filter(Boolean));
    this.container.scrollTop = 0;
  }

  nodeRow = (node) => {
    const swatch = painted(element("span", "swatch"), node);
    return row(() => this.visit(node), swatch, node.name, element("small", "", ...placeOf(node)));
  };

  fileRow = (file) => {
    const count = element("small", "", plural(file.fixtures, "fixture"));
    return row(() => this.open(file), ...breakable(file.name), count);
  };

  findingRow = ({ nodes, message, rule, severity, place }) => {
    const where = element("small", "", `${rule}, `, ...breakable(place));
    const made = row(() => nodes.length && this.visit(nodes[0]), message, where);
    made.classList.add("finding", severity);
    return made;
  };

  showOverview({ nodes, tests, findings }, files) {
    const isError = (it) => it.severity === "error";
    const [fixtures, brief] = [nodes.filter(isFixture), { shown: FINDINGS_SHOWN }];
    this.fill(
      element("p", "", `${plural(fixtures.length, "fixture")}, ${plural(tests, "test")}`),
      element("p", "hint", "Click a fixture to see what it needs and what needs it; double-click to see only those. Drag to pan, scroll to zoom."),
      section("Errors", findings.filter(isError), this.findingRow, brief),
      section("Warnings", findings.filter((it) => !isError(it)), this.findingRow, brief),
      files.length ? section("Files", files, this.fileRow) : section("Fixtures", fixtures, this.nodeRow),
    );
  }

  showMatches(nodes, files) {
    this.fill(
      nodes.length + files.length === 0 && element("p", "hint", "Nothing matches."),
      section("Matches", nodes, this.nodeRow),
      section("Files", files, this.fileRow),
    );
  }

  // `needed` and `needing` hold the indirect ones too.
  showNode(node, needed, needing) {
    const tag = (text) => text && element("span", "tag", text);
    const kind = { test: "test", missing: "not found" }[node.kind] ?? `${node.kind} scope`;
    const indirect = (all, direct) => all.filter((it) => !direct.includes(it));
    const others = node.visible_to.length - 3;
    const holders = node.visible_to.slice(0, 3).join(", ") + (others > 0 ? ` and ${others} more` : "");
    this.fill(
      element("h2", "", node.name),
      element("p", "place", ...placeOf(node)),
      element("p", "",
        painted(tag(kind), node),
        tag(node.is_autouse && "autouse"),
        tag(node.params && `×${node.params} parameters`),
        tag(isFixture(node) && `used by ${plural(node.tests, "test")}`),
      ),
      holders && element("p", "hint", "Visible to ", element("code", "", holders)),
      node.docstring && element("pre", "", node.docstring),
      ...node.findings.map(this.findingRow),
      section("Overrides", node.overrides, this.nodeRow),
      section("Needs", node.needs, this.nodeRow, { className: "needed" }),
      section("Needed by", node.neededBy, this.nodeRow, { className: "needing" }),
      section("Overridden by", node.overriddenBy, this.nodeRow),
      section("Needs indirectly", indirect(needed, node.needs), this.nodeRow, { className: "needed" }),
      section("Needed indirectly by", indirect(needing, node.neededBy), this.nodeRow, { className: "needing" }),
    );
  }
}
