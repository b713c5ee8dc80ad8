/* The n queens program of the paper's Appendix B: it tries permutations until one is safe.
 *
 *     foldt cc -O2 --trace=probes queens.c -o queens && foldt run -m call_graph -- ./queens 5
 *
 * A nondet predicate is two functions, for its call and for its redo, and a box that keeps its
 * place between them. A box's address is its key in the probes, and the next box serves its
 * recursive call. */
#define FOLDT_MODULE "queens"
#include "list.h"

FOLDT_PROCEDURE(main, 2, FOLDT_DET);
FOLDT_PROCEDURE(data, 1, FOLDT_DET);
FOLDT_PROCEDURE(queen, 2, FOLDT_NONDET);
FOLDT_PROCEDURE(qperm, 2, FOLDT_NONDET);
FOLDT_PROCEDURE(qdelete, 3, FOLDT_NONDET);
FOLDT_PROCEDURE(safe, 1, FOLDT_SEMIDET);
FOLDT_PROCEDURE(nodiag, 3, FOLDT_SEMIDET);

#define MOST_QUEENS 30

static bool nodiag(int queen, int distance, const list *others)
{
    FOLDT_PROBE_CALL(nodiag, INT("B", queen), INT("D", distance), LIST("L", others));
    bool holds = !others;
    if (!others) {
        FOLDT_PROBE_SWITCH(nodiag, "s1;");
    } else {
        FOLDT_PROBE_SWITCH(nodiag, "s2;", FOLDT_VAR("N", "int", others->head));
        if (distance == others->head - queen) {
            FOLDT_PROBE_THEN(nodiag, "s2;c4;t;");
        } else {
            FOLDT_PROBE_ELSE(nodiag, "s2;c4;e;");
            if (distance == queen - others->head) {
                FOLDT_PROBE_THEN(nodiag, "s2;c4;e;t;");
            } else {
                FOLDT_PROBE_ELSE(nodiag, "s2;c4;e;e;");
                holds = (FOLDT_CALL_SITE(nodiag), nodiag(queen, distance + 1, others->tail));
            }
        }
    }
    if (holds)
        FOLDT_PROBE_EXIT(nodiag, INT("B", queen), INT("D", distance), LIST("L", others));
    else
        FOLDT_PROBE_FAIL(nodiag, INT("B", queen), INT("D", distance), LIST("L", others));
    return holds;
}

static bool safe(const list *queens)
{
    FOLDT_PROBE_CALL(safe, LIST("Queens", queens));
    bool holds = true;
    if (!queens) {
        FOLDT_PROBE_SWITCH(safe, "s1;");
    } else {
        FOLDT_PROBE_SWITCH(safe, "s2;");
        holds = (FOLDT_CALL_SITE(nodiag), nodiag(queens->head, 1, queens->tail)) &&
                (FOLDT_CALL_SITE(safe), safe(queens->tail));
    }
    if (holds)
        FOLDT_PROBE_EXIT(safe, LIST("Queens", queens));
    else
        FOLDT_PROBE_FAIL(safe, LIST("Queens", queens));
    return holds;
}

/* qdelete(A, [A|L], L).
 * qdelete(X, [A|Z], [A|R]) :- qdelete(X, Z, R). */

typedef struct {
    const list *items, *rest;
    int element;
    bool in_second_clause;
    list cell;
} qdelete_box;

static bool qdelete_leave(const qdelete_box *box, bool found)
{
    if (found)
        FOLDT_PROBE_YIELD(qdelete, box, INT("X", box->element), LIST("L", box->items),
                          LIST("R", box->rest));
    else
        FOLDT_PROBE_FAIL(qdelete, OUT("X"), LIST("L", box->items), OUT("R"));
    return found;
}

static bool qdelete(qdelete_box *box, const list *items)
{
    FOLDT_PROBE_CALL(qdelete, OUT("X"), LIST("L", items), OUT("R"));
    box->items = items;
    if (!items)
        return qdelete_leave(box, false);
    FOLDT_PROBE_DISJ(qdelete, "c2;d1;");
    box->in_second_clause = false;
    box->element = items->head;
    box->rest = items->tail;
    return qdelete_leave(box, true);
}

