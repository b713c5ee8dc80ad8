/* Finds the stubs of tail calls: see <ringbuf/stubs.h>. */
#include "stubs.h"

#include <unwind.h>

#include "hooks.h"
#include "module_map.h"

#ifdef FOR_PRELOAD
#include "preload/callers.h"
#define is_generated foldt_is_generated
#else
#define is_generated(return_address) false
#endif

#pragma weak _Unwind_SetIP

extern const char stubs[] __asm__("__start_foldt_stubs") __attribute__((visibility("hidden")));
extern const char stubs_end[] __asm__("__stop_foldt_stubs") __attribute__((visibility("hidden")));

struct stub_range foldt_stubs;

void foldt_locate_stubs(void)
{
    size_t bytes = (size_t)(stubs_end - stubs);
    foldt_stubs = (struct stub_range){(uintptr_t)stubs, bytes,
                                      bytes - NEAR_STUB_BYTES - STUB_BYTES * STUB_TRIES,
                                      foldt_stub_data((uintptr_t)stubs)};
}

struct stub_data *foldt_stub_data(uintptr_t stub)
{
    typedef __attribute__((aligned(1), may_alias)) int32_t loose_distance;
    return (struct stub_data *)(stub + 11 + (uintptr_t) * (const loose_distance *)(stub + 7));
}

/* A function that never returns may have anything for its return address. */
struct stub_data *foldt_stub_returned_to(uintptr_t address)
{
    uintptr_t stub = address - STUB_RESUMES_AT;
    bool is_code = stub - foldt_stubs.start < foldt_stubs.bytes || foldt_site_anywhere(stub);
    uint64_t start = stub % STUB_BYTES == 0 && is_code ? *(const uint64_t *)stub << 8 >> 8 : 0;
    return start == STUB_START || start == SAVING_STUB_START ? foldt_stub_data(stub) : NULL;
}

/* The processor's shadow stack would have a frame more than an unwinder counts. */
static bool has_shadow_stack(void)
{
    uint64_t pointer = 0;
    __asm__ volatile("rdsspq %0" : "+r"(pointer));
    return pointer;
}

static bool serves(uintptr_t stub, uintptr_t return_address)
{
    struct stub_data *data = foldt_stub_data(stub);
    uintptr_t found = atomic_load(&data->return_address);
    if (found)
        return found == return_address;
    if (is_generated(return_address))
        return false;
    /* If foldt_stub_personality() cannot redirect the unwinder, the stub claims a frame, and its
     * table corrects the stack pointer. Only libunwind before 1.7 ignores that, and it has
     * _Unwind_SetIP. */
    data->frame_bytes = _Unwind_SetIP ? 0 : 8;
    return atomic_compare_exchange_strong(&data->return_address, &found, return_address) ||
           found == return_address;
}

uintptr_t foldt_find_stub(uintptr_t return_address)
{
    if (has_shadow_stack())
        return 0;
#if NEAR_STUB_BYTES
    uintptr_t near = (uintptr_t)stubs + (return_address & (NEAR_STUB_BYTES - STUB_BYTES));
    if (serves(near, return_address))
        return near;
#endif
    uint32_t hash = (uint32_t)return_address * (uint32_t)STUB_HASH;
    uintptr_t stub = (uintptr_t)stubs + NEAR_STUB_BYTES +
                     ((hash * foldt_stubs.room >> 32) & -(uint64_t)STUB_BYTES);
    for (int tries = 0; tries < STUB_TRIES; tries++, stub += STUB_BYTES) {
        if (serves(stub, return_address))
            return stub;
    }
    return 0;
}

enum stub_lack foldt_why_no_stub(uintptr_t return_address)
{
    (void)return_address;
    return is_generated(return_address) ? CALLER_IS_GENERATED : NO_STUB_IS_FREE;
}
