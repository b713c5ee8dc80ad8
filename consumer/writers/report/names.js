// What a procedure's name and file say of it.

const LIBRARY_NAME = /^(\S+ )?(std|__gnu_cxx|__cxxabiv1)::/;
const OPERATOR = /\boperator(<=>|<<=?|>>=?|->\*?|[<>!=+*/%&|^-]=|&&|\|\||\+\+|--|\(\)|\[\]|[<>!=+*/%&|^~,-])/;
const LIBRARY_FILE = /^\/usr\/(local\/)?include\/(c\+\+|[^/]*-linux-[^/]*)\/|\/include\/c\+\+\/|\/lib\/(gcc|clang|swi-prolog|swipl)\//;

/** @type {(name: string, file: string) => boolean} */
function isLibrary(name, file) {
    return LIBRARY_NAME.test(name) || LIBRARY_FILE.test(file);
}

/**
 * Matches the prefix that a third of many names have, as a C library's do. It tells none of them apart.
 * @type {(names: string[]) => RegExp | undefined}
 */
function commonPrefix(names) {
    /** @type {Map<string, number>} */
    const counts = new Map();
    for (const name of names) for (const word of name.match(/^[a-z0-9]+_/i) || []) counts.set(word, (counts.get(word) || 0) + 1);
    const found = [...counts].find(([, count]) => count >= Math.max(5, names.length / 3));
    return found && new RegExp(`^${found[0]}_*(?=.)`);
}

/**
 * The name in at most so many letters. A hash and template arguments go first, then the outer scopes and the prefix, then the middle.
 * @type {(name: string, room: number, prefix?: RegExp) => string}
 */
function shorten(name, room, prefix = undefined) {
    if (name.length <= room) return name;
    let text = name.replace(/ \[[0-9a-f]{6}\]/, "");
    const [operator] = text.match(OPERATOR) || [""];
    text = text.replace(OPERATOR, "operator\0");
    for (let before = ""; text !== before; ) [before, text] = [text, text.replace(/(?<=[\w\0]) ?<[^<>]*>/g, "")];
    text = text.replace("operator\0", operator);
    while (text.length > room && /^[^:(]*::./.test(text)) text = text.replace(/^[^:(]*::/, "");
    if (text.length > room) text = text.replace(/(?<=[^r(]|(?<!operato)r)\(.*/, "");
    if (text.length > room && prefix) text = text.replace(prefix, "");
    const tail = Math.ceil((room - 1) / 2);
    return text.length <= room ? text : room < 3 ? "" : room < 7 ? `${text.slice(0, room - 1)}…` : `${text.slice(0, room - 1 - tail)}…${text.slice(-tail)}`;
}

/**
 * The standard library is blue. The rest is warm, with a shade for each file, which each name varies a little.
 * @type {(name: string, file: string) => number}
 */
function hue(name, file) {
    /** @type {(text: string) => number} */
    const hash = (text) => [...text].reduce((sum, letter) => (sum * 31 + letter.charCodeAt(0)) % 9973, 7);
    return isLibrary(name, file) ? 190 : 10 + (hash(file || name) % 32) + (hash(name) % 9);
}
