#include "sequences.h"

#include <bwz/index.h>

#define LONGEST_READ ((size_t)1 << 28)

/* By the letter's place in the alphabet. RNA's U is DNA's T. */
static const char codes[] = "ABCDNNGHNNKNMNNNNRSTTVWNYN";
static const char complements[] = "TVGHNNCDNNMNKNNNNYSANBWNRN";

char complement_of(char base)
{
    return complements[base - 'A'];
}

static bool is_blank_line(struct text line)
{
    return line.size == 0 || (is_blank(line.bytes[0]) && take_word(&line).size == 0);
}

static bool add_bases(struct lines *lines, struct text line, struct array *bases)
{
    if (line.size > BWZ_INDEX_SIZE_MAX - MIN(bases->size, BWZ_INDEX_SIZE_MAX))
        return lines_reject_size(lines);
    char *to = array_room(bases, line.size);
    for (size_t i = 0; i < line.size; i++) {
        const char byte = line.bytes[i];
        const unsigned letter = ((unsigned char)byte | 0x20U) - 'a';
        if (letter < sizeof codes - 1)
            *to++ = codes[letter];
        else if (byte == '.' || byte == '-' || byte == '*')
            *to++ = 'N';
        else if (!is_blank(byte))
            return lines_reject(lines, "the byte 0x%02x in column %zu is no base",
                                (unsigned char)byte, i + 1);
    }
    bases->size = (size_t)(to - bases->bytes);
    return true;
}

static bool read_qualities(struct lines *lines, size_t count, struct array *qualities)
{
    for (struct text line; count > 0; count -= line.size) {
        if (!lines_next(lines, &line))
            return lines_reject(lines, "the record ends %zu qualities short", count);
        while (line.size > 0 && is_blank(line.bytes[line.size - 1]))
            line.size--;
        if (line.size > count)
            return lines_reject(lines, "the record's qualities are not as many as its bases");
        uint8_t is_wrong = 0;
        for (size_t i = 0; i < line.size; i++)
            is_wrong |= (uint8_t)(line.bytes[i] - '!') > '~' - '!';
        if (is_wrong)
            return lines_reject(lines, "a quality is not from '!' to '~'");
        array_add(qualities, line.bytes, line.size);
    }
    return true;
}

bool read_sequence(struct lines *lines, bool takes_fastq, struct sequences *sequences)
{
    struct text line;
    do {
        if (!lines_next(lines, &line))
            return false;
    } while (is_blank_line(line));
    const bool is_fastq = takes_fastq && line.bytes[0] == '@';
    if (!is_fastq && line.bytes[0] != '>')
        return lines_reject(lines, "a record must start with %s",
                            takes_fastq ? "'@' or '>'" : "'>', as in FASTA");
    const struct text name = take_word(&(struct text){line.bytes + 1, line.size - 1});
    array_add(&sequences->names, name.bytes, name.size);
    const size_t start = sequences->bases.size;
    while (lines_next(lines, &line)) {
        const int first = line.size > 0 ? (unsigned char)line.bytes[0] : 0;
        if (is_fastq && first == '+')
            return read_qualities(lines, sequences->bases.size - start, &sequences->qualities);
        if (is_fastq && first == '@')
            break;
        if (!is_fastq && first == '>') {
            lines_put_back(lines);
            return true;
        }
        if (takes_fastq && sequences->bases.size - start + line.size > LONGEST_READ)
            return lines_reject(lines, "the read is too long: the limit is %zu bases",
                                LONGEST_READ);
        if (!add_bases(lines, line, &sequences->bases))
            return false;
    }
    return is_fastq ? lines_reject(lines, "the record lacks its '+' line") : !lines->has_failed;
}

void free_sequences(struct sequences *sequences)
{
    array_free(&sequences->names);
    array_free(&sequences->bases);
    array_free(&sequences->qualities);
}
