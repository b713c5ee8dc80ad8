/* The compiler has marked each function that is to be traced with a call of __fentry__, and gcc has
 * marked its exits with calls of __return__. This pass makes sites of those marks, finds clang's
 * exits, and adds what follows tail calls, exceptions and Boost's fibers. It leaves inline assembly
 * alone. */
#include "rewrite.h"

#include <ringbuf/elf_notes.h>
#include <ringbuf/stubs.h>
#include <string.h>

#define CALLS_PER_STUB 4

/* A line, and the instruction or directive in it. */
struct line {
    const char *start, *end;
    const char *word, *operands, *comment; /* each ends where the next starts */
    bool is_inline;                        /* it is the user's own assembly */
};

/* What lies between .cfi_startproc and .cfi_endproc: a function, or a cold part of one. */
struct function {
    bool is_traced, is_nameless, by_clang, is_naked, is_coroutine, has_personality;
};

struct pass {
    GString *out;
    GArray *lines;
    struct function function;
    const struct line *label, *last_label; /* the latest function's name, and the one before */
    const struct line *landing;            /* a longjmp may come back after this line */
    bool is_intel, for_gprof, by_clang, has_changed, has_sites;
    unsigned calls, tail_calls, labels;
};

static bool contains(const char *start, const char *end, const char *text)
{
    return memmem(start, (size_t)(end - start), text, strlen(text));
}

static bool starts(const struct line *line, const char *text)
{
    return strncmp(line->word, text, strlen(text)) == 0;
}

static bool names(const struct line *line, const char *symbol)
{
    size_t length = strlen(symbol);
    const char *at =
        memmem(line->operands, (size_t)(line->comment - line->operands), symbol, length);
    return at && !g_ascii_isalnum(at[-1]) && at[-1] != '_' && !g_ascii_isalnum(at[length]) &&
           at[length] != '_';
}

static bool calls(const struct line *line, const char *symbol)
{
    return starts(line, "call") && names(line, symbol);
}

/* Compilers indent instructions, and only gcc's mark has a label on its line. */
static bool is_instruction(const struct line *line)
{
    return !line->is_inline && line->word > line->start && g_ascii_isalpha(*line->word);
}

static struct line split(const char *start, const char *end)
{
    struct line line = {start, end, .word = start + (strncmp(start, "1:\t", 3) == 0 ? 2 : 0)};
    line.word += strspn(line.word, " \t");
    const char *comment = memchr(line.word, '#', (size_t)(end - line.word));
    line.comment = comment ? comment : end;
    line.operands = line.word + strcspn(line.word, " \t\n#");
    return line;
}

static GArray *split_lines(const char *text, size_t length)
{
    GArray *lines = g_array_new(false, false, sizeof(struct line));
    bool is_inline = false;
    for (const char *end = text + length, *next = text; text < end; text = next + 1) {
        next = memchr(text, '\n', (size_t)(end - text));
        next = next ? next : end;
        struct line line = split(text, next);
        line.is_inline = is_inline =
            starts(&line, "#APP") || (is_inline && !starts(&line, "#NO_APP"));
        g_array_append_val(lines, line);
    }
    return lines;
}

static const struct line *end_of_lines(const struct pass *pass)
{
    return &g_array_index(pass->lines, struct line, pass->lines->len);
}

static bool is_function_label(const struct line *line)
{
    return !line->is_inline && starts(line, ".type") &&
           contains(line->operands, line->comment, "@function");
}

static bool has_in_name(const struct line *label, const char *text)
{
    return label && contains(label->operands, label->comment, text);
}

/* A naked function has no instructions of the compiler's but these. */
static bool may_be_in_naked(const struct line *line)
{
    return starts(line, "ud2") || starts(line, "nop") || starts(line, "endbr") ||
           calls(line, "__fentry__") || calls(line, "__sanitizer_cov_trace_pc");
}

/* gcc names a cold part after .cfi_startproc. A function that has no symbol is the compiler's own.
 */
static struct function study(const struct pass *pass, const struct line *line)
{
    struct function function = {0};
    const struct line *label = pass->label;
    bool has_inline = false, has_code = false;
    for (; line < end_of_lines(pass) && (line->is_inline || !starts(line, ".cfi_endproc"));
         line++) {
        has_inline |= line->is_inline;
        function.has_personality |= starts(line, ".cfi_personality");
        label = !has_code && is_function_label(line) ? line : label;
        if (!is_instruction(line))
            continue;
        has_code |= !may_be_in_naked(line);
        if (names(line, "__fentry__")) {
            function.is_traced = true;
            function.by_clang = *line->start != '1';
        }
    }
    function.is_nameless = has_in_name(label, "\t.L") && function.is_traced;
    function.is_naked = has_inline && !has_code && function.is_traced;
    function.is_coroutine = has_in_name(label, ".actor") || has_in_name(label, ".resume");
    /* Under clang, a part has no name of a function, and so it goes by the last one's. */
    if (!function.is_traced && (label == pass->last_label || has_in_name(label, ".cold"))) {
        function.is_traced = pass->function.is_traced;
        function.by_clang = pass->function.by_clang;
    }
    function.is_traced &= !function.is_nameless;
    return function;
}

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
    const struct function *function = &pass->function;
    emit(pass, "call %s", function->by_clang || function->is_naked ? "foldt_enter" : "__fentry__");
    if (function->is_naked)
        emit(pass, "call foldt_leave_naked");
    else if (pass->for_gprof)
        emit(pass, "push %%rbp; .cfi_adjust_cfa_offset 8; mov %%rsp, %%rbp; "
                   "call *mcount@GOTPCREL(%%rip); pop %%rbp; .cfi_adjust_cfa_offset -8");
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

