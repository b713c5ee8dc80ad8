/* The compiler has marked each function that is to be traced with a call of __fentry__, and gcc has
 * marked its exits with calls of __return__. This pass makes sites of those marks, finds clang's
 * exits, and adds what follows tail calls, exceptions and Boost's fibers. It leaves inline assembly
 * alone. */
#include "rewrite.h"

#include <ringbuf/inline_sites.h>
#include <ringbuf/stubs.h>
#include <string.h>

#include "blocks.h"
#include "function.h"
#include "graph.h"

#define CALLS_PER_STUB 4

struct pass {
    GString *out;
    GArray *lines;
    struct rewriting options;
    struct blocks blocks; /* only if the options ask for them */
    struct function function;
    const struct line *label;   /* the latest function's name */
    const struct line *landing; /* a longjmp may come back after this line */
    bool is_intel, has_other_conventions, has_changed;
    unsigned kinds; /* a bit for each that it has made */
    unsigned calls, tail_calls, labels;
};

static void copy(struct pass *pass, const char *start, const char *end)
{
    g_string_append_len(pass->out, start, end - start);
}

/* Adds statements, in AT&T's syntax, to the line that is being written. */
G_GNUC_PRINTF(2, 3) static void emit(struct pass *pass, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    g_string_append(pass->out, pass->is_intel ? "\t.att_syntax; " : "\t");
    g_string_append_vprintf(pass->out, format, arguments);
    g_string_append(pass->out, pass->is_intel ? "; .intel_syntax noprefix; " : "; ");
    va_end(arguments);
    pass->has_changed = true;
}

static void emit_aligned_call(struct pass *pass, const char *function)
{
    emit(pass,
         "push %%rax; .cfi_adjust_cfa_offset 8; call %s; pop %%rax; .cfi_adjust_cfa_offset -8",
         function);
}

/* gcc leaves %r10 and %r11 free at an entry, but some of clang's conventions do not. Nothing is
 * known of what a naked function does, so its exit follows at once. */
static void enter(struct pass *pass)
{
    static const char *const entries[] = {[KIND_HOOK] = "call __fentry__",
                                          [KIND_SAVING_HOOK] = "call foldt_enter",
                                          [KIND_COMPACT] = "call foldt_compact_entry",
                                          [KIND_INLINE] = INLINE_ENTRY};
    const struct function *function = &pass->function;
    enum site_kind_number kind =
        function->is_ordinary && !function->reads_rax                         ? pass->options.entry
        : function->by_clang || function->is_naked || function->keeps_scratch ? KIND_SAVING_HOOK
                                                                              : KIND_HOOK;
    pass->kinds |= 1U << kind;
    emit(pass, "%s", entries[kind]);
    if (function->is_naked)
        emit(pass, "call foldt_leave_naked");
    else if (pass->options.for_gprof)
        emit(pass, "push %%rbp; .cfi_adjust_cfa_offset 8; mov %%rsp, %%rbp; "
                   "call *mcount@GOTPCREL(%%rip); pop %%rbp; .cfi_adjust_cfa_offset -8");
}

/* Only a plain return can be made elsewhere. `next` follows the site, and may be NULL. */
static void leave(struct pass *pass, const struct line *next)
{
    bool is_plain = next && starts(next, "ret") &&
                    next->operands + strspn(next->operands, " \t") == next->comment;
    emit(pass, "%s", is_plain && pass->function.is_ordinary ? INLINE_EXIT : "call __return__");
}

static bool is_indirect(const struct line *jump)
{
    const char *operand = jump->operands + strspn(jump->operands, " \t");
    bool is_register = operand[0] == 'r' && strcspn(operand, " \t\n#") <= 3;
    return (*operand == '*' || *operand == '[' || is_register || names(jump, "PTR") ||
            contains(operand, jump->comment, "_thunk_r") ||
            contains(operand, jump->comment, "_retpoline_")) &&
           !contains(operand, jump->comment, "@GOTPCREL");
}

static void copy_jump(struct pass *pass, const struct line *jump)
{
    g_string_append(pass->out, "jmp");
    copy(pass, jump->operands, jump->comment);
    g_string_append(pass->out, "; ");
}

/* <ringbuf/switches.h> knows this shape. A coroutine that hands over to another is not its caller,
 * and so exits first. The hook for blocks needs a true return address. */
