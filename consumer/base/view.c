/* The files as someone else sees them. */
#include "base/view.h"

#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <linux/capability.h>
#include <linux/magic.h>
#include <linux/openat2.h>
#include <pwd.h>
#include <sys/fsuid.h>
#include <sys/prctl.h>
#include <sys/statfs.h>
#include <sys/syscall.h>
#include <unistd.h>

#define LINK_LIMIT 40 /* in one path, as in Linux */
#define ROOT_LIMIT 64 /* in a list of views; each takes a descriptor */
#define NO_USER ((uid_t)(-1))
#define NOBODY 65534

struct rights {
    uid_t user;
    gid_t group;
    GArray *groups;        /* of gid_t */
    uint64_t capabilities; /* the effective ones */
};

struct view {
    struct rights rights;
    int root; /* -1 if it has none */
    struct {
        uint64_t device, inode, mounts;
    } root_id; /* tells one root from another */
};

static void close_keeping_errno(int fd)
{
    int cause = errno;
    if (fd >= 0)
        close(fd);
    errno = cause;
}

static int refuse(int cause)
{
    errno = cause;
    return -1;
}

static GArray *parse_numbers(const char *status, const char *name, unsigned base)
{
    GArray *numbers = g_array_new(false, false, sizeof(uint64_t));
    g_autofree char *key = g_strconcat("\n", name, ":", NULL);
    char *at = status ? strstr(status, key) : NULL;
    for (at = at ? at + strlen(key) : ""; g_ascii_isxdigit(*(at += strspn(at, " \t")));) {
        uint64_t number = g_ascii_strtoull(at, NULL, base);
        g_array_append_val(numbers, number);
        at += strcspn(at, " \t\n");
    }
    return numbers;
}

static char *read_status(pid_t pid)
{
    g_autofree char *path = g_strdup_printf("/proc/%d/status", pid);
    char *status = NULL;
    g_file_get_contents(path, &status, NULL, NULL);
    return status;
}

GArray *status_numbers(pid_t pid, const char *name)
{
    g_autofree char *status = read_status(pid);
    return parse_numbers(status, name, 10);
}

static uint64_t namespace_of(pid_t pid, const char *kind)
{
    g_autofree char *path = pid ? g_strdup_printf("/proc/%d/ns/%s", pid, kind)
                                : g_strconcat("/proc/self/ns/", kind, NULL);
    struct stat file;
    return stat(path, &file) == 0 ? file.st_ino : 0;
}

static struct view *view_new(uid_t user, gid_t group)
{
    struct view *view = g_atomic_rc_box_new0(struct view);
    view->rights = (struct rights){user, group, g_array_new(false, false, sizeof(gid_t)), 0};
    view->root = -1;
    return view;
}

static bool open_root(struct view *view, pid_t pid)
{
    g_autofree char *path = pid ? g_strdup_printf("/proc/%d/root", pid) : g_strdup("/");
    struct stat root;
    view->root = open(path, O_PATH | O_DIRECTORY | O_CLOEXEC);
    if (view->root < 0 || fstat(view->root, &root) != 0)
        return false;
    view->root_id = (__typeof__(view->root_id)){root.st_dev, root.st_ino, namespace_of(pid, "mnt")};
    return true;
}

struct view *view_of_process(pid_t pid)
{
    g_autofree char *status = read_status(pid);
    g_autoptr(GArray) users = parse_numbers(status, "Uid", 10);
    g_autoptr(GArray) groups = parse_numbers(status, "Gid", 10);
    g_autoptr(GArray) others = parse_numbers(status, "Groups", 10);
    g_autoptr(GArray) capabilities = parse_numbers(status, "CapEff", 16);
    if (users->len < 4 || groups->len < 4)
        return NULL;
    /* The fourth id is the one that file access is checked against. */
    struct view *view = view_new((uid_t)g_array_index(users, uint64_t, 3),
                                 (gid_t)g_array_index(groups, uint64_t, 3));
    for (unsigned i = 0; i < others->len; i++)
        g_array_append_vals(view->rights.groups,
                            &(gid_t){(gid_t)g_array_index(others, uint64_t, i)}, 1);
    /* Anyone can have every capability in a user namespace of their own. */
    if (capabilities->len && namespace_of(pid, "user") == namespace_of(0, "user"))
        view->rights.capabilities = g_array_index(capabilities, uint64_t, 0);
    /* A process that may not be debugged hides its root even from its own user. */
    if (!open_root(view, pid) && errno == EACCES && view_is_of_our_user(view))
        open_root(view, 0);
    return view;
}

