/* Keeps a tree's plain copy in a folder store in step. A change is made there first, so that it
 * fails as a whole if the host refuses it. In any other store these succeed and do nothing.
 *
 * Every path is walked one name at a time from the tree's own folder, and no symbolic link is
 * followed, so nothing leads out of the store. Each gives 0 or -errno.
 */
#pragma once

#include "fs/tree/inode.h"

/* Makes the file, directory, link, pipe or socket that `inode` describes. */
int mirror_create(const struct inode *parent, const char *text, struct inode *inode);

int mirror_link(const struct inode *inode, const struct inode *parent, const char *text);
int mirror_remove(const struct name *name);
int mirror_rename(const struct name *name, const struct inode *parent, const char *text,
                  unsigned flags);

/* Applies those of the owner, mode and times that differ from the inode's. */
int mirror_set_status(const struct inode *inode, const struct stat *status);

/* Gives a file or directory its blob if it has none. */
int mirror_open(struct inode *inode);

/* Reads the stored tree into the empty root, and lays its files out one after another. */
bool mirror_load(struct inodes *inodes, struct volume *volume, const char *path,
                 struct error *error);
