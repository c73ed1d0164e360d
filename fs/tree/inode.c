#include "fs/tree/inode.h"

#include <errno.h>
#include <time.h>
#include <unistd.h>

#include "emul/core/rng.h"

void inodes_init(struct inodes *inodes)
{
    *inodes = (struct inodes){ 0 };
    list_init(&inodes->all);
}

static void drop_blob(struct inode *inode)
{
    if (inode->blob)
        blob_destroy(inode->blob);
    inode->blob = NULL;
}

static void inode_free(struct inode *inode)
{
    drop_blob(inode);
    list_remove(&inode->link);
    list_remove(&inode->in_removed);
    free(inode->layout.extents);
    free(inode->target);
    free(inode);
}

void inodes_destroy(struct inodes *inodes)
{
    map_for_each (slot, &inodes->names) {
        for (struct name *name = slot->value, *next; name; name = next) {
            next = name->next_alike;
            free(name);
        }
    }
    map_destroy(&inodes->names);
    list_for_each (link, &inodes->all)
        inode_free(container_of(link, struct inode, link));
}

struct inode *inode_create(struct inodes *inodes, enum inode_role role, struct volume *volume,
                           mode_t mode)
{
    struct inode *inode = xcalloc(1, sizeof(*inode));

    inode->role = role;
    inode->volume = volume;
    inode->status = (struct stat){ .st_ino = ++inodes->last_number,
                                   .st_mode = mode,
                                   .st_uid = geteuid(),
                                   .st_gid = getegid(),
                                   .st_size = S_ISDIR(mode) ? BLOCK_BYTES : 0,
                                   .st_blksize = BLOCK_BYTES };
    inode_touch(inode);
    inode->status.st_atim = inode->status.st_mtim;
    inode->last_position = POSITION_OF_PARENT;
    inode->cursor = &inode->children;
    list_init(&inode->in_removed);
    list_init(&inode->names);
    list_init(&inode->children);
    list_append(&inodes->all, &inode->link);
    if (role == ROLE_TREE)
        volume->inode_count++;
    return inode;
}

void inode_settle(struct inode *inode)
{
    struct volume *volume = inode->volume;

    if (inode->role != ROLE_TREE || inode->users > 0)
        return;
    space_drop_reserve(&volume->space, &inode->layout);
    if (first_name(inode)) {
        if (volume->folder_fd >= 0)
            drop_blob(inode);
    } else if (inode->lookups == 0) {
        space_release(&volume->space, &inode->layout, 0, UINT64_MAX);
        volume->inode_count--;
        inode_free(inode);
    } else if (list_is_empty(&inode->in_removed)) {
        list_append(&volume->removed, &inode->in_removed);
    }
}

void inode_release(struct inode *inode)
{
    inode->users--;
    inode_settle(inode);
}

uint64_t volume_free_blocks(const struct volume *volume)
{
    uint64_t blocks = volume->space.free_blocks;

    list_for_each (link, &volume->removed) {
        const struct inode *inode = container_of(link, struct inode, in_removed);

        blocks += inode->users == 0 ? inode->layout.blocks : 0;
    }
    return blocks;
}

bool inode_allocate(struct inode *inode, uint64_t offset, uint64_t bytes)
{
    struct volume *volume = inode->volume;
    uint64_t first = offset / BLOCK_BYTES;
    uint64_t end = div_up(offset + bytes, BLOCK_BYTES);
    uint64_t blocks = inode->layout.blocks;
    bool fits = space_allocate(&volume->space, &inode->layout, first, end);

    if (!fits) {
        list_for_each (link, &volume->removed) {
            struct inode *removed = container_of(link, struct inode, in_removed);

            if (removed->users == 0)
                space_release(&volume->space, &removed->layout, 0, UINT64_MAX);
        }
        fits = space_allocate(&volume->space, &inode->layout, first, end);
    }
    inode->layout_changed |= inode->layout.blocks != blocks;
    return fits;
}

void inode_start_transfer(struct inode *inode, const struct transfer *transfer)
{
    off_t *size = &inode->status.st_size;

    if (inode->storing++ == 0)
        inode->stored_size = *size;
    if (transfer->kind == TRANSFER_WRITE) {
        *size = MAX(*size, (off_t)(transfer->offset + transfer->bytes));
    } else if (transfer->kind == TRANSFER_RESIZE && !transfer->extends) {
        *size = (off_t)transfer->offset;
        space_release(&inode->volume->space, &inode->layout, div_up(*size, BLOCK_BYTES),
                      UINT64_MAX);
    }
}