static bool qdelete_redo(qdelete_box *box)
{
    FOLDT_PROBE_REDO(qdelete, box, OUT("X"), LIST("L", box->items), OUT("R"));
    qdelete_box *inner = box + 1;
    bool found = false;
    if (box->in_second_clause) {
        found = qdelete_redo(inner);
    } else {
        FOLDT_PROBE_DISJ(qdelete, "c2;d2;");
        box->in_second_clause = true;
        found = (FOLDT_CALL_SITE(qdelete), qdelete(inner, box->items->tail));
    }
    if (found) {
        box->element = inner->element;
        box->cell = (list){box->items->head, inner->rest};
        box->rest = &box->cell;
    }
    return qdelete_leave(box, found);
}

/* qperm([], []).
 * qperm([X|Y], [U|V]) :- qdelete(U, [X|Y], Z), qperm(Z, V). */

typedef struct {
    const list *items, *order;
    list cell;
    qdelete_box deletion[MOST_QUEENS + 1];
} qperm_box;

static bool qperm_leave(qperm_box *box, bool found)
{
    if (!found) {
        FOLDT_PROBE_FAIL(qperm, LIST("L", box->items), OUT("K"));
        return false;
    }
    if (box->items)
        box->cell = (list){box->deletion->element, box[1].order};
    box->order = box->items ? &box->cell : NULL;
    FOLDT_PROBE_YIELD(qperm, box, LIST("L", box->items), LIST("K", box->order));
    return true;
}

static bool qperm(qperm_box *box, const list *items);

/* Goes on with the second clause, after qdelete has succeeded or failed. */
static bool qperm_rest(qperm_box *box, bool deleted)
{
    while (deleted && (FOLDT_CALL_SITE(qperm), !qperm(box + 1, box->deletion->rest)))
        deleted = qdelete_redo(box->deletion);
    return deleted;
}

static bool qperm(qperm_box *box, const list *items)
{
    FOLDT_PROBE_CALL(qperm, LIST("L", items), OUT("K"));
    box->items = items;
    if (!items) {
        FOLDT_PROBE_SWITCH(qperm, "s1;");
        return qperm_leave(box, true);
    }
    FOLDT_PROBE_SWITCH(qperm, "s2;");
    bool deleted = (FOLDT_CALL_SITE(qdelete), qdelete(box->deletion, items));
    return qperm_leave(box, qperm_rest(box, deleted));
}

static bool qperm_redo(qperm_box *box)
{
    FOLDT_PROBE_REDO(qperm, box, LIST("L", box->items), OUT("K"));
    return qperm_leave(
        box, box->items && (qperm_redo(box + 1) || qperm_rest(box, qdelete_redo(box->deletion))));
}

/* queen(Data, Out) :- qperm(Data, Out), safe(Out).
 *
 * main commits to the first solution, so there is no redo to write. */
static bool queen(qperm_box *box, const list *rows)
{
    FOLDT_PROBE_CALL(queen, LIST("Data", rows), OUT("Out"));
    bool found = (FOLDT_CALL_SITE(qperm), qperm(box, rows));
    while (found && (FOLDT_CALL_SITE(safe), !safe(box->order)))
        found = qperm_redo(box);
    if (found)
        FOLDT_PROBE_YIELD(queen, box, LIST("Data", rows), LIST("Out", box->order));
    else
        FOLDT_PROBE_FAIL(queen, LIST("Data", rows), OUT("Out"));
    return found;
}

static const list *data(int size)
{
    FOLDT_PROBE_CALL(data, OUT("Data"));
    const list *rows = one_to(size);
    FOLDT_PROBE_EXIT(data, LIST("Data", rows));
    return rows;
}

int main(int argc, char **argv)
{
    char *end = "";
    long size = argc > 1 ? strtol(argv[1], &end, 10) : 5;
    if (argc > 2 || *end || size < 1 || size > MOST_QUEENS) {
        fprintf(stderr, "usage: queens [N], with N from 1 to %d\n", MOST_QUEENS);
        return 2;
    }
    FOLDT_PROBE_CALL(main, IO);
    const list *rows = (FOLDT_CALL_SITE(data), data((int)size));
    static qperm_box boxes[MOST_QUEENS + 1];
    if (FOLDT_CALL_SITE(queen), queen(boxes, rows)) {
        FOLDT_PROBE_THEN(main, "t;", FOLDT_VAR_TERM("Out", "list(int)", write_list, boxes->order));
        printf("A %ld queens solution is ", size);
        FOLDT_CALL_SITE(print_list), print_list(boxes->order);
    } else {
        FOLDT_PROBE_ELSE(main, "e;");
        printf("No solution\n");
    }
    FOLDT_PROBE_EXIT(main, IO);
    return 0;
}