static void tail_call(struct pass *pass, const struct line *jump)
{
    if (names(jump, BLOCK_MARK)) {
        if (!pass->options.has_blocks)
            emit_aligned_call(pass, BLOCK_MARK);
        emit(pass, "call __return__; ret");
        return;
    }
    bool hands_over = pass->function.is_coroutine && is_indirect(jump);
    unsigned n = pass->labels++;
    if (hands_over)
        emit(pass, "call __return__");
    else
        emit(pass, ".byte 0xe9; .long .Lfoldt_on%u - .Lfoldt_jump%u; .Lfoldt_jump%u:", n, n, n);
    copy_jump(pass, jump);
    if (hands_over)
        return;
    /* The .reloc keeps the stubs from a linker that collects unused sections. */
    emit(pass,
         ".Lfoldt_on%u: mov %%r11, -16(%%rsp); lea .Lfoldt_back%u(%%rip), %%r11; .byte 0xe9; "
         ".long foldt_tail_call - . - 4; .Lfoldt_back%u: .reloc ., R_X86_64_NONE, "
         "foldt_tail_call_stubs; "
         "mov -16(%%rsp), %%r11",
         n, n, n);
    copy_jump(pass, jump);
    pass->tail_calls++;
}

static void conditional_tail_call(struct pass *pass, const struct line *jump)
{
    unsigned n = pass->labels++;
    emit(pass, "%.*s .Lfoldt_taken%u; jmp .Lfoldt_past%u; .Lfoldt_taken%u:",
         (int)(jump->operands - jump->word), jump->word, n, n, n);
    tail_call(pass, jump);
    emit(pass, ".Lfoldt_past%u:", n);
}

static bool is_gcc_tail_call(const struct line *mark, const struct line *jump)
{
    return mark && jump && calls(mark, "__return__") && starts(jump, "jmp") &&
           !contains(jump->operands, jump->comment, ".LIND");
}

/* The user's own -finstrument-functions must not reach the hooks of those names that foldt has. */
static bool redirect_own_hooks(struct pass *pass, const struct line *line)
{
    static const char prefix[] = "__cyg_profile_func_";
    if (!names(line, "__cyg_profile_func_enter") && !names(line, "__cyg_profile_func_exit"))
        return false;
    const char *name = strstr(line->operands, prefix);
    copy(pass, line->start, name);
    g_string_append(pass->out, "foldt_users_hook_");
    copy(pass, name + strlen(prefix), line->end);
    return pass->has_changed = true;
}

static bool returns_twice(const struct line *line)
{
    return calls(line, "setjmp") || calls(line, "_setjmp") || calls(line, "__sigsetjmp") ||
           calls(line, "vfork");
}

/* These return whether they have replaced the line. */
static bool rewrite_exit(struct pass *pass, const struct line *line)
{
    bool is_tail_call = pass->function.by_clang
                            ? *line->word == 'j' && contains(line->comment, line->end, "TAILCALL")
                            : starts(line, "jmp") &&
                                  is_gcc_tail_call(next_instruction(pass->lines, line, -1), line);
    if (is_tail_call) {
        (starts(line, "jmp") ? tail_call : conditional_tail_call)(pass, line);
        return true;
    }
    if (pass->function.by_clang && starts(line, "ret"))
        leave(pass, line);
    if (!calls(line, "__return__"))
        return false;
    const struct line *next = next_instruction(pass->lines, line, 1);
    if (!is_gcc_tail_call(line, next))
        leave(pass, next);
    return true;
}

static bool rewrite_instruction(struct pass *pass, const struct line *line)
{
    const struct function *function = &pass->function;
    bool is_transfer = starts(line, "call") || starts(line, "jmp");
    if (calls(line, "__fentry__")) {
        if (!function->is_nameless)
            enter(pass);
        return pass->has_changed = true;
    }
    if (function->is_traced && returns_twice(line)) {
        const struct line *next = next_instruction(pass->lines, line, 1);
        pass->landing = next && starts(next, "endbr") ? next : line;
    }
    if ((function->is_naked || pass->options.has_blocks) && calls(line, BLOCK_MARK))
        return pass->has_changed = true;
    if (is_transfer && (contains(line->operands, line->comment, "jump_fcontext") ||
                        contains(line->operands, line->comment, "ontop_fcontext")))
        emit(pass, "call foldt_boost_jump");
    if (is_transfer && contains(line->operands, line->comment, "make_fcontext"))
        emit(pass, "call foldt_boost_make");
    if (function->is_traced && redirect_own_hooks(pass, line))
        return true;
    pass->calls += starts(line, "call") && !names(line, "__return__");
    /* gcc writes this mark in AT&T's syntax, whatever the rest is in. */
    if (pass->is_intel && (starts(line, "pushq\t%r10") || starts(line, "popq\t%r10"))) {
        emit(pass, "%.*s", (int)(line->comment - line->word), line->word);
        return true;
    }
    return function->is_traced && rewrite_exit(pass, line);
}

/* Returns whether it has replaced the line. */
static bool add_blocks(struct pass *pass, const struct line *line)
{
    const GString *insertion = g_hash_table_lookup(pass->blocks.insertions, line);
    const char *replacement = g_hash_table_lookup(pass->blocks.replacements, line);
    if (insertion)
        emit(pass, "%s", insertion->str);
    if (replacement)
        g_string_append(pass->out, replacement);
    return replacement;
}

