// A table that can be sorted and searched.

const FIRST_ROWS = 12;

/** @type {(a: Cell, b: Cell) => number} */
function compareCells(a, b) {
    return typeof a === "number" && typeof b === "number" ? a - b : String(a).localeCompare(String(b));
}

/** @type {(cell: Cell, column: string) => Node | string} */
function cellView(cell, column) {
    const isKnown = typeof cell === "string" && /^(name|from|to|function|proc|caller)$/.test(column) && tableWith(cell);
    return isKnown ? button(cell, () => showProcedure(cell)) : show(cell, column);
}

/** @type {(table: Table) => HTMLElement} */
function tableView(table) {
    const all = table.rows || [];
    if (all.length === 0) return note("None.");
    const last = table.columns.length - 1;
    const numeric = table.columns.map((_, i) => all.some((row) => typeof row[i] === "number"));
    const greatest = all.reduce((most, row) => Math.max(most, Number(row[last]) || 0), 0);
    const body = make("tbody");
    const count = make("span", { class: "note", "aria-live": "polite" });
    let rows = all;
    let wanted = "";
    let limit = FIRST_ROWS;

    /** @type {(row: Cell[]) => HTMLElement} */
    const line = (row) => {
        const cells = row.map((cell, i) => make("td", { class: numeric[i] ? "number" : "text" }, cellView(cell, table.columns[i])));
        const part = Number(row[last]) || 0;
        if (table.total) cells.push(make("td", { class: "share" }, meter(part, greatest), percent(part, table.total)));
        return make("tr", {}, ...cells);
    };
    const more = button("Show more", () => {
        limit *= 5;
        draw();
    });
    const draw = () => {
        const found = rows.filter((row) => row.some((cell) => String(cell).toLowerCase().includes(wanted)));
        body.replaceChildren(...found.slice(0, limit).map(line));
        more.hidden = found.length <= limit;
        count.textContent = `${show(body.children.length)} of ${show(found.length)} rows` + (table.height === all.length ? "" : `, out of ${show(table.height)} in the result`);
    };

    /** @type {HTMLElement[]} */
    const heads = table.columns.map((name, i) => {
        const sort = () => {
            const before = heads[i].getAttribute("aria-sort");
            const down = before ? before === "ascending" : numeric[i];
            for (const head of heads) head.removeAttribute("aria-sort");
            heads[i].setAttribute("aria-sort", down ? "descending" : "ascending");
            rows = [...all].sort((a, b) => (down ? -1 : 1) * compareCells(a[i], b[i]));
            draw();
        };
        return make("th", { scope: "col", class: numeric[i] ? "number" : "" }, button(title(name), sort));
    });
    const head = make("tr", {}, ...heads, ...(table.total ? [make("th", { scope: "col", class: "share" }, "share")] : []));
    const search = searchBox(`Search ${table.name}`, (text) => {
        wanted = text;
        draw();
    });
    draw();
    const tools = make("div", { class: "tools" }, search, count, more);
    tools.hidden = all.length < 2;
    return make("div", { class: "table" }, tools, make("div", { class: "scroll" }, make("table", {}, make("thead", {}, head), body)));
}

const CALL_COLUMNS = "thread,level,begins,ends,name,args,result,calls,duration_ns";

/**
 * The rows of `tree`, indented as in a terminal.
 * @type {(table: Table) => HTMLElement}
 */
function callsView(table) {
    const lines = (table.rows || []).map(([thread, level, begins, ends, name, args, result, calls, duration]) => {
        if (!begins && !ends) return `thread ${thread}${name ? ` (${name})` : ""}`;
        const margin = (duration === null ? "" : show(duration, "duration_ns")).padStart(11) + "  ".repeat(Math.min(Number(level), 40));
        const call = `${!begins ? "} " : begins === "redo" ? "redo " : ""}${name}${args === null ? "" : `(${args})`}${result === null ? "" : ` = ${result}`}`;
        return margin + call + (ends && ends !== "exit" ? ` [${ends}]` : "") + (begins && Number(calls) > 1 ? ` ×${show(calls)}` : "") + (ends ? "" : " {");
    });
    const rest = table.height === lines.length ? [] : [note("These are the first calls. A .txt output has them all.")];
    return make("div", {}, make("pre", { class: "calls scroll", tabindex: "0" }, lines.join("\n")), ...rest);
}
