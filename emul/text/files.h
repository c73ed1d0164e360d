/* Paths, folders, and output files that appear whole or not at all. */
#pragma once

#include <stdio.h>

#include "emul/core/error.h"

/* Written beside its path, and renamed when it is whole. Until then it has no name where the
 * filesystem allows, so a program that is killed leaves nothing. It keeps the mode of a file that
 * it replaces. A pipe, a device or an open descriptor, such as /dev/stdout, is appended to. */
struct output {
    FILE *stream;
    char *path, *temporary;
    bool is_nameless;
};

bool output_open(struct output *output, const char *path, struct error *error);

/* Each closes the output. output_discard also takes one that is zeroed or closed already. */
bool output_commit(struct output *output, struct error *error);
void output_discard(struct output *output);

/* Finds a bad path before long work, and leaves nothing there. */
bool check_writable(const char *path, struct error *error);

bool write_file(const char *path, const char *content, struct error *error);
bool copy_file(const char *from, const char *to, struct error *error);

struct path_list {
    char **paths;
    size_t count;
};

/* The paths of a folder's entries whose names are wanted, with numbers in rising order. The caller
 * destroys the list in any case. */
bool list_folder(struct path_list *list, const char *folder, bool (*is_wanted)(const char *name),
                 struct error *error);
void path_list_destroy(struct path_list *list);

/* Like mkdir -p. */
bool make_folders(const char *path, struct error *error);

/* `path` as seen from the folder that holds `file`. The caller frees it. */
char *path_beside(const char *file, const char *path);

bool is_folder(const char *path); /* leaves errno alone */
bool is_pipe(const char *path);   /* or anything else that can be read only once */

/* Whether both name one regular file or folder, or will once it exists. */
bool is_same_file(const char *a, const char *b);

/* The absolute path without links, as far as it exists; the rest is appended. It works on a
 * mount whose daemon has died. The caller frees it. */
char *resolve_path(const char *path);

/* Whether a resolved path is the resolved `folder`, or lies below it. */
bool is_within(const char *path, const char *folder);

/* Removes a folder and all in it, but nothing on another filesystem or behind a link. */
void remove_tree(const char *path);
