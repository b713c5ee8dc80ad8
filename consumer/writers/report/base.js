// What the parts of the report share. A user's text only ever becomes a text node or an attribute.
"use strict";

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string>} attributes
 * @param {...(Node | string)} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
function make(tag, attributes = {}, ...children) {
    const element = document.createElement(tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    element.append(...children);
    return element;
}

/** @type {(label: string, act: () => void) => HTMLButtonElement} */
function button(label, act) {
    const element = make("button", { type: "button" }, label);
    element.addEventListener("click", act);
    return element;
}

/** @type {(element: HTMLElement) => boolean} */
function isPressed(element) {
    return element.getAttribute("aria-pressed") === "true";
}

/** @type {(label: string, act: () => void) => HTMLButtonElement} */
function toggle(label, act) {
    const element = button(label, () => {
        element.setAttribute("aria-pressed", String(!isPressed(element)));
        act();
    });
    element.setAttribute("aria-pressed", "false");
    return element;
}

/**
 * How many letters of a frame's font fit in that share of a section's width.
 * @type {(share: number) => number}
 */
function lettersIn(share) {
    return Math.floor((share * (Math.min(innerWidth, 1240) - 105) - 6) / 7);
}

/** @type {(label: string, act: (text: string) => void) => HTMLInputElement} */
function searchBox(label, act) {
    const input = make("input", { type: "search", placeholder: "Search", "aria-label": label });
    input.addEventListener("input", () => act(input.value.toLowerCase()));
    return input;
}

/** @type {(text: string) => HTMLElement} */
function note(text) {
    return make("p", { class: "note" }, text);
}

/** @type {(name: string) => string} */
function title(name) {
    return name.replace(/_ns$/, "").replace(/_/g, " ");
}

/**
 * What the amounts of a tree or a graph are.
 * @type {(table: Table) => string}
 */
function measure(table) {
    const unit = table.columns[table.columns.length - 1];
    return unit === "cpu_ns" ? "running time" : unit === "nanoseconds" ? "wall-clock time" : title(unit);
}

/**
 * A value, by the name of its column.
 * @type {(value: Cell, name?: string) => string}
 */
function show(value, name = "") {
    if (typeof value !== "number") return value === null ? "–" : String(value);
    if (/^(line|process|thread)$/.test(name)) return String(value);
    if (!/_ns$|^nanoseconds$/.test(name)) return value.toLocaleString("en-US", { maximumFractionDigits: 6 });
    const unit = Math.max(0, Math.min(3, Math.floor(Math.log10(Math.abs(value) || 1) / 3)));
    return `${(value / 1000 ** unit).toFixed(unit ? 2 : 0)} ${["ns", "µs", "ms", "s"][unit]}`;
}

/** @type {(part: number, whole: number) => string} */
function percent(part, whole) {
    return `${(whole ? (100 * part) / whole : 0).toFixed(1)}%`;
}

/** @type {(part: number, whole: number) => HTMLElement} */
function meter(part, whole) {
    return make("span", { class: "meter" }, make("i", { style: `width:${percent(Math.max(part, 0), whole)}` }));
}

/**
 * Makes the items one stop for Tab, with the arrows to move among them.
 * @type {(container: HTMLElement, step: (from: HTMLElement, key: string) => Element | null | undefined) => void}
 */
function roam(container, step) {
    container.addEventListener("keydown", (event) => {
        const from = event.target;
        const to = from instanceof HTMLElement && event.key.startsWith("Arrow") ? step(from, event.key) : null;
        if (!(to instanceof HTMLElement && from instanceof HTMLElement)) return;
        event.preventDefault();
        from.tabIndex = -1;
        to.tabIndex = 0;
        to.focus();
    });
}
