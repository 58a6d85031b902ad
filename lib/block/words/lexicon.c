#include "block/words/lexicon.h"

#include <stdlib.h>

#include "block/pages.h"
#include "transform/bwt.h"

bwz_status bwz_lexicon_start(struct lexicon *lexicon)
{
    lexicon->entries = calloc(lexicon_capacity(lexicon), sizeof *lexicon->entries);
    if (!lexicon->entries)
        return BWZ_NO_MEMORY;
    for (unsigned byte = 0; byte < SYMBOLS; byte++)
        lexicon->roles[byte] = is_ascii_letter(byte) || byte >= 0x80 ? ROLE_LETTER : ROLE_OTHER;
    const size_t trails = lexicon->trail_count;
    for (size_t i = 0; i < lexicon->code_count; i++) {
        const uint8_t byte = lexicon->codes[i];
        lexicon->roles[byte] = i < trails ? ROLE_TRAIL : ROLE_LEAD;
        lexicon->shares[byte] = (uint16_t)(i < trails ? i : (i - trails) * trails);
        lexicon->entries[i] = (struct word){{byte}, 1};
    }
    lexicon->entry_count = lexicon->code_count;
    return BWZ_OK;
}

void bwz_lexicon_free(struct lexicon *lexicon)
{
    free(lexicon->entries);
    lexicon->entries = NULL;
}

/* Each word is the number of bytes that it shares with the one before, and the rest of its letters.
 */
static size_t spell_words(const struct lexicon *lexicon, uint8_t *list)
{
    uint8_t *next = list;
    const struct word *before = &(struct word){0};
    for (size_t i = lexicon->code_count; i < lexicon->entry_count;
         before = &lexicon->entries[i++]) {
        const struct word *word = &lexicon->entries[i];
        uint8_t shared = 0;
        while (word->bytes[shared] == before->bytes[shared])
            shared++;
        *next++ = shared;
        next = mempcpy(next, word->bytes + shared, word->size - shared);
    }
    return (size_t)(next - list);
}

/* The list is sorted and coded like a small block. */
static bwz_status write_list(struct span list, struct buffer *out, struct worker *worker)
{
    struct directory directory = {.column_size = (uint32_t)list.size,
                                  .cursors.shift = bwz_cursor_shift(list.size)};
    struct span coded;
    TRY(bwz_bwt_forward(list, BWZ_sorter_sais, &directory.cursors, worker));
    TRY(bwz_pages_encode(&directory, CODER_ADAPTIVE, &coded, worker));
    uint8_t sizes[2 * VARINT_MAX];
    const uint8_t *end = store_varint(store_varint(sizes, list.size), coded.size);
    TRY(bwz_buffer_append(out, (struct span){sizes, (size_t)(end - sizes)}, 0));
    return bwz_buffer_append(out, coded, 0);
}

/* Marks are about evenly spaced, so each is given by how its distance differs from the one before.
 */
static bwz_status write_marks(const struct lexicon *lexicon, struct buffer *out)
{
    TRY(bwz_buffer_reserve(out, out->size + (lexicon->mark_count + 1) * VARINT_MAX));
    uint8_t *next = store_varint(out->data + out->size, lexicon->mark_count);
    int64_t before = 0;
    for (size_t i = 1; i < lexicon->mark_count; i++) {
        const int64_t distance = lexicon->marks[i] - lexicon->marks[i - 1];
        next = store_varint(next, (uint64_t)(distance >= before ? 2 * (distance - before)
                                                                : 2 * (before - distance) - 1));
        before = distance;
    }
    out->size = (size_t)(next - out->data);
    return BWZ_OK;
}

static bool read_marks(struct lexicon *lexicon, struct byte_reader *reader)
{
    const uint64_t count = read_varint(reader);
    if (count > MAX_CURSORS)
        return false;
    lexicon->mark_count = (size_t)count;
    uint32_t distance = 0;
    for (size_t i = 1; i < count; i++) {
        const uint32_t change = (uint32_t)read_varint(reader);
        distance += change % 2 ? ~(change / 2) : change / 2;
        lexicon->marks[i] = lexicon->marks[i - 1] + distance;
    }
    return true;
}

