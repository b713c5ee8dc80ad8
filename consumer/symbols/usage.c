/* Follows a function's branches, with the places that still hold its arguments. */
#include "symbols/usage.h"

#include <Zydis/Zydis.h>
#include <foldt/macros.h>
#include <ringbuf/plan.h>
#include <string.h>

#include "base/text.h"

#define INSTRUCTION_LIMIT 20000
#define UNKNOWN INT64_MIN

struct path {
    uint64_t address, untouched;
    int64_t rsp, rbp; /* from the first argument on the stack */
};

static uint64_t register_bit(ZydisRegister name)
{
    static const ZydisRegister general[PLACE_VECTORS] = {ZYDIS_REGISTER_RDI, ZYDIS_REGISTER_RSI,
                                                         ZYDIS_REGISTER_RDX, ZYDIS_REGISTER_RCX,
                                                         ZYDIS_REGISTER_R8,  ZYDIS_REGISTER_R9};
    ZydisRegister whole = ZydisRegisterGetLargestEnclosing(ZYDIS_MACHINE_MODE_LONG_64, name);
    for (unsigned place = 0; place < PLACE_RESULT; place++) {
        if (whole ==
            (place < PLACE_VECTORS ? general[place] : ZYDIS_REGISTER_ZMM0 + place - PLACE_VECTORS))
            return UINT64_C(1) << place;
    }
    return 0;
}

static uint64_t places_of(const struct path *path, const ZydisDecodedOperand *operand)
{
    if (operand->type == ZYDIS_OPERAND_TYPE_REGISTER)
        return register_bit(operand->reg.value);
    if (operand->type != ZYDIS_OPERAND_TYPE_MEMORY || operand->mem.index != ZYDIS_REGISTER_NONE)
        return 0;
    int64_t base = operand->mem.base == ZYDIS_REGISTER_RSP   ? path->rsp
                   : operand->mem.base == ZYDIS_REGISTER_RBP ? path->rbp
                                                             : UNKNOWN;
    uint64_t places = 0;
    for (int64_t at = 0; base != UNKNOWN && at < operand->size / 8; at++) {
        int64_t offset = base + operand->mem.disp.value + at;
        places |= offset >= 0 && PLACE_STACK + offset / 8 < 64
                      ? UINT64_C(1) << (PLACE_STACK + offset / 8)
                      : 0;
    }
    return places;
}

/* Compilers give these any register for an operand whose value does not matter. Returns how many of
 * the first operands that may be. */
static unsigned idle_operands(const ZydisDecodedInstruction *instruction,
                              const ZydisDecodedOperand *operands)
{
    const char *name = ZydisMnemonicGetString(instruction->mnemonic);
    unsigned count = instruction->operand_count_visible;
    const ZydisDecodedOperand *last = &operands[count > 0 ? count - 1 : 0];
    bool are_same = count >= 2 && last->type == ZYDIS_OPERAND_TYPE_REGISTER &&
                    last[-1].type == ZYDIS_OPERAND_TYPE_REGISTER &&
                    last->reg.value == last[-1].reg.value;
    bool is_constant = last->type == ZYDIS_OPERAND_TYPE_IMMEDIATE &&
                       ((strcmp(name, "or") == 0 && last->imm.value.s == -1) ||
                        (strcmp(name, "and") == 0 && last->imm.value.s == 0));
    if (is_constant || text_matches(FOLDT_LIST("nop", "*ternlog*", "cpuid"), name) ||
        (are_same && text_matches(FOLDT_LIST("*xor*", "*sub*", "sbb", "*pcmp*"), name)))
        return instruction->operand_count;
    if (text_matches(FOLDT_LIST("*cvt*", "*sqrt*", "*rcp*", "*round*", "*rndscale*", "*insert*",
                                "*pinsr*", "*movh*", "*movl*", "*shuf*", "*unpck*", "*align*",
                                "bs?", "*gather*"),
                     name))
        return count - (last->type == ZYDIS_OPERAND_TYPE_IMMEDIATE ? 2 : 1);
    return 0;
}

