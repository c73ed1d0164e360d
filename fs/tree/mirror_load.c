/* Reads a stored tree when the mount starts. */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <unistd.h>

#include "fs/tree/mirror.h"

struct loader {
    struct inodes *inodes;
    struct volume *volume;
    struct map linked; /* from the host's inode number, for files with several names */
    struct error *error;
};

static void copy_status(struct inode *inode, const struct stat *found)
{
    struct stat *status = &inode->status;

    status->st_mode = found->st_mode;
    status->st_uid = found->st_uid;
    status->st_gid = found->st_gid;
    status->st_atim = found->st_atim;
    status->st_mtim = found->st_mtim;
    status->st_ctim = found->st_ctim;
    if (!S_ISDIR(found->st_mode))
        status->st_size = found->st_size;
}

/* The holes of a sparse file stay holes. One that cannot be opened counts as having none. */
static bool lay_out(struct inode *inode, int folder, const char *text)
{
    struct space *space = &inode->volume->space;
    off_t size = inode->status.st_size;
    int fd = openat(folder, text, O_RDONLY | O_NOFOLLOW | O_CLOEXEC);
    bool fits = true;

    for (off_t end = 0; fits && end < size;) {
        off_t start = fd < 0 ? 0 : lseek(fd, end, SEEK_DATA);

        if (start < 0)
            break;
        end = fd < 0 ? size : MAX(lseek(fd, start, SEEK_HOLE), start + 1);
        fits = space_allocate(space, &inode->layout, start / BLOCK_BYTES, div_up(end, BLOCK_BYTES));
    }
    if (fd >= 0)
        close(fd);
    space_drop_reserve(space, &inode->layout);
    return fits;
}

static bool load_directory(struct loader *loader, struct inode *directory, int fd,
                           const char *path);

static bool load_content(struct loader *loader, struct inode *inode, int folder, const char *text,
                         const char *path)
{
    mode_t mode = inode->status.st_mode;

    if (S_ISLNK(mode)) {
        char target[PATH_MAX + 1] = "";

        if (readlinkat(folder, text, target, PATH_MAX) < 0)
            return failure(loader->error, "cannot read %s: %m", path);
        inode->target = xstrdup(target);
    } else if (S_ISDIR(mode)) {
        int fd = openat(folder, text, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);

        return load_directory(loader, inode, fd, path);
    } else if (S_ISREG(mode) && !lay_out(inode, folder, text)) {
        return bad_input(loader->error,
                         "%s: the stored tree does not fit on the VM's disk; raise its size", path);
    }
    return true;
}

static bool load_entry(struct loader *loader, struct inode *parent, int folder, const char *text,
                       const char *parent_path)
{
    AUTO_FREE char *path = xasprintf("%s/%s", parent_path, text);
    struct stat found;

    if (fstatat(folder, text, &found, AT_SYMLINK_NOFOLLOW) != 0)
        return failure(loader->error, "cannot read %s: %m", path);

    bool is_linked = !S_ISDIR(found.st_mode) && found.st_nlink > 1;
    struct inode *known = is_linked ? map_get(&loader->linked, found.st_ino) : NULL;
    struct inode *inode =
        known ? known : inode_create(loader->inodes, ROLE_TREE, loader->volume, found.st_mode);

    name_add(loader->inodes, parent, text, inode);
    if (known)
        return true;
    if (is_linked)
        map_put(&loader->linked, found.st_ino, inode);
    copy_status(inode, &found);
    return load_content(loader, inode, folder, text, path);
}

static int is_real_entry(const struct dirent *entry)
{
    return !same_text(entry->d_name, ".") && !same_text(entry->d_name, "..");
}

/* In the order of the names, so that each mount lays the tree out alike. It takes `fd`. */
static bool load_directory(struct loader *loader, struct inode *directory, int fd, const char *path)
{
    struct dirent **entries = NULL;
    int count = fd < 0 ? -1 : scandirat(fd, ".", &entries, is_real_entry, versionsort);
    bool loaded =
        count >= 0 || failure(loader->error, "cannot read %s: %m; make it readable", path);

    for (int i = 0; i < count; i++) {
        loaded = loaded && load_entry(loader, directory, fd, entries[i]->d_name, path);
        free(entries[i]);
    }
    free(entries);
    if (fd >= 0)
        close(fd);
    return loaded;
}

bool mirror_load(struct inodes *inodes, struct volume *volume, const char *path,
                 struct error *error)
{
    struct loader loader = { .inodes = inodes, .volume = volume, .error = error };
    struct stat found;

    if (fstat(volume->folder_fd, &found) == 0)
        copy_status(volume->root, &found);

    bool loaded = load_directory(&loader, volume->root, dup(volume->folder_fd), path);

    map_destroy(&loader.linked);
    return loaded;
}
