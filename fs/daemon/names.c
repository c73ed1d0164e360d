/* The FUSE operations that change a tree's names. Each takes effect as soon as the store has it,
 * and is answered after a journal write. The kernel has checked permissions, types and loops. It
 * takes an error to mean that nothing has changed, and would go on using the names that it has
 * cached.
 */
#include <errno.h>
#include <limits.h>

#include "fs/daemon/change.h"
#include "fs/daemon/operation.h"
#include "fs/tree/mirror.h"

static struct inodes *inodes_of(const struct change *change)
{
    return &filesystem_of(change->req)->inodes;
}

static void answer_entry(struct operation *operation)
{
    reply_entry(operation->req, operation->inode);
}

static void answer_created(struct operation *operation)
{
    reply_opened(operation->req, operation->inode, operation->open_flags, NULL, true);
}

static int check_parent(const struct inode *parent, const char *text)
{
    if (parent->role != ROLE_TREE)
        return -EPERM;
    if (strlen(text) > NAME_MAX)
        return -ENAMETOOLONG;
    return first_name(parent) ? 0 : -ENOENT;
}

static int check_new_name(const struct change *change)
{
    return name_find(inodes_of(change), change->parent, change->text)
               ? -EEXIST
               : check_parent(change->parent, change->text);
}

static void touch_name(const struct name *name)
{
    inode_touch(name->parent);
    inode_touch_status(name->inode);
}

static int check_make(struct change *change)
{
    struct inode *parent = change->parent;
    mode_t mode = change->status.st_mode;
    int result = check_new_name(change);

    if (result < 0 || S_ISCHR(mode) || S_ISBLK(mode))
        return result < 0 ? result : -EPERM;
    if (parent->volume->inode_count >= inode_limit(parent->volume))
        return -ENOSPC;

    bool inherits_group = parent->status.st_mode & S_ISGID;
    struct inode *inode = inode_create(inodes_of(change), ROLE_TREE, parent->volume,
                                       inherits_group && S_ISDIR(mode) ? mode | S_ISGID : mode);

    inode->status.st_uid = fuse_req_ctx(change->req)->uid;
    inode->status.st_gid = inherits_group ? parent->status.st_gid : fuse_req_ctx(change->req)->gid;
    if (change->new_text) {
        inode->target = xstrdup(change->new_text);
        inode->status.st_size = (off_t)strlen(inode->target);
    }
    change->inode = inode;
    return 0;
}

static int mirror_make(struct change *change)
{
    return mirror_create(change->parent, change->text, change->inode,
                         change->flags & O_CREAT ? &change->opened : NULL);
}

static void apply_new_name(struct change *change)
{
    touch_name(name_add(inodes_of(change), change->parent, change->text, change->inode));

    struct operation *operation = operation_begin_change(
        change->req, change->inode, change->flags & O_CREAT ? answer_created : answer_entry);

    operation->open_flags = (int)change->flags;
    operation_commit(operation);
}

static void make(fuse_req_t req, fuse_ino_t parent, const char *text, mode_t mode,
                 const char *target, int open_flags)
{
    static const struct change_kind kind = { check_make, mirror_make, apply_new_name };

    change_submit(&(struct change){ &kind, req, inode_of(req, parent), .text = text,
                                    .new_text = target, .flags = open_flags,
                                    .status.st_mode = mode });
}

static void on_mknod(fuse_req_t req, fuse_ino_t parent, const char *text, mode_t mode,
                     UNUSED dev_t device)
{
    make(req, parent, text, mode, NULL, 0);
}

static void on_mkdir(fuse_req_t req, fuse_ino_t parent, const char *text, mode_t mode)
{
    make(req, parent, text, S_IFDIR | mode, NULL, 0);
}

static void on_symlink(fuse_req_t req, const char *target, fuse_ino_t parent, const char *text)
{
    make(req, parent, text, S_IFLNK | 0777, target, 0);
}

static void on_create(fuse_req_t req, fuse_ino_t parent, const char *text, mode_t mode,
                      struct fuse_file_info *file)
{
    make(req, parent, text, mode, NULL, file->flags | O_CREAT);
}

static int check_link(struct change *change)
{
    int result = check_new_name(change);

    if (result < 0)
        return result;
    if (change->inode->role != ROLE_TREE || change->inode->volume != change->parent->volume)
        return -EXDEV;
    return first_name(change->inode) ? 0 : -ENOENT;
}

