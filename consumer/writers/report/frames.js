// A tree of stacks, and other trees made from it.

/** @typedef {{name: string, file: string, total: number, start: number, depth: number, parent?: Frame, children: Frame[]}} Frame */

const INVERTED_LEVELS = 60;

/**
 * Each frame comes before its children.
 * @type {(table: Table) => Frame[]}
 */
function readFrames(table) {
    /** @type {Frame[]} */
    const path = [];
    return (table.nodes || []).map(([depth, name, total]) => {
        const parent = depth ? path[depth - 1] : undefined;
        const before = parent && parent.children[parent.children.length - 1];
        const start = before ? before.start + before.total : parent ? parent.start : 0;
        const [file] = (table.places || [])[name] || [""];
        path[depth] = { name: (table.names || [])[name], file, total, start, depth, parent, children: [] };
        if (parent) parent.children.push(path[depth]);
        return path[depth];
    });
}

/** @type {(frame: Frame) => number} */
function ownAmount(frame) {
    return frame.children.reduce((rest, child) => rest - child.total, frame.total);
}

/**
 * Makes a new tree. `fill` gets its root, and a function that adds to the child which is like a frame.
 * @type {(model: Frame, fill: (root: Frame, add: (parent: Frame, like: Frame, amount: number) => Frame) => void) => Frame[]}
 */
function growFrames(model, fill) {
    /** @type {Map<Frame, Map<string, Frame>>} */
    const known = new Map();
    const root = { ...model, children: [] };
    fill(root, (parent, { name, file }, amount) => {
        const children = known.get(parent) || new Map();
        if (!children.has(name)) {
            children.set(name, { name, file, total: 0, start: 0, depth: parent.depth + 1, parent, children: [] });
            parent.children.push(children.get(name));
            known.set(parent, children);
        }
        children.get(name).total += amount;
        return children.get(name);
    });
    const frames = [];
    for (let /** @type {Frame[]} */ waiting = [root], frame; (frame = waiting.pop()); ) {
        frames.push(frame);
        frame.children.sort((a, b) => b.total - a.total).reduce((start, child) => (child.start = start) + child.total, frame.start);
        for (let i = frame.children.length; i-- > 0; ) waiting.push(frame.children[i]);
    }
    return frames;
}

/**
 * The library's frames go to their callers, and what they call moves up.
 * @type {(frames: Frame[]) => Frame[]}
 */
function withoutLibrary(frames) {
    return growFrames(frames[0], (root, add) => {
        /** @type {Map<Frame | undefined, Frame>} */
        const copies = new Map([[frames[0], root]]);
        for (const frame of frames.slice(1)) {
            const parent = copies.get(frame.parent) || root;
            copies.set(frame, isLibrary(frame.name, frame.file) ? parent : add(parent, frame, frame.total));
        }
    });
}

/**
 * The innermost procedures on top, each with its own amount, and their callers below.
 * @type {(frames: Frame[]) => Frame[]}
 */
function upsideDown(frames) {
    return growFrames(frames[0], (root, add) => {
        for (const leaf of frames) {
            const amount = ownAmount(leaf);
            for (let frame = leaf, copy = root; amount > 0 && frame.parent && copy.depth < INVERTED_LEVELS; frame = frame.parent) copy = add(copy, frame, amount);
        }
    });
}

/**
 * From each procedure to those that it calls. What a recursion has many times over counts once.
 * @type {(frames: Frame[]) => Arc[]}
 */
function arcsOfFrames(frames) {
    /** @type {Map<string, {arc: Arc, end: number}>} */
    const found = new Map();
    for (const { name, parent, start, total } of frames) {
        if (!parent || !parent.parent) continue;
        const key = `${parent.name}\0${name}`;
        const each = found.get(key) || { arc: /** @type {Arc} */ ([parent.name, name, 0]), end: 0 };
        each.arc[2] += start >= each.end ? total : 0;
        each.end = Math.max(each.end, start + total);
        found.set(key, each);
    }
    return [...found.values()].map(({ arc }) => arc);
}
