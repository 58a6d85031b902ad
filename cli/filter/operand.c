#include "operand.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <linux/magic.h>

#include "common/descriptors.h"
#include "common/messages.h"
#include "destination.h"
#include "members.h"
#include "names.h"
#include "recompress.h"
#include "reordering.h"
#include "transfer.h"

bool writes_file(const struct options *options)
{
    return (options->mode == MODE_COMPRESS || options->mode == MODE_DECOMPRESS) &&
           !options->to_stdout;
}

static bool removes_source(const struct options *options)
{
    return writes_file(options) && !options->recovers &&
           (options->output || options->output_directory || options->dictionary.is_old_version
                ? options->remove
                : !options->keep);
}

/* Before opening it: a FIFO would block, and a device might act. */
static bool check_source(const struct options *options, const char *path)
{
    if (!writes_file(options) || (options->output && !options->remove))
        return true;
    struct stat entry, target;
    if (lstat(path, &entry) != 0 || stat(path, &target) != 0)
        return complain_errno(path, NULL);
    if (!S_ISREG(target.st_mode))
        return complain(path, "not a regular file; use -c to read it");
    if (!options->force && removes_source(options) && S_ISLNK(entry.st_mode))
        return complain(path, "is a symbolic link; use -k or -f");
    if (!options->force && removes_source(options) && target.st_nlink > 1)
        return complain(path, "has other hard links; use -k or -f");
    if (options->output)
        return true;
    if (options->recompresses && !has_recompressible_suffix(path))
        return complain(path,
                        "not the suffix of a gzip, xz, bzip2, zstd or lz4 file; use -c or -o");
    const bool has_suffix = has_compressed_suffix(path, options->suffix);
    if (options->mode == MODE_DECOMPRESS && !has_suffix)
        return complain(path, "unknown suffix; use -c, -o or -S");
    if (options->mode == MODE_COMPRESS && has_suffix && !options->force)
        return complain(path, "already has a bwz suffix; use -f to compress it again");
    return true;
}

static bool open_stdout(struct transfer *transfer)
{
    const struct options *options = transfer->options;
    transfer->output = output_to_stdout();
    struct stat status;
    if (fstat(STDOUT_FILENO, &status) != 0)
        return complain_errno(transfer->output.name, NULL);
    if (S_ISREG(status.st_mode) && is_same_file(&status, &transfer->status))
        return complain(transfer->name, "is the output too");
    if (options->mode == MODE_COMPRESS && !options->force && isatty(STDOUT_FILENO))
        return complain(NULL,
                        "not writing compressed data to a terminal; use -f to force, -h for help");
    if (S_ISFIFO(status.st_mode))
        widen_pipe(STDOUT_FILENO);
    return true;
}

bool remove_source(const char *name, const struct stat *before)
{
    struct stat now;
    if (stat(name, &now) != 0)
        return complain_errno(name, "cannot remove");
    if (!is_same_file(&now, before) || !is_unmodified(before, &now))
        return complain(name, "changed while it was read; not removed");
    return unlink(name) == 0 || complain_errno(name, "cannot remove");
}

static void report(const struct transfer *transfer)
{
    if (transfer->options->mode == MODE_TEST) {
        complain(transfer->name, "OK");
        return;
    }
    const uint64_t from = transfer->consumed, to = transfer->output.size;
    complain(transfer->name, "%" PRIu64 " -> %" PRIu64 " bytes (%.1f%%), %s", from, to,
             from ? 100.0 * (double)to / (double)from : 100.0, transfer->output.name);
}

static bool run_transfer(struct transfer *transfer, bool remove)
{
    const struct options *options = transfer->options;
    const bool shares_terminal = transfer->output.fd >= 0 && isatty(transfer->output.fd);
    transfer->progress =
        progress_start(options->progress && options->verbosity >= 0 && !shares_terminal &&
                           (S_ISREG(transfer->status.st_mode) || options->verbosity > 0 ||
                            transfer->output.kind != OUTPUT_STREAM),
                       S_ISREG(transfer->status.st_mode) ? (uint64_t)transfer->status.st_size : 0);
    if (options->mode == MODE_DECOMPRESS && options->makes_holes)
        output_allow_holes(&transfer->output);
    const bool done = options->recompresses            ? recompress(transfer)
                      : options->mode == MODE_COMPRESS ? compress(transfer)
                      : options->recovers              ? recover(transfer)
                      : extracts(options)              ? extract(transfer)
                                                       : decompress(transfer);
    progress_clear(&transfer->progress);
    if (transfer->is_declined)
        return done;

    /* A device or a pipe keeps nothing that we could rely on. */
    remove = remove && transfer->output.kind != OUTPUT_STREAM && !transfer->is_partial;
    struct pending *pending = remove ? transfer->pending : NULL;
    if (done && pending && !transfer->has_losses) {
        pending->output_fd = fcntl(transfer->output.fd, F_DUPFD_CLOEXEC, 0);
        pending->source = transfer->status;
    }
    const bool is_deferred = pending && pending->output_fd >= 0;
    if (!done || !output_finish(&transfer->output, remove && !is_deferred) || transfer->has_losses)
        return false;
    if (options->verbosity > 0)
        report(transfer);
    if (remove && !is_deferred && !remove_source(transfer->name, &transfer->status))
        return false;
    if (options->recompresses)
        count_recompressed(transfer);
    return true;
}

