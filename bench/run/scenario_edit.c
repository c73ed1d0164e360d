#include "bench/run/scenario_edit.h"

#include <stdarg.h>
#include <unistd.h>

#include "emul/scenario/override.h"
#include "emul/text/text.h"

void scenario_set(struct node **root, struct error *error, const char *format, ...)
{
    AUTO_FREE char *assignment = NULL;
    va_list arguments;

    va_start(arguments, format);
    if (vasprintf(&assignment, format, arguments) < 0)
        abort();
    va_end(arguments);
    if (*root && !override_apply(*root, assignment, error)) {
        node_free(*root);
        *root = NULL;
    }
}

void node_put_text(struct node *map, const char *key, const char *text)
{
    struct node *value = node_new(NODE_SCALAR, map->file);

    value->text = xstrdup(text);
    node_put(map, key, value);
}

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

    char *way = NULL;

    for (const char *slash = from + shared; (slash = strchr(slash, '/')); slash++)
        text_append(&way, "../");
    text_append(&way, "%s", to + shared);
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

/* For a pipe or a device, paths become absolute. */
bool scenario_save(struct node *root, struct output *output, struct error *error)
{
    AUTO_FREE char *new_folder = output->temporary ? real_folder_of(output->path) : NULL;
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
    node_write(root, output->stream);
    return output_commit(output, error);
}
