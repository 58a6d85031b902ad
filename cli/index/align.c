/* Threads take batches of reads in turn, and write their lines in the same order.
 *
 * A read's best place is found by allowing no mismatch, then one, and so on, and taking the first
 * hit. That is quick for most reads, and also for those with a great many places. With -a, a last
 * search then gives the others, which are written as they come. */
#include <errno.h>
#include <inttypes.h>
#include <unistd.h>

#include "commands.h"
#include "common/descriptors.h"
#include "common/resources.h"
#include "common/threads.h"
#include "sam.h"
#include "sequences.h"

enum {
    MOST_READS = 1024,
    MOST_BYTES = 256 << 10,
    /* With more output than this, a thread waits for its turn, and writes. */
    HELD_OUTPUT = 1 << 20,
};

struct aligning {
    const struct options *options;
    struct reference reference;
    pthread_mutex_t reading; /* for these two */
    struct lines *lines;
    uint64_t batches_taken;
    pthread_mutex_t writing; /* for these */
    pthread_cond_t turn_changed;
    uint64_t turn;
    _Atomic int write_error;
    _Atomic uint64_t read_count, aligned_count;
};

struct batch {
    struct aligning *aligning;
    uint64_t number;
    struct sequences sequences;
    struct array reversed, out;
    size_t count, written; /* reads; and those whose first line is out */
    struct read reads[MOST_READS];
    bool is_placed[MOST_READS];
    struct placement best[MOST_READS];
    /* Of one search: both strands of some of the reads. */
    BWZ_Symbols patterns[2 * MOST_READS];
    size_t owners[MOST_READS];
};

/* ---- Reading ---- */

/* The arrays have stopped moving. A read has qualities if its pointer is not NULL. */
static void point_reads(struct batch *batch)
{
    const struct sequences *sequences = &batch->sequences;
    const char *name = sequences->names.bytes, *bases = sequences->bases.bytes,
               *qualities = sequences->qualities.bytes;
    char *reversed = array_room(&batch->reversed, sequences->bases.size);
    for (struct read *read = batch->reads; read < batch->reads + batch->count; read++) {
        const size_t size = read->size;
        *read = (struct read){
            {name, read->name.size}, {bases, reversed}, read->qualities ? qualities : NULL, size};
        for (size_t i = 0; i < size; i++)
            reversed[i] = complement_of(bases[size - 1 - i]);
        name += read->name.size;
        bases += size;
        reversed += size;
        qualities += read->qualities ? size : 0;
    }
}

static bool take_batch(struct batch *batch)
{
    struct aligning *aligning = batch->aligning;
    struct sequences *sequences = &batch->sequences;
    batch->count = batch->written = sequences->names.size = sequences->bases.size =
        sequences->qualities.size = 0;
    array_room(&sequences->bases, 0);
    array_room(&sequences->qualities, 0);
    pthread_mutex_lock(&aligning->reading);
    while (batch->count < MOST_READS &&
           sequences->bases.size + sequences->names.size < MOST_BYTES &&
           aligning->write_error == 0) {
        const struct sequences before = *sequences;
        if (!read_sequence(aligning->lines, true, sequences))
            break;
        batch->reads[batch->count++] = (struct read){
            .name.size = sequences->names.size - before.names.size,
            .qualities = sequences->qualities.size > before.qualities.size ? "" : NULL,
            .size = sequences->bases.size - before.bases.size};
    }
    batch->number = aligning->batches_taken;
    aligning->batches_taken += batch->count > 0;
    pthread_mutex_unlock(&aligning->reading);
    point_reads(batch);
    return batch->count > 0;
}

/* ---- Writing ---- */

static void write_out(struct batch *batch, bool ends_turn)
{
    struct aligning *aligning = batch->aligning;
    pthread_mutex_lock(&aligning->writing);
    while (aligning->turn != batch->number)
        pthread_cond_wait(&aligning->turn_changed, &aligning->writing);
    if (aligning->write_error == 0 && !write_all(STDOUT_FILENO, batch->out.bytes, batch->out.size))
        aligning->write_error = errno;
    batch->out.size = 0;
    aligning->turn += ends_turn;
    pthread_cond_broadcast(&aligning->turn_changed);
    pthread_mutex_unlock(&aligning->writing);
}

static void add_first_lines(struct batch *batch, size_t end)
{
    for (; batch->written < end; batch->written++) {
        const size_t i = batch->written;
        add_sam_line(&batch->out, &batch->aligning->reference, &batch->reads[i],
                     batch->is_placed[i] ? &batch->best[i] : NULL, false);
    }
}

