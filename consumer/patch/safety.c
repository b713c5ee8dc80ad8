/* Whether a function can be patched. */
#include "patch/safety.h"

#include <dwarf.h>
#include <stdlib.h>
#include <string.h>

#include "patch/displace.h"
#include "patch/instruction.h"

/* DWARF's numbers. */
#define DWARF_RBP 6
#define DWARF_RSP 7
#define DWARF_RETURN_ADDRESS 16

const char not_a_function[] = "it is not entered by a call";

/* What the unwind table says of the code up to `end`: the return address is at base + offset. */
struct frame_rule {
    uint64_t end, base;
    int64_t offset;
    bool has_return_address;
};

static bool read_rule(const binary *file, uint64_t address, struct frame_rule *rule)
{
    Dwarf_Addr bias = 0, end = 0;
    Dwarf_CFI *table = dwfl_module_eh_cfi(file->module, &bias);
    Dwarf_Frame *frame = NULL;
    if (!table || dwarf_cfi_addrframe(table, address - bias, &frame) != 0)
        return false;
    Dwarf_Op room[3], *steps = NULL;
    size_t count = 0;
    dwarf_frame_info(frame, NULL, &end, NULL);
    *rule = (struct frame_rule){.end = end + bias};
    if (dwarf_frame_cfa(frame, &steps, &count) == 0 && count == 1 && steps->atom == DW_OP_bregx) {
        rule->base = steps->number;
        rule->offset = (int64_t)steps->number2 - 8;
    }
    rule->has_return_address =
        dwarf_frame_register(frame, DWARF_RETURN_ADDRESS, room, &steps, &count) == 0 && count > 0;
    free(frame);
    return true;
}

/* If the instruction loads a whole word at %rsp or %rbp plus a constant, DWARF's number for that.
 */
static uint64_t frame_register_read(const struct instruction *read)
{
    const ZydisDecodedInstruction *decoded = &read->decoded;
    if (instruction_is(read, ZYDIS_MNEMONIC_POP))
        return DWARF_RSP;
    bool is_load = decoded->opcode_map == ZYDIS_OPCODE_MAP_DEFAULT &&
                   ((decoded->opcode == 0x8b && decoded->raw.rex.W) ||
                    (decoded->opcode == 0xff && instruction_is(read, ZYDIS_MNEMONIC_PUSH)));
    if (!is_load || decoded->raw.modrm.mod == 3 || decoded->raw.rex.B || decoded->raw.rex.X)
        return 0;
    if (decoded->raw.modrm.rm == 4)
        return decoded->raw.sib.base == 4 && decoded->raw.sib.index == 4 ? DWARF_RSP : 0;
    return decoded->raw.modrm.rm == 5 && decoded->raw.modrm.mod != 0 ? DWARF_RBP : 0;
}

/* It would find a stub there. */
static bool reads_return_address(const binary *file, const struct function *function)
{
    struct frame_rule rule = {0};
    struct instruction read;
    for (uint64_t at = function->start; instruction_read(file, at, function->end, &read);
         at = read.end) {
        uint64_t base = frame_register_read(&read);
        int64_t offset = read.decoded.raw.disp.value;
        if (base && offset >= 0 && (at < rule.end || read_rule(file, at, &rule)) &&
            base == rule.base && offset == rule.offset)
            return true;
    }
    return false;
}

/* Whether only padding lies between the two addresses. */
static bool is_padded(const binary *file, uint64_t start, uint64_t end)
{
    struct instruction read = {.end = start};
    while (read.end < end) {
        if (!instruction_read(file, read.end, UINT64_MAX, &read) ||
            !(instruction_is(&read, ZYDIS_MNEMONIC_NOP) ||
              instruction_is(&read, ZYDIS_MNEMONIC_INT3)))
            return false;
    }
    return true;
}

uint64_t patch_point(const binary *file, uint64_t start)
{
    const unsigned char *first = binary_bytes(file, start, 4);
    return start + (first && memcmp(first, "\xf3\x0f\x1e\xfa", 4) == 0 ? 4 : 0);
}

const char *patch_obstacle(const binary *file, const struct sweep *sweep,
                           const struct function *function)
{
    struct frame_rule rule;
    uint64_t point = patch_point(file, function->start), end = point + JUMP_BYTES;
    if (!(sweep_marks(sweep, function->start) & MARK_START) ||
        !read_rule(file, function->start, &rule))
        return "it has no unwind table";
    if (rule.base != DWARF_RSP || rule.offset != 0 || !rule.has_return_address)
        return not_a_function;
    if ((sweep_marks(sweep, function->start) | sweep_marks(sweep, point)) & MARK_LOOP)
        return "it loops back to its first instruction";
    bool is_cramped = !is_padded(file, function->end, end), is_entered = false;
    for (uint64_t at = function->start + 1; at < end; at++) {
        is_cramped |= sweep_marks(sweep, at) & MARK_START;
        is_entered |= at > point && sweep_marks(sweep, at) & MARK_TARGET;
    }
    if (is_cramped)
        return "it is too short for a jump";
    if (is_entered)
        return "a branch leads into its first five bytes";
    struct code trial = {.address = point};
    if (!displace(&trial, file, point, NULL))
        return "one of its first instructions cannot be moved";
    return reads_return_address(file, function) ? "it reads its own return address" : NULL;
}