struct view *view_ref(struct view *view)
{
    return view ? g_atomic_rc_box_acquire(view) : NULL;
}

static void view_clear(void *data)
{
    struct view *view = data;
    g_array_unref(view->rights.groups);
    close_keeping_errno(view->root);
}

void view_unref(struct view *view)
{
    if (view)
        g_atomic_rc_box_release_full(view, view_clear);
}

bool view_is_of_our_user(const struct view *view)
{
    return !view || view->rights.user == geteuid();
}

bool view_shares_root(const struct view *view, const struct view *other)
{
    return memcmp(&view->root_id, &other->root_id, sizeof view->root_id) == 0;
}

/* Sets the thread's effective capabilities to *wanted, if given, and returns them. */
static uint64_t capabilities(const uint64_t *wanted)
{
    struct __user_cap_header_struct header = {_LINUX_CAPABILITY_VERSION_3, 0};
    struct __user_cap_data_struct sets[2] = {0};
    if (syscall(SYS_capget, &header, sets) == 0 && wanted) {
        sets[0].effective = (uint32_t)*wanted;
        sets[1].effective = (uint32_t)(*wanted >> 32);
        syscall(SYS_capset, &header, sets);
        syscall(SYS_capget, &header, sets);
    }
    return (uint64_t)sets[1].effective << 32 | sets[0].effective;
}

/* Changes this thread only; libc's setgroups would change all threads. */
static bool set_rights(const struct rights *rights, uint64_t ours)
{
    capabilities(&ours);
    bool has_groups = syscall(SYS_setgroups, rights->groups->len, rights->groups->data) == 0;
    setfsgid(rights->group);
    setfsuid(rights->user);
    uint64_t shared = rights->capabilities & ours;
    return capabilities(&shared) == shared && has_groups &&
           (uid_t)setfsuid(NO_USER) == rights->user && (gid_t)setfsgid(NO_USER) == rights->group;
}

bool view_call(const struct view *view, void (*function)(void *), void *argument)
{
    uint64_t ours = capabilities(NULL);
    if (!view || ((view_is_of_our_user(view) || view->rights.user == 0) &&
                  !(ours & ~view->rights.capabilities))) {
        function(argument);
        return true;
    }
    g_autoptr(GArray) groups = g_array_new(false, true, sizeof(gid_t));
    g_array_set_size(groups, (unsigned)MAX(getgroups(0, NULL), 0));
    if (getgroups((int)groups->len, (gid_t *)groups->data) < 0)
        return false;
    const struct rights own = {geteuid(), getegid(), groups, ours};
    /* The kernel resets these two with every change of rights. */
    int is_dumpable = prctl(PR_GET_DUMPABLE), death_signal = 0;
    prctl(PR_GET_PDEATHSIG, &death_signal);
    bool has_rights = set_rights(&view->rights, ours);
    if (has_rights)
        function(argument);
    set_rights(&own, ours);
    prctl(PR_SET_DUMPABLE, is_dumpable);
    prctl(PR_SET_PDEATHSIG, death_signal);
    return has_rights;
}

char *path_of_descriptor(int fd)
{
    g_autofree char *link = g_strdup_printf("/proc/self/fd/%d", fd);
    return g_file_read_link(link, NULL);
}

/* Opening a device may have side effects, and /proc/self is ours whatever our rights. */
int reopen_regular(int handle)
{
    if (handle < 0)
        return -1;
    struct stat file;
    struct statfs system;
    g_autofree char *link = g_strdup_printf("/proc/self/fd/%d", handle);
    bool is_regular = fstat(handle, &file) == 0 && S_ISREG(file.st_mode) &&
                      fstatfs(handle, &system) == 0 && system.f_type != PROC_SUPER_MAGIC &&
                      system.f_type != SYSFS_MAGIC;
    int fd = is_regular ? open(link, O_RDONLY | O_CLOEXEC | O_NONBLOCK) : refuse(EINVAL);
    close_keeping_errno(handle);
    return fd;
}

