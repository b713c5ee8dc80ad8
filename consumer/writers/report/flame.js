// A flame graph, with the outermost calls on top.

const FRAME_HEIGHT = 20;
const THINNEST_FRAME = 0.001;
const DRAWN_LEVELS = 80; // below the frame in focus
const SHOWN_CALLERS = 6;

/** @type {(table: Table) => HTMLElement} */
function flameView(table) {
    const given = readFrames(table);
    let frames = given;
    let root = frames[0];
    if (!root || root.total === 0) return note("None.");
    const prefix = commonPrefix(table.names || []);
    const unit = table.columns[3];
    const canvas = make("div", { class: "flame", role: "group", "aria-label": `Flame graph of ${table.name}` });
    const hint = "Click a frame, or press Enter, to zoom. The arrows move, and Escape goes back.";
    const detail = make("p", { class: "detail note", "aria-live": "polite" }, hint);
    const matched = make("span", { class: "note" });
    /** @type {Map<Frame, HTMLElement>} */
    const boxes = new Map();
    const about = button("Callers, callees and source", () => showProcedure(focus.name, table));
    let focus = root;
    let wanted = "";

    /** @type {(frame: Frame) => string} */
    const describe = (frame) =>
        `${frame.name}: ${show(frame.total, unit)}${/_ns$|^nanoseconds$/.test(unit) ? "" : ` ${unit}`}, ${percent(frame.total, root.total)}`;
    /** @type {(frame: Frame) => boolean} */
    const matches = (frame) => wanted !== "" && frame.name.toLowerCase().includes(wanted);

    /** @type {(frame: Frame, level: number, left: number, width: number) => void} */
    const place = (frame, level, left, width) => {
        const box = button(shorten(frame.name, lettersIn(width), prefix), () => zoom(frame));
        box.className = matches(frame) ? "match" : frame.depth < focus.depth ? "above" : "";
        box.style.cssText = `left:${100 * left}%;width:${100 * width}%;top:${level * FRAME_HEIGHT}px;--hue:${hue(frame.name, frame.file)}`;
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
        about.disabled = focus === root;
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
    const find = () => {
        let sum = 0;
        let end = 0;
        for (const frame of frames.filter(matches)) {
            sum += frame.start >= end ? frame.total : 0;
            end = Math.max(end, frame.start + frame.total);
        }
        matched.textContent = wanted && `${percent(sum, root.total)} is in frames that match`;
        draw();
    };
    const search = searchBox(`Search the stacks of ${table.name}`, (text) => {
        wanted = text;
        find();
    });
    const reshape = () => {
        frames = isPressed(folding) ? withoutLibrary(given) : given;
        frames = isPressed(turning) ? upsideDown(frames) : frames;
        focus = root = frames[0];
        find();
    };
    const turning = toggle("Upside down", reshape);
    const folding = toggle("Fold the standard library", reshape);
    folding.hidden = !given.some(({ name, file }) => isLibrary(name, file));
    draw();
    const pruned = frames.length - 1 < table.height ? [note(`These are the ${show(frames.length - 1)} greatest of ${show(table.height)} stacks.`)] : [];
    const tools = make("div", { class: "tools" }, search, matched, turning, folding, about, button("Reset zoom", () => zoom(root)));
    return make("div", {}, tools, make("div", { class: "scroll tall" }, canvas), detail, ...pruned);
}

/**
 * Two trees of the same stacks, with a switch between them.
 * @type {(tables: Table[]) => HTMLElement}
 */
function flamesView(tables) {
    const holder = make("div");
    /** @type {(index: number) => void} */
    const choose = (index) => {
        switches.forEach((each, i) => each.setAttribute("aria-pressed", String(i === index)));
        holder.replaceChildren(flameView(tables[index]));
    };
    const switches = tables.map((table, i) => button(`By ${measure(table)}`, () => choose(i)));
    choose(0);
    return make("div", {}, make("div", { class: "tools" }, ...switches), holder);
}
