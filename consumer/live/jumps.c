/* The changes to a running process's code. */
#include "live/jumps.h"

#include <ringbuf/patch.h>

#define JUMP_LIMIT (1 << 23) /* in one area */

struct jump {
    uint64_t address;
    struct patch_jump bytes;
};

GArray *jumps_new(void)
{
    return g_array_new(false, false, sizeof(struct jump));
}

static int by_address(const void *left, const void *right)
{
    const struct jump *a = left, *b = right;
    return (a->address > b->address) - (a->address < b->address);
}

void jumps_read(GArray *jumps, const struct remote *remote, uint64_t area)
{
    struct area_head head;
    if (!remote_read(remote, area, &head, sizeof head) || head.jump_count > JUMP_LIMIT)
        return;
    g_autofree struct patch_jump *listed = g_new(struct patch_jump, head.jump_count + 1);
    if (!remote_read(remote, area + head.jumps, listed, head.jump_count * sizeof *listed))
        return;
    for (const struct patch_jump *jump = listed; jump < listed + head.jump_count; jump++) {
        if (jump->length > 0 && jump->length <= sizeof jump->after)
            g_array_append_vals(jumps, &(struct jump){area + (uint64_t)jump->address, *jump}, 1);
    }
    g_array_sort(jumps, by_address);
}

static int compare_with_jump(const void *address, const void *data)
{
    const struct jump *jump = data;
    uint64_t at = *(const uint64_t *)address;
    return at <= jump->address ? -1 : at >= jump->address + jump->bytes.length;
}

bool jumps_cover(const GArray *jumps, uint64_t address)
{
    return jumps->len &&
           bsearch(&address, jumps->data, jumps->len, sizeof(struct jump), compare_with_jump);
}

/* Writes those that start in one page, with one system call. */
static uint64_t write_page(const struct jump *first, const struct jump *end,
                           const struct remote *remote, enum jumps_action action)
{
    uint8_t code[PATCH_PAGE + sizeof first->bytes.after];
    size_t count = 0;
    for (const struct jump *jump = first; jump < end; jump++)
        count = MAX(count, jump->address - first->address + jump->bytes.length);
    if (!remote_read(remote, first->address, code, count))
        return first->address;
    uint64_t differing = 0;
    bool has_any = false, goes_back = action == JUMPS_TAKE_BACK;
    for (const struct jump *jump = first; jump < end; jump++) {
        uint8_t *here = code + (jump->address - first->address);
        const struct patch_jump *bytes = &jump->bytes;
        bool fits = memcmp(here, goes_back ? bytes->after : bytes->before, bytes->length) == 0;
        if (fits)
            memcpy(here, goes_back ? bytes->before : bytes->after, bytes->length);
        has_any |= fits && action != JUMPS_CHECK;
        differing = fits ? differing : jump->address;
    }
    return has_any && !remote_write(remote, first->address, code, count) ? first->address
                                                                         : differing;
}

uint64_t jumps_write(const GArray *jumps, const struct remote *remote, enum jumps_action action)
{
    const struct jump *all = (const struct jump *)jumps->data;
    uint64_t differing = 0;
    for (unsigned first = 0, end = 0; first < jumps->len; first = end) {
        while (end < jumps->len && all[end].address / PATCH_PAGE == all[first].address / PATCH_PAGE)
            end++;
        differing = write_page(all + first, all + end, remote, action) ?: differing;
    }
    return differing;
}
