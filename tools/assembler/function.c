/* Studies a function's assembly. */
#include "function.h"

#include <stdlib.h>
#include <string.h>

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

/* The registers that a caller expects to lose, under each of their names. */
static const char *const rax[] = {"rax", "eax", "ax", "al", NULL};
static const char *const scratch[] = {"rcx", "ecx",  "r8",  "r8d", "r9",  "r9d", "r10", "r10d",
                                      "r11", "r11d", "rsi", "esi", "rdi", "edi", NULL};

static bool names_any(const struct line *line, const char *const *words)
{
    while (*words && !names(line, *words))
        words++;
    return *words;
}

/* Whether the instruction's result goes to one of those registers. Only AT&T's syntax, which puts
 * the result last, has percent signs. */
static bool writes(const struct line *line, const char *const *registers)
{
    struct line result = *line;
    const char *comma = memrchr(line->operands, ',', (size_t)(line->comment - line->operands));
    if (comma && contains(line->operands, line->comment, "%"))
        result.operands = comma;
    else if (comma)
        result.comment = strchr(line->operands, ',');
    return !starts(line, "test") && !starts(line, "cmp") && !starts(line, "push") &&
           !contains(result.operands, result.comment, ")") &&
           !contains(result.operands, result.comment, "[") && names_any(&result, registers);
}

/* The ABI passes nothing in %rax but a variadic function's count of vector arguments, which the
 * prologue reads before it calls anything. clang pushes %rax only to align the stack. */
static bool reads_rax(const GArray *lines, const struct line *line)
{
    bool is_first_block = true;
    while ((line = next_instruction(lines, line, 1)) && !starts(line, "call") &&
           !starts(line, "ret")) {
        if (names_any(line, rax) && !starts(line, "push"))
            return !writes(line, rax) && (is_first_block || names(line, "al"));
        is_first_block &= *line->word != 'j';
    }
    return false;
}

/* A function that saves a scratch register has promised more than the ABI asks. gcc gives the
 * register by its number. */
static bool saves_scratch(const struct line *line)
{
    enum { RBX = 3, RBP = 6, R12 = 12 };
    if (!starts(line, ".cfi_offset"))
        return false;
    if (contains(line->operands, line->comment, "%"))
        return names_any(line, scratch) || names_any(line, rax) || names(line, "rdx");
    long number = strtol(line->operands, NULL, 10);
    return number < R12 && number != RBX && number != RBP;
}

/* clang's callers rely on no_caller_saved_registers, and only what a function does shows that it
 * lacks that attribute. */
static bool loses_scratch(const struct line *line)
{
    return (starts(line, "call") && !names(line, "__fentry__")) || writes(line, scratch) ||
           contains(line->comment, line->end, "TAILCALL");
}

/* gcc names a cold part after .cfi_startproc. A function that has no symbol is the compiler's own.
 */
struct function study_function(const GArray *lines, const struct line *line,
                               const struct line *label, const struct function *previous)
{
    struct function function = {.label = label};
    bool has_inline = false, has_code = false, is_nested = false, has_lost_scratch = false;
    for (; line < end_of_lines(lines) && (line->is_inline || !starts(line, ".cfi_endproc"));
         line++) {
        has_inline |= line->is_inline;
        function.has_personality |= starts(line, ".cfi_personality");
        label = !has_code && is_function_label(line) ? line : label;
        function.keeps_scratch |= saves_scratch(line);
        if (!is_instruction(line))
            continue;
        has_code |= !may_be_in_naked(line);
        has_lost_scratch |= loses_scratch(line);
        if (names(line, "__fentry__")) {
            /* A nested function of GNU C pushes its static chain around the mark. */
            is_nested |= starts(line - 1, "push") || contains(line->start, line->end, "%r10");
            function.reads_rax = reads_rax(lines, line);
            function.is_traced = true;
            function.by_clang = *line->start != '1';
        }
    }
    function.is_nameless = has_in_name(label, "\t.L") && function.is_traced;
    function.is_naked = has_inline && !has_code && function.is_traced;
    function.is_coroutine = has_in_name(label, ".actor") || has_in_name(label, ".resume");
    function.keeps_scratch &= !is_nested;
    /* A thunk may pass %rax on without reading it. */
    function.reads_rax |= has_in_name(label, "\t_ZT");
    function.is_ordinary = !is_nested && !function.keeps_scratch && !function.is_naked &&
                           (!function.by_clang || has_lost_scratch);
    /* Under clang, a part has no name of a function, and so it goes by the last one's. */
    if (!function.is_traced && (label == previous->label || has_in_name(label, ".cold"))) {
        function.is_traced = previous->is_traced;
        function.by_clang = previous->by_clang;
        function.is_ordinary = previous->is_ordinary;
    }
    function.is_traced &= !function.is_nameless;
    return function;
}

/* Only the debug information tells. Its values from 192 on are those of LLVM's own conventions. */
bool may_have_other_conventions(const GArray *lines)
{
    bool is_described = false;
    for (const struct line *line = (void *)lines->data; line < end_of_lines(lines); line++) {
        is_described |= contains(line->comment, line->end, "DW_AT_decl_line");
        if (contains(line->comment, line->end, "DW_AT_calling_convention") &&
            strtol(line->operands, NULL, 0) >= 192)
            return true;
    }
    return !is_described;
}
