/* The FUSE operations that change a tree's names and attributes. Each takes effect at once, and is
 * answered after a journal write. The kernel has checked permissions, types and loops. It takes an
 * error to mean that nothing has changed, and would go on using the names that it has cached.
 */
#include <errno.h>
#include <limits.h>
#include <time.h>

#include "fs/daemon/operation.h"
#include "fs/tree/mirror.h"

static void answer_entry(struct operation *operation)
{
    reply_entry(operation->req, operation->inode);
}

static void answer_created(struct operation *operation)
{
    reply_opened(operation->req, operation->inode, operation->open_flags, NULL, true);
}

static void answer_status(struct operation *operation)
{
    struct stat status = inode_status(operation->inode);

    fuse_reply_attr(operation->req, &status, CACHE_SECONDS);
}

static void finish(fuse_req_t req, int result, struct inode *inode, answer_fn *answer,
                   int open_flags)
{
    if (result < 0) {
        fuse_reply_err(req, -result);
        return;
    }

    struct operation *operation = operation_begin(req, inode, answer);

    operation->open_flags = open_flags;
    operation->has_happened = true;
    if (inode->role == ROLE_TREE)
        operation_time_journal(operation);
    operation_commit(operation);
}

static int check_parent(const struct inode *parent, const char *text)
{
    if (parent->role != ROLE_TREE)
        return -EPERM;
    if (strlen(text) > NAME_MAX)
        return -ENAMETOOLONG;
    return first_name(parent) ? 0 : -ENOENT;
}

static int check_new_name(const struct inodes *inodes, const struct inode *parent, const char *text)
{
    return name_find(inodes, parent, text) ? -EEXIST : check_parent(parent, text);
}

static void add_name(struct inodes *inodes, struct inode *parent, const char *text,
                     struct inode *inode)
{
    name_add(inodes, parent, text, inode);
    inode_touch(parent);
    inode_touch_status(inode);
}

/* Gives the inode that had the name; the caller settles it. */
static struct inode *remove_name(struct inodes *inodes, struct name *name)
{
    struct inode *inode = name->inode;

    inode_touch(name->parent);
    inode_touch_status(inode);
    name_remove(inodes, name);
    return inode;
}

static int make(fuse_req_t req, fuse_ino_t parent_id, const char *text, mode_t mode,
                const char *target, struct inode **made)
{
    struct inodes *inodes = &filesystem_of(req)->inodes;
    struct inode *parent = inode_of(req, parent_id);
    int result = check_new_name(inodes, parent, text);

    if (result < 0 || S_ISCHR(mode) || S_ISBLK(mode))
        return result < 0 ? result : -EPERM;
    if (parent->volume->inode_count >= inode_limit(parent->volume))
        return -ENOSPC;

    bool inherits_group = parent->status.st_mode & S_ISGID;
    struct inode *inode = inode_create(inodes, ROLE_TREE, parent->volume,
                                       inherits_group && S_ISDIR(mode) ? mode | S_ISGID : mode);

    inode->status.st_uid = fuse_req_ctx(req)->uid;
    inode->status.st_gid = inherits_group ? parent->status.st_gid : fuse_req_ctx(req)->gid;
    if (target) {
        inode->target = xstrdup(target);
        inode->status.st_size = (off_t)strlen(target);
    }
    result = mirror_create(parent, text, inode);
    if (result < 0) {
        inode_settle(inode);
        return result;
    }
    add_name(inodes, parent, text, inode);
    *made = inode;
    return 0;
}

static void make_and_finish(fuse_req_t req, fuse_ino_t parent, const char *text, mode_t mode,
                            const char *target)
{
    struct inode *inode = NULL;
    int result = make(req, parent, text, mode, target, &inode);

    finish(req, result, inode, answer_entry, 0);
}

static void on_mknod(fuse_req_t req, fuse_ino_t parent, const char *text, mode_t mode,
                     UNUSED dev_t device)
{
    make_and_finish(req, parent, text, mode, NULL);
}

static void on_mkdir(fuse_req_t req, fuse_ino_t parent, const char *text, mode_t mode)
{
    make_and_finish(req, parent, text, S_IFDIR | mode, NULL);
}

static void on_symlink(fuse_req_t req, const char *target, fuse_ino_t parent, const char *text)
{
    make_and_finish(req, parent, text, S_IFLNK | 0777, target);
}

static void on_create(fuse_req_t req, fuse_ino_t parent, const char *text, mode_t mode,
                      struct fuse_file_info *file)
{
    struct inode *inode = NULL;
    int result = make(req, parent, text, mode, NULL, &inode);

    finish(req, result < 0 ? result : mirror_open(inode), inode, answer_created, file->flags);
}

static void on_link(fuse_req_t req, fuse_ino_t id, fuse_ino_t parent_id, const char *text)
{
    struct inodes *inodes = &filesystem_of(req)->inodes;
    struct inode *inode = inode_of(req, id);
    struct inode *parent = inode_of(req, parent_id);
    int result = check_new_name(inodes, parent, text);

    if (result == 0 && (inode->role != ROLE_TREE || inode->volume != parent->volume))
        result = -EXDEV;
    if (result == 0)
        result = first_name(inode) ? mirror_link(inode, parent, text) : -ENOENT;
    if (result == 0)
        add_name(inodes, parent, text, inode);
    finish(req, result, inode, answer_entry, 0);
}