static void rewrite_line(struct pass *pass, const struct line *line)
{
    if (pass->options.has_blocks && add_blocks(pass, line))
        return;
    if (is_instruction(line) && rewrite_instruction(pass, line))
        return;
    if (!line->is_inline && starts(line, ".cfi_startproc")) {
        pass->function = study_function(pass->lines, line, pass->label, &pass->function);
        pass->function.is_ordinary &= !pass->function.by_clang || !pass->has_other_conventions;
        if (pass->function.is_traced && !pass->function.has_personality) {
            emit(pass, ".cfi_startproc; .cfi_personality 0x1b, foldt_personality");
            return;
        }
    }
    copy(pass, line->start, line == pass->landing ? line->comment : line->end);
    if (line == pass->landing) {
        g_string_append_c(pass->out, ';');
        emit(pass, "call foldt_landed");
    }
    if (!line->is_inline && (starts(line, ".intel_syntax") || starts(line, ".att_syntax")))
        pass->is_intel = starts(line, ".intel_syntax");
    pass->label = is_function_label(line) ? line : pass->label;
}

/* A build system may link the object without foldt cc, as an installed libtool does. These weak
 * stand-ins then serve as its hooks. The personality routines return _URC_CONTINUE_UNWIND. */
static const char stand_ins[] =
    ".section .text.foldt_stand_ins, \"axG\", @progbits, foldt_stand_ins, comdat\n"
    ".macro foldt_stand_in names:vararg\n"
    ".irp name, \\names\n.weak \\name\n.hidden \\name\n\\name:\n.endr\n"
    ".endm\n"
    "foldt_stand_in foldt_personality, foldt_stub_personality\n"
    "endbr64; mov $8, %eax\n"
    "foldt_stand_in __fentry__, __return__, foldt_enter, foldt_leave_naked, foldt_landed\n"
    "foldt_stand_in foldt_compact_entry, foldt_inline_entry, foldt_inline_exit\n"
    "foldt_stand_in foldt_tail_return, foldt_boost_jump, foldt_boost_make\n"
    "foldt_stand_in foldt_users_hook_enter, foldt_users_hook_exit\n"
    "foldt_stand_in foldt_block, foldt_saving_block\n"
    "ret\n"
    "foldt_stand_in foldt_tail_call\n"
    "notrack jmp *%r11\n"
    ".section .bss.foldt_stand_ins, \"awG\", @nobits, foldt_stand_ins, comdat\n"
    "foldt_stand_in foldt_offsets\n"
    ".zero 8\n"
    ".section .tbss.foldt_stand_ins, \"awTG\", @nobits, foldt_stand_ins, comdat\n"
    "foldt_stand_in foldt_ring\n"
    ".zero 8\n";

/* The linker keeps one note of each name. */
static void add_note(GString *out, const char *name, int type, const char *content)
{
    g_string_append_printf(out,
                           ".section .note.foldt, \"aG\", @note, foldt_sites_%s, comdat\n"
                           ".weak foldt_note_%s; .hidden foldt_note_%s\n"
                           ".balign 4; foldt_note_%s: .long 6, 4, %d; .asciz \"foldt\"; .balign 4\n"
                           ".long %s\n",
                           name, name, name, name, type, content);
}

static void add_notes(const struct pass *pass)
{
    for (int kind = 0; pass->kinds >> kind; kind++) {
        g_autofree char *content =
            g_strdup_printf("0x%x", SITES_NOTE_CONTENT(kind, ENCODING_CALLS));
        if (pass->kinds >> kind & 1)
            add_note(pass->out, content + strlen("0x"), ELF_NOTE_SITES, content);
    }
    if (pass->options.has_blocks && pass->blocks.table->len > 0) {
        add_note(pass->out, "blocks", ELF_NOTE_BLOCKS, "foldt_block - .");
        g_string_append(pass->out, pass->blocks.table->str);
    }
}

GString *rewrite(const char *text, size_t length, struct rewriting options)
{
    g_autoptr(GString) out = g_string_sized_new(length + length / 8);
    g_autoptr(GArray) lines = split_lines(text, length);
    struct pass pass = {out, lines, options,
                        .has_other_conventions = may_have_other_conventions(lines)};
    if (options.has_blocks)
        pass.blocks = blocks_place(lines);
    for (unsigned i = 0; i < lines->len; i++) {
        rewrite_line(&pass, &g_array_index(lines, struct line, i));
        g_string_append_c(out, '\n');
    }
    if (pass.kinds)
        g_string_append_printf(out, ".att_syntax\n%s", stand_ins);
    add_notes(&pass);
    if (options.has_blocks)
        blocks_clear(&pass.blocks);
    if (pass.tail_calls > 0) {
        g_string_append_printf(out, ".set .Lfoldt_stubs, %u\n%s",
                               pass.tail_calls + pass.calls / CALLS_PER_STUB,
                               STUBS_AS_TEXT(".Lfoldt_stubs"));
    }
    return pass.has_changed ? g_steal_pointer(&out) : NULL;
}
