/* The connection to the kernel: mounting, and what is negotiated. */
#pragma once

#include "fs/daemon/filesystem.h"

/* Its descriptor does not block. */
struct fuse_session *session_mount(struct filesystem *fs, const char *folder, bool allow_other,
                                   struct error *error);

/* Unmounts, lazily, if nobody else has. */
void session_close(struct fuse_session *session);

void session_serve(struct filesystem *fs, struct message *message);

/* Whether the timekeeper is to read the next request. */
static inline bool session_reads(const struct filesystem *fs)
{
    return fs->receivers.running == 0 && !inboxes_are_full();
}

/* Reads and serves one request, if it is to and there is one: 1 if so, 0 if not, -1
 * once the mount is gone. */
int session_serve_one(struct filesystem *fs);
