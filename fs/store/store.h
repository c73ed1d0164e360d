/* Where the bytes live. A store knows nothing of time; a blob is the content of one disk or file,
 * and reads as zero wherever nothing was written.
 */
#pragma once

#include "emul/core/pool.h"
#include "emul/scenario/scenario.h"
#include "fs/loop.h"

enum store_kind { STORE_MEMORY, STORE_NONE, STORE_FOLDER };

struct store {
    enum store_kind kind;
    struct loop *loop; /* set before the first transfer */

    uint64_t limit_bytes, used_bytes; /* in memory */
    struct pool pages, groups;

    char *path; /* of the folder */
    int folder_fd, lock_fd;
};

/* `spec` is what --store takes: NULL, "memory", "memory:SIZE", "none" or a folder. A folder is made
 * if need be, locked, and checked against the scenario; on failure no image has changed. */
bool store_open(struct store *store, const char *spec, const struct scenario *scenario,
                struct error *error);
bool store_is_folder(const char *spec);
void store_close(struct store *store); /* after its blobs */

struct blob;

struct blob_ops {
    void (*start)(struct blob *blob, struct transfer *transfer);
    int (*resize)(struct blob *blob, uint64_t bytes); /* 0 or -errno */
    uint64_t (*allocated_bytes)(const struct blob *blob);
    void (*destroy)(struct blob *blob); /* with no transfer under way */
};

struct blob {
    const struct blob_ops *ops;
    struct store *store;
    int fd; /* of a file; else -1 */
};

/* An empty blob, in a store that is no folder. */
struct blob *blob_create(struct store *store);

/* The content of a file in a folder store. It takes the descriptor. */
struct blob *blob_of_file(struct store *store, int fd);

/* A VM's disk, and the descriptor of its tree's folder, or -1 in a store that is no folder. */
bool store_open_vm(struct store *store, const struct vm_config *vm, struct blob **disk,
                   int *tree_fd, struct error *error);

/* For store.c. */
void memory_store_init(struct store *store);
struct blob *memory_blob_create(struct store *store);
bool folder_store_open(struct store *store, const char *path, const struct scenario *scenario,
                       struct error *error);
bool folder_store_open_vm(struct store *store, const struct vm_config *vm, struct blob **disk,
                          int *tree_fd, struct error *error);
