#include "fs/store/store.h"

#include <unistd.h>

#include "emul/text/text.h"

static char zeroes[TRANSFER_LIMIT_BYTES];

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
    explicit_bzero(zeroes, sizeof(zeroes)); /* the kernel is slow to pin pages never written */
    shared_mutex_init(&store->pages.mutex);
    shared_mutex_init(&store->pages.fresh_mutex);
    if (!(store->workers = workers_create(error)))
        return false;
    store->prefault = prefault_create(store->workers);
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
    workers_destroy(store->workers);
    prefault_destroy(store->prefault);
    if (store->kind == STORE_FOLDER) {
        close(store->folder_fd);
        close(store->lock_fd);
    }
    free(store->path);
    *store = (struct store){ 0 };
}

void read_zeroes(struct transfer *transfer)
{
    transfer->data = zeroes;
    transfer->done_bytes = transfer->bytes;
}

static void forget_move(UNUSED struct blob *blob, struct transfer *transfer)
{
    if (transfer->kind == TRANSFER_READ)
        read_zeroes(transfer);
    transfer->done_bytes = transfer->bytes;
}

static bool always_quick(UNUSED const struct blob *blob, UNUSED const struct transfer *transfer)
{
    return true;
}

struct blob *blob_create(struct store *store)
{
    static const struct blob_ops forgetful = { forget_move, always_quick };

    assert(store->kind != STORE_FOLDER);
    if (store->kind == STORE_MEMORY)
        return memory_blob_create(store);

    struct blob *blob = xcalloc(1, sizeof(*blob));

    blob_init(blob, &forgetful, store, -1);
    return blob;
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
