/* Moves a function's first instructions. */
#include "patch/displace.h"

#include <string.h>

#include "patch/instruction.h"

#define JUMP "\xe9"
#define MODRM_CALL_TO_JUMP 0x30

void code_add(struct code *code, const void *bytes, size_t count)
{
    g_assert(code->length + count <= sizeof code->bytes);
    memcpy(code->bytes + code->length, bytes, count);
    code->length += count;
}

void code_add_relative(struct code *code, const char *bytes, uint64_t target)
{
    code_add(code, bytes, strlen(bytes));
    uint32_t distance = (uint32_t)(target - (code->address + code->length + sizeof distance));
    code_add(code, &distance, sizeof distance);
}

/* Returns where the copy starts. */
static uint8_t *copy(struct code *code, const struct instruction *read)
{
    uint8_t *start = code->bytes + code->length;
    code_add(code, read->bytes, read->decoded.length);
    uint32_t distance = (uint32_t)(instruction_reference(read) - (code->address + code->length));
    if (instruction_is_relative_to_rip(read))
        memcpy(start + read->decoded.raw.disp.offset, &distance, sizeof distance);
    return start;
}

/* The callee is to return to the function itself, which has an unwind table. */
static void push_return_address(struct code *code, uint64_t address)
{
    code_add_relative(code, "\x50\x50\x48\x8d\x05", address); /* push %rax twice; lea ..., %rax */
    code_add(code, "\x48\x89\x44\x24\x08\x58", 6);            /* mov %rax, 8(%rsp); pop %rax */
}

static bool move_call(struct code *code, const struct instruction *read, uint64_t target)
{
    const ZydisDecodedInstruction *decoded = &read->decoded;
    if (!target && (decoded->raw.modrm.reg != 2 || decoded->raw.modrm.rm == 4))
        return false; /* it is far, or may go by %rsp */
    push_return_address(code, read->end);
    if (target)
        code_add_relative(code, JUMP, target);
    else
        copy(code, read)[decoded->raw.modrm.offset] ^= MODRM_CALL_TO_JUMP;
    return true;
}

static bool move_branch(struct code *code, const struct instruction *read, uint64_t target)
{
    unsigned opcode = read->decoded.opcode;
    if (instruction_is(read, ZYDIS_MNEMONIC_JMP))
        code_add_relative(code, JUMP, target);
    else if (opcode >> 4 == (read->decoded.opcode_map == ZYDIS_OPCODE_MAP_DEFAULT ? 7 : 8))
        code_add_relative(code, (char[]){0x0f, (char)(0x80 | (opcode & 15)), 0}, target);
    else
        return false;
    return true;
}

/* A thread that stops in these would be found outside its function. */
static bool traps(const struct instruction *read)
{
    return read->decoded.meta.category == ZYDIS_CATEGORY_SYSCALL ||
           read->decoded.meta.category == ZYDIS_CATEGORY_INTERRUPT ||
           instruction_is(read, ZYDIS_MNEMONIC_UD2) || instruction_is(read, ZYDIS_MNEMONIC_HLT);
}

uint64_t displace(struct code *code, const binary *file, uint64_t start, GHashTable *detours)
{
    struct instruction read = {.end = start};
    while (read.end < start + JUMP_BYTES) {
        if (!instruction_read(file, read.end, UINT64_MAX, &read) || traps(&read))
            return 0;
        bool is_call = instruction_is(&read, ZYDIS_MNEMONIC_CALL),
             is_jump = instruction_is(&read, ZYDIS_MNEMONIC_JMP);
        uint64_t target = instruction_target(&read);
        if (!target && detours && (is_call || is_jump))
            target = (uintptr_t)g_hash_table_lookup(detours, (void *)instruction_reference(&read));
        if (is_call)
            return read.end >= start + JUMP_BYTES && move_call(code, &read, target) ? read.end : 0;
        if (!target)
            copy(code, &read);
        else if (!move_branch(code, &read, target))
            return 0;
        if (is_jump || instruction_is(&read, ZYDIS_MNEMONIC_RET))
            return read.end;
    }
    code_add_relative(code, JUMP, read.end);
    return read.end;
}