static enum heritage heritage_of(const struct transfer *transfer)
{
    struct stat entry;
    struct statfs filesystem;
    /* /dev/stdin is standard input by another name. */
    if (transfer->is_stdin ||
        (is_same_descriptor(transfer->given_fd, STDIN_FILENO) &&
         lstat(transfer->name, &entry) == 0 && S_ISLNK(entry.st_mode) &&
         (strncmp(transfer->name, "/dev/", 5) == 0 || strncmp(transfer->name, "/proc/", 6) == 0)))
        return HERITAGE_NONE;
    if (S_ISREG(transfer->status.st_mode))
        return HERITAGE_ALL;
    return fstatfs(transfer->given_fd, &filesystem) == 0 && filesystem.f_type == PIPEFS_MAGIC
               ? HERITAGE_NONE
               : HERITAGE_LIMIT;
}

/* Without the dictionary, or the old version, what was compressed with it is lost. */
static bool spares_dictionary(const struct transfer *transfer, const char *output_path)
{
    const struct options *options = transfer->options;
    const struct dictionary_file *dictionary = &options->dictionary;
    struct stat output;
    if (!dictionary->path || options->mode != MODE_COMPRESS)
        return true;
    if (removes_source(options) && is_same_file(&dictionary->status, &transfer->status))
        return complain(transfer->name, "is needed to decompress, and so must stay");
    return !output_path || stat(output_path, &output) != 0 ||
           !is_same_file(&dictionary->status, &output) ||
           complain(transfer->name, "its output would be %s, which is needed to decompress",
                    output_path);
}

static bool convert(struct transfer *transfer)
{
    const struct options *options = transfer->options;
    char *derived = NULL;
    bool done = true;
    if (options->mode == MODE_TEST) {
        transfer->output = output_to_nowhere();
    } else if (options->to_stdout || (transfer->is_stdin && !options->output)) {
        done = open_stdout(transfer);
    } else {
        derived = options->output ? NULL : derived_name(options, transfer->name);
        const struct output_request request = {
            .path = derived ? derived : options->output,
            .named_by_user = !derived,
            .replace = options->force && !transfer->pending,
            .may_resume = options->recompresses || (options->recursive && removes_source(options)),
            .input = {transfer->given_fd, &transfer->status},
            .heritage = heritage_of(transfer)};
        if (options->mode == MODE_DECOMPRESS && !transfer->pending && request.path &&
            access(request.path, F_OK) == 0)
            look_for_reordering(transfer);
        done =
            spares_dictionary(transfer, request.path) && output_open(&transfer->output, &request);
    }
    done = done && run_transfer(transfer, !transfer->is_stdin && removes_source(options));
    output_close(&transfer->output);
    free(derived);
    return done;
}

/* Listing, recovering and recompressing need random access, so a pipe is first copied to a file. */
static bool work_on(struct transfer *transfer, struct listing *listing)
{
    const struct options *options = transfer->options;
    const int given = transfer->given_fd = transfer->fd;
    if (((options->mode == MODE_LIST && !options->lists_members) || options->recovers ||
         options->recompresses) &&
        !is_seekable(given))
        transfer->fd = spool(given, NULL, 0);
    const bool done =
        transfer->fd < 0         ? complain_errno(transfer->name, "cannot copy to a temporary file")
        : options->lists_members ? list_members(listing, transfer)
        : options->mode == MODE_LIST ? list_file(listing, transfer->name, transfer->fd)
                                     : convert(transfer);
    if (transfer->fd >= 0 && transfer->fd != given)
        close(transfer->fd);
    transfer->fd = given;
    return done;
}

/* A run that is repeated names the files that the first has recompressed, too. */
static bool is_done_already(const struct options *options, const char *path)
{
    if (!options->recompresses || !writes_file(options) || options->output ||
        !has_recompressible_suffix(path) || lstat(path, &(struct stat){0}) == 0 || errno != ENOENT)
        return false;
    char *output = derived_name(options, path);
    const int fd = open(output, O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
    const BWZ_IO io = BWZ_fdIO(fd);
    BWZ_Reader *reader = NULL;
    const bool is = fd >= 0 && !BWZ_isError(BWZ_Reader_open(&reader, &io, NULL));
    BWZ_Reader_close(reader);
    close_keeping_errno(fd);
    if (is && options->verbosity >= 0)
        complain(path, "is gone, and %s is there; nothing to do", output);
    free(output);
    return is;
}

bool process_operand(const struct options *options, const char *path, struct listing *listing,
                     struct pending *pending)
{
    const bool is_stdin = strcmp(path, "-") == 0;
    if (is_stdin && options->mode != MODE_COMPRESS && !options->force && isatty(STDIN_FILENO))
        return complain(
            NULL, "not reading compressed data from a terminal; use -f to force, -h for help");
    if (!is_stdin && is_done_already(options, path))
        return true;
    if (!is_stdin && !check_source(options, path))
        return false;
    struct transfer transfer = {
        .options = options,
        .name = is_stdin ? "(stdin)" : path,
        .is_stdin = is_stdin,
        .pending = pending,
        .fd = is_stdin ? STDIN_FILENO : open(path, O_RDONLY | O_NOCTTY | O_CLOEXEC),
    };
    bool done = (transfer.fd >= 0 && fstat(transfer.fd, &transfer.status) == 0) ||
                complain_errno(transfer.name, NULL);
    if (done && S_ISFIFO(transfer.status.st_mode))
        widen_pipe(transfer.fd);
    done = done && work_on(&transfer, listing);
    if (!is_stdin && transfer.fd >= 0)
        close(transfer.fd);
    return done;
}
