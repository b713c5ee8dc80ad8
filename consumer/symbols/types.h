/* Questions about DWARF types. */
#pragma once

#include <elfutils/libdw.h>
#include <glib.h>
#include <stdbool.h>

/* Steps through a DIE's children. *child must start zeroed. */
bool die_next_child(Dwarf_Die *parent, Dwarf_Die *child);

/* The type of a variable, member or pointer, without typedefs and qualifiers. False for void. */
bool bare_type_of(Dwarf_Die *die, Dwarf_Die *type);

/* The declared type as C writes it, roughly, in a new string. */
char *type_name_of(Dwarf_Die *die);

/* A constant attribute, or the fallback. */
uint64_t die_number(Dwarf_Die *die, unsigned attribute, uint64_t fallback);

/* These take a type from bare_type_of(). An unknown size is zero. */
uint64_t type_size(Dwarf_Die *type);
bool type_is_char(Dwarf_Die *type);
bool type_is_signed(Dwarf_Die *type);

bool type_is_aggregate(Dwarf_Die *type);
bool type_is_reference(Dwarf_Die *type);
bool type_is_pointer(Dwarf_Die *type); /* or a reference */
bool type_is_x87(Dwarf_Die *type);     /* a long double, real or complex */

/* Whether the type of a variable, member or pointer is const, under any typedefs. */
bool die_is_const(Dwarf_Die *die);

/* How a class of the C++ library holds a text. */
enum text_form {
    TEXT_NONE,
    TEXT_STRING,        /* its address, then its length; it owns the text */
    TEXT_ADDRESS_FIRST, /* a view */
    TEXT_LENGTH_FIRST,
};

enum text_form type_text_form(Dwarf_Die *type);

/* If the type is an instance of that template of namespace std, sets its first argument. */
bool type_is_std(Dwarf_Die *type, const char *template, Dwarf_Die *argument);

/* Whether a child of a class takes room in it: a data member, or a base. */
bool die_is_data(Dwarf_Die *die);

struct member {
    Dwarf_Die type;
    uint64_t offset;
    unsigned shift, bits; /* of a bit-field; the shift is under 8 */
};

/* False for a virtual base, whose place varies. */
bool member_read(Dwarf_Die *die, struct member *member);

/* The name with its namespaces and classes, as a new string. */
char *die_full_name(Dwarf_Die *die);

/* An enumeration's names, by their values cut to its size. */
GHashTable *type_enumerators(Dwarf_Die *type);

/* The low `bits` of a word, extended as a signed number or not. */
uint64_t extend_bits(uint64_t word, unsigned bits, bool is_signed);
