#include "bench/fit/relocate.h"

#include <unistd.h>

#include "emul/text/files.h"
#include "emul/scenario/workload.h"

/* Absolute, without links, and ending in a slash; NULL if it is not there. */
static char *real_folder_of(const char *file)
{
    AUTO_FREE char *folder = path_beside(file, ".");
    AUTO_FREE char *real = realpath(folder, NULL);

    return real ? xasprintf("%s%s", real, real[1] ? "/" : "") : NULL;
}

/* The way from one real folder to another. */
static char *way_between(const char *from, const char *to)
{
    size_t shared = 0;

    for (size_t i = 0; from[i] && from[i] == to[i]; i++)
        shared = from[i] == '/' ? i + 1 : shared;

    char *way = xstrdup(to + shared);

    for (const char *slash = from + shared; (slash = strchr(slash, '/')); slash++) {
        AUTO_FREE char *shorter = way;

        way = xasprintf("../%s", shorter);
    }
    return way;
}

/* A name that is no file is a shipped profile's, and stays. */
static void relocate(struct node *node, const char *new_folder)
{
    if (!node || node->kind != NODE_SCALAR || node->text[0] == '/')
        return;

    AUTO_FREE char *path = path_beside(node->position.line ? node->file : "", node->text);
    AUTO_FREE char *folder = real_folder_of(path);
    const char *slash = strrchr(path, '/');

    if (!folder || access(path, F_OK) != 0 || is_folder(path))
        return;

    AUTO_FREE char *way = new_folder ? way_between(new_folder, folder) : xstrdup(folder);

    free(node->text);
    node->text = xasprintf("%s%s", way, slash ? slash + 1 : path);
}

static void relocate_keys(const struct key *keys, struct node *map, const char *new_folder)
{
    for (; keys && keys->name; keys++) {
        if (keys->type == KEY_PATH)
            relocate(node_get(map, keys->name), new_folder);
    }
}

void relocate_paths(struct node *root, const char *new_file)
{
    AUTO_FREE char *new_folder = new_file ? real_folder_of(new_file) : NULL;
    const struct node *datastores = node_get(root, "datastores");
    const struct node *vms = node_get(root, "vms");

    for (size_t i = 0; i < datastores->count; i++) {
        struct node *drive = node_get(datastores->children[i], "drive");

        relocate(drive->kind == NODE_MAP ? node_get(drive, "profile") : drive, new_folder);
    }
    for (size_t i = 0; i < vms->count; i++) {
        for (enum workload_kind kind = 0; kind < WORKLOAD_KINDS; kind++)
            relocate_keys(workload_forms[kind].keys, node_get(vms->children[i], "workload"),
                          new_folder);
    }
}
