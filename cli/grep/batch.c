#include "batch.h"

#include <fcntl.h>
#include <malloc.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <sys/resource.h>
#include <unistd.h>

#include "common/descriptors.h"
#include "common/resources.h"
#include "common/threads.h"
#include "common/tree.h"
#include "search.h"

enum {
    /* Beyond these a file keeps the threads busy by itself, and its first match should not wait. */
    LARGEST_STORED = 1 << 20,
    LARGEST_CONTENT = 4 << 20,
    /* Decoded bytes in a batch. Two batches are in memory at a time. */
    BATCH_BYTES = 32 << 20,
    /* Batches start small, so that the first answers come early, and grow by this factor. */
    FIRST_BATCH = 8,
    GROWTH = 4,
    /* Descriptors besides a batch's: the standard ones, and a thread's files and pipes. */
    SPARE_DESCRIPTORS = 32,
    DESCRIPTORS_PER_THREAD = 8,
};

enum outcome {
    FILE_READY,    /* its descriptor has what grep must see */
    FILE_NO_MATCH, /* the indexes have ruled it out */
    FILE_ALONE,
};

struct file {
    char *path;
    enum outcome outcome;
    int fd;
    size_t size; /* of what was decoded */
    int copy;    /* of a member, for which `path` is only a name; or -1 */
};

struct batch {
    struct run *run;
    unsigned threads;
    bool shows_name;
    struct file files[MAX_LABELS];
    size_t count, limit, largest_limit;
    size_t copied;             /* bytes */
    atomic_size_t next, bytes; /* for the threads that prepare the files */
    /* The grep that is running, if `matcher.child` is set. */
    struct matcher matcher;
    struct labels labels;
};

struct batch *batch_create(struct run *run)
{
    const struct options *options = run->selection.options;
    struct rlimit descriptors = {0}, file_size = {0};
    getrlimit(RLIMIT_NOFILE, &descriptors);
    getrlimit(RLIMIT_FSIZE, &file_size); /* which holds for files in memory too */
    if (options->task != TASK_GREP || (options->shows_stats && !options->searches_members) ||
        options->pads_by_size ||
        (options->memory_limit != 0 && options->memory_limit < 4 * BATCH_BYTES) ||
        descriptors.rlim_cur < 2 * SPARE_DESCRIPTORS || file_size.rlim_cur < LARGEST_CONTENT ||
        access("/proc/self/fd", X_OK) != 0)
        return NULL;
    /* Otherwise each file's buffers go back to the kernel, and are faulted in again for the next.
     */
    mallopt(M_TRIM_THRESHOLD, BATCH_BYTES);
    mallopt(M_MMAP_THRESHOLD, LARGEST_CONTENT);
    struct batch *batch = or_exit(calloc(1, sizeof *batch));
    const size_t share = (size_t)MIN((descriptors.rlim_cur - SPARE_DESCRIPTORS) / 2, MAX_LABELS);
    const unsigned threads = options->threads ? options->threads : usable_cores();
    batch->run = run;
    batch->threads = (unsigned)MIN(threads, share / DESCRIPTORS_PER_THREAD);
    batch->limit = FIRST_BATCH;
    batch->largest_limit = share;
    labels_init(&batch->labels);
    return batch;
}

/* ---- Preparing files, on any thread ---- */

static bool write_to_memory(void *context, const void *bytes, size_t size)
{
    struct file *file = context;
    if (file->fd < 0)
        file->fd = memfd_create("content", MFD_CLOEXEC);
    file->size += size;
    if (file->fd < 0 || file->size > LARGEST_CONTENT || !write_all(file->fd, bytes, size))
        file->outcome = FILE_ALONE;
    return file->outcome == FILE_READY;
}

static void decode_file(const struct run *run, struct file *file, struct search *search)
{
    const BWZ_Reader *reader = input_top(&search->input)->seekable.reader;
    if (input_is_unfinished(&search->input) ||
        (reader && BWZ_Reader_size(reader) > LARGEST_CONTENT))
        return;
    file->outcome = FILE_READY;
    if (!feed_sink(search, &run->literals, (struct sink){write_to_memory, file}))
        file->outcome = FILE_ALONE;
    else if (file->size == 0 && search->options->reports_no_match)
        write_to_memory(file, "", 0);
    else if (file->fd < 0 && file->outcome == FILE_READY)
        file->outcome = FILE_NO_MATCH;
}

