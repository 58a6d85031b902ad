#include "common/packs.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/array.h"
#include "common/descriptors.h"
#include "common/tree.h"

enum {
    ID_DIGITS = 16,
    DIGIT_BITS = 4,
    /* No pack is near this. A forged one must not keep a reader busy. */
    LARGEST_CONTENT = 4 << 20,
};

static const char digits[] = "0123456789abcdef";

bool is_solid_mark(int directory, const char *path)
{
    struct stat status;
    return fstatat(directory, path, &status, AT_SYMLINK_NOFOLLOW) == 0 && S_ISREG(status.st_mode);
}

/* Returns what follows the id, or NULL. */
static const char *parse_id(const char *name, uint64_t *id)
{
    if (strncmp(name, PACK_PREFIX, strlen(PACK_PREFIX)) != 0)
        return NULL;
    name += strlen(PACK_PREFIX);
    if (strspn(name, digits) != ID_DIGITS)
        return NULL;
    *id = strtoull(name, NULL, 16);
    return name + ID_DIGITS;
}

struct pack_label new_pack_label(uint64_t id, size_t member_count)
{
    return (struct pack_label){
        .id = id, .member_count = (member_count + DIGIT_BITS - 1) / DIGIT_BITS * DIGIT_BITS};
}

bool parse_pack_name(const char *name, struct pack_label *label)
{
    uint64_t id;
    const char *rest = parse_id(name, &id);
    const size_t length = rest && *rest++ == '-' ? strspn(rest, digits) : 0;
    if (length == 0 || length > PACK_MEMBERS_MAX / DIGIT_BITS || rest[length] != '\0')
        return false;
    *label = (struct pack_label){.id = id, .member_count = length * DIGIT_BITS};
    for (size_t i = 0; i < label->member_count; i++)
        label->is_out[i] = (strchr(digits, rest[i / DIGIT_BITS]) - digits) >> i % DIGIT_BITS & 1;
    return true;
}

struct pack_name pack_name_of(const struct pack_label *label)
{
    struct pack_name name = {""};
    char *next = name.text + sprintf(name.text, PACK_PREFIX "%016" PRIx64 "-", label->id);
    for (size_t first = 0; first < label->member_count; first += DIGIT_BITS) {
        unsigned digit = 0;
        for (unsigned bit = 0; bit < DIGIT_BITS; bit++)
            digit |= (unsigned)label->is_out[first + bit] << bit;
        *next++ = digits[digit];
    }
    return name;
}

struct pack_name draft_name(const struct pack_label *label, size_t number)
{
    struct pack_name name;
    snprintf(name.text, sizeof name.text, PACK_PREFIX "%016" PRIx64 ".%zu", label->id, number);
    return name;
}

bool is_draft_name(const char *name)
{
    uint64_t id;
    const char *rest = parse_id(name, &id);
    return rest && *rest++ == '.' && *rest && rest[strspn(rest, "0123456789")] == '\0';
}

/* A pack may come from anyone who can write to its directory, and root's daemon acts on it. */
static bool is_packed_file(const BWZ_Member *member, const char *signature)
{
    const char *name = member->name;
    return member->type == BWZ_member_file && !member->isSparse && !member->isReplaced &&
           member->size <= PACKED_SIZE_MAX && (member->mode & ~(uint32_t)ACCESSPERMS) == 0 &&
           strcmp(member->userName, signature) == 0 && *member->path && strcmp(name, "..") != 0 &&
           !strchr(name, '/') && strlen(name) <= NAME_MAX &&
           strncmp(name, ".bwzfs-", strlen(".bwzfs-")) != 0;
}