bwz_status bwz_lexicon_write(const struct lexicon *lexicon, struct buffer *out,
                             struct worker *worker)
{
    uint8_t fixed[SYMBOLS / 8 + 1 + LEXICON_HEAD] = {0};
    for (size_t i = 0; i < lexicon->code_count; i++)
        fixed[lexicon->codes[i] / 8] |= (uint8_t)(1U << lexicon->codes[i] % 8);
    fixed[SYMBOLS / 8] = (uint8_t)lexicon->trail_count;
    memcpy(fixed + SYMBOLS / 8 + 1, lexicon->head, LEXICON_HEAD);
    TRY(bwz_buffer_append(out, (struct span){fixed, sizeof fixed}, 0));
    TRY(write_marks(lexicon, out));
    struct buffer list = {0};
    TRY(bwz_buffer_reserve(&list, lexicon->entry_count * sizeof(struct word)));
    list.size = spell_words(lexicon, list.data);
    const bwz_status status = write_list(buffer_span(&list), out, worker);
    bwz_buffer_free(&list);
    return status;
}

static bool read_codes(struct lexicon *lexicon, struct byte_reader *reader)
{
    for (unsigned byte = 0, bits = 0; byte < SYMBOLS; byte++, bits >>= 1) {
        bits = byte % 8 == 0 ? read_byte(reader) : bits;
        if (!(bits & 1))
            continue;
        if (!may_be_code(byte) || lexicon->code_count == CODE_BYTES_MAX)
            return false;
        lexicon->codes[lexicon->code_count++] = (uint8_t)byte;
    }
    lexicon->trail_count = read_byte(reader);
    for (size_t i = 0; i < LEXICON_HEAD; i++)
        lexicon->head[i] = read_byte(reader);
    return lexicon->trail_count < lexicon->code_count &&
           lexicon_capacity(lexicon) > lexicon->code_count;
}

static bwz_status take_words(struct lexicon *lexicon, struct span list)
{
    struct word before = {0};
    for (size_t at = 0; at < list.size;) {
        struct word word = {.size = list.data[at++]};
        if (word.size > before.size || lexicon->entry_count == lexicon_capacity(lexicon))
            return BWZ_CORRUPT;
        memcpy(word.bytes, before.bytes, word.size);
        while (at < list.size && word.size < WORD_MAX &&
               lexicon->roles[list.data[at]] == ROLE_LETTER)
            word.bytes[word.size++] = list.data[at++];
        if (word.size < WORD_MIN || memcmp(&word, &before, WORD_MAX) <= 0)
            return BWZ_CORRUPT;
        before = lexicon->entries[lexicon->entry_count++] = word;
    }
    return BWZ_OK;
}

static bwz_status decode_list(struct directory *directory, struct span coded, struct buffer *list,
                              struct worker *worker)
{
    TRY(bwz_directory_read(directory, coded));
    TRY(bwz_buffer_renew(list, directory->column_size));
    TRY(bwz_pages_decode(directory, CODER_ADAPTIVE, list->data, worker));
    list->size = directory->column_size;
    const struct column column = {list->data, list->size, directory->checkpoints,
                                  directory->page_count + 1};
    return bwz_bwt_inverse(&column, &directory->cursors, worker);
}

bwz_status bwz_lexicon_read(struct lexicon *lexicon, struct byte_reader *reader)
{
    const bool has_codes = read_codes(lexicon, reader) && read_marks(lexicon, reader);
    const uint64_t size = read_varint(reader), coded_size = read_varint(reader);
    if (!has_codes || reader_failed(reader) || size == 0 ||
        size > lexicon_capacity(lexicon) * sizeof(struct word) ||
        coded_size > reader_rest(reader).size)
        return BWZ_CORRUPT;
    const struct span coded = {reader_rest(reader).data, (size_t)coded_size};
    reader->position += coded.size;
    TRY(bwz_lexicon_start(lexicon));
    struct directory directory = {.column_size = (uint32_t)size};
    struct buffer list = {0};
    struct worker worker = {0};
    bwz_status status = decode_list(&directory, coded, &list, &worker);
    if (status == BWZ_OK)
        status = take_words(lexicon, buffer_span(&list));
    bwz_worker_free(&worker);
    bwz_buffer_free(&list);
    bwz_directory_free(&directory);
    return status;
}
