// The page: the summary, what went wrong, the slices, and a section for each monitor.

const VIEWS = { table: tableView, histogram: histogramView, ranges: rangesView, graph: graphView, tree: flameView, lines: coverageView };
const SHOWN_FRAMES = 200;

/** @type {(pairs: [string, string][]) => HTMLElement} */
function tiles(pairs) {
    const items = pairs.map(([name, text]) => make("div", { class: text.length > 24 ? "long" : "" }, make("dt", {}, name), make("dd", {}, text)));
    return make("dl", { class: "tiles" }, ...items);
}

/** @type {(outcome: Outcome) => string} */
function ending(outcome) {
    /** @type {Record<string, string>} */
    const words = {
        exit: outcome.status === null ? "ended" : `exit status ${outcome.status}`,
        signal: `killed by signal ${Number(outcome.status) - 128}`,
        failed: "a collect failed",
        slice: "end of a slice",
    };
    return words[outcome.end] || outcome.end;
}

/** @type {(headline: string, message: string, stacks: Stack[]) => HTMLElement} */
function alarm(headline, message, stacks) {
    const lists = stacks.flatMap(({ thread, stack }) => [
        note(`Stack of thread ${thread}, innermost first:`),
        make("ol", { reversed: "", start: String(stack.length), class: "scroll" }, ...stack.slice(-SHOWN_FRAMES).reverse().map((name) => make("li", {}, name))),
    ]);
    return make("section", { class: "alarm", role: "alert" }, make("h2", {}, headline), ...(message ? [make("p", {}, message)] : []), ...lists);
}

/** @type {(outcome: Outcome) => HTMLElement[]} */
function alarms(outcome) {
    const { failure, failed = [] } = outcome;
    return [
        ...(failure ? [alarm(`${failure.monitor} refused event ${show(failure.chrono)}, ${failure.port === "user" ? "a user event in" : `the ${failure.port} of`} ${failure.procedure}`, failure.message, [failure])] : []),
        ...(outcome.end === "signal" ? [alarm(`The program was ${ending(outcome)}`, "", outcome.final_stacks || [])] : []),
        ...Object.entries(outcome.shortfalls || {}).map(([monitor, message]) => alarm(`${monitor} falls short`, message, [])),
        ...(failed.length ? [alarm("Earlier slices failed or fell short", `Choose one below: ${failed.slice(0, 20).join(", ")}${failed.length > 20 ? ", …" : "."}`, [])] : []),
        ...(outcome.lost ? [alarm(`${show(outcome.lost)} events were lost`, "The results are those of the other events.", [])] : []),
        ...(outcome.duty ? [alarm(`Traced ${(100 * outcome.duty.share).toPrecision(3)}% of the time`, "The program was dormant for the rest.", [])] : []),
        ...(outcome.warnings ? [alarm("Warnings", outcome.warnings.join("\n"), [])] : []),
    ];
}

/**
 * The numbers that can be followed from slice to slice: the scalars, and the rows of plain tables.
 * @type {(outcome: Outcome) => Map<string, [number, string]>}
 */
function figures(outcome) {
    /** @type {Map<string, [number, string]>} */
    const found = new Map([["events", [outcome.events, ""]], ["lost events", [outcome.lost, ""]]]);
    for (const { monitor, scalars, tables } of outcome.results) {
        for (const [name, value] of scalars) if (typeof value === "number") found.set(`${monitor}: ${title(name)}`, [value, name]);
        for (const { columns, rows } of tables.filter((table) => table.shape === "table" && table.total)) {
            const last = columns.length - 1;
            for (const row of (rows || []).slice(0, 40)) found.set(`${monitor}: ${title(columns[last])} of ${row[0]}`, [Number(row[last]), columns[last]]);
        }
    }
    return found;
}

