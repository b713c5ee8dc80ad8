/* The words that programs and monitors share. Their numbers are compiled into both, and never
 * change. */
#ifndef FOLDT_VOCABULARY_H
#define FOLDT_VOCABULARY_H

enum foldt_port {
    /* External events: the sides of a Byrd box. */
    FOLDT_CALL,
    FOLDT_EXIT,
    FOLDT_REDO,
    FOLDT_FAIL,
    FOLDT_EXCEPTION,
    /* Internal events. */
    FOLDT_DISJ,
    FOLDT_SWITCH,
    FOLDT_IF,
    FOLDT_THEN,
    FOLDT_ELSE,
    FOLDT_FIRST,
    FOLDT_LATER,
    /* An application's own event: a name and values. */
    FOLDT_USER,
    /* A basic block starts, under --trace=blocks. */
    FOLDT_BLOCK,
};

/* Every port is below this number, including those of later releases. */
#define FOLDT_PORT_LIMIT 32

/* How many solutions a call may have. */
enum foldt_det {
    FOLDT_DET,       /* exactly one */
    FOLDT_SEMIDET,   /* none or one */
    FOLDT_MULTI,     /* one or more */
    FOLDT_NONDET,    /* any number */
    FOLDT_FAILURE,   /* none */
    FOLDT_ERRONEOUS, /* it never returns */
};

enum foldt_proc_type { FOLDT_FUNCTION, FOLDT_PREDICATE };

/* The attributes that a program sends only when a monitor reads them. */
enum {
    FOLDT_WANT_ARGS = 1,
    FOLDT_WANT_LOCAL_VARS = 2,
    FOLDT_WANT_CALL_SITES = 4,
    FOLDT_WANT_LINES = 8,
    FOLDT_WANT_TIME = 16,
    FOLDT_WANT_SAMPLES = 32,
};

#endif
