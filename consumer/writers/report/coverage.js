// Coverage beside the source.

/** @type {(source: string | null, counts: Map<number, number>) => HTMLElement} */
function sourceView(source, counts) {
    const texts = source === null ? [] : source.replace(/\n$/, "").split("\n");
    const numbers = new Set([...texts.map((_, i) => i + 1), ...counts.keys()]);
    const body = make("tbody");
    for (const number of [...numbers].sort((a, b) => a - b)) {
        const count = counts.get(number);
        const cells = [String(number), count === undefined ? "" : count ? show(count) : "missed"].map((text) => make("td", { class: "number" }, text));
        body.append(make("tr", { class: count === undefined ? "" : count ? "hit" : "missed" }, ...cells, make("td", {}, texts[number - 1] || "")));
    }
    const listing = make("div", { class: "source scroll tall", tabindex: "0" }, make("table", {}, body));
    return make("div", {}, ...(source === null ? [note("The source was not at hand, or was too large for the page.")] : []), listing);
}

/** @type {(table: Table) => HTMLElement} */
function coverageView(table) {
    if (!table.files) return note("Only the latest slice has its lines.");
    const files = Object.entries(table.files);
    const views = files.map(([path, { source, lines }]) => {
        /** @type {Map<number, number>} */
        const counts = new Map();
        for (const [line, count] of lines) counts.set(line, Math.min(count, counts.has(line) ? Number(counts.get(line)) : count));
        const hit = [...counts.values()].filter((count) => count > 0).length;
        const figures = make("span", { class: "share" }, `${show(hit)} of ${show(counts.size)}`, meter(hit, counts.size), percent(hit, counts.size));
        const details = make("details", { class: "file" }, make("summary", {}, make("code", {}, path || "(no file)"), figures));
        details.addEventListener("toggle", () => details.append(sourceView(source, counts)), { once: true });
        details.open = files.length === 1 && counts.size < 1000;
        return details;
    });
    const shown = files.reduce((sum, [, file]) => sum + file.lines.length, 0);
    return make("div", {}, ...views, ...(shown === table.height ? [] : [note(`These are the first ${show(shown)} of ${show(table.height)} lines.`)]));
}
