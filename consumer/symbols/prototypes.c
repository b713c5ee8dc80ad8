/* The values of a function that has no debug information. */
#include "symbols/prototypes.h"

#include <ringbuf/plan.h>
#include <string.h>

#include "symbols/expression.h"

/* `char *` is a text to read; a buffer is `void *`. No function has more than six parameters. */
static const char *const prototypes[] = {
    "void *malloc(size_t size)",
    "void *calloc(size_t count, size_t size)",
    "void *realloc(void *block, size_t size)",
    "void *reallocarray(void *block, size_t count, size_t size)",
    "void *aligned_alloc(size_t alignment, size_t size)",
    "int posix_memalign(void *place, size_t alignment, size_t size)",
    "void free(void *block)",
    "void *mmap(void *address, size_t length, int protection, int flags, int fd, long offset)",
    "int munmap(void *address, size_t length)",
    "void *memcpy(void *to, void *from, size_t size)",
    "void *memmove(void *to, void *from, size_t size)",
    "void *memset(void *to, int byte, size_t size)",
    "int memcmp(void *left, void *right, size_t size)",
    "void *memchr(void *start, int byte, size_t size)",
    "size_t strlen(char *text)",
    "int strcmp(char *left, char *right)",
    "int strncmp(char *left, char *right, size_t size)",
    "int strcasecmp(char *left, char *right)",
    "int strcoll(char *left, char *right)",
    "char *strchr(char *text, int byte)",
    "char *strrchr(char *text, int byte)",
    "char *strstr(char *text, char *part)",
    "char *strcpy(void *to, char *from)",
    "char *strcat(char *to, char *from)",
    "char *strdup(char *text)",
    "char *strerror(int number)",
    "int atoi(char *text)",
    "long strtol(char *text, void *end, int base)",
    "size_t strtoul(char *text, void *end, int base)",
    "double strtod(char *text, void *end)",
    "int open(char *path, int flags)",
    "int openat(int directory, char *path, int flags)",
    "int creat(char *path, unsigned mode)",
    "int close(int fd)",
    "long read(int fd, void *buffer, size_t size)",
    "long write(int fd, void *buffer, size_t size)",
    "long pread(int fd, void *buffer, size_t size, long offset)",
    "long pwrite(int fd, void *buffer, size_t size, long offset)",
    "long lseek(int fd, long offset, int whence)",
    "int fsync(int fd)",
    "int fdatasync(int fd)",
    "int fcntl(int fd, int command)",
    "int ioctl(int fd, size_t request)",
    "int dup2(int fd, int copy)",
    "int stat(char *path, void *status)",
    "int lstat(char *path, void *status)",
    "int fstat(int fd, void *status)",
    "int fstatat(int directory, char *path, void *status, int flags)",
    "int access(char *path, int mode)",
    "int unlink(char *path)",
    "int rename(char *from, char *to)",
    "int mkdir(char *path, unsigned mode)",
    "int rmdir(char *path)",
    "int chdir(char *path)",
    "long readlink(char *path, void *buffer, size_t size)",
    "char *realpath(char *path, void *buffer)",
    "void *opendir(char *path)",
    "void *fopen(char *path, char *mode)",
    "void *fdopen(int fd, char *mode)",
    "int fclose(void *stream)",
    "int fflush(void *stream)",
    "size_t fread(void *buffer, size_t size, size_t count, void *stream)",
    "size_t fwrite(void *buffer, size_t size, size_t count, void *stream)",
    "char *fgets(void *buffer, int size, void *stream)",
    "int fputs(char *text, void *stream)",
    "int puts(char *text)",
    "int putchar(int byte)",
    "int printf(char *format)",
    "int fprintf(void *stream, char *format)",
    "int snprintf(void *buffer, size_t size, char *format)",
    "int __printf_chk(int flag, char *format)",
    "int __fprintf_chk(void *stream, int flag, char *format)",
    "int socket(int domain, int type, int protocol)",
    "int connect(int fd, void *address, unsigned length)",
    "int bind(int fd, void *address, unsigned length)",
    "int listen(int fd, int backlog)",
    "int accept(int fd, void *address, void *length)",
    "int accept4(int fd, void *address, void *length, int flags)",
    "long send(int fd, void *buffer, size_t size, int flags)",
    "long recv(int fd, void *buffer, size_t size, int flags)",
    "int getaddrinfo(char *node, char *service, void *hints, void *result)",
    "int poll(void *fds, size_t count, int timeout)",
    "int epoll_wait(int fd, void *events, int count, int timeout)",
    "char *getenv(char *name)",
    "int setenv(char *name, char *value, int overwrite)",
    "char *setlocale(int category, char *locale)",
    "void *dlopen(char *path, int flags)",
    "void *dlsym(void *handle, char *name)",
    "int fork()",
    "int execve(char *path, void *argv, void *environment)",
    "int execvp(char *file, void *argv)",
    "int system(char *command)",
    "int waitpid(int process, void *status, int options)",
    "int kill(int process, int signal)",
    "void exit(int status)",
    "unsigned sleep(unsigned seconds)",
    "int usleep(unsigned microseconds)",
    "int pthread_mutex_lock(void *mutex)",
    "int pthread_mutex_unlock(void *mutex)",
    "double sqrt(double x)",
    "double pow(double x, double y)",
    "double exp(double x)",
    "double log(double x)",
};

