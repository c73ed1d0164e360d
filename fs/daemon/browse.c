/* The FUSE operations that only look: at names, attributes and directories. They take no model
 * time, as if the guest had its metadata cached.
 */
#include <errno.h>
#include <limits.h>

#include "fs/daemon/filesystem.h"

void reply_entry(fuse_req_t req, struct inode *inode)
{
    struct fuse_entry_param entry = { .ino = (uintptr_t)inode,
                                      .attr = inode_status(inode),
                                      .attr_timeout = CACHE_SECONDS,
                                      .entry_timeout = CACHE_SECONDS };

    inode->lookups += fuse_reply_entry(req, &entry) == 0;
}

static void on_lookup(fuse_req_t req, fuse_ino_t parent, const char *text)
{
    const struct name *name = name_find(&filesystem_of(req)->inodes, inode_of(req, parent), text);

    if (name)
        reply_entry(req, name->inode);
    else
        fuse_reply_err(req, strlen(text) > NAME_MAX ? ENAMETOOLONG : ENOENT);
}

static void on_forget(fuse_req_t req, fuse_ino_t id, uint64_t count)
{
    struct inode *inode = inode_of(req, id);

    inode->lookups -= MIN(count, inode->lookups);
    inode_settle(inode);
    fuse_reply_none(req);
}

static void on_getattr(fuse_req_t req, fuse_ino_t id, UNUSED struct fuse_file_info *file)
{
    struct stat status = inode_status(inode_of(req, id));

    fuse_reply_attr(req, &status, CACHE_SECONDS);
}

static void on_readlink(fuse_req_t req, fuse_ino_t id)
{
    fuse_reply_readlink(req, inode_of(req, id)->target);
}

static void on_opendir(fuse_req_t req, UNUSED fuse_ino_t id, struct fuse_file_info *file)
{
    struct handle *handle = handle_create(filesystem_of(req));

    file->fh = (uintptr_t)handle;
    if (fuse_reply_open(req, file) != 0)
        handle_destroy(handle);
}

struct listing {
    fuse_req_t req;
    char *text;
    size_t length, capacity;
};

static bool list_entry(struct listing *listing, const char *text, const struct inode *inode,
                       off_t position)
{
    size_t room = listing->capacity - listing->length;
    size_t bytes = fuse_add_direntry(listing->req, listing->text + listing->length, room, text,
                                     &inode->status, position);

    listing->length += bytes <= room ? bytes : 0;
    return bytes <= room;
}

/* `offset` is the position of the last name that the kernel has had. A name keeps its position, so
 * changes meanwhile can neither skip nor repeat one. Names that are newer than the listing are left
 * out, or a program that renames each file would never see the end. */
static void on_readdir(fuse_req_t req, fuse_ino_t id, size_t size, off_t offset,
                       struct fuse_file_info *file)
{
    struct inode *directory = inode_of(req, id);
    const struct inode *parent = first_name(directory) ? first_name(directory)->parent : directory;
    struct handle *handle = handle_of(file);
    AUTO_FREE char *text = xreallocarray(NULL, size, 1);
    struct listing listing = { req, text, .capacity = size };
    bool fits =
        (offset >= POSITION_OF_SELF || list_entry(&listing, ".", directory, POSITION_OF_SELF)) &&
        (offset >= POSITION_OF_PARENT || list_entry(&listing, "..", parent, POSITION_OF_PARENT));

    if (offset == 0 || handle->last_listed == 0)
        handle->last_listed = directory->last_position;
    for (const struct list *link = name_seek(directory, offset);
         fits && link != &directory->children; link = link->next) {
        const struct name *name = container_of(link, struct name, in_parent);

        fits = name->position <= handle->last_listed &&
               list_entry(&listing, name->text, name->inode, name->position);
    }
    fuse_reply_buf(req, text, listing.length);
}

static void on_releasedir(fuse_req_t req, UNUSED fuse_ino_t id, struct fuse_file_info *file)
{
    handle_destroy(handle_of(file));
    fuse_reply_err(req, 0);
}

/* Within a VM's folder it describes that VM's tree, and elsewhere all of them. */
static void on_statfs(fuse_req_t req, fuse_ino_t id)
{
    const struct filesystem *fs = filesystem_of(req);
    const struct volume *own = inode_of(req, id)->volume;
    const struct volume *volume = own ? own : fs->volumes;
    struct statvfs status = { .f_bsize = BLOCK_BYTES,
                              .f_frsize = BLOCK_BYTES,
                              .f_namemax = NAME_MAX };

    for (unsigned left = own ? 1 : fs->scenario->vms.count; left > 0; left--, volume++) {
        status.f_blocks += volume->space.total_blocks;
        status.f_bfree += volume_free_blocks(volume);
        status.f_files += inode_limit(volume);
        status.f_ffree += inode_limit(volume) - MIN(volume->inode_count, inode_limit(volume));
    }
    status.f_bavail = status.f_bfree;
    status.f_favail = status.f_ffree;
    fuse_reply_statfs(req, &status);
}

void add_browse_ops(struct fuse_lowlevel_ops *ops)
{
    ops->lookup = on_lookup;
    ops->forget = on_forget;
    ops->getattr = on_getattr;
    ops->readlink = on_readlink;
    ops->opendir = on_opendir;
    ops->readdir = on_readdir;
    ops->releasedir = on_releasedir;
    ops->statfs = on_statfs;
}
