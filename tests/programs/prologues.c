/* Functions whose first instructions are hard to move (moved_*), or must stay (left_*). Each is
 * called with %r10 and %r11 set, since gcc may count on a known function to leave them alone. */
#include <stdio.h>
#include <stdlib.h>

#define FUNCTION(name, code)                                                                  \
    __asm__(".text; .p2align 4; .type " #name ", @function\n" #name ": .cfi_startproc\n" code \
            "\n.cfi_endproc; .size " #name ", . - " #name "\n.p2align 4");                    \
    extern const char name[]
#define PUSHED ".cfi_adjust_cfa_offset 8;"
#define POPPED ".cfi_adjust_cfa_offset -8;"

__asm__(".data; seven: .quad 7; pointer: .quad twice; .text\n"
        "twice: .cfi_startproc; lea (%rdi, %rdi), %rax; ret; .cfi_endproc");

FUNCTION(moved_load, "mov seven(%rip), %rax; add %rdi, %rax; ret");
FUNCTION(moved_comparison, "cmpl $7, seven(%rip); sete %al; movzbl %al, %eax; ret");
FUNCTION(moved_branch, "test %edi, %edi; jz 1f; mov $5, %eax; ret; 1: mov $9, %eax; ret");
FUNCTION(moved_far_branch, "test %edi, %edi; {disp32} jz twice; mov $5, %eax; ret");
FUNCTION(moved_jump, "{disp32} jmp twice");
FUNCTION(moved_jump_through_memory, "jmp *pointer(%rip)");
FUNCTION(moved_call, "push %rbx;" PUSHED "call twice; pop %rbx;" POPPED "inc %rax; ret");
FUNCTION(moved_call_through_memory,
         "push %rbx;" PUSHED "call *pointer(%rip); pop %rbx;" POPPED "ret");
FUNCTION(moved_into_padding, "mov %edi, %eax; ret");
FUNCTION(moved_after_endbr, "endbr64; lea 3(%rdi), %rax; ret");

FUNCTION(left_loop, "1: sub $3, %rdi; jg 1b; mov %rdi, %rax; ret");
FUNCTION(left_entered, "xor %eax, %eax; 1: inc %rax; sub $999, %rdi; jg 1b; ret");
FUNCTION(left_with_table, "jmp 2f; 1: mov %edi, %eax; ret\n"
                          "2: lea 3f(%rip), %rcx; movslq (%rcx), %rax; add %rcx, %rax; jmp *%rax\n"
                          ".section .rodata; .balign 4; 3: .long 1b - 3b; .text");
FUNCTION(left_counting, "mov %edi, %ecx; jrcxz 1f; inc %ecx; 1: mov %ecx, %eax; ret");
FUNCTION(left_early_call, "push %rbx;" PUSHED "call *%rsi; pop %rbx;" POPPED "ret");
FUNCTION(left_reader, "mov (%rsp), %rax; sub %rdx, %rax; ret");
FUNCTION(left_popper, "pop %rax;" POPPED ".cfi_register %rip, %rax; push %rax;" PUSHED
                      ".cfi_offset %rip, -8; sub %rdx, %rax; ret");
__asm__(".type left_bare, @function; left_bare: lea 1(%rdi), %rax; ret; .size left_bare, 5\n"
        ".type left_short, @function; left_short: .cfi_startproc; mov %edi, %eax; ret\n"
        ".cfi_endproc; .size left_short, 3; mov %edi, %eax; ret");
extern const char left_bare[], left_short[], twice[];

/* The function gets x, twice(), and its own return address. */
static inline __attribute__((always_inline)) void expect(const char *function, long x, long answer)
{
    register long r10 __asm__("r10") = 10, r11 __asm__("r11") = 11;
    const char *helper = twice;
    long result = (long)function;
    __asm__ volatile("lea 1f(%%rip), %%rdx; call *%%rax; 1:"
                     : "+a"(result), "+D"(x), "+S"(helper), "+r"(r10), "+r"(r11)
                     :
                     : "rcx", "rdx", "memory");
    if (result != answer || r10 != 10 || r11 != 11)
        abort();
}

int main(void)
{
    for (long x = 0; x < 3000; x++) {
        expect(moved_load, x, x + 7);
        expect(moved_comparison, x, 1);
        expect(moved_branch, x, x ? 5 : 9);
        expect(moved_far_branch, x, x ? 5 : 0);
        expect(moved_jump, x, 2 * x);
        expect(moved_jump_through_memory, x, 2 * x);
        expect(moved_call, x, 2 * x + 1);
        expect(moved_call_through_memory, x, 2 * x);
        expect(moved_into_padding, x, x);
        expect(moved_after_endbr, x, x + 3);
    }
    expect(left_loop, 10, -2);
    expect(left_entered, 2000, 3);
    expect(left_with_table, 4, 4);
    expect(left_counting, 4, 5);
    expect(left_early_call, 4, 8);
    expect(left_reader, 0, 0);
    expect(left_popper, 0, 0);
    expect(left_bare, 4, 5);
    expect(left_short, 4, 4);
    puts("ok");
    return 0;
}
