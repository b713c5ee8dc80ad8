/* The values that results are made of. Part of <foldt/monitor.h> and <foldt/foldt.h>. */
#ifndef FOLDT_VALUE_H
#define FOLDT_VALUE_H

#include <stdbool.h>
#include <stdint.h>

enum foldt_kind {
    FOLDT_KIND_NONE,
    FOLDT_KIND_BOOL,
    FOLDT_KIND_INT,
    FOLDT_KIND_UINT,
    FOLDT_KIND_REAL,
    FOLDT_KIND_TEXT,
};

typedef struct foldt_value {
    enum foldt_kind kind;
    union {
        bool truth;
        int64_t integer;
        uint64_t natural;
        double real;
        const char *text;
    };
} foldt_value;

#endif
