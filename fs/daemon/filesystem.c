#include "fs/daemon/filesystem.h"

#include <unistd.h>

#include "fs/daemon/operation.h"
#include "fs/tree/mirror.h"

static struct inode *add_node(struct filesystem *fs, struct inode *parent, const char *name,
                              enum inode_role role, struct volume *volume, mode_t mode)
{
    struct inode *inode = inode_create(&fs->inodes, role, volume, mode);

    name_add(&fs->inodes, parent, name, inode);
    return inode;
}

static bool add_volume(struct filesystem *fs, unsigned vm, struct error *error)
{
    const struct vm_config *config = &fs->scenario->vms.items[vm];
    struct volume *volume = &fs->volumes[vm];
    uint64_t blocks = config->size_bytes / BLOCK_BYTES;
    struct inode *folder = add_node(fs, fs->root, config->name, ROLE_FIXED, volume, S_IFDIR | 0755);
    struct inode *disk = add_node(fs, folder, "disk", ROLE_DISK, volume, S_IFREG | 0644);

    volume->vm = vm;
    volume->store = &fs->store;
    list_init(&volume->removed);
    list_init(&volume->changes);
    volume->journal_blocks = journal_blocks_of(config->size_bytes);
    space_init(&volume->space,
               (struct block_run){ volume->journal_blocks, blocks - volume->journal_blocks });
    volume->root = add_node(fs, folder, "files", ROLE_TREE, volume, S_IFDIR | 0755);
    disk->status.st_size = (off_t)config->size_bytes;
    if (!store_open_vm(&fs->store, config, &disk->blob, &volume->folder_fd, error))
        return false;
    if (volume->folder_fd < 0)
        return true;

    AUTO_FREE char *path = xasprintf("%s/%s/files", fs->store.path, config->name);

    return mirror_load(&fs->inodes, volume, path, error);
}

bool filesystem_init(struct filesystem *fs, struct error *error)
{
    unsigned count = fs->scenario->vms.count;

    inodes_init(&fs->inodes);
    list_init(&fs->handles);
    operations_init(fs);
    workers_drain(fs->store.workers); /* which have touched the first chunks then */
    inbox_init(&fs->inbox, fs->store.prefault);
    receivers_init(&fs->receivers);
    pacer_init(&fs->pacer, fs->scenario, &fs->stack->events);
    fs->volumes = xcalloc(count, sizeof(*fs->volumes));
    for (unsigned vm = 0; vm < count; vm++)
        fs->volumes[vm].folder_fd = -1;
    fs->root = inode_create(&fs->inodes, ROLE_FIXED, NULL, S_IFDIR | 0755);
    fs->root->status.st_nlink = 2;

    struct inode *own = add_node(fs, fs->root, ".diskbed", ROLE_FIXED, NULL, S_IFDIR | 0755);

    add_node(fs, own, "stats", ROLE_STATS, NULL, S_IFREG | 0444);
    add_node(fs, own, "control", ROLE_CONTROL, NULL, S_IFREG | 0600);
    add_node(fs, own, "probe", ROLE_PROBE, NULL, S_IFREG | 0400);
    for (unsigned vm = 0; vm < count; vm++) {
        if (!add_volume(fs, vm, error))
            return false;
    }
    return true;
}

void filesystem_destroy(struct filesystem *fs)
{
    list_for_each (link, &fs->handles)
        handle_destroy(container_of(link, struct handle, link));
    operations_destroy(fs);
    receivers_destroy(&fs->receivers);
    inodes_destroy(&fs->inodes);
    for (unsigned vm = 0; vm < fs->scenario->vms.count; vm++) {
        space_destroy(&fs->volumes[vm].space);
        if (fs->volumes[vm].folder_fd >= 0)
            close(fs->volumes[vm].folder_fd);
    }
    free(fs->volumes);
    pacer_destroy(&fs->pacer);
    json_decref(fs->window.result);
}

struct handle *handle_create(struct filesystem *fs)
{
    struct handle *handle = xcalloc(1, sizeof(*handle));

    list_append(&fs->handles, &handle->link);
    return handle;
}

void handle_destroy(struct handle *handle)
{
    if (!handle)
        return;
    list_remove(&handle->link);
    free(handle->text);
    free(handle);
}