/* <ringbuf/switches.h> knows this shape. A coroutine that hands over to another is not its caller,
 * and so exits first. The hook for blocks needs a true return address. */
static void tail_call(struct pass *pass, const struct line *jump)
{
    if (names(jump, "__sanitizer_cov_trace_pc")) {
        emit_aligned_call(pass, "__sanitizer_cov_trace_pc");
        emit(pass, "call __return__; ret");
        return;
    }
    bool hands_over = pass->function.is_coroutine && is_indirect(jump);
    unsigned n = pass->labels++;
    if (hands_over)
        emit(pass, "call __return__");
    else
        emit(pass, ".byte 0xe9; .long .Lfoldt_on%u - .Lfoldt_jump%u; .Lfoldt_jump%u:", n, n, n);
    g_string_append(pass->out, "jmp");
    copy(pass, jump->operands, jump->comment);
    g_string_append(pass->out, "; ");
    if (hands_over)
        return;
    /* The .reloc keeps the stubs from a linker that collects unused sections. */
    emit(pass,
         ".Lfoldt_on%u: mov %%r11, -16(%%rsp); lea .Lfoldt_back%u(%%rip), %%r11; .byte 0xe9; "
         ".long foldt_tail_call - . - 4; .Lfoldt_back%u: .reloc ., R_X86_64_NONE, "
         "foldt_tail_call_stubs; "
         "mov -16(%%rsp), %%r11; jmp .Lfoldt_jump%u",
         n, n, n, n);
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

static const struct line *next_instruction(const struct pass *pass, const struct line *line,
                                           int step)
{
    const struct line *first = &g_array_index(pass->lines, struct line, 0);
    for (line += step; line >= first && line < end_of_lines(pass); line += step) {
        if (is_instruction(line))
            return line;
    }
    return NULL;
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
    bool is_tail_call =
        pass->function.by_clang
            ? *line->word == 'j' && contains(line->comment, line->end, "TAILCALL")
            : starts(line, "jmp") && is_gcc_tail_call(next_instruction(pass, line, -1), line);
    if (is_tail_call) {
        (starts(line, "jmp") ? tail_call : conditional_tail_call)(pass, line);
        return true;
    }
    if (pass->function.by_clang && starts(line, "ret"))
        emit(pass, "call __return__");
    return calls(line, "__return__") && is_gcc_tail_call(line, next_instruction(pass, line, 1));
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
        const struct line *next = next_instruction(pass, line, 1);
        pass->landing = next && starts(next, "endbr") ? next : line;
    }
    if (function->is_naked && calls(line, "__sanitizer_cov_trace_pc"))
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

static void rewrite_line(struct pass *pass, const struct line *line)
{
    if (is_instruction(line) && rewrite_instruction(pass, line))
        return;
    if (!line->is_inline && starts(line, ".cfi_startproc")) {
        pass->function = study(pass, line);
        pass->last_label = pass->label;
        pass->by_clang |= pass->function.by_clang;
        pass->has_sites |= pass->function.is_traced;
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
    "foldt_stand_in foldt_tail_return, foldt_boost_jump, foldt_boost_make\n"
    "foldt_stand_in foldt_users_hook_enter, foldt_users_hook_exit\n"
    "ret\n"
    "foldt_stand_in foldt_tail_call\n"
    "notrack jmp *%r11\n";

/* The linker keeps one note for each kind. */
static void add_note(GString *out, int content)
{
    g_string_append_printf(out,
                           ".section .note.foldt, \"aG\", @note, foldt_sites_%x, comdat\n"
                           ".balign 4; .long 6, 4, %d; .asciz \"foldt\"; .balign 4; .long %d\n",
                           content, ELF_NOTE_SITES, content);
}

GString *rewrite(const char *text, size_t length, bool for_gprof)
{
    g_autoptr(GString) out = g_string_sized_new(length + length / 8);
    g_autoptr(GArray) lines = split_lines(text, length);
    struct pass pass = {out, lines, .for_gprof = for_gprof};
    for (unsigned i = 0; i < lines->len; i++) {
        rewrite_line(&pass, &g_array_index(lines, struct line, i));
        g_string_append_c(out, '\n');
    }
    if (pass.has_sites) {
        g_string_append_printf(out, ".att_syntax\n%s", stand_ins);
        add_note(out,
                 SITES_NOTE_CONTENT(pass.by_clang ? KIND_SAVING_HOOK : KIND_HOOK, ENCODING_CALLS));
    }
    if (pass.tail_calls > 0) {
        g_string_append_printf(out, ".set .Lfoldt_stubs, %u\n%s",
                               pass.tail_calls + pass.calls / CALLS_PER_STUB,
                               STUBS_AS_TEXT(".Lfoldt_stubs"));
    }
    return pass.has_changed ? g_steal_pointer(&out) : NULL;
}