static size_t list_pack(struct pack *pack, BWZ_Reader *reader)
{
    const size_t not_a_pack = BWZ_ERROR_RESULT(BWZ_error_corruption_detected);
    if (BWZ_Reader_info(reader).isStoreFile || BWZ_Reader_size(reader) > LARGEST_CONTENT)
        return not_a_pack;
    const size_t result = BWZ_Archive_open(&pack->members, reader, 0);
    if (BWZ_isError(result))
        return result;
    const BWZ_ArchiveInfo info = BWZ_Archive_info(pack->members);
    const size_t room = pack->label.member_count;
    if (info.fault != 0 || info.memberCount > room || info.memberCount + DIGIT_BITS <= room)
        return info.fault != 0 ? info.fault : not_a_pack;
    pack->files = calloc(info.memberCount, sizeof *pack->files);
    if (!pack->files)
        return BWZ_ERROR_RESULT(BWZ_error_memory_allocation);
    pack->shares_xattrs =
        strcmp(BWZ_Archive_member(pack->members, 0)->userName, LABELLED_PACK_SIGNATURE) == 0;
    const char *signature = pack->shares_xattrs ? LABELLED_PACK_SIGNATURE : PACK_SIGNATURE;
    for (size_t i = 0; i < info.memberCount; i++) {
        pack->files[i] =
            (struct packed_file){pack, BWZ_Archive_member(pack->members, i), .number = i};
        if (!is_packed_file(pack->files[i].member, signature))
            return not_a_pack;
    }
    pack->count = info.memberCount;
    return 0;
}

size_t load_pack(struct pack *pack, int fd, const struct pack_label *label)
{
    *pack = (struct pack){.label = *label};
    if (fd < 0 || fstat(fd, &pack->status) != 0)
        return BWZ_ERROR_RESULT(BWZ_error_io);
    if (!S_ISREG(pack->status.st_mode))
        return BWZ_ERROR_RESULT(BWZ_error_prefix_unknown);
    const BWZ_IO io = BWZ_fdIO(fd);
    BWZ_Reader *reader;
    size_t result = BWZ_Reader_open(&reader, &io, NULL);
    if (!BWZ_isError(result))
        result = list_pack(pack, reader);
    const int error = errno;
    BWZ_Reader_close(reader);
    errno = error;
    return result;
}

void free_pack(struct pack *pack)
{
    BWZ_Archive_close(pack->members);
    free(pack->files);
}

int open_pack(int directory, const struct pack_label *label)
{
    return openat(directory, pack_name_of(label).text,
                  O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
}

static int compare_ages(const void *left, const void *right)
{
    const struct pack *a = *(struct pack *const *)left, *b = *(struct pack *const *)right;
    if (a->label.id != b->label.id)
        return a->label.id < b->label.id ? -1 : 1;
    /* Of one pack under two names, as in a copy that was brought up to date, the later has more
     * out. */
    return memcmp(a->label.is_out, b->label.is_out, sizeof a->label.is_out);
}

static int compare_names(const void *a, const void *b)
{
    return strcmp(a, b);
}

static void leave_alone(void *name)
{
    (void)name;
}

/* `names` is a tsearch tree of those that newer packs have. */
static bool decide_presence(struct packed_file *file, int directory, void **names)
{
    file->is_present = false;
    if (file->pack->label.is_out[file->number])
        return true;
    const char *name = file->member->name;
    const char *const *first = tsearch(name, names, compare_names);
    if (!first || *first != name)
        return first != NULL;
    struct stat status;
    file->is_present = fstatat(directory, name, &status, AT_SYMLINK_NOFOLLOW) != 0;
    return !file->is_present || errno == ENOENT;
}

bool find_present_files(struct pack **packs, size_t count, int directory)
{
    if (count > 1)
        qsort(packs, count, sizeof(struct pack *), compare_ages);
    void *names = NULL;
    bool done = true;
    for (size_t i = count; done && i-- > 0;)
        for (size_t number = 0; done && number < packs[i]->count; number++)
            done = decide_presence(&packs[i]->files[number], directory, &names);
    const int error = errno;
    tdestroy(names, leave_alone);
    errno = error;
    return done;
}

size_t add_to_pack_set(struct pack_set *set, int directory, const char *name)
{
    struct pack_label label;
    if (!parse_pack_name(name, &label))
        return 0;
    set->packs = or_exit(room_for_item(set->packs, set->count, sizeof(struct pack *)));
    struct pack *pack = or_exit(malloc(sizeof *pack));
    const int fd = open_pack(directory, &label);
    const size_t result = load_pack(pack, fd, &label);
    close_keeping_errno(fd);
    if (BWZ_isError(result)) {
        free_pack(pack);
        free(pack);
    } else {
        set->packs[set->count++] = pack;
    }
    return result;
}

void free_pack_set(struct pack_set *set)
{
    for (size_t i = 0; i < set->count; i++) {
        free_pack(set->packs[i]);
        free(set->packs[i]);
    }
    free(set->packs);
    *set = (struct pack_set){0};
}
