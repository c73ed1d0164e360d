/* The mount's names and files, all in memory: the fixed frame, and each VM's tree within it. */
#pragma once

#include <sys/stat.h>

#include "emul/core/map.h"
#include "fs/store/store.h"
#include "emul/guest/space.h"

enum inode_role { ROLE_FRAME, ROLE_DISK, ROLE_TREE, ROLE_STATS, ROLE_CONTROL, ROLE_PROBE };

/* What the files of one VM share. */
struct volume {
    unsigned vm;
    struct store *store;
    struct inode *root; /* of the tree */
    int folder_fd;      /* of the tree in a folder store; else -1 */
    struct space space;
    uint64_t journal_blocks, journal_next;
    uint64_t inode_count;
};

/* Invariants: a directory has at most one name; an inode gives up its content once it has no name
 * and no user, and is freed once the kernel has forgotten it too. */
struct inode {
    struct list link;
    enum inode_role role;
    struct volume *volume;       /* NULL outside a VM's folder */
    struct stat status;          /* st_blocks is filled in when asked for */
    uint64_t lookups;            /* the kernel's references */
    unsigned users;              /* open files, and operations under way */
    struct list names, children; /* of struct name */
    struct blob *blob;           /* in a folder store, only while a file of a tree has users */
    struct layout layout;
    bool layout_changed; /* since the last journal write for it */
    char *target;        /* of a symbolic link */
};

struct name {
    struct list in_inode, in_parent;
    struct name *next_alike; /* with the same hash */
    struct inode *inode, *parent;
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

struct stat inode_status(const struct inode *inode);

/* The content changed, or only the attributes. */
void inode_touch(struct inode *inode);
void inode_touch_status(struct inode *inode);

struct name *name_find(const struct inodes *inodes, const struct inode *parent, const char *text);

/* Both keep the link counts. */
void name_add(struct inodes *inodes, struct inode *parent, const char *text, struct inode *inode);
void name_remove(struct inodes *inodes, struct name *name);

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