static void prepare_file(const struct run *run, struct file *file)
{
    const int fd = file->copy >= 0 ? file->copy
                                   : open(file->path, O_RDONLY | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0)
        return;
    struct search search = {.options = run->selection.options, .name = file->path};
    struct stat status;
    if (fstat(fd, &status) == 0 && S_ISREG(status.st_mode) &&
        (status.st_size <= LARGEST_STORED || fd == file->copy) &&
        !is_also_output(search.options, &status) && search_open(&search, fd, 1)) {
        /* Files under /proc claim to be empty, and may not give the same bytes twice. */
        if (input_is_plain_file(&search.input) && (status.st_size > 0 || fd == file->copy))
            *file = (struct file){file->path, FILE_READY, fd, 0, -1};
        else
            decode_file(run, file, &search);
    }
    input_close(&search.input);
    /* A copy is kept only for a search of its own. */
    if (file->fd == fd || (fd == file->copy && file->outcome == FILE_ALONE))
        return;
    close(fd);
    file->copy = -1;
}

static void *prepare_files(void *argument)
{
    struct batch *batch = argument;
    for (size_t i; batch->bytes < BATCH_BYTES && (i = batch->next++) < batch->count;) {
        prepare_file(batch->run, &batch->files[i]);
        batch->bytes += batch->files[i].size;
    }
    return NULL;
}

/* ---- Searching them, in order ---- */

static void wait_for_grep(struct batch *batch)
{
    if (batch->matcher.child) {
        run_finish_matcher(batch->run, &batch->matcher);
        batch->matcher.child = 0;
        labels_clear(&batch->labels);
    }
}

static void start_grep(struct batch *batch)
{
    if (batch->matcher.child || batch->labels.count == 0)
        return;
    const struct options *options = batch->run->selection.options;
    batch->matcher = (struct matcher){.options = options,
                                      .label = options->label,
                                      .labels = &batch->labels,
                                      .shows_name = batch->shows_name,
                                      .follows_match = batch->run->has_matched};
    matcher_start_on(&batch->matcher, STDIN_FILENO);
    labels_close(&batch->labels);
}

static void take_file(struct batch *batch, struct file *file)
{
    if (file->outcome == FILE_ALONE)
        start_grep(batch);
    if (file->outcome != FILE_NO_MATCH)
        wait_for_grep(batch);
    if (file->outcome == FILE_READY && !run_is_over(batch->run)) {
        labels_add(&batch->labels, file->fd, file->path);
        return;
    }
    if (file->fd >= 0)
        close(file->fd);
    const bool is_due = file->outcome == FILE_ALONE && !run_is_over(batch->run);
    if (is_due && file->copy >= 0)
        run_search_content(batch->run, file->path, file->copy, batch->shows_name);
    else if (is_due)
        run_search_alone(batch->run, file->path, batch->shows_name);
    close_keeping_errno(file->copy);
    free(file->path);
}

static void search_files(struct batch *batch)
{
    for (size_t done = 0; done < batch->count;) {
        batch->next = done;
        batch->bytes = 0;
        /* A lone file gains nothing from the detour. */
        if (batch->count > 1 && !run_is_over(batch->run))
            run_on_threads((unsigned)MIN(batch->threads, batch->count - done), prepare_files,
                           batch);
        else
            batch->next = batch->count;
        for (; done < MIN(batch->next, batch->count); done++)
            take_file(batch, &batch->files[done]);
        start_grep(batch);
        /* Its first match ends the run, which must not wait for the next batch. */
        if (batch->run->selection.options->is_quiet)
            wait_for_grep(batch);
    }
    batch->count = batch->copied = 0;
}

void batch_add_copy(struct batch *batch, const char *name, int fd, size_t size, bool shows_name)
{
    batch->shows_name = shows_name;
    batch->files[batch->count++] = (struct file){or_exit(strdup(name)), FILE_ALONE, -1, 0, fd};
    batch->copied += size;
    if (batch->count < batch->limit && batch->copied < BATCH_BYTES)
        return;
    search_files(batch);
    batch->limit = MIN(GROWTH * batch->limit, batch->largest_limit);
}

void batch_add(struct batch *batch, const char *path, bool shows_name)
{
    batch_add_copy(batch, path, -1, 0, shows_name);
}

void batch_finish(struct batch *batch)
{
    if (batch) {
        search_files(batch);
        wait_for_grep(batch);
    }
}

void batch_free(struct batch *batch)
{
    batch_finish(batch);
    free(batch);
}
