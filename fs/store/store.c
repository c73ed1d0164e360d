#include "fs/store/store.h"

#include <unistd.h>

#include "emul/text/text.h"

/* The least limit of our control group and those above it: Slurm and systemd put theirs on an inner
 * one. `label` is what stands before the group's path in /proc/self/cgroup. */
static uint64_t cgroup_limit_bytes(const char *label, const char *root, const char *file)
{
    struct error ignored;
    AUTO_FREE char *groups = text_read_all("/proc/self/cgroup", 64 * KiB, &ignored);
    const char *line = groups ? strstr(groups, label) : NULL;
    const char *group = line ? line + strlen(label) : "";
    AUTO_FREE char *folder = xasprintf("%.*s/", (int)strcspn(group, "\n"), group);
    uint64_t least_bytes = UINT64_MAX;

    for (char *slash; (slash = strrchr(folder, '/'));) {
        *slash = '\0';

        AUTO_FREE char *path = xasprintf("%s%s/%s", root, folder, file);
        AUTO_FREE char *text = text_read_all(path, KiB, &ignored);
        uint64_t bytes = text ? strtoull(text, NULL, 10) : 0;

        if (bytes > 0)
            least_bytes = MIN(least_bytes, bytes);
    }
    return least_bytes;
}

/* A quarter of the memory that we may use. */
static uint64_t default_limit_bytes(void)
{
    uint64_t host_bytes = (uint64_t)sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE);
    uint64_t v2_bytes = cgroup_limit_bytes("0::", "/sys/fs/cgroup", "memory.max");
    uint64_t v1_bytes =
        cgroup_limit_bytes(":memory:", "/sys/fs/cgroup/memory", "memory.limit_in_bytes");

    return round_down(MIN(host_bytes, MIN(v1_bytes, v2_bytes)) / 4, MiB);
}

static bool parse_limit(struct store *store, const char *size, struct error *error)
{
    double bytes;

    if (!quantity_parse(QUANTITY_SIZE, size, &bytes, error)) {
        error_prefix(error, "--store: ");
        return false;
    }
    store->limit_bytes = (uint64_t)bytes;
    return true;
}

bool store_is_folder(const char *spec)
{
    return spec && !same_text(spec, "none") && !same_text(spec, "memory") &&
           !starts_with(spec, "memory:");
}

bool store_open(struct store *store, const char *spec, const struct scenario *scenario,
                struct error *error)
{
    *store = (struct store){ .kind = STORE_MEMORY, .folder_fd = -1, .lock_fd = -1 };
    memory_store_init(store);
    if (store_is_folder(spec))
        return folder_store_open(store, spec, scenario, error);
    if (!spec || same_text(spec, "memory"))
        store->limit_bytes = default_limit_bytes();
    else if (same_text(spec, "none"))
        store->kind = STORE_NONE;
    else
        return parse_limit(store, strchr(spec, ':') + 1, error);
    return true;
}

void store_close(struct store *store)
{
    pool_destroy(&store->pages);
    pool_destroy(&store->groups);
    if (store->kind == STORE_FOLDER) {
        close(store->folder_fd);
        close(store->lock_fd);
    }
    free(store->path);
    *store = (struct store){ 0 };
}

static void forget_start(UNUSED struct blob *blob, struct transfer *transfer)
{
    if (transfer->kind == TRANSFER_READ)
        memset(transfer->data, 0, transfer->bytes);
    transfer->done_bytes = transfer->bytes;
    transfer->ended(transfer);
}

static int forget_resize(UNUSED struct blob *blob, UNUSED uint64_t bytes)
{
    return 0;
}

static uint64_t forget_allocated_bytes(UNUSED const struct blob *blob)
{
    return 0;
}

static void forget_destroy(UNUSED struct blob *blob)
{
}

struct blob *blob_create(struct store *store)
{
    static const struct blob_ops ops = { forget_start, forget_resize, forget_allocated_bytes,
                                         forget_destroy };
    static struct blob forgetful = { .ops = &ops, .fd = -1 };

    assert(store->kind != STORE_FOLDER);
    return store->kind == STORE_MEMORY ? memory_blob_create(store) : &forgetful;
}

bool store_open_vm(struct store *store, const struct vm_config *vm, struct blob **disk,
                   int *tree_fd, struct error *error)
{
    if (store->kind == STORE_FOLDER)
        return folder_store_open_vm(store, vm, disk, tree_fd, error);
    *disk = blob_create(store);
    *tree_fd = -1;
    return true;
}
