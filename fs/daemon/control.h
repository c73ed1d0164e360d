/* The files in .diskbed:
 *
 *   stats     the result as of the moment it is opened
 *   control   takes an action or a command on each line written; reading then gives the answer, or
 *             after EINVAL the reason
 *   probe     answers a read after as many nanoseconds as its offset says, past the model;
 *             the answer starts with an int64_t, by how many nanoseconds the reply left late
 */
#pragma once

#include "fs/daemon/filesystem.h"

/* NULL for a file that needs no handle. */
struct handle *control_open(struct filesystem *fs, const struct inode *inode);

/* Both reply. */
void control_read(fuse_req_t req, struct inode *inode, struct handle *handle, size_t size,
                  off_t offset);
void control_write(fuse_req_t req, const struct inode *inode, struct handle *handle,
                   const char *data, size_t size);
