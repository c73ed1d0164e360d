/* The mount's names and files, all in memory: the fixed folders, and each VM's tree. */
#pragma once

#include <sys/stat.h>

#include "emul/core/map.h"
#include "emul/guest/space.h"
#include "fs/store/store.h"

enum inode_role { ROLE_FIXED, ROLE_DISK, ROLE_TREE, ROLE_STATS, ROLE_CONTROL, ROLE_PROBE };

enum { POSITION_OF_SELF = 1, POSITION_OF_PARENT };

/* What the files of one VM share. */
struct volume {
    unsigned vm;
    struct store *store;
    struct inode *root; /* of the tree */
    int folder_fd;      /* of the tree in a folder store; else -1 */
    struct space space;
    uint64_t journal_blocks, journal_next;
    uint64_t inode_count;
    struct list removed; /* inodes that have lost their last name, and that the kernel knows yet */
    struct list changes; /* the first is with a worker */
};

/* Invariants: a directory has at most one name; an inode keeps its content while it has a name or a
 * user, or the kernel knows it and so may open it; a directory's children rise in `position`. */
struct inode {
    struct list link, in_removed;
    enum inode_role role;
    struct volume *volume;       /* NULL outside a VM's folder */
    struct stat status;          /* st_blocks is filled in when asked for */
    uint64_t lookups;            /* the kernel's references */
    unsigned users;              /* open files, and operations under way */
    struct list names, children; /* of struct name */
    struct blob *blob;           /* in a folder store, only while a file has users or no name */
    unsigned storing;            /* transfers under way */
    off_t stored_size;           /* while there are any: as those that have ended left it */
    struct layout layout;
    bool layout_changed;                   /* since the last journal write for it */
    char *target;                          /* of a symbolic link */
    off_t last_position;                   /* of a child */
    struct list *cursor;                   /* in `children`, where the last listing stopped */
    pid_t mapping_thread, mapping_process; /* that last read it into the page cache */
    struct lock_history {
        unsigned holders; /* writes and syncs under way, for which the kernel has locked it */
        pid_t last_holder;
        uint64_t lone_writes; /* in a row, which had it to themselves and were no appends */
    } lock;
};

struct name {
    struct list in_inode, in_parent;
    struct name *next_alike; /* with the same hash */
    struct inode *inode, *parent;
    off_t position; /* in the parent's listing, for good */
    char text[];
};

struct inodes {
    struct list all;
    struct map names;
    uint64_t last_number;
};

void inodes_init(struct inodes *inodes);
void inodes_destroy(struct inodes *inodes);

/* It has no name yet, belongs to the daemon's user, and its times are now. */
struct inode *inode_create(struct inodes *inodes, enum inode_role role, struct volume *volume,
                           mode_t mode);

/* Frees what the inode no longer needs, which may be the inode itself. Call it after taking away a
 * name, a user or a lookup. */
void inode_settle(struct inode *inode);

/* Takes a user away, and settles the inode. */
void inode_release(struct inode *inode);

/* Maps the blocks of a range of a file; with too little room, none. */
bool inode_allocate(struct inode *inode, uint64_t offset, uint64_t bytes);

/* A transfer on a file of a tree starts, or has ended. Whatever arrives after a write or a
 * truncation must find the new size, so that changes at the start. What the store refused is taken
 * back once no transfer is under way. Other growth waits for the store to agree. */
void inode_start_transfer(struct inode *inode, const struct transfer *transfer);
void inode_end_transfer(struct inode *inode, const struct transfer *transfer);

/* The kernel's word that it has forgotten a removed file comes a moment after the call that removed
 * it has returned. So the blocks of one that is not open count as free, and are taken at need. */
uint64_t volume_free_blocks(const struct volume *volume);

struct stat inode_status(const struct inode *inode);

/* The content changed, or only the attributes. */
void inode_touch(struct inode *inode);
void inode_touch_status(struct inode *inode);

struct name *name_find(const struct inodes *inodes, const struct inode *parent, const char *text);

/* These keep the link counts. */
struct name *name_add(struct inodes *inodes, struct inode *parent, const char *text,
                      struct inode *inode);
void name_remove(struct inodes *inodes, struct name *name);
void name_rebind(struct name *name, struct inode *inode);

/* The link of the directory's first child after that position, or else the list's head. */
struct list *name_seek(struct inode *directory, off_t position);

/* NULL for an inode without a name. */
static inline struct name *first_name(const struct inode *inode)
{
    return list_is_empty(&inode->names) ? NULL : list_first(&inode->names, struct name, in_inode);
}

static inline bool is_directory(const struct inode *inode)
{
    return S_ISDIR(inode->status.st_mode);
}

/* One for each block, which keeps empty files from filling the host's memory. */
static inline uint64_t inode_limit(const struct volume *volume)
{
    return MIN(volume->space.total_blocks, 1 << 23);
}
