/* The daemon's state, shared by its parts. It belongs to one thread, the timekeeper. */
#pragma once

#include <fuse_lowlevel.h>

#include "emul/core/pool.h"
#include "emul/stack/recorder.h"
#include "fs/daemon/callers.h"
#include "fs/daemon/distortions.h"
#include "fs/daemon/pacer.h"
#include "fs/daemon/receivers.h"
#include "fs/daemon/window.h"
#include "fs/loop.h"
#include "fs/tree/inode.h"

enum { BUFFER_CLASSES = 9 }; /* 4 KiB, doubling up to the limit */

struct filesystem {
    const struct scenario *scenario;
    struct stack *stack;
    struct recorder *recorder; /* may be NULL */
    struct store store;
    struct loop *loop;
    struct fuse_session *session;
    struct pacer pacer;
    struct window window;
    bool bypass; /* answer without waiting for the model */

    struct inodes inodes;
    struct inode *root;
    struct volume *volumes;
    struct list handles; /* of open directories and control files */

    struct inbox inbox;
    struct receivers receivers;
    struct message *message; /* the request in hand */
    int64_t received_ns;     /* when the request in hand was read */
    struct list operations;  /* oldest first */
    struct list batch; /* of operations whose replies are held back; see operations_send_batch */
    const struct volume *last_volume; /* of the last operation */
    int64_t shared_ns;                /* when that last differed from the one before */
    struct events timers;             /* on the host's clock */
    struct callers callers;
    struct distortions distortions;
    struct pool operation_pool, part_pool, buffers[BUFFER_CLASSES];

    struct kernel_traits {
        bool has_agreed; /* INIT has been answered */
        bool parallel_writes, direct_mmap;
        unsigned background_limit; /* asynchronous requests at once */
    } kernel;
};

/* Builds the fixed folders and loads the stored trees. The store is open. */
bool filesystem_init(struct filesystem *fs, struct error *error);
void filesystem_destroy(struct filesystem *fs);

/* Whether two VMs have sent requests within the last second. */
static inline bool filesystem_is_shared(const struct filesystem *fs)
{
    return fs->received_ns < fs->shared_ns + NS_PER_S;
}

static inline struct filesystem *filesystem_of(fuse_req_t req)
{
    return fuse_req_userdata(req);
}

/* The kernel knows an inode by its address. */
static inline struct inode *inode_of(fuse_req_t req, fuse_ino_t id)
{
    /* NOLINTNEXTLINE(performance-no-int-to-ptr) */
    return id == FUSE_ROOT_ID ? filesystem_of(req)->root : (struct inode *)(uintptr_t)id;
}

/* All changes pass through the kernel, so what it has cached stays true. */
#define CACHE_SECONDS 86400.0

/* Text that an open file gives when it is read; or how far an open directory's listing goes. */
struct handle {
    struct list link;
    char *text;
    size_t length, position;
    off_t last_listed;
};

struct handle *handle_create(struct filesystem *fs);
void handle_destroy(struct handle *handle); /* takes NULL too */

static inline struct handle *handle_of(const struct fuse_file_info *file)
{
    return (struct handle *)(uintptr_t)file->fh; /* NOLINT(performance-no-int-to-ptr) */
}

/* Each fills in its part of the table. */
void add_browse_ops(struct fuse_lowlevel_ops *ops);
void add_name_ops(struct fuse_lowlevel_ops *ops);
void add_attribute_ops(struct fuse_lowlevel_ops *ops);
void add_open_ops(struct fuse_lowlevel_ops *ops);
void add_data_ops(struct fuse_lowlevel_ops *ops);

/* Replies that name an inode. Each counts the kernel's new reference, and an open one its user. */
void reply_entry(fuse_req_t req, struct inode *inode);
void reply_opened(fuse_req_t req, struct inode *inode, int flags, struct handle *handle,
                  bool created);

/* Whether a file that is opened so bypasses the kernel's page cache. */
bool opens_direct(const struct filesystem *fs, const struct inode *inode, int flags);
