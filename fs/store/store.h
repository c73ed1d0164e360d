/* Where the bytes live: in memory, in a folder, or nowhere. A store knows nothing of time. */
#pragma once

#include <stdatomic.h>

#include "emul/scenario/scenario.h"
#include "fs/prefault.h"
#include "fs/store/blob.h"

/* The largest read or write that the kernel sends in one piece. */
#define TRANSFER_LIMIT_BYTES MiB

enum store_kind { STORE_MEMORY, STORE_NONE, STORE_FOLDER };

/* The pages of a memory store that no blob has. */
struct page_supply {
    pthread_mutex_t mutex, fresh_mutex; /* for `used`, and for `fresh` */
    char *used;                         /* chained through their first word */
    struct page_run {
        char *chunk;
        size_t left;
    } touched, fresh; /* the timekeeper's, and the workers' */
};

struct store {
    enum store_kind kind;
    bool is_thin; /* fallocate takes no room */
    struct workers *workers;
    struct prefault *prefault;
    atomic_uint closing; /* blobs that have yet to free their room */

    uint64_t limit_bytes; /* in memory */
    _Atomic uint64_t used_bytes;
    struct page_supply pages;

    char *path; /* of the folder */
    int folder_fd, lock_fd;
};

/* `spec` is what --store takes: NULL, "memory", "memory:SIZE", "none" or a folder. A folder is made
 * if need be, locked, and checked against the scenario; on failure no image has changed. The store
 * starts the workers. */
bool store_open(struct store *store, const char *spec, const struct scenario *scenario,
                struct error *error);
bool store_is_folder(const char *spec);
void store_close(struct store *store); /* after its blobs */

/* An empty blob, in a store that is no folder. */
struct blob *blob_create(struct store *store);

/* The content of a file in a folder store. It takes the descriptor. */
struct blob *blob_of_file(struct store *store, int fd);

/* Reading through the descriptor will not change the stored access time. */
void keep_access_time(int fd);

/* A VM's disk, and an O_PATH descriptor of its tree's folder, or -1 in a store that is no folder.
 */
bool store_open_vm(struct store *store, const struct vm_config *vm, struct blob **disk,
                   int *tree_fd, struct error *error);

/* For the store's own files. */
void read_zeroes(struct transfer *transfer);
struct blob *memory_blob_create(struct store *store);
bool folder_store_open(struct store *store, const char *path, const struct scenario *scenario,
                       struct error *error);
bool folder_store_open_vm(struct store *store, const struct vm_config *vm, struct blob **disk,
                          int *tree_fd, struct error *error);