static int mirror_new_link(struct change *change)
{
    return mirror_link(change->inode, change->parent, change->text);
}

static void on_link(fuse_req_t req, fuse_ino_t id, fuse_ino_t parent, const char *text)
{
    static const struct change_kind kind = { check_link, mirror_new_link, apply_new_name };

    change_submit(&(struct change){ &kind, req, inode_of(req, parent), .text = text,
                                    .inode = inode_of(req, id) });
}

/* The kernel may open a file that has lost its last name, for as long as it knows the inode. */
static void keep_content(struct change *change)
{
    const struct inode *inode = change->inode;

    if (inode && is_mirrored(inode) && S_ISREG(inode->status.st_mode) &&
        inode->status.st_nlink == 1)
        change_open(change);
}

static int check_remove(struct change *change)
{
    change->name = name_find(inodes_of(change), change->parent, change->text);

    int result = change->name ? check_parent(change->parent, change->text) : -ENOENT;

    if (result < 0)
        return result;
    change->inode = change->name->inode;
    return list_is_empty(&change->inode->children) ? 0 : -ENOTEMPTY;
}

static int mirror_removal(struct change *change)
{
    keep_content(change);
    return mirror_remove(change->name);
}

static void apply_removal(struct change *change)
{
    touch_name(change->name);
    name_remove(inodes_of(change), change->name);
    operation_commit(operation_begin_change(change->req, change->parent, answer_done));
}

static void on_remove(fuse_req_t req, fuse_ino_t parent, const char *text)
{
    static const struct change_kind kind = { check_remove, mirror_removal, apply_removal };

    change_submit(&(struct change){ &kind, req, inode_of(req, parent), .text = text });
}

static struct name *find_target(const struct change *change)
{
    return name_find(inodes_of(change), change->new_parent, change->new_text);
}

/* ext4 writes a file out when it replaces another. */
static int check_rename(struct change *change)
{
    const struct name *target = find_target(change);

    change->name = name_find(inodes_of(change), change->parent, change->text);

    int result = change->name ? check_parent(change->new_parent, change->new_text) : -ENOENT;

    if (result < 0 || change->parent->role != ROLE_TREE)
        return result < 0 ? result : -EPERM;
    if (change->parent->volume != change->new_parent->volume)
        return -EXDEV;
    if (change->flags & ~(RENAME_NOREPLACE | RENAME_EXCHANGE))
        return -EINVAL;
    if (change->flags & RENAME_EXCHANGE)
        return target ? 0 : -ENOENT;
    if (!target)
        return 0;
    if (change->flags & RENAME_NOREPLACE)
        return -EEXIST;
    change->inode = target->inode;
    change->role = THREAD_BULK;
    return list_is_empty(&target->inode->children) ? 0 : -ENOTEMPTY;
}

static int mirror_renaming(struct change *change)
{
    keep_content(change);
    return mirror_rename(change->name, change->new_parent, change->new_text, change->flags);
}

/* A name that is replaced keeps its place, so a listing under way has it exactly once. */
static void move_name(struct change *change, struct name *source, struct name *target)
{
    struct inode *displaced = target ? target->inode : NULL;

    touch_name(source);
    if (target) {
        touch_name(target);
        name_rebind(target, source->inode);
    } else {
        touch_name(
            name_add(inodes_of(change), change->new_parent, change->new_text, source->inode));
    }
    if (displaced && (change->flags & RENAME_EXCHANGE))
        name_rebind(source, displaced);
    else
        name_remove(inodes_of(change), source);
}

static void apply_rename(struct change *change)
{
    struct name *target = find_target(change);

    if (!target || target->inode != change->name->inode)
        move_name(change, change->name, target);
    operation_commit(operation_begin_change(change->req, change->new_parent, answer_done));
}

static void on_rename(fuse_req_t req, fuse_ino_t parent, const char *text, fuse_ino_t new_parent,
                      const char *new_text, unsigned flags)
{
    static const struct change_kind kind = { check_rename, mirror_renaming, apply_rename };

    change_submit(&(struct change){ &kind, req, inode_of(req, parent), inode_of(req, new_parent),
                                    text, new_text, .flags = flags });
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
}
