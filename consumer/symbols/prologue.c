/* Runs a prologue on paper, with each byte standing for the spot that it came from. */
#include "symbols/prologue.h"

#include <Zydis/Zydis.h>
#include <ringbuf/plan.h>

#define INSTRUCTION_LIMIT 1000
#define WIDEST 16
#define RBP_OFFSET (-16) /* the return address and the caller's %rbp lie above it */

/* Set in a spot that has been loaded from the frame. */
#define RELOADED (INT64_C(1) << 40)

struct prologue {
    int64_t registers[32][WIDEST]; /* the general ones by their numbers, then the vectors */
    GHashTable *latest, *first;    /* the spots written to the frame, by offset */
};

static int64_t *register_bytes(struct prologue *prologue, ZydisRegister name)
{
    ZydisRegister whole = ZydisRegisterGetLargestEnclosing(ZYDIS_MACHINE_MODE_LONG_64, name);
    bool is_high = name >= ZYDIS_REGISTER_AH && name <= ZYDIS_REGISTER_BH;
    if (whole >= ZYDIS_REGISTER_RAX && whole <= ZYDIS_REGISTER_R15)
        return prologue->registers[whole - ZYDIS_REGISTER_RAX] + is_high;
    return whole >= ZYDIS_REGISTER_ZMM0 && whole <= ZYDIS_REGISTER_ZMM15
               ? prologue->registers[16 + whole - ZYDIS_REGISTER_ZMM0]
               : NULL;
}

static bool is_in_frame(const ZydisDecodedOperand *operand)
{
    return operand->type == ZYDIS_OPERAND_TYPE_MEMORY && operand->mem.base == ZYDIS_REGISTER_RBP &&
           operand->mem.index == ZYDIS_REGISTER_NONE;
}

static int64_t frame_byte(GHashTable *written, int64_t offset)
{
    void *spot = NULL;
    return g_hash_table_lookup_extended(written, (void *)offset, NULL, &spot) ? (int64_t)spot
           : offset >= 0 ? INT64_C(8) * PLACE_STACK + offset
                         : NO_SPOT;
}

static void read_operand(struct prologue *prologue, const ZydisDecodedOperand *operand,
                         int64_t spots[WIDEST])
{
    const int64_t *bytes = operand->type == ZYDIS_OPERAND_TYPE_REGISTER
                               ? register_bytes(prologue, operand->reg.value)
                               : NULL;
    for (int i = 0; i < MIN(operand->size / 8, WIDEST); i++) {
        if (bytes)
            spots[i] = bytes[i];
        else if (is_in_frame(operand))
            spots[i] =
                frame_byte(prologue->latest, RBP_OFFSET + operand->mem.disp.value + i) | RELOADED;
    }
}

static void write_operand(struct prologue *prologue, const ZydisDecodedOperand *operand,
                          const int64_t spots[WIDEST])
{
    int64_t *bytes = operand->type == ZYDIS_OPERAND_TYPE_REGISTER
                         ? register_bytes(prologue, operand->reg.value)
                         : NULL;
    for (int i = 0; bytes && i < WIDEST - 1; i++)
        bytes[i] = i < operand->size / 8 ? spots[i] : NO_SPOT;
    for (int i = 0; is_in_frame(operand) && i < operand->size / 8; i++) {
        void *offset = (void *)(RBP_OFFSET + operand->mem.disp.value + i);
        void *spot = (void *)(i < WIDEST ? spots[i] : NO_SPOT);
        g_hash_table_insert(prologue->latest, offset, spot);
        if (!g_hash_table_contains(prologue->first, offset))
            g_hash_table_insert(prologue->first, offset, spot);
    }
}

static bool copies(ZydisMnemonic mnemonic)
{
    static const ZydisMnemonic all[] = {
        ZYDIS_MNEMONIC_MOV,     ZYDIS_MNEMONIC_MOVZX,  ZYDIS_MNEMONIC_MOVSX,
        ZYDIS_MNEMONIC_MOVSXD,  ZYDIS_MNEMONIC_MOVD,   ZYDIS_MNEMONIC_MOVQ,
        ZYDIS_MNEMONIC_MOVSS,   ZYDIS_MNEMONIC_MOVSD,  ZYDIS_MNEMONIC_MOVAPS,
        ZYDIS_MNEMONIC_MOVAPD,  ZYDIS_MNEMONIC_MOVUPS, ZYDIS_MNEMONIC_MOVDQA,
        ZYDIS_MNEMONIC_MOVLPD,  ZYDIS_MNEMONIC_VMOVD,  ZYDIS_MNEMONIC_VMOVQ,
        ZYDIS_MNEMONIC_VMOVSS,  ZYDIS_MNEMONIC_VMOVSD, ZYDIS_MNEMONIC_VMOVAPS,
        ZYDIS_MNEMONIC_VMOVAPD, ZYDIS_MNEMONIC_VMOVDQA};
    for (size_t i = 0; i < G_N_ELEMENTS(all); i++) {
        if (all[i] == mnemonic)
            return true;
    }
    return false;
}

