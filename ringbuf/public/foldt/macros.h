/* Preprocessor plumbing for foldt's other headers. A name that ends in "_" is not for users. */
#ifndef FOLDT_MACROS_H
#define FOLDT_MACROS_H

#define FOLDT_PASTE_(a, b, c) FOLDT_PASTE_NOW_(a, b, c)
#define FOLDT_PASTE_NOW_(a, b, c) a##b##c

/* The number of arguments, from 1 to 32. */
#define FOLDT_COUNT_(...)                                                                        \
    FOLDT_33RD_(__VA_ARGS__, 32, 31, 30, 29, 28, 27, 26, 25, 24, 23, 22, 21, 20, 19, 18, 17, 16, \
                15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0)
#define FOLDT_33RD_(a1, a2, a3, a4, a5, a6, a7, a8, a9, a10, a11, a12, a13, a14, a15, a16, a17,   \
                    a18, a19, a20, a21, a22, a23, a24, a25, a26, a27, a28, a29, a30, a31, a32, n, \
                    ...)                                                                          \
    n

/* f(a), f(b), ... */
#define FOLDT_MAP_(f, ...) FOLDT_PASTE_(FOLDT_MAP_, FOLDT_COUNT_(__VA_ARGS__), _)(f, __VA_ARGS__)
#define FOLDT_MAP_1_(f, x) f(x)
#define FOLDT_MAP_2_(f, x, ...) f(x), FOLDT_MAP_1_(f, __VA_ARGS__)
#define FOLDT_MAP_3_(f, x, ...) f(x), FOLDT_MAP_2_(f, __VA_ARGS__)
#define FOLDT_MAP_4_(f, x, ...) f(x), FOLDT_MAP_3_(f, __VA_ARGS__)
#define FOLDT_MAP_5_(f, x, ...) f(x), FOLDT_MAP_4_(f, __VA_ARGS__)
#define FOLDT_MAP_6_(f, x, ...) f(x), FOLDT_MAP_5_(f, __VA_ARGS__)
#define FOLDT_MAP_7_(f, x, ...) f(x), FOLDT_MAP_6_(f, __VA_ARGS__)
#define FOLDT_MAP_8_(f, x, ...) f(x), FOLDT_MAP_7_(f, __VA_ARGS__)
#define FOLDT_MAP_9_(f, x, ...) f(x), FOLDT_MAP_8_(f, __VA_ARGS__)
#define FOLDT_MAP_10_(f, x, ...) f(x), FOLDT_MAP_9_(f, __VA_ARGS__)
#define FOLDT_MAP_11_(f, x, ...) f(x), FOLDT_MAP_10_(f, __VA_ARGS__)
#define FOLDT_MAP_12_(f, x, ...) f(x), FOLDT_MAP_11_(f, __VA_ARGS__)
#define FOLDT_MAP_13_(f, x, ...) f(x), FOLDT_MAP_12_(f, __VA_ARGS__)
#define FOLDT_MAP_14_(f, x, ...) f(x), FOLDT_MAP_13_(f, __VA_ARGS__)
#define FOLDT_MAP_15_(f, x, ...) f(x), FOLDT_MAP_14_(f, __VA_ARGS__)
#define FOLDT_MAP_16_(f, x, ...) f(x), FOLDT_MAP_15_(f, __VA_ARGS__)
#define FOLDT_MAP_17_(f, x, ...) f(x), FOLDT_MAP_16_(f, __VA_ARGS__)
#define FOLDT_MAP_18_(f, x, ...) f(x), FOLDT_MAP_17_(f, __VA_ARGS__)
#define FOLDT_MAP_19_(f, x, ...) f(x), FOLDT_MAP_18_(f, __VA_ARGS__)
#define FOLDT_MAP_20_(f, x, ...) f(x), FOLDT_MAP_19_(f, __VA_ARGS__)
#define FOLDT_MAP_21_(f, x, ...) f(x), FOLDT_MAP_20_(f, __VA_ARGS__)
#define FOLDT_MAP_22_(f, x, ...) f(x), FOLDT_MAP_21_(f, __VA_ARGS__)
#define FOLDT_MAP_23_(f, x, ...) f(x), FOLDT_MAP_22_(f, __VA_ARGS__)
#define FOLDT_MAP_24_(f, x, ...) f(x), FOLDT_MAP_23_(f, __VA_ARGS__)
#define FOLDT_MAP_25_(f, x, ...) f(x), FOLDT_MAP_24_(f, __VA_ARGS__)
#define FOLDT_MAP_26_(f, x, ...) f(x), FOLDT_MAP_25_(f, __VA_ARGS__)
#define FOLDT_MAP_27_(f, x, ...) f(x), FOLDT_MAP_26_(f, __VA_ARGS__)
#define FOLDT_MAP_28_(f, x, ...) f(x), FOLDT_MAP_27_(f, __VA_ARGS__)
#define FOLDT_MAP_29_(f, x, ...) f(x), FOLDT_MAP_28_(f, __VA_ARGS__)
#define FOLDT_MAP_30_(f, x, ...) f(x), FOLDT_MAP_29_(f, __VA_ARGS__)
#define FOLDT_MAP_31_(f, x, ...) f(x), FOLDT_MAP_30_(f, __VA_ARGS__)
#define FOLDT_MAP_32_(f, x, ...) f(x), FOLDT_MAP_31_(f, __VA_ARGS__)

/* A list of strings. */
#define FOLDT_LIST(...) ((const char *const[]){__VA_ARGS__, 0})

/* Records in the monitor's binary that it uses a feature, so that the user declares nothing. The
 * bits are FOLDT_WANT_* and the following. */
#define FOLDT_USE_(bits) \
    __asm__ volatile(    \
        ".pushsection foldt_uses, \"a\"\n.balign 4\n.long %c0\n.popsection" ::"i"(bits))
#define FOLDT_USES_GRAPH_ 0x10000
#define FOLDT_USES_TREE_ 0x80000
#define FOLDT_USES_LINES_ 0x100000
/* It reads an event's numbers or stack, which depend on the events of other procedures. */
#define FOLDT_USES_CONTEXT_ 0x20000
#define FOLDT_NOTES_CONTEXT_ 0x40000 /* set by older monitors, and ignored */

#endif
