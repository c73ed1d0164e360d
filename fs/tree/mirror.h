/* Keeps a tree's plain copy in a folder store in step. A change is made there first, so that it
 * fails as a whole if the host refuses it. In any other store these succeed and do nothing.
 *
 * Every path is walked one name at a time from the tree's own folder, and no symbolic link is
 * followed, so nothing leads out of the store. Each gives 0 or -errno, and changes no inode, so a
 * worker may call it while the tree's names stay as they are.
 */
#pragma once

#include "fs/tree/inode.h"

static inline bool is_mirrored(const struct inode *inode)
{
    return inode->role == ROLE_TREE && inode->volume->folder_fd >= 0;
}

/* Makes the file, directory, link, pipe or socket that `inode` describes, and opens it unless
 * `opened` is NULL. */
int mirror_create(const struct inode *parent, const char *text, const struct inode *inode,
                  struct blob **opened);

int mirror_link(const struct inode *inode, const struct inode *parent, const char *text);
int mirror_remove(const struct name *name);
int mirror_rename(const struct name *name, const struct inode *parent, const char *text,
                  unsigned flags);

/* Applies those of the owner, mode and times that differ. */
int mirror_set_status(const struct inode *inode, const struct stat *old, const struct stat *status);

/* A blob for a file or directory that has none. */
int mirror_open(const struct inode *inode, struct blob **opened);

/* A program may take its owner's rights off a file, and a daemon that is not root would then be
 * locked out. This gives them back until the loan is ended. `access` is as for access(2). */
struct rights_loan {
    int fd; /* may be an O_PATH one; -1 if nothing was lent */
    mode_t mode;
};

struct rights_loan rights_borrow(int fd, int access);
void rights_return(struct rights_loan loan);

/* Opens what an O_PATH descriptor names, with the owner's rights. */
int reopen_as_owner(int fd, int flags);

/* Reads the stored tree into the empty root, and lays its files out one after another. */
bool mirror_load(struct inodes *inodes, struct volume *volume, const char *path,
                 struct error *error);
