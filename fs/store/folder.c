/* A store in a folder, laid out as the mount is:
 *
 *   .diskbed/format   the layout's version; a mount holds a lock on it
 *   VM/disk           a sparse raw image
 *   VM/files/         a plain tree
 *
 * Nothing below the folder is opened through a symbolic link.
 */
#include <errno.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "emul/text/files.h"
#include "fs/store/store.h"

static const char format_text[] = "1\n";

/* Makes it if it is missing. A program's fsync must find the names above its file durable too. */
static int open_subfolder(int parent_fd, const char *name, int access)
{
    if (mkdirat(parent_fd, name, 0777) == 0 ? fsync(parent_fd) != 0 : errno != EEXIST)
        return -1;
    return openat(parent_fd, name, access | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
}

static bool lock_store(struct store *store, struct error *error)
{
    int own_fd = open_subfolder(store->folder_fd, ".diskbed", O_PATH);
    char found[16] = "";

    if (own_fd >= 0) {
        store->lock_fd = openat(own_fd, "format", O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0666);
        close(own_fd);
    }
    if (store->lock_fd < 0)
        return failure(error, "cannot write to the store %s: %m; choose another folder",
                       store->path);
    /* A daemon that was just killed holds the lock until the kernel has closed its files. */
    for (int tries = 50; flock(store->lock_fd, LOCK_EX | LOCK_NB) != 0; usleep(10000)) {
        if (--tries == 0)
            return failure(error, "the store %s is in use by another mount; unmount that first",
                           store->path);
    }
    if (read(store->lock_fd, found, sizeof(found) - 1) > 0)
        return same_text(found, format_text) ||
               bad_input(error,
                         "%s/.diskbed/format:1: the store's format is not 1; use a newer diskbed",
                         store->path);
    return write(store->lock_fd, format_text, strlen(format_text)) > 0 ||
           failure(error, "cannot write to the store %s: %m", store->path);
}

static bool check_image(const struct store *store, const struct vm_config *vm, struct error *error)
{
    AUTO_FREE char *name = xasprintf("%s/disk", vm->name);
    struct stat status;

    if (fstatat(store->folder_fd, name, &status, AT_SYMLINK_NOFOLLOW) != 0)
        return true;
    if (!S_ISREG(status.st_mode))
        return bad_input(error, "%s/%s is not a plain file; copy the image there", store->path,
                         name);
    if ((uint64_t)status.st_size > vm->size_bytes)
        return node_error(node_near(vm->node, "size"), error,
                          "%s is smaller than the stored image %s/%s; write at least %s",
                          SIZE_TEXT(vm->size_bytes), store->path, name,
                          SIZE_TEXT(round_up(status.st_size, SECTOR_BYTES)));
    return true;
}

bool folder_store_open(struct store *store, const char *path, const struct scenario *scenario,
                       struct error *error)
{
    store->kind = STORE_FOLDER;
    if (!make_folders(path, error))
        return false;
    store->path = realpath(path, NULL);
    store->folder_fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (!store->path || store->folder_fd < 0)
        return bad_input(error, "cannot open the store %s: %m; choose another folder", path);
    if (!lock_store(store, error))
        return false;
    for (unsigned i = 0; i < scenario->vms.count; i++) {
        if (!check_image(store, &scenario->vms.items[i], error))
            return false;
    }
    return true;
}

static bool open_parts(struct store *store, int vm_fd, uint64_t size_bytes, struct blob **disk,
                       int *tree_fd)
{
    int image_fd = openat(vm_fd, "disk", O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0666);

    if (image_fd < 0)
        return false;
    *disk = blob_of_file(store, image_fd);
    if (lseek(image_fd, 0, SEEK_END) != (off_t)size_bytes &&
        (ftruncate(image_fd, (off_t)size_bytes) != 0 || fsync(vm_fd) != 0))
        return false;
    *tree_fd = open_subfolder(vm_fd, "files", O_PATH);
    return *tree_fd >= 0;
}

bool folder_store_open_vm(struct store *store, const struct vm_config *vm, struct blob **disk,
                          int *tree_fd, struct error *error)
{
    int vm_fd = open_subfolder(store->folder_fd, vm->name, O_RDONLY);
    bool opened = vm_fd >= 0 && open_parts(store, vm_fd, vm->size_bytes, disk, tree_fd);

    if (!opened)
        error_set(error, ERROR_FAILED,
                  "cannot keep a disk of %s and a tree in %s/%s: %m; choose another store",
                  SIZE_TEXT(vm->size_bytes), store->path, vm->name);
    if (vm_fd >= 0)
        close(vm_fd);
    return opened;
}