void inode_end_transfer(struct inode *inode, const struct transfer *transfer)
{
    off_t *size = &inode->status.st_size;
    off_t end = (off_t)(transfer->offset + transfer->done_bytes);

    if (transfer->kind == TRANSFER_RESIZE && !transfer->error)
        inode->stored_size = end;
    else if (transfer->done_bytes > 0 && (transfer->kind == TRANSFER_WRITE || transfer->extends))
        inode->stored_size = MAX(inode->stored_size, end);
    if (transfer->extends)
        *size = MAX(*size, inode->stored_size);
    if (--inode->storing == 0)
        *size = inode->stored_size;
    if (transfer->error == -ENOSPC) /* nor does the range stay allocated behind the end */
        space_release(&inode->volume->space, &inode->layout,
                      div_up(MAX(transfer->offset, (uint64_t)*size), BLOCK_BYTES),
                      div_up(transfer->offset + transfer->bytes, BLOCK_BYTES));
}

struct stat inode_status(const struct inode *inode)
{
    struct stat status = inode->status;
    uint64_t bytes = inode->role == ROLE_DISK ? blob_allocated_bytes(inode->blob)
                                              : inode->layout.blocks * BLOCK_BYTES;

    status.st_blocks = (blkcnt_t)(bytes / SECTOR_BYTES);
    return status;
}

void inode_touch_status(struct inode *inode)
{
    clock_gettime(CLOCK_REALTIME, &inode->status.st_ctim);
}

void inode_touch(struct inode *inode)
{
    inode_touch_status(inode);
    inode->status.st_mtim = inode->status.st_ctim;
}

static uint64_t name_hash(const struct inode *parent, const char *text)
{
    return seed_for(parent->status.st_ino, text, 0);
}

struct name *name_find(const struct inodes *inodes, const struct inode *parent, const char *text)
{
    struct name *name = map_get(&inodes->names, name_hash(parent, text));

    while (name && (name->parent != parent || !same_text(name->text, text)))
        name = name->next_alike;
    return name;
}

/* A directory's name brings "." and, in its parent, "..". */
static void count_links(const struct name *name, int change)
{
    name->inode->status.st_nlink += is_directory(name->inode) ? 2 * change : change;
    name->parent->status.st_nlink += is_directory(name->inode) ? change : 0;
}

struct name *name_add(struct inodes *inodes, struct inode *parent, const char *text,
                      struct inode *inode)
{
    struct name *name = xcalloc(1, sizeof(*name) + strlen(text) + 1);

    memcpy(name->text, text, strlen(text) + 1);
    name->inode = inode;
    name->parent = parent;
    name->position = ++parent->last_position;
    name->next_alike = map_get(&inodes->names, name_hash(parent, text));
    map_put(&inodes->names, name_hash(parent, text), name);
    list_append(&inode->names, &name->in_inode);
    list_append(&parent->children, &name->in_parent);
    count_links(name, 1);
    return name;
}

void name_remove(struct inodes *inodes, struct name *name)
{
    uint64_t hash = name_hash(name->parent, name->text);
    struct name *first = map_take(&inodes->names, hash);
    struct name **link = &first;

    while (*link != name)
        link = &(*link)->next_alike;
    *link = name->next_alike;
    if (first)
        map_put(&inodes->names, hash, first);
    if (name->parent->cursor == &name->in_parent)
        name->parent->cursor = name->in_parent.next;
    list_remove(&name->in_inode);
    list_remove(&name->in_parent);
    count_links(name, -1);
    free(name);
}

void name_rebind(struct name *name, struct inode *inode)
{
    count_links(name, -1);
    list_remove(&name->in_inode);
    name->inode = inode;
    list_append(&inode->names, &name->in_inode);
    count_links(name, 1);
}

static off_t position_of(const struct list *link)
{
    return container_of(link, struct name, in_parent)->position;
}

struct list *name_seek(struct inode *directory, off_t position)
{
    struct list *head = &directory->children;
    struct list *link = position <= POSITION_OF_PARENT ? head->next : directory->cursor;

    while (link->prev != head && position_of(link->prev) > position)
        link = link->prev;
    while (link != head && position_of(link) <= position)
        link = link->next;
    return directory->cursor = link;
}
