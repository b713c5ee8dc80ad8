// Bar charts, and the graphs that Graphviz has laid out.

const MOST_BARS = 120;
const MOST_CHARTS = 12;

/**
 * `pick` is told which bar has been chosen.
 * @type {(bars: {label: string, value: number}[], ends: string[], chosen?: number, pick?: (index: number) => void) => HTMLElement}
 */
function barChart(bars, ends, chosen = -1, pick = () => {}) {
    const greatest = bars.reduce((most, bar) => Math.max(most, bar.value), 0);
    const tallest = bars.find(({ value }) => value === greatest);
    const detail = make("span", { "aria-live": "polite" }, chosen >= 0 ? bars[chosen].label : tallest ? `The tallest is ${tallest.label}` : "");
    const chart = make("div", { class: "bars", role: "group" });
    bars.forEach((bar, index) => {
        const element = button("", () => pick(index));
        element.append(make("i", { style: `height:${percent(Math.max(bar.value, 0), greatest)}` }));
        element.title = bar.label;
        element.tabIndex = index === Math.max(chosen, 0) ? 0 : -1;
        element.setAttribute("aria-label", bar.label);
        element.setAttribute("aria-current", String(index === chosen));
        element.onfocus = element.onmouseenter = () => (detail.textContent = bar.label);
        chart.append(element);
    });
    roam(chart, (from, key) => (key === "ArrowLeft" ? from.previousElementSibling : key === "ArrowRight" ? from.nextElementSibling : null));
    return make("div", {}, chart, make("div", { class: "axis note" }, make("span", {}, ends[0]), detail, make("span", {}, ends[1])));
}

/** @type {(table: Table) => HTMLElement} */
function histogramView(table) {
    const rows = (table.rows || []).map((row) => row.map(Number));
    if (rows.length === 0) return note("None.");
    const [index, count] = table.columns;
    const low = Math.min(...rows.map(([at]) => at));
    const high = Math.max(...rows.map(([at]) => at));
    const step = Math.ceil((high - low + 1) / MOST_BARS);
    const sums = new Array(Math.floor((high - low) / step) + 1).fill(0);
    for (const [at, value] of rows) sums[Math.floor((at - low) / step)] += value;
    const bars = sums.map((value, i) => {
        const range = step > 1 ? `${low + i * step} to ${low + (i + 1) * step - 1}` : low + i;
        return { label: `${index} ${range}: ${show(value, count)} ${title(count)}`, value };
    });
    const numbers = make("details", {}, make("summary", {}, "As a table"), tableView(table));
    return make("div", {}, barChart(bars, [`${index} ${low}`, `${index} ${high}`]), numbers);
}

/**
 * One chart for each set of keys. The last three columns are a range and its count.
 * @type {(table: Table) => HTMLElement}
 */
function rangesView(table) {
    const keys = table.columns.length - 3;
    /** @type {Map<string, Cell[][]>} */
    const groups = new Map();
    for (const row of table.rows || []) {
        const name = row.slice(0, keys).map((cell) => show(cell)).join(", ");
        groups.set(name, [...(groups.get(name) || []), row.slice(keys)]);
    }
    if (groups.size === 0) return note("None.");
    /** @type {(cell: Cell) => string} */
    const bound = (cell) => show(cell, table.columns[keys]);
    const charts = [...groups].slice(0, MOST_CHARTS).flatMap(([name, rows]) => {
        const bars = rows.map(([from, to, count]) => ({ label: `${bound(from)} to ${bound(to)}: ${show(count)}`, value: Number(count) }));
        return [...(keys ? [note(name)] : []), barChart(bars, [bound(rows[0][0]), bound(rows[rows.length - 1][1])])];
    });
    const summary = groups.size > MOST_CHARTS ? "As a table, with the other keys" : "As a table";
    return make("div", {}, ...charts, make("details", {}, make("summary", {}, summary), tableView(table)));
}

/** @type {(table: Table) => HTMLElement} */
function graphView(table) {
    if (!table.height) return note("None.");
    return make("div", {}, aroundView(table), pictureView(table), tableView(table));
}

/** @type {(table: Table) => HTMLElement} */
function pictureView(table) {
    if (!table.svg) return note(table.trouble ? `${table.trouble}. Install Graphviz for a picture of the whole graph.` : "");
    const picture = new DOMParser().parseFromString(table.svg.slice(table.svg.indexOf("<svg")), "image/svg+xml").documentElement;
    const width = parseFloat(picture.getAttribute("width") || "600") * (4 / 3);
    picture.removeAttribute("height");
    picture.setAttribute("width", String(width));
    const frame = make("div", { class: "graph scroll", tabindex: "0", role: "img", "aria-label": `Graph of ${table.name}` }, picture);
    /** @type {(factor: number) => void} */
    const scale = (factor) => {
        picture.setAttribute("width", String(picture.getBoundingClientRect().width * factor));
        frame.classList.add("zoomed");
    };
    const pruned = table.drawn === table.height ? "Thicker arcs have greater counts." : `These are the ${table.drawn} busiest of ${show(table.height)} arcs.`;
    const tools = make("div", { class: "tools" }, make("span", { class: "note" }, pruned), button("Zoom in", () => scale(1.4)), button("Zoom out", () => scale(1 / 1.4)));
    return make("details", {}, make("summary", {}, "The whole graph"), tools, frame);
}