/* Returns false where the straight code ends. clang masks a bool before it stores it. */
static bool execute(struct prologue *prologue, const ZydisDecodedInstruction *instruction,
                    const ZydisDecodedOperand *operands)
{
    int64_t spots[WIDEST];
    for (size_t i = 0; i < WIDEST; i++)
        spots[i] = NO_SPOT;
    if (copies(instruction->mnemonic) && instruction->operand_count_visible == 2)
        read_operand(prologue, &operands[1], spots);
    else if (instruction->mnemonic == ZYDIS_MNEMONIC_AND && operands[0].size == 8 &&
             operands[1].type == ZYDIS_OPERAND_TYPE_IMMEDIATE && operands[1].imm.value.u == 1)
        read_operand(prologue, &operands[0], spots);
    for (size_t i = 0; i < instruction->operand_count; i++) {
        if (!(operands[i].actions & ZYDIS_OPERAND_ACTION_MASK_WRITE))
            continue;
        if (operands[i].type == ZYDIS_OPERAND_TYPE_REGISTER &&
            (operands[i].reg.value == ZYDIS_REGISTER_RIP ||
             operands[i].reg.value == ZYDIS_REGISTER_RBP))
            return false;
        write_operand(prologue, &operands[i], spots);
    }
    return true;
}

static struct prologue *prologue_new(void)
{
    static const ZydisRegister places[PLACE_VECTORS] = {ZYDIS_REGISTER_RDI, ZYDIS_REGISTER_RSI,
                                                        ZYDIS_REGISTER_RDX, ZYDIS_REGISTER_RCX,
                                                        ZYDIS_REGISTER_R8,  ZYDIS_REGISTER_R9};
    struct prologue *prologue = g_new(struct prologue, 1);
    memset(prologue->registers, 0xff, sizeof prologue->registers);
    prologue->latest = g_hash_table_new(NULL, NULL);
    prologue->first = g_hash_table_new(NULL, NULL);
    for (int spot = 0; spot < 8 * PLACE_RESULT; spot++) {
        int place = spot / 8;
        prologue->registers[place < PLACE_VECTORS ? (int)(places[place] - ZYDIS_REGISTER_RAX)
                                                  : 16 + place - PLACE_VECTORS][spot % 8] = spot;
    }
    return prologue;
}

struct prologue *prologue_read(const binary *file, uint64_t entry, uint64_t end)
{
    static const char opening[] = "\x55\x48\x89\xe5"; /* push %rbp; mov %rsp, %rbp */
    size_t at = strlen(opening), bytes = end - entry;
    const unsigned char *code = entry + at < end ? binary_bytes(file, entry, bytes) : NULL;
    if (!code || memcmp(code, opening, at) != 0)
        return NULL;
    struct prologue *prologue = prologue_new();
    ZydisDecoder decoder;
    ZydisDecodedInstruction instruction;
    ZydisDecodedOperand operands[ZYDIS_MAX_OPERAND_COUNT];
    ZydisDecoderInit(&decoder, ZYDIS_MACHINE_MODE_LONG_64, ZYDIS_STACK_WIDTH_64);
    for (int count = 0; count < INSTRUCTION_LIMIT &&
                        ZYAN_SUCCESS(ZydisDecoderDecodeFull(&decoder, code + at, bytes - at,
                                                            &instruction, operands)) &&
                        execute(prologue, &instruction, operands);
         count++)
        at += instruction.length;
    return prologue;
}

void prologue_free(struct prologue *prologue)
{
    g_hash_table_unref(prologue->latest);
    g_hash_table_unref(prologue->first);
    g_free(prologue);
}

/* Only Microsoft's convention stores a register among the arguments. Any other write there is an
 * assignment in the function's body. */
int64_t prologue_source(const struct prologue *prologue, int64_t offset)
{
    int64_t spot = frame_byte(prologue->first, offset);
    if (offset >= 0 && spot & RELOADED)
        return INT64_C(8) * PLACE_STACK + offset;
    return spot == NO_SPOT ? spot : spot & ~RELOADED;
}
