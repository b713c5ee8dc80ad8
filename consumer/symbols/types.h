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

/* An enumeration's names, by their values cut to its size. */
GHashTable *type_enumerators(Dwarf_Die *type);

/* The low `bits` of a word, extended as a signed number or not. */
uint64_t extend_bits(uint64_t word, unsigned bits, bool is_signed);
