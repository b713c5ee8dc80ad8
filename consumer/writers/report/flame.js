// A flame graph, with the outermost calls on top.

/** @typedef {{name: string, total: number, start: number, depth: number, parent?: Frame, children: Frame[]}} Frame */

const FRAME_HEIGHT = 20;
const THINNEST_FRAME = 0.001;
const DRAWN_LEVELS = 80; // below the frame in focus
const SHOWN_CALLERS = 6;

/** @type {(table: Table) => Frame[]} */
function readFrames(table) {
    /** @type {Frame[]} */
    const path = [];
    return (table.nodes || []).map(([depth, name, total]) => {
        const parent = depth ? path[depth - 1] : undefined;
        const before = parent && parent.children[parent.children.length - 1];
        const start = before ? before.start + before.total : parent ? parent.start : 0;
        path[depth] = { name: (table.names || [])[name], total, start, depth, parent, children: [] };
        if (parent) parent.children.push(path[depth]);
        return path[depth];
    });
}

/** @type {(name: string) => number} */
function hue(name) {
    return 14 + ([...name].reduce((hash, letter) => (hash * 31 + letter.charCodeAt(0)) % 9973, 7) % 34);
}

/** @type {(table: Table) => HTMLElement} */
function flameView(table) {
    const frames = readFrames(table);
    const root = frames[0];
    if (!root || root.total === 0) return note("None.");
    const unit = table.columns[3];
    const canvas = make("div", { class: "flame", role: "group", "aria-label": `Flame graph of ${table.name}` });
    const hint = "Click a frame, or press Enter, to zoom. The arrows move, and Escape goes back.";
    const detail = make("p", { class: "detail note", "aria-live": "polite" }, hint);
    const matched = make("span", { class: "note" });
    /** @type {Map<Frame, HTMLElement>} */
    const boxes = new Map();
    let focus = root;
    let wanted = "";

    /** @type {(frame: Frame) => string} */
    const describe = (frame) =>
        `${frame.name}: ${show(frame.total, unit)}${unit === "nanoseconds" ? "" : ` ${unit}`}, ${percent(frame.total, root.total)}`;
    /** @type {(frame: Frame) => boolean} */
    const matches = (frame) => wanted !== "" && frame.name.toLowerCase().includes(wanted);

    /** @type {(frame: Frame, level: number, left: number, width: number) => void} */
    const place = (frame, level, left, width) => {
        const box = button(width > 0.02 ? frame.name : "", () => zoom(frame));
        box.className = matches(frame) ? "match" : frame.depth < focus.depth ? "above" : "";
        box.style.cssText = `left:${100 * left}%;width:${100 * width}%;top:${level * FRAME_HEIGHT}px;--hue:${hue(frame.name)}`;
        box.tabIndex = frame === focus ? 0 : -1;
        box.title = describe(frame);
        box.setAttribute("aria-label", box.title);
        box.onfocus = box.onmouseenter = () => (detail.textContent = box.title);
        boxes.set(frame, box);
    };
    const draw = () => {
        boxes.clear();
        const callers = [];
        for (let frame = focus.parent; frame && callers.length < SHOWN_CALLERS; frame = frame.parent) callers.unshift(frame);
        callers.forEach((frame, level) => place(frame, level, 0, 1));
        let level = callers.length;
        for (let row = [focus]; row.length > 0 && level < callers.length + DRAWN_LEVELS; level++) {
            for (const frame of row) place(frame, level, (frame.start - focus.start) / focus.total, frame.total / focus.total);
            row = row.flatMap((frame) => frame.children).filter((frame) => frame.total >= THINNEST_FRAME * focus.total);
        }
        canvas.style.height = `${level * FRAME_HEIGHT}px`;
        canvas.replaceChildren(...boxes.values());
    };
    /** @type {(frame: Frame) => void} */
    const zoom = (frame) => {
        focus = frame;
        draw();
        /** @type {HTMLElement} */ (boxes.get(frame)).focus();
    };

    roam(canvas, (from, key) => {
        const [frame] = [...boxes].find(([, box]) => box === from) || [root];
        if (key === "ArrowUp") return frame.parent && boxes.get(frame.parent);
        if (key === "ArrowDown") return frame.children.map((child) => boxes.get(child)).find((box) => box);
        return key === "ArrowLeft" ? from.previousElementSibling : from.nextElementSibling;
    });
    canvas.addEventListener("keydown", (event) => event.key === "Escape" && zoom(root));
    const search = searchBox(`Search the stacks of ${table.name}`, (text) => {
        wanted = text;
        let sum = 0;
        let end = 0;
        for (const frame of frames.filter(matches)) {
            sum += frame.start >= end ? frame.total : 0;
            end = Math.max(end, frame.start + frame.total);
        }
        matched.textContent = wanted && `${percent(sum, root.total)} is in frames that match`;
        draw();
    });
    draw();
    const pruned = frames.length - 1 < (table.height || 0) ? [note(`These are the ${show(frames.length - 1)} greatest of ${show(table.height)} stacks.`)] : [];
    const tools = make("div", { class: "tools" }, search, matched, button("Reset zoom", () => zoom(root)));
    return make("div", {}, tools, make("div", { class: "scroll tall" }, canvas), detail, ...pruned);
}
