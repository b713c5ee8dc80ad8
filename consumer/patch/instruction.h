/* One x86-64 instruction of a file. */
#pragma once

#include <Zydis/Zydis.h>

#include "symbols/binary.h"

#define JUMP_BYTES 5

struct instruction {
    ZydisDecodedInstruction decoded;
    const unsigned char *bytes;
    uint64_t address, end;
};

/* False if there is no valid instruction that ends by `limit`. */
static inline bool instruction_read(const binary *file, uint64_t address, uint64_t limit,
                                    struct instruction *read)
{
    ZydisDecoder decoder;
    ZydisDecoderInit(&decoder, ZYDIS_MACHINE_MODE_LONG_64, ZYDIS_STACK_WIDTH_64);
    uint64_t room = MIN(limit - address, ZYDIS_MAX_INSTRUCTION_LENGTH);
    while (room > 0 && !(read->bytes = binary_bytes(file, address, room)))
        room--;
    if (room == 0 || !ZYAN_SUCCESS(ZydisDecoderDecodeInstruction(&decoder, NULL, read->bytes, room,
                                                                 &read->decoded)))
        return false;
    read->address = address;
    read->end = address + read->decoded.length;
    return true;
}

/* Where a direct branch goes; zero for any other instruction. */
static inline uint64_t instruction_target(const struct instruction *read)
{
    return read->decoded.raw.imm[0].is_relative ? read->end + read->decoded.raw.imm[0].value.u : 0;
}

static inline bool instruction_is_relative_to_rip(const struct instruction *read)
{
    return read->decoded.attributes & ZYDIS_ATTRIB_HAS_MODRM && read->decoded.raw.modrm.mod == 0 &&
           read->decoded.raw.modrm.rm == 5;
}

/* The address of an operand that is relative to %rip; else zero. */
static inline uint64_t instruction_reference(const struct instruction *read)
{
    return instruction_is_relative_to_rip(read) ? read->end + (uint64_t)read->decoded.raw.disp.value
                                                : 0;
}

static inline bool instruction_is(const struct instruction *read, ZydisMnemonic mnemonic)
{
    return read->decoded.mnemonic == mnemonic;
}