static void move_pointers(struct path *path, const ZydisDecodedInstruction *instruction,
                          const ZydisDecodedOperand *operands)
{
    ZydisMnemonic mnemonic = instruction->mnemonic;
    int64_t rsp = path->rsp, change = UNKNOWN;
    if (mnemonic == ZYDIS_MNEMONIC_PUSH || mnemonic == ZYDIS_MNEMONIC_POP)
        change = mnemonic == ZYDIS_MNEMONIC_PUSH ? -8 : 8;
    else if (mnemonic == ZYDIS_MNEMONIC_SUB && operands[1].type == ZYDIS_OPERAND_TYPE_IMMEDIATE)
        change = -operands[1].imm.value.s;
    else if (mnemonic == ZYDIS_MNEMONIC_ADD && operands[1].type == ZYDIS_OPERAND_TYPE_IMMEDIATE)
        change = operands[1].imm.value.s;
    for (size_t i = 0; i < instruction->operand_count; i++) {
        if (operands[i].type != ZYDIS_OPERAND_TYPE_REGISTER ||
            !(operands[i].actions & ZYDIS_OPERAND_ACTION_MASK_WRITE))
            continue;
        ZydisRegister whole =
            ZydisRegisterGetLargestEnclosing(ZYDIS_MACHINE_MODE_LONG_64, operands[i].reg.value);
        if (whole == ZYDIS_REGISTER_RSP)
            path->rsp = rsp == UNKNOWN || change == UNKNOWN ? UNKNOWN : rsp + change;
        if (whole == ZYDIS_REGISTER_RBP)
            path->rbp = mnemonic == ZYDIS_MNEMONIC_MOV &&
                                operands[1].type == ZYDIS_OPERAND_TYPE_REGISTER &&
                                operands[1].reg.value == ZYDIS_REGISTER_RSP
                            ? rsp
                            : UNKNOWN;
    }
}

/* Returns the places that the instruction reads. */
static uint64_t step(struct path *path, const ZydisDecodedInstruction *instruction,
                     const ZydisDecodedOperand *operands)
{
    uint64_t reads = 0, writes = 0;
    unsigned idle = idle_operands(instruction, operands);
    for (size_t i = 0; i < instruction->operand_count; i++) {
        const ZydisDecodedOperand *operand = &operands[i];
        bool is_shown = operand->visibility != ZYDIS_OPERAND_VISIBILITY_HIDDEN;
        uint64_t places =
            is_shown || operand->type == ZYDIS_OPERAND_TYPE_REGISTER ? places_of(path, operand) : 0;
        reads |= i >= idle && operand->actions & ZYDIS_OPERAND_ACTION_MASK_READ ? places : 0;
        writes |= operand->actions & ZYDIS_OPERAND_ACTION_MASK_WRITE ? places : 0;
        if (operand->type == ZYDIS_OPERAND_TYPE_MEMORY && i >= idle)
            reads |= register_bit(operand->mem.base) | register_bit(operand->mem.index);
    }
    reads &= path->untouched;
    path->untouched &= ~writes;
    path->address += instruction->length;
    move_pointers(path, instruction, operands);
    return reads;
}

uint64_t usage_read(const binary *file, uint64_t start, uint64_t entry, uint64_t end)
{
    const unsigned char *code = binary_bytes(file, start, end - start);
    ZydisDecoder decoder;
    ZydisDecodedInstruction instruction;
    ZydisDecodedOperand operands[ZYDIS_MAX_OPERAND_COUNT];
    ZydisDecoderInit(&decoder, ZYDIS_MACHINE_MODE_LONG_64, ZYDIS_STACK_WIDTH_64);
    g_autoptr(GHashTable) seen =
        g_hash_table_new(NULL, NULL); /* the places followed at each address */
    g_autoptr(GArray) paths = g_array_new(false, false, sizeof(struct path));
    g_array_append_vals(paths, &(struct path){entry, UINT64_MAX, -8, UNKNOWN}, 1);
    uint64_t reads = 0;
    for (int count = 0; code && paths->len > 0 && count < INSTRUCTION_LIMIT; count++) {
        struct path path = g_array_index(paths, struct path, paths->len - 1);
        g_array_set_size(paths, paths->len - 1);
        uint64_t at = path.address, followed = (uintptr_t)g_hash_table_lookup(seen, (void *)at);
        if (at < start || at >= end || !(path.untouched & ~followed) ||
            !ZYAN_SUCCESS(ZydisDecoderDecodeFull(&decoder, code + (at - start), end - at,
                                                 &instruction, operands)))
            continue;
        g_hash_table_insert(seen, (void *)at, (void *)(followed | path.untouched));
        reads |= step(&path, &instruction, operands);
        ZydisInstructionCategory category = instruction.meta.category;
        struct path branch = path;
        if ((category == ZYDIS_CATEGORY_COND_BR || category == ZYDIS_CATEGORY_UNCOND_BR) &&
            operands->type == ZYDIS_OPERAND_TYPE_IMMEDIATE) {
            branch.address += (uint64_t)operands->imm.value.s;
            g_array_append_val(paths, branch);
        }
        if (category != ZYDIS_CATEGORY_UNCOND_BR && category != ZYDIS_CATEGORY_CALL &&
            category != ZYDIS_CATEGORY_RET && instruction.mnemonic != ZYDIS_MNEMONIC_UD2 &&
            instruction.mnemonic != ZYDIS_MNEMONIC_INT3)
            g_array_append_val(paths, path);
    }
    return reads;
}
