// Spans of time, as a track for each thread.

/** @typedef {{name: string, start: number, end: number, level: number}} Span */

const SPAN_HEIGHT = 18;
const TRACK_LEVELS = 30;
const TRACK_BOXES = 800;

/** @type {(table: Table) => boolean} */
function hasSpans(table) {
    return ["name", "start_ns", "duration_ns"].every((name) => table.columns.includes(name)) && (table.rows || []).length > 0;
}

/** @type {(table: Table, row: Cell[], column: string) => Cell | undefined} */
function cellOf(table, row, column) {
    return row[table.columns.indexOf(column)];
}

/**
 * By the thread's heading. A span lies one level below those that enclose it.
 * @type {(table: Table, others: Table[]) => Map<string, Span[]>}
 */
function readTracks(table, others) {
    const names = new Map(others.flatMap((each) => (each.rows || []).map((row) => [cellOf(each, row, "thread"), cellOf(each, row, "thread_name")])));
    /** @type {Map<string, Span[]>} */
    const tracks = new Map();
    for (const row of table.rows || []) {
        const thread = cellOf(table, row, "thread");
        const heading = thread === undefined ? "" : `thread ${thread}${names.get(thread) ? ` (${names.get(thread)})` : ""}`;
        const start = Number(cellOf(table, row, "start_ns"));
        const spans = tracks.get(heading) || [];
        spans.push({ name: String(cellOf(table, row, "name")), start, end: start + Number(cellOf(table, row, "duration_ns")), level: 0 });
        tracks.set(heading, spans);
    }
    for (const spans of tracks.values()) {
        /** @type {Span[]} */
        let open = [];
        for (const span of spans.reverse().sort((a, b) => a.start - b.start || b.end - a.end)) {
            open = open.filter(({ end }) => end > span.start);
            span.level = open.push(span) - 1;
        }
    }
    return new Map([...tracks].sort(([, a], [, b]) => a[0].start - b[0].start));
}

/**
 * Where there are too many spans to draw, one stands for those that would lie on the same pixels.
 * @type {(spans: Span[], width: number) => Span[]}
 */
function thinned(spans, width) {
    /** @type {number[]} */
    const drawnTo = [];
    return spans.length <= TRACK_BOXES ? spans : spans.filter(({ start, end, level }) => {
        if (end <= drawnTo[level]) return false;
        drawnTo[level] = Math.max(end, start + (2 * width) / TRACK_BOXES);
        return true;
    });
}

/** @type {(table: Table, others: Table[]) => HTMLElement} */
function tracksView(table, others) {
    const tracks = readTracks(table, others);
    const all = [...tracks.values()].flat();
    const first = Math.min(...all.map(({ start }) => start));
    const last = Math.max(first + 1, ...all.map(({ end }) => end));
    const holder = make("div", { class: "scroll tall" });
    const axis = make("div", { class: "axis note" });
    const detail = make("p", { class: "detail note", "aria-live": "polite" }, "Click a call to zoom to it.");
    let [from, width] = [first, last - first];

    /** @type {(span: Span) => HTMLElement} */
    const boxOf = ({ name, start, end, level }) => {
        const left = Math.max(start - from, 0) / width;
        const share = Math.min(end - from, width) / width - left;
        const box = button(shorten(name, lettersIn(share)), () => look(start, end - start));
        box.style.cssText = `left:${100 * left}%;width:${100 * share}%;top:${level * SPAN_HEIGHT}px;--hue:${hue(name, "")}`;
        box.title = `${name}: ${show(end - start, "_ns")}, from ${show(start, "_ns")}`;
        box.tabIndex = -1;
        box.onfocus = box.onmouseenter = () => (detail.textContent = box.title);
        return box;
    };
    /** @type {(start: number, length: number) => void} */
    const look = (start, length) => {
        width = Math.min(Math.max(length, 1), last - first);
        from = Math.min(Math.max(start, first), last - width);
        holder.replaceChildren();
        for (const [heading, spans] of tracks) {
            const seen = thinned(spans.filter((span) => span.level < TRACK_LEVELS && span.end >= from && span.start <= from + width), width);
            const levels = 1 + Math.max(0, ...seen.map(({ level }) => level));
            const track = make("div", { class: "track", role: "group", "aria-label": heading, style: `height:${levels * SPAN_HEIGHT}px` }, ...seen.map(boxOf));
            if (seen.length > 0) /** @type {HTMLElement} */ (track.firstChild).tabIndex = 0;
            roam(track, (box, key) => (key === "ArrowLeft" ? box.previousElementSibling : box.nextElementSibling));
            holder.append(note(heading), track);
        }
        axis.replaceChildren(...[show(from, "_ns"), `${show(width, "_ns")} in view`, show(from + width, "_ns")].map((text) => make("span", {}, text)));
    };
    look(from, width);
    const tools = make("div", { class: "tools" },
        button("Zoom in", () => look(from + width / 4, width / 2)),
        button("Zoom out", () => look(from - width / 2, 2 * width)),
        button("Earlier", () => look(from - width / 2, width)),
        button("Later", () => look(from + width / 2, width)),
        button("Show all", () => look(first, last - first)));
    const shortest = show(Math.min(...all.map(({ start, end }) => end - start)), "_ns");
    const rest = table.height === all.length ? [] : [note(`These are the ${show(all.length)} longest of ${show(table.height)} calls, down to ${shortest}. A .trace.json output has them all.`)];
    return make("div", { class: "tracks" }, tools, holder, axis, detail, ...rest, tableView(table));
}