/* A path that is being followed one name at a time. */
struct walk {
    GArray *handles; /* from the root down, so that ".." never leaves it */
    GString *rest;
    unsigned links;
    uid_t user; /* who must also have access to this path, or NO_USER */
};

static int last_handle(const struct walk *walk)
{
    return g_array_index(walk->handles, int, walk->handles->len - 1);
}

static void close_handle(void *handle)
{
    close_keeping_errno(*(int *)handle);
}

static bool is_open_to(uid_t user, int handle)
{
    struct stat file;
    return user == NO_USER ||
           (fstat(handle, &file) == 0 &&
            (file.st_uid == user || file.st_mode & (S_ISDIR(file.st_mode) ? S_IXOTH : S_IROTH)));
}

/* Another user's link leads only where that user could go. */
static int follow_link(struct walk *walk, uid_t owner)
{
    char target[PATH_MAX];
    ssize_t length = readlinkat(last_handle(walk), "", target, sizeof target);
    if (length <= 0 || ++walk->links > LINK_LIMIT)
        return refuse(ELOOP);
    if (owner != 0 && owner != geteuid() && owner != walk->user)
        walk->user = walk->user == NO_USER ? owner : NOBODY;
    g_string_prepend_len(g_string_prepend_c(walk->rest, '/'), target, length);
    g_array_set_size(walk->handles, *target == '/' ? 1 : walk->handles->len - 1);
    return 0;
}

static int step(struct walk *walk)
{
    size_t length = strcspn(walk->rest->str, "/");
    g_autofree char *name = g_strndup(walk->rest->str, length);
    g_string_erase(walk->rest, 0, (gssize)MIN(length + 1, walk->rest->len));
    if (g_str_equal(name, ".."))
        g_array_set_size(walk->handles, MAX(walk->handles->len - 1, 1));
    if (!*name || g_str_equal(name, ".") || g_str_equal(name, ".."))
        return 0;
    if (!is_open_to(walk->user, last_handle(walk)))
        return refuse(EACCES);
    int handle = openat(last_handle(walk), name, O_PATH | O_NOFOLLOW | O_CLOEXEC);
    g_array_append_val(walk->handles, handle);
    struct stat file;
    if (handle < 0 || fstat(handle, &file) != 0)
        return -1;
    return S_ISLNK(file.st_mode) ? follow_link(walk, file.st_uid) : 0;
}

static int walk_to(int root, const char *path, uid_t user)
{
    g_autoptr(GArray) handles = g_array_new(false, false, sizeof(int));
    g_autoptr(GString) rest = g_string_new(path);
    g_array_set_clear_func(handles, close_handle);
    g_array_append_vals(handles, &(int){fcntl(root, F_DUPFD_CLOEXEC, 3)}, 1);
    struct walk walk = {handles, rest, 0, user};
    while (rest->len > 0) {
        if (step(&walk) != 0)
            return -1;
    }
    return is_open_to(walk.user, last_handle(&walk)) ? fcntl(last_handle(&walk), F_DUPFD_CLOEXEC, 3)
                                                     : refuse(EACCES);
}

struct opening {
    int root;
    const char *path;
    int fd, cause;
};

/* openat2 needs Linux 5.6, and seccomp may forbid it. It would also let root follow anyone's link
 * anywhere. walk_to() covers those cases. */
static void open_in_root(void *data)
{
    struct opening *opening = data;
    struct open_how how = {.flags = O_PATH | O_CLOEXEC,
                           .resolve = RESOLVE_IN_ROOT | RESOLVE_NO_MAGICLINKS |
                                      (setfsuid(NO_USER) == 0 ? RESOLVE_NO_SYMLINKS : 0)};
    int handle = (int)syscall(SYS_openat2, opening->root, opening->path, &how, sizeof how);
    if (handle < 0 && errno != ENOENT && errno != EACCES)
        handle = walk_to(opening->root, opening->path, NO_USER);
    opening->fd = reopen_regular(handle);
    opening->cause = errno;
}

