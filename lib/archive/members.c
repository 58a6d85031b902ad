#include "archive/members.h"

#include <stdlib.h>

#include "base/check.h"

enum { FIRST_SLOTS = 16 };

void BWZ_memberPath(char *name)
{
    char *to = name;
    for (const char *from = name; *(from += strspn(from, "/"));) {
        const size_t length = strcspn(from, "/");
        if (length > 1 || *from != '.') {
            if (to > name)
                *to++ = '/';
            to = (char *)memmove(to, from, length) + length;
        }
        from += length;
    }
    *to = '\0';
}

/* The seed differs from run to run, so that no archive can be made to fill one chain. */
static uint32_t hash_path(const BWZ_Archive *archive, const char *path)
{
    return check_of((struct span){(const uint8_t *)path, strlen(path)}, (uintptr_t)archive);
}

/* The path's slot, or the empty one that it would take. */
static uint32_t *find_slot(const BWZ_Archive *archive, const char *path, uint32_t hash)
{
    for (size_t i = hash;; i++) {
        uint32_t *slot = &archive->slots[i & (archive->slot_count - 1)];
        const struct listed_member *listed = *slot ? listed_member(archive, *slot - 1) : NULL;
        if (!listed || (listed->path_hash == hash && strcmp(listed->member.path, path) == 0))
            return slot;
    }
}

static bwz_status make_slot(BWZ_Archive *archive)
{
    if (2 * archive->info.memberCount < archive->slot_count)
        return BWZ_OK;
    const size_t count = MAX(4 * archive->slot_count, FIRST_SLOTS);
    uint32_t *slots = calloc(count, sizeof *slots);
    if (!slots)
        return BWZ_NO_MEMORY;
    free(archive->slots);
    archive->slots = slots;
    archive->slot_count = count;
    for (uint32_t i = 0; i < archive->info.memberCount; i++) {
        const struct listed_member *listed = listed_member(archive, i);
        uint32_t *slot = find_slot(archive, listed->member.path, listed->path_hash);
        if (!*slot || listed->member.type != BWZ_member_other)
            *slot = i + 1;
    }
    return BWZ_OK;
}

size_t BWZ_Archive_find(const BWZ_Archive *archive, const char *name)
{
    char *path = strdup(name);
    if (!path)
        return to_result(BWZ_NO_MEMORY);
    BWZ_memberPath(path);
    const uint32_t slot = archive->slots ? *find_slot(archive, path, hash_path(archive, path)) : 0;
    free(path);
    return slot > 0 ? slot - 1 : to_result(BWZ_error_no_such_member);
}

/* Most paths are their name's end, and share its bytes. */
static const char *make_path(const char *name, struct arena *arena)
{
    const char *rest = name + (strncmp(name, "./", 2) == 0 ? 2 : 0);
    const size_t length = strlen(rest);
    if (length > 0 && !strchr("./", rest[0]) && rest[length - 1] != '/' && !strstr(rest, "//") &&
        !strstr(rest, "/."))
        return rest;
    char *path = bwz_arena_take(arena, length + 1);
    if (path)
        BWZ_memberPath(memcpy(path, rest, length + 1));
    return path ? path : "";
}

static bwz_status find_original(const BWZ_Archive *archive, BWZ_Member *member)
{
    const size_t found = BWZ_Archive_find(archive, member->linkName);
    if (BWZ_isError(found))
        return BWZ_getErrorCode(found) == BWZ_NO_MEMORY ? BWZ_NO_MEMORY : BWZ_OK;
    const size_t original = listed_member(archive, found)->member.original;
    const BWZ_MemberType type = listed_member(archive, original)->member.type;
    if (type != BWZ_member_directory && type != BWZ_member_hardLink && type != BWZ_member_other)
        member->original = original;
    return BWZ_OK;
}

/* Returns the header that follows the extensions; its size is 0 if a global one stands alone. */
static struct span take_globals(BWZ_Archive *archive, struct span headers, uint64_t end)
{
    struct span records;
    for (uint8_t type; bwz_next_extension(&headers, &type, &records);) {
        if (type != TYPE_GLOBAL)
            continue;
        archive->globals = bwz_read_globals(records, &archive->arena);
        archive->globals_end = end - headers.size;
        archive->globals_offset = archive->globals_end - SECTOR - whole_sectors(records.size);
    }
    return headers;
}

bwz_status bwz_archive_add(BWZ_Archive *archive, struct span headers, uint64_t *offset)
{
    const size_t number = archive->info.memberCount;
    const bool is_global = take_globals(archive, headers, *offset).size == 0;
    if (is_global && !archive->globals.of[PAX_VOLUME_LABEL].data)
        return archive->arena.status;
    if (number == BWZ_ARCHIVE_MEMBERS_MAX)
        return BWZ_error_tar_limit;
    struct listed_member listed = {.member = {.original = number,
                                              .offset = *offset - headers.size,
                                              .dataOffset = *offset,
                                              .globalsOffset = archive->globals_offset,
                                              .globalsEnd = archive->globals_end},
                                   .headers_hash = bwz_hash(headers, 0)};
    BWZ_Member *member = &listed.member;
    if (is_global)
        bwz_describe_label(member, headers.data, &archive->globals, &archive->arena);
    else
        bwz_describe_member(member, headers, &archive->globals,
                            number > 0 ? &listed_member(archive, number - 1)->member : NULL,
                            &archive->arena);
    *offset = member->end;
    member->path = make_path(member->name, &archive->arena);
    TRY(archive->arena.status);
    listed.path_hash = hash_path(archive, member->path);
    if (member->type == BWZ_member_hardLink)
        TRY(find_original(archive, member));
    TRY(make_slot(archive));
    TRY(bwz_buffer_append(&archive->members, (struct span){(const void *)&listed, sizeof listed},
                          SIZE_MAX));
    archive->info.memberCount++;
    uint32_t *slot = find_slot(archive, member->path, listed.path_hash);
    /* A label, or the rest of a file, takes no file's place. */
    if (*slot && member->type == BWZ_member_other)
        return BWZ_OK;
    if (*slot)
        listed_member(archive, *slot - 1)->member.isReplaced = true;
    *slot = (uint32_t)archive->info.memberCount;
    return BWZ_OK;
}

void bwz_archive_clear(BWZ_Archive *archive)
{
    for (size_t i = 0; i < archive->info.memberCount; i++)
        free(listed_member(archive, i)->map);
    bwz_buffer_free(&archive->members);
    bwz_arena_free(&archive->arena);
    free(archive->slots);
    *archive = (BWZ_Archive){0};
}

void BWZ_Archive_close(BWZ_Archive *archive)
{
    if (archive)
        bwz_archive_clear(archive);
    free(archive);
}

BWZ_ArchiveInfo BWZ_Archive_info(const BWZ_Archive *archive)
{
    return archive->info;
}

const BWZ_Member *BWZ_Archive_member(const BWZ_Archive *archive, size_t member)
{
    return member < archive->info.memberCount ? &listed_member(archive, member)->member : NULL;
}
