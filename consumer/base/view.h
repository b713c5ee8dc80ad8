/* The files as someone else sees them: inside a process's root, and with its rights. Paths named by
 * a program, its debug information or a trace are opened here, so that foldt reads nothing that
 * their author could not. */
#pragma once

#include <glib.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/stat.h>

/* A NULL view stands for our own. */
struct view;

/* NULL if the process is gone. One that has ended still has its rights, but no root. */
struct view *view_of_process(pid_t pid);

struct view *view_ref(struct view *view);
void view_unref(struct view *view);

/* Opens a regular file for reading. A relative path starts at our working directory. Both return -1
 * with errno set. The second looks in our root, and takes only the rights from the view. */
int view_open(const struct view *view, const char *path);
int view_open_here(const struct view *view, const char *path);

/* Calls the function with the view's rights, for a library that opens files by itself. Returns
 * false, without a call, if we cannot take them on. */
bool view_call(const struct view *view, void (*function)(void *), void *argument);

bool view_is_of_our_user(const struct view *view);
bool view_shares_root(const struct view *view, const struct view *other);

/* The views of all who contributed to some results. Adding a new view takes a reference. */
GPtrArray *views_new(void);
void views_add(GPtrArray *views, struct view *view);
void views_add_process(GPtrArray *views, pid_t pid);

/* Adds our root with the rights of the file's owner, unless that is us or root. */
void views_add_owner(GPtrArray *views, const char *path);

/* Opens a file in the first of their roots that has it, if every one of them may read it. */
int views_open(const GPtrArray *views, const char *path);

/* Turns an O_PATH descriptor, which it closes, into one for reading, if it is of a regular file. */
int reopen_regular(int handle);

static inline bool is_same_inode(const struct stat *a, const struct stat *b)
{
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

/* Where an open file is, as we would name it; a new string, or NULL. */
char *path_of_descriptor(int fd);

/* The numbers on a line of /proc/PID/status, such as "Uid"; none if there is no such line. */
GArray *status_numbers(pid_t pid, const char *name);

/* The number by which the process or thread knows itself, in its own namespace. */
pid_t innermost_pid(pid_t pid);