static void on_remove(fuse_req_t req, fuse_ino_t parent_id, const char *text)
{
    struct inodes *inodes = &filesystem_of(req)->inodes;
    struct inode *parent = inode_of(req, parent_id);
    struct name *name = name_find(inodes, parent, text);
    int result = name ? check_parent(parent, text) : -ENOENT;

    if (result == 0)
        result = list_is_empty(&name->inode->children) ? mirror_remove(name) : -ENOTEMPTY;
    if (result == 0)
        inode_settle(remove_name(inodes, name));
    finish(req, result, parent, answer_done, 0);
}

static int check_rename(const struct name *source, const struct inode *parent,
                        const struct name *target, unsigned flags)
{
    if (source->parent->role != ROLE_TREE)
        return -EPERM;
    if (source->parent->volume != parent->volume)
        return -EXDEV;
    if (flags & ~(RENAME_NOREPLACE | RENAME_EXCHANGE))
        return -EINVAL;
    if (flags & RENAME_EXCHANGE)
        return target ? 0 : -ENOENT;
    if (target && (flags & RENAME_NOREPLACE))
        return -EEXIST;
    return target && !list_is_empty(&target->inode->children) ? -ENOTEMPTY : 0;
}

static void on_rename(fuse_req_t req, fuse_ino_t old_parent_id, const char *old_text,
                      fuse_ino_t new_parent_id, const char *new_text, unsigned flags)
{
    struct inodes *inodes = &filesystem_of(req)->inodes;
    struct inode *old_parent = inode_of(req, old_parent_id);
    struct inode *new_parent = inode_of(req, new_parent_id);
    struct name *source = name_find(inodes, old_parent, old_text);
    struct name *target = name_find(inodes, new_parent, new_text);
    int result = source ? check_parent(new_parent, new_text) : -ENOENT;

    if (result == 0)
        result = check_rename(source, new_parent, target, flags);
    if (result == 0)
        result = mirror_rename(source, new_parent, new_text, flags);
    if (result == 0 && (!target || target->inode != source->inode)) {
        struct inode *displaced = target ? remove_name(inodes, target) : NULL;

        add_name(inodes, new_parent, new_text, remove_name(inodes, source));
        if (displaced && (flags & RENAME_EXCHANGE))
            add_name(inodes, old_parent, old_text, displaced);
        else if (displaced)
            inode_settle(displaced);
    }
    finish(req, result, new_parent, answer_done, 0);
}

static int truncate_file(struct inode *inode, off_t size)
{
    int result = mirror_open(inode);

    if (result == 0)
        result = inode->blob->ops->resize(inode->blob, size);
    if (result < 0)
        return result;
    if (size <= inode->status.st_size)
        space_release(&inode->volume->space, &inode->layout, div_up(size, BLOCK_BYTES), UINT64_MAX);
    inode->status.st_size = size;
    inode_touch(inode);
    return 0;
}

static struct stat changed_status(struct stat status, const struct stat *given, int which)
{
    clock_gettime(CLOCK_REALTIME, &status.st_ctim);
    if (which & FUSE_SET_ATTR_MODE)
        status.st_mode = (status.st_mode & S_IFMT) | (given->st_mode & 07777);
    if (which & FUSE_SET_ATTR_UID)
        status.st_uid = given->st_uid;
    if (which & FUSE_SET_ATTR_GID)
        status.st_gid = given->st_gid;
    if (which & FUSE_SET_ATTR_ATIME)
        status.st_atim = which & FUSE_SET_ATTR_ATIME_NOW ? status.st_ctim : given->st_atim;
    if (which & FUSE_SET_ATTR_MTIME)
        status.st_mtim = which & FUSE_SET_ATTR_MTIME_NOW ? status.st_ctim : given->st_mtim;
    return status;
}

/* A disk ignores truncation, as a block device does, so that dd and cp can write to it. */
static void on_setattr(fuse_req_t req, fuse_ino_t id, struct stat *given, int which,
                       UNUSED struct fuse_file_info *file)
{
    struct inode *inode = inode_of(req, id);
    bool truncates = (which & FUSE_SET_ATTR_SIZE) && inode->role == ROLE_TREE;
    int result = truncates ? truncate_file(inode, given->st_size) : 0;
    struct stat status = changed_status(inode->status, given, which);

    if (result == 0)
        result = mirror_set_status(inode, &status);
    if (result == 0)
        inode->status = status;
    finish(req, result, inode, answer_status, 0);
}

void add_name_ops(struct fuse_lowlevel_ops *ops)
{
    ops->mknod = on_mknod;
    ops->mkdir = on_mkdir;
    ops->symlink = on_symlink;
    ops->create = on_create;
    ops->link = on_link;
    ops->unlink = on_remove;
    ops->rmdir = on_remove;
    ops->rename = on_rename;
    ops->setattr = on_setattr;
}
