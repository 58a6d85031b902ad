#include "members.h"

#include <inttypes.h>
#include <limits.h>
#include <locale.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <wchar.h>
#include <wctype.h>

#include "json.h"

/* The length of the character at `text` if the locale can print it, and otherwise 0. */
static size_t printable_length(const char *text)
{
    static bool has_locale;
    if ((unsigned char)*text <= '~')
        return *text >= ' ' && *text != '\\';
    has_locale = has_locale || setlocale(LC_CTYPE, "");
    wchar_t character;
    const size_t length = mbrtowc(&character, text, strnlen(text, MB_LEN_MAX), &(mbstate_t){0});
    return length <= MB_LEN_MAX && iswprint((wint_t)character) ? length : 0;
}

/* As GNU tar does by default. */
static void print_escaped(const char *text)
{
    static const char special[] = "\\\a\b\f\n\r\t\v", letters[] = "\\abfnrtv";
    for (;; text++) {
        const char *start = text;
        for (size_t length; (length = printable_length(text)) > 0;)
            text += length;
        fwrite(start, 1, (size_t)(text - start), stdout);
        if (!*text)
            return;
        const char *known = strchr(special, *text);
        if (known)
            printf("\\%c", letters[known - special]);
        else
            printf("\\%03o", (unsigned char)*text);
    }
}

static bool is_device(const BWZ_Member *member)
{
    return member->type == BWZ_member_characterDevice || member->type == BWZ_member_blockDevice;
}

/* tar extracts a member of an unknown kind as a file. */
static bool is_of_unknown_kind(const BWZ_Member *member)
{
    return !strchr("01234567DMSV", member->typeFlag);
}

static void print_mode(const BWZ_Member *member)
{
    putchar(member->type == BWZ_member_other ? member->typeFlag
            : is_of_unknown_kind(member)     ? '?'
            : member->typeFlag == '7'        ? 'C'
                                             : "-hlcbdp"[member->type]);
    for (unsigned who = 0; who < 3; who++) {
        const uint32_t bits = member->mode >> 3 * (2 - who);
        const char *last = !(member->mode & S_ISUID >> who) ? "-x" : who < 2 ? "Ss" : "Tt";
        printf("%c%c%c", "-r"[bits >> 2 & 1], "-w"[bits >> 1 & 1], last[bits & 1]);
    }
}

static void print_owner(const char *name, uint32_t id)
{
    if (*name)
        print_escaped(name);
    else
        printf("%" PRIu32, id);
}

/* The columns of tar -tvf. */
static void print_details(const BWZ_Member *member)
{
    print_mode(member);
    putchar(' ');
    print_owner(member->userName, member->user);
    putchar('/');
    print_owner(member->groupName, member->group);
    char size[32], date[64];
    if (is_device(member))
        snprintf(size, sizeof size, "%" PRIu32 ",%" PRIu32, member->deviceMajor,
                 member->deviceMinor);
    else
        snprintf(size, sizeof size, "%" PRIu64, member->size);
    const time_t seconds = (time_t)member->seconds;
    struct tm parts;
    if (!localtime_r(&seconds, &parts) || !strftime(date, sizeof date, "%Y-%m-%d %H:%M", &parts))
        snprintf(date, sizeof date, "%" PRId64, member->seconds);
    printf(" %9s %s ", size, date);
    print_escaped(member->name);
    if (member->type == BWZ_member_hardLink || member->type == BWZ_member_symbolicLink) {
        fputs(member->type == BWZ_member_hardLink ? " link to " : " -> ", stdout);
        print_escaped(member->linkName);
    } else if (member->typeFlag == 'M') {
        printf("--Continued at byte %" PRIu64 "--", member->continuedAt);
    } else if (member->typeFlag == 'V') {
        fputs("--Volume Header--", stdout);
    } else if (is_of_unknown_kind(member)) {
        fputs(" unknown file type '", stdout);
        print_escaped((const char[]){member->typeFlag, '\0'});
        putchar('\'');
    }
}

static void print_text_field(const char *key, const char *text)
{
    fputs(", ", stdout);
    print_json_text(key, text);
}

static void print_json(const BWZ_Member *member, const char *archive)
{
    static const char *const types[] = {
        "file",         "hard_link", "symbolic_link", "character_device",
        "block_device", "directory", "fifo",          "other"};
    fputs("  {", stdout);
    print_json_text("name", member->name);
    print_text_field("type", types[member->type]);
    printf(", \"size\": %" PRIu64 ", \"mode\": %" PRIu32 ", \"uid\": %" PRIu32 ", \"gid\": %" PRIu32
           ", \"mtime\": %" PRId64 ", \"mtime_nanoseconds\": %" PRIu32 ", \"offset\": %" PRIu64
           ", \"data_offset\": %" PRIu64 ", \"sparse\": %s, \"replaced\": %s",
           member->size, member->mode, member->user, member->group, member->seconds,
           member->nanoseconds, member->offset, member->dataOffset,
           member->isSparse ? "true" : "false", member->isReplaced ? "true" : "false");
    print_text_field("user", member->userName);
    print_text_field("group", member->groupName);
    if (*member->linkName)
        print_text_field("link", member->linkName);
    if (member->typeFlag == 'M')
        printf(", \"continued_at\": %" PRIu64, member->continuedAt);
    if (*member->accessAcl)
        print_text_field("acl", member->accessAcl);
    if (*member->defaultAcl)
        print_text_field("default_acl", member->defaultAcl);
    if (*member->nfs4Acl)
        print_text_field("nfs4_acl", member->nfs4Acl);
    if (is_device(member))
        printf(", \"major\": %" PRIu32 ", \"minor\": %" PRIu32, member->deviceMajor,
               member->deviceMinor);
    for (size_t i = 0; i < member->xattrCount; i++) {
        fputs(i == 0 ? ", \"xattrs\": [{" : ", {", stdout);
        print_json_text("name", member->xattrs[i].name);
        fputs(", \"value_hex\": ", stdout);
        print_json_hex(member->xattrs[i].value, member->xattrs[i].size);
        fputs(i + 1 == member->xattrCount ? "}]" : "}", stdout);
    }
    print_text_field("archive", archive);
    putchar('}');
}

static bool wants_no_data(void *unused, const BWZ_Member *member)
{
    (void)unused;
    (void)member;
    return false;
}

bool list_members(struct listing *listing, const struct transfer *transfer)
{
    struct archive archive;
    bool done = open_as_archive(&archive, transfer, (struct member_filter){wants_no_data, NULL});
    for (size_t i = 0; done && i < archive.info.memberCount && !ferror(stdout); i++) {
        const BWZ_Member *member = BWZ_Archive_member(archive.members, i);
        if (listing->json) {
            fputs(listing->file_count++ == 0 ? "[\n" : ",\n", stdout);
            print_json(member, transfer->name);
            continue;
        }
        if (transfer->options->verbosity > 0)
            print_details(member);
        else
            print_escaped(member->name);
        putchar('\n');
    }
    fflush(stdout);
    done = done && archive_is_whole(&archive);
    archive_close(&archive);
    return done;
}