/* ---- Searching ---- */

static struct placement placement_of(const BWZ_Hit *hit)
{
    return (struct placement){hit->position, hit->mismatches, hit->pattern % 2};
}

static int take_first(void *opaque, const BWZ_Hit *hit)
{
    struct batch *batch = opaque;
    const size_t read = batch->owners[hit->pattern / 2];
    if (!batch->is_placed[read])
        batch->best[read] = placement_of(hit);
    batch->is_placed[read] = true;
    return true;
}

static int take_other(void *opaque, const BWZ_Hit *hit)
{
    struct batch *batch = opaque;
    const size_t read = batch->owners[hit->pattern / 2];
    const struct placement placement = placement_of(hit), *best = &batch->best[read];
    add_first_lines(batch, read + 1);
    if (placement.position != best->position || placement.is_reversed != best->is_reversed)
        add_sam_line(&batch->out, &batch->aligning->reference, &batch->reads[read], &placement,
                     true);
    if (batch->out.size > HELD_OUTPUT)
        write_out(batch, false);
    return batch->aligning->write_error != 0;
}

/* For the other places of the reads that have one, or for a first place of the rest. */
static void search(struct batch *batch, bool for_others, unsigned mismatches)
{
    /* A shorter read would fit everywhere. */
    const size_t shortest = batch->aligning->options->mismatches + 1;
    size_t count = 0;
    for (size_t i = 0; i < batch->count; i++) {
        const struct read *read = &batch->reads[i];
        if (batch->is_placed[i] != for_others || read->size < shortest)
            continue;
        batch->owners[count / 2] = i;
        batch->patterns[count++] = (BWZ_Symbols){read->strands[0], read->size};
        batch->patterns[count++] = (BWZ_Symbols){read->strands[1], read->size};
    }
    BWZ_Index_search(batch->aligning->reference.index, batch->patterns, count, mismatches,
                     for_others ? take_other : take_first, batch);
}

static void *align_batches(void *argument)
{
    struct batch *batch = or_exit(calloc(1, sizeof *batch));
    batch->aligning = argument;
    const struct options *options = batch->aligning->options;
    while (take_batch(batch)) {
        memset(batch->is_placed, 0, sizeof batch->is_placed);
        for (unsigned mismatches = 0; mismatches <= options->mismatches; mismatches++)
            search(batch, false, mismatches);
        if (options->reports_all)
            search(batch, true, options->mismatches);
        add_first_lines(batch, batch->count);
        write_out(batch, true);
        size_t aligned = 0;
        for (size_t i = 0; i < batch->count; i++)
            aligned += batch->is_placed[i];
        batch->aligning->read_count += batch->count;
        batch->aligning->aligned_count += aligned;
    }
    free_sequences(&batch->sequences);
    array_free(&batch->reversed);
    array_free(&batch->out);
    free(batch);
    return NULL;
}

bool run_align(const struct options *options)
{
    struct aligning aligning = {options, .reading = PTHREAD_MUTEX_INITIALIZER,
                                .writing = PTHREAD_MUTEX_INITIALIZER,
                                .turn_changed = PTHREAD_COND_INITIALIZER};
    /* A wrong name should not cost the time of indexing. */
    bool done = strcmp(options->files[1], "-") == 0 || access(options->files[1], R_OK) == 0 ||
                complain_errno(options->files[1], NULL);
    done = done &&
           load_reference(&aligning.reference, options->files[0], options->shows_progress) &&
           (aligning.lines = lines_open(options->files[1], options->shows_progress));
    if (done) {
        struct array header = {0};
        add_sam_header(&header, &aligning.reference);
        aligning.write_error = write_all(STDOUT_FILENO, header.bytes, header.size) ? 0 : errno;
        array_free(&header);
        run_on_threads(options->threads ? options->threads : usable_cores(), align_batches,
                       &aligning);
        done = lines_close(aligning.lines);
    }
    if (done && aligning.write_error == 0 && !options->is_quiet)
        fprintf(stderr, "bwz-index: %" PRIu64 " of %" PRIu64 " reads aligned (%.2f%%)\n",
                (uint64_t)aligning.aligned_count, (uint64_t)aligning.read_count,
                100.0 * (double)aligning.aligned_count / (double)MAX(aligning.read_count, 1));
    free_reference(&aligning.reference);
    errno = aligning.write_error;
    return (errno == 0 || complain_errno("(stdout)", "write error")) && done;
}
