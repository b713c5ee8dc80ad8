// One procedure: its callers, its callees and its source.

const NEIGHBOURS = 8;
const NEIGHBOUR_LETTERS = 30;

/**
 * The trees and graphs that the page is showing.
 * @type {Table[]}
 */
let knownTables = [];

/** @type {(table: Table) => Arc[]} */
function arcsOf(table) {
    return table.nodes ? arcsOfFrames(readFrames(table)) : (table.rows || []).map(([from, to, count]) => [String(from), String(to), Number(count)]);
}

/** @type {(name: string) => Table | undefined} */
function tableWith(name) {
    return knownTables.find(({ names, rows }) => (names ? names.indexOf(name) > 0 : (rows || []).some(([from, to]) => from === name || to === name)));
}

/**
 * The procedure between its callers and its callees. The heavier of those are larger.
 * @type {(arcs: Arc[], name: string, unit: string, choose: (name: string) => void) => HTMLElement}
 */
function neighbours(arcs, name, unit, choose) {
    const greatest = arcs.reduce((most, [from, to, amount]) => (from === name || to === name ? Math.max(most, amount) : most), 0);
    /** @type {(heading: string, own: 0 | 1, other: 0 | 1) => HTMLElement} */
    const side = (heading, own, other) => {
        const all = arcs.filter((arc) => arc[own] === name).sort((a, b) => b[2] - a[2]);
        const nodes = all.slice(0, NEIGHBOURS).map((arc) => {
            const node = button(shorten(arc[other], NEIGHBOUR_LETTERS), () => choose(arc[other]));
            node.title = arc[other];
            node.style.setProperty("--weight", String(greatest > 0 ? Math.sqrt(Math.max(arc[2], 0) / greatest) : 0));
            node.append(make("small", {}, show(arc[2], unit)));
            return node;
        });
        const rest = all.length > NEIGHBOURS ? [note(`and ${show(all.length - NEIGHBOURS)} more`)] : all.length ? [] : [note("none")];
        return make("div", { class: heading }, make("span", { class: "note" }, heading), ...nodes, ...rest);
    };
    return make("div", { class: "around" }, side("callers", 1, 0), make("b", { title: name }, shorten(name, 2 * NEIGHBOUR_LETTERS)), side("callees", 0, 1));
}

/** @type {(name: string) => HTMLElement[]} */
function sourceOf(name) {
    const [place] = knownTables.flatMap(({ names, places }) => {
        const found = names && places && places[names.indexOf(name)];
        return found ? [found] : [];
    });
    if (!place) return [];
    const [file, line, text] = place;
    const rows = text === null ? [] : text.split("\n").map((each, i) => make("tr", {}, make("td", { class: "number" }, String(line + i)), make("td", {}, each)));
    return [make("h3", {}, "source"), make("code", {}, `${file}:${line}`), make("div", { class: "scroll" }, make("table", { class: "source" }, make("tbody", {}, ...rows)))];
}

/** @type {(name: string, table?: Table) => void} */
function showProcedure(name, table = tableWith(name)) {
    if (!table) return;
    const dialog = document.querySelector("dialog") || document.body.appendChild(make("dialog"));
    const unit = table.columns[table.columns.length - 1];
    const close = button("Close", () => dialog.close());
    const tools = make("div", { class: "tools" }, make("span", { class: "note" }, `By ${measure(table)}.`), close);
    dialog.replaceChildren(make("h1", {}, name), tools, neighbours(arcsOf(table), name, unit, (other) => showProcedure(other, table)), ...sourceOf(name));
    if (!dialog.open) dialog.showModal();
    close.focus();
}

/**
 * A graph, around a procedure that one can choose. It opens on the program's own procedure with the most traffic.
 * @type {(table: Table) => HTMLElement}
 */
function aroundView(table) {
    const arcs = arcsOf(table);
    /** @type {Map<string, number>} */
    const traffic = new Map();
    for (const [from, to, amount] of arcs) for (const name of [to, from]) traffic.set(name, (traffic.get(name) || 0) + amount);
    const ranked = [...traffic].sort((a, b) => b[1] - a[1]).map(([name]) => name);
    const names = [...ranked.filter((name) => !isLibrary(name, "")), ...ranked.filter((name) => isLibrary(name, ""))];
    const menu = make("select", { "aria-label": "The procedure in the middle" }, ...names.map((name) => make("option", {}, shorten(name, 80))));
    const holder = make("div");
    /** @type {(name: string) => void} */
    const choose = (name) => {
        menu.selectedIndex = names.indexOf(name);
        holder.replaceChildren(neighbours(arcs, name, table.columns[2], choose));
    };
    menu.addEventListener("change", () => choose(names[menu.selectedIndex]));
    choose(names[0]);
    const partial = table.height === arcs.length ? "" : ` The page has the first ${show(arcs.length)} arcs.`;
    return make("div", {}, make("div", { class: "tools" }, menu, make("span", { class: "note" }, `Click a caller or a callee to go there.${partial}`)), holder);
}
