/* Writes and reads signatures. Whatever the reader accepts must be safe for the decoder. */
#include "trace/signatures.h"

#include <ringbuf/plan.h>

#include "decode/cost.h"
#include "sites/sites.h"
#include "symbols/signature.h"

#define PART_COUNT_LIMIT 65536 /* in one signature */

static void pack_enumerator(void *value, void *name, void *out)
{
    pack_number(out, (uintptr_t)value);
    pack_text(out, name);
}

static void pack_parameter(struct packer *out, const struct parameter *parameter)
{
    pack_text(out, parameter->name);
    pack_text(out, parameter->type);
    pack_text(out, parameter->problem);
    const uint32_t numbers[] = {
        parameter->is_result, parameter->ports, parameter->as,  (uint32_t)(parameter->slot + 1),
        parameter->at_exit,   parameter->shift, parameter->bits};
    for (size_t i = 0; i < G_N_ELEMENTS(numbers); i++)
        pack_number(out, numbers[i]);
    GHashTable *names = parameter->enumerators;
    pack_count(out, names ? g_hash_table_size(names) : 0, COST_OF_OBJECT);
    if (names)
        g_hash_table_foreach(names, pack_enumerator, out);
    if (parameter->as >= AS_STRUCTURE)
        signature_pack(out, parameter->parts);
}

void signature_pack(struct packer *out, const GArray *signature)
{
    size_t count = MIN(signature->len, VARIABLE_LIMIT);
    pack_count(out, count, COST_OF_OBJECT);
    for (size_t i = 0; i < count; i++)
        pack_parameter(out, &g_array_index(signature, struct parameter, i));
}

static GHashTable *unpack_enumerators(struct unpacker *in)
{
    size_t count = unpack_count(in, UINT32_MAX, COST_OF_OBJECT);
    GHashTable *names = count > 0 ? g_hash_table_new_full(NULL, NULL, NULL, g_free) : NULL;
    while (count-- > 0 && !in->bad) {
        void *value = (void *)unpack_u64(in);
        g_hash_table_insert(names, value, g_strdup(unpack_text(in)));
    }
    return names;
}

static GArray *unpack_list(struct unpacker *in, int depth, size_t *room)
{
    GArray *list = signature_new();
    size_t count =
        unpack_count(in, depth > PART_DEPTH_LIMIT ? 0 : MIN(VARIABLE_LIMIT, *room), COST_OF_OBJECT);
    for (*room -= count; count > 0 && !in->bad; count--) {
        struct parameter parameter = {.name = g_strdup(unpack_text(in))};
        parameter.type = g_strdup(unpack_text(in));
        const char *problem = unpack_text(in);
        parameter.problem = *problem ? g_strdup(problem) : NULL;
        parameter.is_result = unpack_flag(in);
        parameter.ports = unpack_u32(in);
        parameter.as = (enum reading_as)unpack_number(in, AS_EXTENDED);
        parameter.slot = (int)unpack_number(in, SLOT_FETCHED + FETCH_STEPS) - 1;
        parameter.at_exit = unpack_flag(in);
        parameter.shift = (unsigned)unpack_number(in, 63);
        parameter.bits = unpack_u32(in);
        parameter.enumerators = unpack_enumerators(in);
        parameter.parts = parameter.as >= AS_STRUCTURE ? unpack_list(in, depth + 1, room) : NULL;
        unpack_check(in, parameter.as < AS_WIDE_SIGNED || parameter.parts->len == 2);
        g_array_append_val(list, parameter);
    }
    return list;
}

GArray *signature_unpack(struct unpacker *in)
{
    return unpack_list(in, 0, &(size_t){PART_COUNT_LIMIT});
}

GArray *signature_unpack_plain(struct unpacker *in)
{
    size_t count = unpack_count(in, VARIABLE_LIMIT, COST_OF_OBJECT);
    GArray *signature = count > 0 ? signature_new() : NULL;
    while (count-- > 0) {
        struct parameter parameter = {.name = g_strdup(unpack_text(in))};
        parameter.type = g_strdup(unpack_text(in));
        parameter.slot = (int)unpack_number(in, PLACES) - 1;
        parameter.as = (enum reading_as)unpack_number(in, AS_STRING);
        parameter.bits = 8 * unpack_u32(in);
        parameter.at_exit = parameter.is_result = unpack_flag(in);
        parameter.enumerators = unpack_enumerators(in);
        g_array_append_val(signature, parameter);
    }
    return signature;
}
