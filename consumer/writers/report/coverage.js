// Coverage beside the source.

/** @type {(number: number, text: string, line: CoveredLine | undefined) => HTMLElement} */
function sourceRow(number, text, line) {
    const [, count, ways, ...missed] = line || [0, undefined, 0];
    const untaken = missed.map(([way, column]) => `${way}${column ? ` at column ${column}` : ""}`).join(", ");
    const state = count === undefined ? "" : !count ? "missed" : missed.length ? "partial" : "hit";
    return make("tr", { class: state },
        make("td", { class: "number" }, String(number)),
        make("td", { class: "number" }, count === undefined ? "" : count ? show(count) : "missed"),
        make("td", { class: "number ways", title: untaken && `Never taken: ${untaken}` }, ways ? `${ways - missed.length} of ${ways} ways` : ""),
        make("td", {}, text));
}

/** @type {(source: string | null, lines: CoveredLine[]) => HTMLElement} */
function sourceView(source, lines) {
    const texts = source === null ? [] : source.replace(/\n$/, "").split("\n");
    const byNumber = new Map(lines.map((line) => [line[0], line]));
    const numbers = new Set([...texts.map((_, i) => i + 1), ...byNumber.keys()]);
    const body = make("tbody");
    for (const number of [...numbers].sort((a, b) => a - b)) body.append(sourceRow(number, texts[number - 1] || "", byNumber.get(number)));
    const listing = make("div", { class: "source scroll tall", tabindex: "0" }, make("table", {}, body));
    return make("div", {}, ...(source === null ? [note("The source was not at hand, or was too large for the page.")] : []), listing);
}

/** @type {(table: Table) => HTMLElement} */
function coverageView(table) {
    if (!table.files) return note("Only the latest slice has its lines.");
    const files = Object.entries(table.files);
    const views = files.map(([path, { source, lines }]) => {
        const hit = lines.filter(([, count]) => count > 0).length;
        const partial = lines.filter((line) => line[1] > 0 && line.length > 3).length;
        const summary = `${show(hit)} of ${show(lines.length)}${partial ? `, ${show(partial)} only in part` : ""}`;
        const figures = make("span", { class: "share" }, summary, meter(hit, lines.length), percent(hit, lines.length));
        const details = make("details", { class: "file" }, make("summary", {}, make("code", {}, path || "(no file)"), figures));
        details.addEventListener("toggle", () => details.append(sourceView(source, lines)), { once: true });
        details.open = files.length === 1 && lines.length < 1000;
        return details;
    });
    const shown = files.reduce((sum, [, file]) => sum + file.lines.length, 0);
    return make("div", {}, ...views, ...(shown === table.height ? [] : [note(`These are the first ${show(shown)} of ${show(table.height)} lines.`)]));
}