static const struct type {
    const char *name;
    enum reading_as as;
    unsigned bits;
} types[] = {
    {"int", AS_SIGNED, 32},      {"unsigned", AS_UNSIGNED, 32}, {"long", AS_SIGNED, 64},
    {"size_t", AS_UNSIGNED, 64}, {"double", AS_REAL, 64},       {"char *", AS_STRING, 64},
    {"void *", AS_POINTER, 64},
};

static const struct type whole_register = {"register", AS_UNSIGNED, 64};

/* A parameter, or the result. */
struct declared {
    const struct type *type; /* NULL for void */
    char name[16];
    int place;
};

#define RESULT PLACE_VECTORS /* its index among them */

/* Reads a type and a name. */
static struct declared read_declared(const char *text)
{
    struct declared read = {0};
    for (size_t i = 0; i < G_N_ELEMENTS(types); i++)
        read.type = g_str_has_prefix(text, types[i].name) ? &types[i] : read.type;
    text += strlen(read.type ? read.type->name : "void");
    text += *text == ' ';
    g_strlcpy(read.name, text, MIN(strcspn(text, "(,)") + 1, sizeof read.name));
    return read;
}

static void read_prototype(const char *prototype, struct declared all[RESULT + 1])
{
    int general = 0, vectors = PLACE_VECTORS;
    for (const char *at = strchr(prototype, '('); *at != ')' && at[1] != ')';
         at += 1 + strcspn(at + 1, ",)")) {
        struct declared *next = &all[general + vectors - PLACE_VECTORS];
        *next = read_declared(at + 1 + (*at == ','));
        next->place = next->type && next->type->as == AS_REAL ? vectors++ : general++;
    }
    const struct type *type = read_declared(prototype).type;
    all[RESULT] = (struct declared){type, "return",
                                    type && type->as == AS_REAL ? PLACE_VECTORS : PLACE_RESULT};
}

/* open64 is open. */
const char *prototype_of(const char *symbol)
{
    g_autofree char *name = g_strndup(symbol, strcspn(symbol, "@"));
    if (g_str_has_suffix(name, "64"))
        name[strlen(name) - 2] = '\0';
    for (size_t i = 0; i < G_N_ELEMENTS(prototypes); i++) {
        if (strcmp(read_declared(prototypes[i]).name, name) == 0)
            return prototypes[i];
    }
    return NULL;
}

char *prototype_parameter_names(const char *prototype)
{
    struct declared all[RESULT + 1] = {0};
    read_prototype(prototype, all);
    GString *names = g_string_new(" ");
    for (int i = 0; i < RESULT && all[i].type; i++)
        g_string_append_printf(names, "%s ", all[i].name);
    return g_string_free(names, false);
}

static struct parameter send(const struct declared *declared, const char *name, bool is_result,
                             struct fetches *fetches)
{
    const struct type *type = declared->type;
    struct route route = route_from(FETCH_PLACE, declared->place, is_result);
    return (struct parameter){
        g_strdup(name),
        g_strdup(type->name),
        fetches_send(fetches, &route, type->as == AS_STRING ? FETCH_SEND_STRING : FETCH_SEND_WORD,
                     NULL),
        type->as,
        .bits = type->bits,
        .at_exit = is_result};
}

void prototype_add_arguments(GArray *signature, const char *prototype, struct fetches *fetches)
{
    struct declared all[RESULT + 1] = {0};
    read_prototype(prototype, all);
    for (int i = 0; i <= RESULT; i++) {
        if (!all[i].type)
            continue;
        struct parameter parameter = send(&all[i], all[i].name, i == RESULT, fetches);
        parameter.is_result = i == RESULT;
        g_array_append_val(signature, parameter);
    }
}

/* Its index, or -1. */
static int find(const struct declared all[RESULT + 1], const expression *parsed)
{
    for (int i = 0; i < RESULT; i++) {
        if (expression_argument(parsed) == i || strcmp(all[i].name, parsed->name) == 0)
            return i;
    }
    return expression_is_of_result(parsed) ? RESULT : -1;
}

struct parameter prototype_value(const char *prototype, const char *text, bool is_for_exit,
                                 struct fetches *fetches)
{
    struct declared all[RESULT + 1] = {[RESULT] = {&whole_register, .place = PLACE_RESULT}};
    if (prototype)
        read_prototype(prototype, all);
    g_auto(expression) parsed = {0};
    int index =
        expression_parse(&parsed, text, NULL) && !parsed.accesses->len ? find(all, &parsed) : -1;
    if (index >= 0 && index < RESULT && !all[index].type)
        all[index] = (struct declared){&whole_register, .place = index};
    if (index >= 0 && all[index].type && (index < RESULT || is_for_exit))
        return send(&all[index], text, index == RESULT, fetches);
    return (struct parameter){
        g_strdup(text), g_strdup(""), -1,
        .problem = prototype ? g_strdup_printf("%s is no value of %s here", text, prototype)
                             : g_strdup("without debug information, a function has only arg0 to "
                                        "arg5, and retval at its exit")};
}