/* If we cannot take on the view's rights, the permission bits must allow its user access. */
static int open_as(const struct view *view, int root, const char *path)
{
    if (root < 0 || strlen(path) >= PATH_MAX)
        return refuse(ENOENT);
    g_autofree char *directory = *path == '/' ? NULL : g_get_current_dir();
    g_autofree char *absolute = g_strconcat(directory ? directory : "", "/", path, NULL);
    struct opening opening = {root, absolute, -1, 0};
    if (!view_call(view, open_in_root, &opening))
        return reopen_regular(walk_to(root, absolute, view->rights.user));
    return opening.fd >= 0 ? opening.fd : refuse(opening.cause);
}

int view_open_here(const struct view *view, const char *path)
{
    int root = open("/", O_PATH | O_CLOEXEC), fd = open_as(view, root, path);
    close_keeping_errno(root);
    return fd;
}

int view_open(const struct view *view, const char *path)
{
    return view ? open_as(view, view->root, path) : view_open_here(NULL, path);
}

/* A program may be reaped on another thread than the one that writes its results. */
static GMutex views_mutex;

GPtrArray *views_new(void)
{
    return g_ptr_array_new_with_free_func((GDestroyNotify)view_unref);
}

static bool same_rights(const struct rights *a, const struct rights *b)
{
    return a->user == b->user && a->group == b->group && a->capabilities == b->capabilities &&
           a->groups->len == b->groups->len &&
           (!a->groups->len ||
            memcmp(a->groups->data, b->groups->data, a->groups->len * sizeof(gid_t)) == 0);
}

void views_add(GPtrArray *views, struct view *view)
{
    if (!view)
        return;
    G_GNUC_UNUSED g_autoptr(GMutexLocker) lock = g_mutex_locker_new(&views_mutex);
    bool adds_root = view->root >= 0 && views->len < ROOT_LIMIT;
    for (unsigned i = 0; i < views->len; i++) {
        const struct view *known = views->pdata[i];
        if (same_rights(&known->rights, &view->rights) &&
            (!adds_root || view_shares_root(known, view)))
            return;
    }
    g_ptr_array_add(views, view_ref(view));
}

void views_add_process(GPtrArray *views, pid_t pid)
{
    struct view *view = view_of_process(pid);
    views_add(views, view);
    view_unref(view);
}

void views_add_owner(GPtrArray *views, const char *path)
{
    struct stat file;
    if (stat(path, &file) != 0 || file.st_uid == 0 || file.st_uid == geteuid())
        return;
    struct passwd entry, *known = NULL;
    char strings[4096];
    getpwuid_r(file.st_uid, &entry, strings, sizeof strings, &known);
    struct view *view = view_new(file.st_uid, known ? known->pw_gid : NOBODY);
    gid_t groups[256];
    int count = G_N_ELEMENTS(groups);
    if (known && getgrouplist(known->pw_name, known->pw_gid, groups, &count) > 0)
        g_array_append_vals(view->rights.groups, groups, (unsigned)count);
    open_root(view, 0);
    views_add(views, view);
    view_unref(view);
}

int views_open(const GPtrArray *views, const char *path)
{
    G_GNUC_UNUSED g_autoptr(GMutexLocker) lock = g_mutex_locker_new(&views_mutex);
    if (!views || views->len == 0)
        return view_open(NULL, path);
    int fd = -1;
    for (unsigned i = 0; i < views->len && fd < 0; i++) {
        const struct view *rooted = views->pdata[i];
        struct stat first, file;
        for (unsigned j = 0; j < views->len && (j == 0 || fd >= 0); j++) {
            close_keeping_errno(fd);
            fd = open_as(views->pdata[j], rooted->root, path);
            if (fd >= 0 &&
                (fstat(fd, j ? &file : &first) != 0 || (j && !is_same_inode(&file, &first)))) {
                close(fd);
                fd = refuse(ESTALE);
            }
        }
    }
    return fd;
}

pid_t innermost_pid(pid_t pid)
{
    g_autoptr(GArray) numbers = status_numbers(pid, "NSpid");
    return numbers->len ? (pid_t)g_array_index(numbers, uint64_t, numbers->len - 1) : pid;
}
