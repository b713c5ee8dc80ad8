// The data that report_data.c writes.

type Cell = number | string | boolean | null;

/** Its number and count; then how many ways its decisions have, and the name and column of each that was not taken. */
type CoveredLine = [number, number, number?, ...[Cell, Cell][]];

/** A caller, a callee and an amount. */
type Arc = [string, string, number];

interface Table {
    name: string;
    shape: "table" | "histogram" | "graph" | "tree" | "lines" | "ranges";
    columns: string[];
    /** Of the whole table, which may have more rows than are here. */
    height: number;
    rows?: Cell[][];
    /** Of the last column, if that counts the parts of a whole. */
    total?: number;

    svg?: string;
    drawn?: number;
    trouble?: string;

    names?: string[];
    /** For each name: its file, its line, and its source from there. */
    places?: ([string, number, string | null] | null)[];
    /** Depth, index of the name and total; each comes before its children. */
    nodes?: [number, number, number][];

    files?: Record<string, { source: string | null; lines: CoveredLine[] }>;
}

interface Result {
    monitor: string;
    help: string;
    remark?: string;
    scalars: [string, Cell][];
    tables: Table[];
}

interface Stack {
    thread: number;
    stack: string[];
}

interface Outcome {
    subject?: string;
    end: string;
    status: number | null;
    events: number;
    lost: number;
    /** Since the first fold began, when this one ended. */
    seconds: number;
    duty?: { share: number };
    failure?: Stack & { monitor: string; message: string; chrono: number; port: string; procedure: string };
    final_stacks?: Stack[];
    shortfalls?: Record<string, string>;
    /** In the whole run: the numbers of the earlier slices that failed or fell short. */
    failed?: number[];
    warnings?: string[];
    results: Result[];
}

interface ReportData {
    version: string;
    first: number;
    slices: Outcome[];
    /** The sum of all slices. A result that does not add up is empty. */
    whole?: Result[];
}