/** @type {(seconds: number) => string} */
function clock(seconds) {
    if (seconds < 120) return show(Math.round(seconds * 1e9), "_ns");
    const minutes = Math.floor(seconds / 60);
    return minutes < 120 ? `${minutes} min ${Math.floor(seconds % 60)} s` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

/**
 * The latest slice, with the sums of all slices in place of those results that add up.
 * @type {(data: ReportData) => Outcome}
 */
function wholeRun(data) {
    const latest = data.slices[data.slices.length - 1];
    if (data.slices.length === 1) return latest;
    const results = latest.results.map((result, i) => {
        const sum = (data.whole || [])[i];
        if (!sum || sum.scalars.length + sum.tables.length === 0) return { ...result, remark: "This is the last slice alone: the slices of this result cannot be added up here." };
        const scalars = result.scalars.filter(([name]) => !sum.scalars.some(([other]) => other === name));
        const tables = result.tables.filter(({ name }) => !sum.tables.some((other) => other.name === name));
        const names = [...scalars.map(([name]) => name), ...tables.map(({ name }) => name)].map(title);
        const remark = names.length ? `These are of the last slice alone, since they do not add up: ${names.join(", ")}.` : "";
        return { ...sum, scalars: [...sum.scalars, ...scalars], tables: [...sum.tables, ...tables], remark };
    });
    const warnings = [...new Set(data.slices.flatMap((slice) => slice.warnings || []))];
    const failed = data.slices.slice(0, -1).flatMap((slice, i) => (slice.end === "failed" || slice.shortfalls ? [data.first + i] : []));
    return { ...latest, results, failed, warnings: warnings.length ? warnings : undefined, lost: data.slices.reduce((total, { lost }) => total + lost, 0) };
}

/** @type {(data: ReportData, pick: (index: number) => void) => HTMLElement} */
function slicesView(data, pick) {
    const all = data.slices.map(figures);
    const names = [...new Set(all.flatMap((each) => [...each.keys()]))];
    const menu = make("select", { "aria-label": "What to follow" }, ...names.map((name) => make("option", {}, name)));
    const holder = make("div");
    let chosen = -1;
    /** @type {(index: number) => string} */
    const time = (index) => (index < 0 ? "0 s" : clock(data.slices[index].seconds));
    const whole = button("Whole run", () => {
        pick((chosen = -1));
        draw();
    });
    const draw = () => {
        const bars = all.map((each, i) => {
            const figure = each.get(names[menu.selectedIndex]);
            return { label: `slice ${data.first + i}, up to ${time(i)}: ${figure ? show(...figure) : "not among those kept"}`, value: figure ? figure[0] : 0 };
        });
        const choose = (/** @type {number} */ index) => {
            pick((chosen = index));
            draw();
            /** @type {HTMLElement} */ (holder.querySelector("[aria-current=true]")).focus();
        };
        whole.setAttribute("aria-pressed", String(chosen < 0));
        holder.replaceChildren(barChart(bars, [time(data.first > 1 ? 0 : -1), time(all.length - 1)], chosen, choose));
    };
    menu.addEventListener("change", draw);
    draw();
    const tools = make("div", { class: "tools" }, menu, make("span", { class: "note" }, "Choose a bar to see that slice below."), whole);
    return make("section", { id: "slices" }, make("h2", {}, "Slices over time"), tools, holder);
}

/** @type {(result: Result, index: number) => HTMLElement} */
function resultView(result, index) {
    const section = make("section", { id: `monitor-${index}` }, make("h2", {}, result.monitor, make("small", {}, result.help)));
    if (result.remark) section.append(note(result.remark));
    if (result.scalars.length > 0) section.append(tiles(result.scalars.map(([name, value]) => [title(name), show(value, name)])));
    const [running, wall] = ["cpu_ns", "nanoseconds"].map((unit) => result.tables.find(({ shape, columns }) => shape === "tree" && columns[3] === unit));
    for (const table of result.tables.filter((each) => !wall || each !== running)) {
        if (result.tables.length + result.scalars.length > 1) section.append(make("h3", {}, title(table.name)));
        const view = table.columns.join() === CALL_COLUMNS ? callsView : VIEWS[table.shape];
        if (table === wall && running) section.append(flamesView([running, wall]));
        else section.append(hasSpans(table) ? tracksView(table, result.tables.filter((other) => other !== table)) : view(table));
    }
    return section;
}

function switchTheme() {
    const root = document.documentElement;
    root.dataset.theme = root.dataset.theme === "dark" ? "light" : "dark";
}

/** @type {(data: ReportData) => void} */
function showReport(data) {
    const latest = data.slices[data.slices.length - 1];
    document.documentElement.dataset.theme = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
    document.title = `foldt: ${latest.subject}`;
    const links = latest.results.map((result, i) => make("a", { href: `#monitor-${i}` }, result.monitor));
    const bar = make("nav", {}, make("b", {}, "foldt"), ...links, button("Light or dark", switchTheme));
    /** @type {(key: "events" | "lost") => string} */
    const sum = (key) => show(data.slices.reduce((total, slice) => total + slice[key], 0));
    const since = data.first > 1 ? ` since slice ${data.first}` : "";
    /** @type {[string, string][]} */
    const summary = [[`events${since}`, sum("events")], [`lost${since}`, sum("lost")], ["end", ending(latest)]];
    if (data.slices.length > 1) summary.push(["slices", show(data.first + data.slices.length - 1)]);

    const trouble = make("div");
    const sections = make("div");
    /** @type {(index: number) => void} */
    const pick = (index) => {
        const slice = index < 0 ? wholeRun(data) : data.slices[index];
        knownTables = ["tree", "graph"].flatMap((shape) => slice.results.flatMap(({ tables }) => tables.filter((table) => table.shape === shape)));
        trouble.replaceChildren(...alarms(slice));
        sections.replaceChildren(...(slice.results.length > 0 ? slice.results.map(resultView) : [note("The page keeps the results of the later slices only.")]));
    };
    pick(-1);
    const main = make("main", {}, trouble, make("h1", {}, latest.subject || "Results"), tiles(summary), ...(data.slices.length > 1 ? [slicesView(data, pick)] : []), sections);
    document.body.append(bar, main, make("footer", { class: "note" }, `foldt ${data.version}`));
}

showReport(JSON.parse(/** @type {HTMLScriptElement} */ (document.getElementById("data")).text));
