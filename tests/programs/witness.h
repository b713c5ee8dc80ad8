/* A test program's own count of its calls, to which foldt's is compared.
 *
 * Each function takes its caller's `struct call`, starts with CALLED() and ends with RETURNED().
 * The counts go to the file $WITNESS, which is mapped, so that they survive fork, exec and SIGKILL.
 */
#ifndef WITNESS_H
#define WITNESS_H

#include <fcntl.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#define UNTRACED __attribute__((no_instrument_function))
#define WITNESS_PART UNTRACED __attribute__((unused)) static

/* Neither inlined nor merged with another. */
#ifdef __clang__
#define TRACED __attribute__((noinline))
#else
#define TRACED __attribute__((noipa))
#endif

struct call {
    const char *name;
    uint64_t depth;
    struct tally *tally;
};

#define TALLIES 65536
#define NAME_BYTES 48

struct tally {
    uint64_t key, calls, exits, depth;
    char caller[NAME_BYTES], name[NAME_BYTES];
};

WITNESS_PART struct tally *witness_file(void)
{
    static struct tally *tallies;
    if (!tallies) {
        const char *path = getenv("WITNESS");
        size_t bytes = TALLIES * sizeof *tallies;
        int fd = open(path ? path : "", O_RDWR | O_CREAT, 0600);
        if (fd < 0 || ftruncate(fd, (off_t)bytes) != 0)
            abort();
        tallies = (struct tally *)mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
        close(fd);
    }
    return tallies;
}

WITNESS_PART uint64_t witness_hash(uint64_t hash, const char *text)
{
    for (; *text; text++)
        hash = (hash ^ (unsigned char)*text) * 0x100000001b3;
    return hash * 31 + 1;
}

WITNESS_PART void witness_copy(char *to, const char *text)
{
    for (int i = 0; text[i] && i < NAME_BYTES - 1; i++)
        to[i] = text[i];
}

/* With `caller` NULL, it is a thread's outermost call. */
WITNESS_PART struct call witness_call(const struct call *caller, const char *name)
{
    const char *from = caller ? caller->name : "user";
    struct call call = {name, caller ? caller->depth + 1 : 1, NULL};
    uint64_t key = witness_hash(witness_hash(call.depth << 32, from), name) | 1;
    for (uint64_t slot = key >> 20;; slot++) {
        uint64_t found = 0;
        call.tally = &witness_file()[slot % TALLIES];
        if (__atomic_load_n(&call.tally->key, __ATOMIC_RELAXED) == key)
            break;
        if (__atomic_compare_exchange_n(&call.tally->key, &found, key, 0, __ATOMIC_RELAXED,
                                        __ATOMIC_RELAXED) ||
            found == key) {
            call.tally->depth = call.depth;
            witness_copy(call.tally->caller, from);
            witness_copy(call.tally->name, name);
            break;
        }
    }
    __atomic_fetch_add(&call.tally->calls, 1, __ATOMIC_RELAXED);
    return call;
}

#define CALLED_AS(caller, name) \
    __attribute__((unused)) const struct call self = witness_call(caller, name)
#define CALLED(caller) CALLED_AS(caller, __func__)
#define RETURNED() __atomic_fetch_add(&self.tally->exits, 1, __ATOMIC_RELAXED)

#endif
